# Each target makes its own virtual environment. Pass flags on with ARGS, as in: make bench ARGS="--agent all"
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: bench test lint speed dev

bench: $(VENV)/.installed
	@$(BIN)/scm-env bench $(ARGS)

test: dev
	$(BIN)/pytest --numprocesses auto --maxprocesses 4 $(ARGS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

speed: $(VENV)/.installed
	$(BIN)/python benchmarks/speed.py --peers .peers $(ARGS)

dev: $(VENV)/.installed-dev

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("scm-env needs Python 3.11 or newer. Name one: make PYTHON=python3.12")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable .
	@touch $@

$(VENV)/.installed-dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable ".[dev]"
	@touch $@ $(VENV)/.installed
