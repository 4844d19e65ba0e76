import json
import ntpath
import os
from pathlib import Path

import numpy as np
import pytest

from scm_bench import assert_no_regression, benchmark, save_baseline
from scm_env import InputError
from shops import store
from support import PAPER, ROOT

SAVE = "bench --episodes 3 --agent mine.py:policy --save-baseline base.json"
CHECK = "bench --agent mine.py:policy --check base.json"


def write_policy(gain):
    Path("mine.py").write_text(f"def policy(observation):\n    return {gain}\n")


def test_the_check_goes_red_on_a_worsened_agent_and_not_on_a_better_one(cli):
    write_policy(1.4)
    assert cli(SAVE)[0] == 0
    assert cli(CHECK)[0] == 0
    write_policy(1.8)
    assert cli(CHECK)[0] == 0
    write_policy(0.6)
    status, out, _ = cli(CHECK)
    assert status == 1
    assert [line.split()[-1] for line in out.splitlines()[2:4]] == ["ok", "FELL"]
    assert cli(CHECK, "--tolerance", 0.9)[0] == 0
    assert json.loads(cli(CHECK, "--json")[1])["check"]["passed"] is False


def test_a_failing_agent_fails_the_check_and_saves_no_baseline(cli):
    write_policy(1)
    cli(SAVE)
    before = Path("base.json").read_bytes()
    write_policy(None)
    assert (cli(CHECK)[0], cli(SAVE)[0], Path("base.json").read_bytes()) == (1, 1, before)


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        ("--episodes 4", "episodes: was 3, is now 4"),
        ("--seed 1", "first_seed: was 0, is now 1"),
        ("--set company.A.hours=9", "company.A.hours: was 8.0, is now 9.0"),
        ("--scenario trend", "scenarios.trend: is new"),
        ("--agent constant", "agents.constant: is new"),
        ("--solver highs", "solver: was 'auto'"),
    ],
)
def test_other_settings_are_refused_by_name(cli, other, difference):
    cli("bench --episodes 3 --agent fuzzy --save-baseline base.json")
    status, _, err = cli(f"bench --check base.json {other}")
    assert (status, difference in err) == (2, True)


def test_the_recorded_settings_are_rerun_from_any_folder_and_edited_inputs_are_noticed(cli):
    cli("scenario paper --out mine.toml")
    Path("sales.csv").write_text((ROOT / "examples" / "sales.csv").read_text())
    settings = "--scenario mine.toml --demand sales.csv --set company.A.materials.raw.capacity=inf"
    cli("tune --moves 5")
    assert cli(f"bench --agent tuned.json {settings} --save-baseline ci/base.json")[0] == 0
    assert "Infinity" not in Path("ci/base.json").read_text()
    os.chdir("ci")
    assert cli("bench --check base.json")[0] == 0
    Path("../sales.csv").write_text(Path("../sales.csv").read_text().replace("374", "375"))
    assert "demand.final.values: was" in cli("bench --check base.json")[2]


@pytest.mark.parametrize("origin", ["code", "file", "shipped"])
def test_a_baseline_never_runs_the_code_that_it_names(cli, origin):
    write_policy(1)
    cli(SAVE)
    Path("base.json").write_text(Path("base.json").read_text().replace('"code"', f'"{origin}"'))
    Path("mine.py").write_text("open('ran', 'w')")
    status, _, err = cli("bench --check base.json")
    assert (status, "Name all of its agents again" in err, Path("ran").exists()) == (2, True, False)


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data.update(format=2),
        lambda data: data.update(profit={}),
        lambda data: data["profit"]["paper"].pop("fuzzy"),
        lambda data: data["profit"]["paper"].update(fuzzy=float("nan")),
        lambda data: data.update(tolerance=5),
        lambda data: data.pop("settings"),
        lambda data: data["request"].update(episodes=-1),
        lambda data: data["request"].update(surprise=1, scenarios=["absent"]),
    ],
)
def test_a_damaged_baseline_is_refused_by_name(cli, damage):
    cli("bench --episodes 2 --agent fuzzy --save-baseline base.json")
    data = json.loads(Path("base.json").read_text())
    damage(data)
    Path("base.json").write_text(json.dumps(data))
    status, _, err = cli("bench --check base.json")
    assert (status, "base.json" in err) == (2, True)


def test_the_pytest_helper_raises_with_the_table(tmp_path):
    path = tmp_path / "base.json"
    save_baseline(benchmark({"mine": lambda observation: 1.5}, PAPER, episodes=2), path)
    assert_no_regression(path, {"mine": lambda observation: 1.5}, PAPER)
    with pytest.raises(AssertionError, match=r"mine .* FELL"):
        assert_no_regression(path, {"mine": lambda observation: 0.5}, PAPER)
    with pytest.raises(InputError, match="Pass it again"):
        assert_no_regression(path, {"mine": lambda observation: 1.5})


def test_replacing_a_baseline_of_other_settings_says_so(cli):
    cli("bench --episodes 2 --agent fuzzy --save-baseline base.json")
    assert "Replacing" not in cli("bench --episodes 2 --agent fuzzy --save-baseline base.json")[2]
    assert "episodes: was 2, is now 3" in cli("bench --episodes 3 --agent fuzzy --save-baseline base.json")[2]


def dice(skipped=0, most=2.0):
    return lambda observation: most * np.random.rand(skipped + 1)[-1]


