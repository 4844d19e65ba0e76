import gc
import os

import pytest
from hypothesis import HealthCheck, settings

from scm_agents.policies import annealed
from scm_agents.policy_search import ascent
from scm_bench.cli import main

os.environ["MPLBACKEND"] = "Agg"
gc.set_threshold(50_000)  # compiling makes millions of objects, and frequent collections then waste time
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=40, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

# The search takes a minute to compile. In this order one worker compiles it, while the others have work without it.
FIRST = ("tests/env/planning/test_search.py", "tests/env/reader", "tests/bench/analysis", "tests/bench/execution")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: [not item.nodeid.startswith(path) for path in FIRST])


@pytest.fixture
def short_annealing(monkeypatch):
    monkeypatch.setattr(annealed, "MOVES", 50)
    monkeypatch.setattr(ascent, "UPDATES", 20)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs `scm-env` in this process, in an empty folder. Gives the exit status, standard output and error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)  # and restores the path, to which plug-ins add

    def run(line, *more):
        arguments = [*line.split(), *map(str, more)]
        if arguments[0] in ("bench", "paper") and "--jobs" not in arguments:
            arguments += ["--jobs", "1"]
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main(arguments)
        return (stop.value.code, *capsys.readouterr())

    return run
