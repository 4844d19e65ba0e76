"""What later releases must keep: the public names and the stored formats."""

import json
import shutil
import zipfile
from itertools import takewhile

import pytest

import scm_bench
import scm_env
import surface
from support import ROOT

STORED = ROOT / "tests" / "stored"  # written by releases: never edit or regenerate them


def broken_calls(then, now):
    """The arguments for which a call that suited the signature `then` could go wrong with the signature `now`."""

    def is_same(old, new):
        return old in (new, new.split("=")[0])  # it may have gained a default

    by_position = takewhile(lambda text: not text.startswith("*"), then)
    moved = [old for i, old in enumerate(by_position) if i >= len(now) or not is_same(old, now[i])]
    lost = [old for old in then if old != "*" and not any(is_same(old, new) for new in now)]
    required = [new for new in now if "=" not in new and not new.startswith("*") and new not in then]
    return sorted({*moved, *lost, *required})


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        ("a b=1 * c=2", []),
        ("a=0 b=1 d=0 * e=0 c=2", []),
        ("b=1 a=0 * c=2", ["a", "b=1"]),
        ("a * b=1 c=2", ["b=1"]),
        ("a b=1 * c=3", ["c=2"]),
        ("a b=1 * c=2 d", ["d"]),
        ("a", ["b=1", "c=2"]),
    ],
)
def test_a_moved_lost_changed_or_newly_required_argument_counts_as_a_break(now, broken):
    assert broken_calls(["a", "b=1", "*", "c=2"], now.split()) == broken


@pytest.mark.parametrize("pin", sorted(surface.PINS.glob("*.json")), ids=lambda pin: pin.stem)
def test_every_name_argument_and_flag_of_a_release_is_still_there(pin):
    now, broken = surface.surface(), {}
    for name, then in json.loads(pin.read_text("utf-8")).items():
        if name not in now or (then is None) != (now[name] is None):
            broken[name] = "gone"
        elif " " in name:  # flags, or agents' names
            broken[name] = [each for each in then if each not in now[name]]
        elif then is not None:
            broken[name] = broken_calls(then, now[name])
    assert {name: how for name, how in broken.items() if how} == {}


def test_nothing_has_become_public_unnoticed():
    pinned = json.loads((surface.PINS / f"{scm_env.__version__}.json").read_text("utf-8"))
    assert surface.surface() == pinned, "If the change is meant, run: python tests/surface.py"


def test_the_reference_page_says_what_the_docstrings_say():
    assert surface.REFERENCE.read_text("utf-8") == surface.reference(), "Run: python tests/surface.py"


def test_a_stored_scenario_agent_and_baseline_still_give_their_profits(cli):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)
    status, out, _ = cli("bench --check baseline-1.json --tolerance 1e-9")
    assert (status, out.count(" +0.00% ")) == (0, 2)


def test_stored_results_open_whole():
    results = scm_bench.load(STORED / "results-1")
    means = results.episodes.groupby("agent", sort=False)["profit"].mean()
    assert means.to_dict() == pytest.approx({row["agent"]: row["profit"]["mean"] for row in results.summary["results"]})
    assert (len(results.companies), "agent-1.json" in str(results)) == (8, True)


@pytest.mark.slow
def test_a_folder_of_the_first_release_is_kept_aside_and_its_run_is_played_anew(cli):
    with zipfile.ZipFile(STORED / "run-0.1.0.zip") as archive:
        archive.extractall()
    earlier, command = scm_bench.load("out"), "bench --agent fuzzy --no-ceilings --out out --episodes"
    assert "holds a run with other settings" in cli(command, 7)[2]
    status, _, err = cli(command, 6)
    assert (status, "scm-env-0.1.0" in err) == (0, True)
    assert scm_bench.load("out/scm-env-0.1.0").summary == earlier.summary
    assert scm_bench.load("out").episodes["profit"].tolist() == pytest.approx(earlier.episodes["profit"].tolist())
    assert "scm-env-0.1.0" not in cli(command, 6)[2]


def test_a_stored_baseline_with_episodes_still_gives_its_verdict(cli):
    status, out, _ = cli("bench --tolerance 1e-9 --json --check", STORED / "baseline-1-paired.json")
    _, fuzzy = json.loads(out)["check"]["rows"]
    assert (status, fuzzy["luck"], fuzzy["gain"]["now"]) == (
        0,
        pytest.approx(0, abs=1e-6),
        pytest.approx(fuzzy["gain"]["baseline"]),
    )


@pytest.fixture
def second_release(cli):
    """Two results folders with a baseline each: of a published problem with training runs, and of recorded demand."""
    shutil.copy(STORED / "demand-1.csv", ".")
    with zipfile.ZipFile(STORED / "run-0.2.0.zip") as archive:
        archive.extractall()


@pytest.mark.usefixtures("second_release")
def test_stored_results_keep_their_runs_fitted_numbers_and_published_cost():
    results = scm_bench.load("published")
    _, fitted, pair = results.summary["results"]
    assert fitted["fitted"] == {"store.item-supply": {"S": 16}}
    assert (pair["runs"], results.episodes.query("agent == 'pair'")["run"].tolist()) == (2, [1, 1, 2, 2])
    assert fitted["cost_per_period"]["mean"] == pytest.approx(4.526, abs=0.001)
    assert ("Published: 4.4 a period" in str(results), "vs base-stock" in str(results)) == (True, True)


@pytest.mark.usefixtures("second_release")
def test_stored_results_of_recorded_demand_keep_their_answer():
    results = scm_bench.load("recorded")
    [answer], profits = results.summary["answers"], results.episodes.set_index("agent")["adjusted_profit"]
    assert answer["sentence"] in str(results)
    assert answer["best_vs_second"]["mean"] == pytest.approx(profits.max() - profits.min())


@pytest.mark.usefixtures("second_release")
@pytest.mark.parametrize("arguments", ["published.json --agent pair=no-control,fuzzy --paired", "recorded.json"])
def test_a_stored_baseline_of_runs_or_of_an_unbroken_record_still_gives_its_profits(cli, arguments):
    status, out, _ = cli(f"bench --tolerance 1e-9 --check {arguments}")
    assert (status, out.count(" +0.00% ")) == (0, 2)
