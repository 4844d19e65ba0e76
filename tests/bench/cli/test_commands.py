import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from scm_agents import Fuzzy, rollout
from scm_bench import benchmark
from scm_bench.design.cases import SUITE
from scm_bench.paper.claims import CLAIMS, judge, shows_the_sequence
from scm_env import Scenario
from support import PAPER, ROOT

SALES = ROOT / "examples" / "sales.csv"


@pytest.mark.usefixtures("short_annealing")
def test_bench_runs_the_papers_four_and_prints_one_json_object(cli):
    status, out, err = cli("bench --episodes 2 --json")
    summary = json.loads(out)
    assert (status, summary["format"], "Playing: 100%" in err) == (0, 1, True)
    assert [row["agent"] for row in summary["results"]] == ["no-control", "fuzzy", "sa-fuzzy", "sa-fuzzy-online"]
    for row in summary["results"]:
        assert (row["scenario"], row["episodes"]) == ("paper", 2)
        assert all(
            row[key]["ci95"][0] <= row[key]["mean"] <= row[key]["ci95"][1] for key in ("profit", "vs_no_control")
        )


def test_the_suite_is_a_table_for_each_of_its_scenarios(cli):
    out = cli("bench --scenario suite --agent fuzzy --episodes 2")[1]
    assert [line.split(":")[0] for line in out.splitlines() if ": 2 episodes" in line] == list(SUITE)
    plain, fuzzy = (
        benchmark("fuzzy", "trend", episodes=2).episodes.groupby("agent", sort=False)["adjusted_profit"].mean()
    )
    row = out.split("Overview")[1].split("trend")[1].split()
    assert (row[1], row[3], row[4]) == (f"{plain:,.0f}", f"{fuzzy:,.0f}", f"({fuzzy - plain:+.0f}")


@pytest.mark.parametrize("agent", ["plug/chatty.py:policy", "plug.chatty:policy"])
def test_a_plug_in_that_prints_leaves_the_json_clean(cli, agent):
    Path("plug").mkdir()
    Path("plug/chatty.py").write_text(
        "print('loading')\ndef policy(observation):\n    print('thinking')\n    return 1.5"
    )
    out = cli("bench --episodes 1 --json --agent", agent)[1]
    assert json.loads(out)["results"][1]["profit"]["mean"] == pytest.approx(rollout(1.5).sum())


@pytest.mark.parametrize("command", ["bench --episodes 1", "run"])
def test_a_failed_agent_exits_1_with_its_place(cli, command):
    Path("mine.py").write_text("def policy(observation):\n    return observation[99]")
    status, _, err = cli(f"{command} --agent mine.py:policy")
    assert (status, "scenario paper, seed 0, period 1: IndexError" in err, "in policy, line 2" in err) == (
        1,
        True,
        True,
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("bench --agent fuzy", "Did you mean 'fuzzy'"),
        ("bench --agent absent.py:policy", "no file absent.py"),
        ("bench --agent broken.py:policy", "SyntaxError"),
        ("bench --agent fine.py:polcy", "Did you mean 'policy'"),
        ("bench --agent fine.py", "Name the policy"),
        ("bench --agent absent.module:policy", "No module named"),
        ("bench --agent notes.txt", "notes.txt is damaged"),
        ("bench --scenario absent.toml", "neither a file nor"),
        ("bench --episodes many", "--episodes"),
        ("bench --solver gurobi", "Unknown solver"),
        ("bench --column Sales", "--demand"),
        ("bench --demand absent.csv", "absent.csv"),
        ("bench --set hours", "NAME=VALUE"),
        ("bench --set company.A.hours=ten", "must be a number"),
        ("bench --check absent.json", "Cannot read absent.json"),
        ("bench --check a.json --save-baseline b.json", "not both"),
        ("bench --save-baseline notes.txt", "left as it is"),
        ("bench --tolerance 0.1", "goes with"),
        ("bench --out notes.txt", "Cannot write"),
        ("run --seed -1", "seed"),
        ("run --plot picture.doc", ".png"),
        ("tune --moves 0", "moves"),
        ("tune --out notes.txt", "left as it is"),
        ("paper --episodes 1", "episodes"),
        ("paper --out notes.txt", "Cannot write"),
        ("scenario paper --out notes.txt", "already exists"),
        ("scenario notes.txt", "not valid TOML"),
        ("demand notes.txt", "notes.txt"),
    ],
)
def test_a_users_mistake_exits_2_with_a_message(cli, line, message):
    Path("broken.py").write_text("def policy(")
    Path("fine.py").write_text("def policy(observation):\n    return 1")
    Path("notes.txt").write_text("keep me")
    status, out, err = cli(line)
    assert (status, out, message in err, Path("notes.txt").read_text()) == (2, "", True, "keep me")


