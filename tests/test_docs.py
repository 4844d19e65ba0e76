"""Every sample in the README, the docs and the examples runs, on a smaller budget where it would be slow."""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW_PAGES = {"architecture.md", "benchmarking.md", "results.md", "your-data.md"}
SMALLER = {"bench": "--episodes 2", "paper": "--episodes 2 --sets 1"}
OPTIONAL = "stable_baselines3|torchrl|minari|supersuit|statsmodels"  # not in the dev extra; `.ci/run` has them
# Commands that install, or that take minutes. `.ci/run` or another test runs each of them.
ELSEWHERE = ("make ", "python3 -m venv", "pip install", "pytest", "python benchmarks/", "python examples/ppo.py")


@pytest.mark.usefixtures("short_annealing")
@pytest.mark.filterwarnings("ignore::DeprecationWarning:skfuzzy")
@pytest.mark.parametrize(
    "page", [pytest.param(page, id=page.name, marks=[pytest.mark.slow] * (page.name in SLOW_PAGES)) for page in PAGES]
)
def test_the_pages_samples_run(page, cli):
    shutil.copytree(ROOT / "examples", "examples")
    names = {"__name__": "__main__"}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S):
        if language == "python":
            for library in re.findall(rf"^(?:from|import) ({OPTIONAL})\b", code, re.M):
                pytest.importorskip(library)
            exec(code, names)
        elif language == "toml":
            Path(code.split()[1]).write_text(code)
        elif language != "text":
            for line in re.findall(r"run: (.*)", code) if language == "yaml" else code.splitlines():
                run_command(line, cli)
    for name, test in names.items():
        if name.startswith("test_"):
            test()


def run_command(line, cli):
    program, *words = shlex.split(line, comments=True)
    if program != "scm-env":
        assert line.startswith(ELSEWHERE), f"nothing runs {line!r}"
        return
    smaller = SMALLER.get(words[0], "") + " --no-ceilings" * ("suite" in words)
    status, _, err = cli(" ".join(words), *smaller.split())
    assert status == 0, err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_pages_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def rows_of(page, heading):
    """The cells of each row of a page's tables, from a heading to the next."""
    section = (ROOT / page).read_text("utf-8").partition(heading)[2].partition("\n## ")[0]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in section.splitlines() if line.startswith("| ")]


def test_the_readmes_figures_are_those_of_their_sources():
    (_, *gains, paths, rates), gains_at_source = rows_of("README.md", "## Headline figures"), {}
    for name, *cells in rows_of("docs/results.md", "## How much of a gain is feedback"):
        gains_at_source[name] = cells
    assert [cells for _, *cells in gains] == [gains_at_source[name.partition(":")[0]] for name, *_ in gains]
    rate_of = {row[0]: row[2] for row in rows_of("docs/performance.md", "## Rates")}
    assert rates == [rate_of[path] for path in paths]
    mean_gaps = [row[2] for row in rows_of("docs/results.md", "## Against known optima") if row[0] == "policy-search"]
    assert "on average at most 0.13%" in (ROOT / "README.md").read_text("utf-8")
    assert [gap[:5] for gap in (mean_gaps[0], *mean_gaps[2:4])] == ["0.13%", "0.13%", "0.03%"]


@pytest.mark.parametrize("name", ["cautious", "Trial"])
def test_the_example_policies_run(name, cli):
    assert cli("bench --episodes 1 --agent", f"{ROOT / 'examples' / 'policies.py'}:{name}")[0] == 0


@pytest.mark.slow
def test_the_ppo_example_runs(monkeypatch, capsys):
    pytest.importorskip("stable_baselines3")
    monkeypatch.setattr(sys, "argv", ["ppo.py", "--steps", "1", "--seeds", "2", "--episodes", "2"])
    with pytest.raises(SystemExit, match="False"):
        runpy.run_path(str(ROOT / "examples" / "ppo.py"), run_name="__main__")
    assert "ppo " in capsys.readouterr().out


@pytest.mark.skipif(not shutil.which("make"), reason="needs make")
@pytest.mark.parametrize(("target", "command"), [("bench", "scm-env bench"), ("test", "pytest"), ("speed", "speed.py")])
def test_a_make_target_sets_up_its_own_environment(target, command, tmp_path):
    dry_run = ["make", "--dry-run", target, f"VENV={tmp_path}"]
    plan = subprocess.run(dry_run, cwd=ROOT, env={"PATH": os.environ["PATH"]}, capture_output=True, text=True).stdout
    assert plan.index("-m venv") < plan.index("pip install") < plan.rindex(command)