def test_a_paired_check_passes_a_random_policy_on_other_draws_and_fails_a_worse_one(tmp_path):
    path, agents = tmp_path / "base.json", [{"dice": dice(skipped)} for skipped in (0, 1)]
    runs = [benchmark(agent, episodes=30) for agent in agents]
    luckier = int(np.argmax([run.summary["results"][1]["profit"]["mean"] for run in runs]))
    save_baseline(runs[luckier], path, tolerance=0, paired=True)
    unlucky = agents[1 - luckier]
    assert_no_regression(path, unlucky)
    with pytest.raises(AssertionError, match="FELL"):
        assert_no_regression(path, unlucky, paired=False)
    with pytest.raises(AssertionError, match="FELL"):
        assert_no_regression(path, {"dice": dice(most=0.1)})


def test_the_check_on_the_gain_fails_an_agent_that_has_become_no_control(cli):
    write_policy(1.4)
    cli(SAVE, "--tolerance", 0.5)
    write_policy(1.0)
    assert cli(CHECK)[0] == 0
    status, out, _ = cli(CHECK, "--gain-tolerance", 0.9)
    assert (status, out.splitlines()[3].endswith("GAIN FELL")) == (1, True)


def test_several_training_runs_are_checked_as_one_agent(tmp_path):
    def runs(*gains):
        return {"mine": [lambda observation, gain=gain: gain for gain in gains]}

    path = tmp_path / "base.json"
    save_baseline(benchmark(runs(1.4, 1.5, 1.6), episodes=8), path, paired=True)
    assert_no_regression(path, runs(1.6, 1.4, 1.5))
    with pytest.raises(AssertionError, match=r"mine .* FELL"):
        assert_no_regression(path, runs(0.3, 0.31, 0.32))
    with pytest.raises(InputError, match="3 runs"):
        assert_no_regression(path, runs(1.4, 1.5))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda data: data.pop("episode_profits"), "Save it again"),
        (lambda data: data["episode_profits"]["paper"]["fuzzy"][0].pop(), "damaged"),
        (lambda data: data["episode_profits"].clear(), "damaged"),
    ],
)
def test_a_paired_check_needs_the_baselines_episodes(cli, change, message):
    cli("bench --episodes 3 --agent fuzzy --save-baseline base.json")
    data = json.loads(Path("base.json").read_text())
    change(data)
    Path("base.json").write_text(json.dumps(data))
    status, _, err = cli("bench --check base.json --paired")
    assert (status, message in err, cli("bench --check base.json")[0]) == (2, True, 0)


@pytest.mark.parametrize(
    "flags",
    [
        "--paired",
        "--gain-tolerance 0.5",
        "--save-baseline b.json --gain-tolerance 2",
        "--save-baseline b.json --paired",
    ],
)
def test_a_check_that_cannot_be_made_is_refused(cli, flags):
    assert (cli(f"bench --episodes 1 --agent fuzzy {flags}")[0], Path("b.json").exists()) == (2, False)


def test_a_baseline_of_other_library_versions_says_so(cli):
    cli("bench --episodes 2 --agent fuzzy --save-baseline base.json")
    assert "other versions" not in cli("bench --check base.json")[1]
    Path("base.json").write_text(
        Path("base.json").read_text().replace(f'"numpy": "{np.__version__}"', '"numpy": "1.0"')
    )
    status, out, _ = cli("bench --check base.json")
    assert (status, f"numpy 1.0 (now {np.__version__})" in out) == (0, True)
    assert json.loads(cli("bench --check base.json --json")[1])["check"]["other_versions"] != []


def test_a_baseline_on_another_drive_than_its_scenario_holds_the_whole_path(cli, monkeypatch):
    cli("scenario paper --out mine.toml")
    with monkeypatch.context() as windows:
        windows.setattr(os.path, "relpath", lambda *_: ntpath.relpath("C:\\mine.toml", "D:\\"))
        assert cli("bench --scenario mine.toml --episodes 1 --agent fuzzy --save-baseline ci/base.json")[0] == 0
    assert json.loads(Path("ci/base.json").read_text())["request"]["scenarios"] == [
        Path("mine.toml").resolve().as_posix()
    ]
    assert cli("bench --check ci/base.json")[0] == 0


def test_all_stands_for_the_shipped_agents_that_the_baseline_has(cli):
    write_policy(1.4)
    cli(SAVE, "--agent", "fuzzy")
    status, out, _ = cli(CHECK, "--agent", "all", "--json")
    checked = [row["agent"] for row in json.loads(out)["check"]["rows"]]
    assert (status, checked) == (0, ["no-control", "mine.py:policy", "fuzzy"])


def test_a_shipped_agent_outside_all_is_replayed_and_never_stands_in_for_code_of_its_name(cli):
    cli("bench --scenario beer-game --agent sterman --save-baseline base.json")
    assert cli("bench --check base.json --tolerance 0")[0] == 0
    save_baseline(benchmark({"sterman": lambda observation: [1.0] * 4}, "beer-game"), "own.json")
    status, _, err = cli("bench --check own.json")
    assert (status, "'sterman', which is code" in err) == (2, True)


def test_a_baseline_against_another_yardstick_than_the_current_rule_is_checked_as_it_was_made(tmp_path):
    scenario = store({"current_min": 10, "current_max": 40})
    save_baseline(benchmark([], scenario, episodes=1, against="no-control"), tmp_path / "base.json")
    assert_no_regression(tmp_path / "base.json", scenarios=scenario)