def test_run_prints_or_plots_the_episode(cli):
    out = cli("run --seed 3 --set company.A.hours=5")[1]
    profit = rollout(1.0, PAPER.with_changes({"company.A.hours": 5}), seeds=3).sum()
    assert (f"profit is {profit:,.2f}." in out, out.count("intermediate")) == (True, 60)
    assert cli("run --agent base-stock --plot episode.png --demand", SALES)[0] == 0
    assert Path("episode.png").read_bytes().startswith(b"\x89PNG")


def test_a_tuned_file_is_an_agent_that_beats_table_1(cli):
    status, _, err = cli("tune --moves 300 --episodes 8")
    assert (status, "Annealing: 100%" in err) == (0, True)
    _, fuzzy, tuned = json.loads(cli("bench --agent fuzzy --agent tuned.json --episodes 10 --json")[1])["results"]
    assert tuned["profit"]["mean"] > fuzzy["profit"]["mean"]


def test_scenario_lists_writes_and_checks(cli):
    assert "tight-capacity" in cli("scenario")[1]
    cli("scenario paper --out paper.toml")
    assert Scenario.load("paper.toml") == PAPER
    status, out, err = cli("scenario paper.toml --set company.A.hours=[3,2]")
    assert (status, "can never meet" in err) == (0, True)
    assert "planner: the exact shortcut" in out
    assert "planner: the exact search, as its hours" in out
    assert "intermediate ◄── A: 13.33, lead time 1" in out


def test_demand_shows_what_was_understood(cli):
    Path("long.csv").write_text("Month;Make;Units\n2024-02;a;2,5\n2024-01;a;1\n2024-01;b;9\n")
    out = " ".join(cli("demand long.csv --where Make=a")[1].split())
    assert "column Units periods 2 dates 2024-01 to 2024-02 total 3.5" in out
    assert "█" in out


@pytest.mark.slow
def test_the_first_compilation_is_announced_and_the_second_run_has_none(tmp_path):
    command, env = [sys.executable, "-m", "scm_bench", "run"], os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    notices = [subprocess.run(command, env=env, capture_output=True, check=True).stderr for _ in range(2)]
    assert [notice.count(b"Compiling") for notice in notices] == [1, 0]


@pytest.mark.usefixtures("short_annealing")
def test_paper_draws_the_figures_and_judges_each_claim(cli):
    status, out, _ = cli("paper --episodes 4 --sets 2 --out study")
    assert (status, "cannot be reproduced" in out) == (0, True)
    assert sorted(path.stem for path in Path("study").glob("*.png")) == [f"figure-{n}" for n in (3, 4, 5, 6, 8, 9)]
    claims = json.loads(Path("study/claims.json").read_text())["claims"]
    gain = (rollout(Fuzzy(), seeds=range(4)) - rollout(1.0, seeds=range(4))).sum() / 4
    assert claims[2]["on_paper"]["mean"] == pytest.approx(gain)
    assert sum(claims[2]["other_sets"][verdict] for verdict in ("holds", "unclear", "fails")) == 2
    assert "made with sets 2, not 3" in cli("paper --episodes 4 --sets 3 --out study")[2]


@pytest.mark.parametrize(("gains", "verdict"), [([5, 6, 7], "holds"), ([-5, -6, -7], "fails"), ([9, -1, 3], "unclear")])
def test_a_verdict_follows_the_interval(gains, verdict):
    measured = {"fuzzy": {"chain profit": np.array(gains)}, "no-control": {"chain profit": np.zeros(3)}}
    assert judge(CLAIMS[2], measured)["verdict"] == verdict


@pytest.mark.parametrize(
    ("periods", "seen"), [((10, 13, 14), True), ((10, 11, 14), False), ((10, 13, 12), False), ((25, 13, 14), False)]
)
def test_the_papers_sequence_needs_its_three_events_in_order(periods, seen):
    backlog, arrived, stock = (50.0 * (np.arange(1, 31) == period) for period in periods)
    assert shows_the_sequence(backlog, arrived, stock, 10, 20) == seen
