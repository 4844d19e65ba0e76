"""The figure over several scenarios, teams, and the tables as markup."""

import re
import time

import numpy as np
import pytest
from scipy import stats

from scm_agents import Constant, Sterman, Team
from scm_bench import benchmark
from scm_env import InputError, Scenario
from support import PAPER, shop

NAMES = ["paper", "shifts", "stationary", "seasonal", "trend"]


@pytest.fixture(scope="module")
def results():
    agents = {"a_b|c 5%": Constant(1.3), "runs": [Constant(0.9), Constant(1.2), Constant(1.4)]}
    return benchmark(agents, NAMES, episodes=12, changes={"periods": 10})


def gains(results, agent):
    """By scenario, training run and episode, as a share of no-control's costs beside buying and making."""
    table = results.episodes.set_index(["agent", "scenario"]).sort_index(kind="stable")
    found = []
    for name in NAMES:
        plain, own = table.loc["no-control", name], table.loc[agent, name]["adjusted_profit"].to_numpy()
        costs = plain.eval("revenue - purchase_cost - production_cost - profit").mean()
        found.append((own.reshape(-1, 12) - plain["adjusted_profit"].to_numpy()) / costs)
    return np.array(found)


def test_the_interquartile_mean_is_that_of_each_runs_mean_gain_on_each_scenario(results):
    for row in results.summary["suite"]:
        assert row["iqm"]["mean"] == pytest.approx(
            stats.trim_mean(gains(results, row["agent"]).mean(axis=2).ravel(), 0.25)
        )
    assert "interquartile mean [95%]" in str(results)


def test_its_interval_is_scipys_bootstrap_and_training_runs_widen_it(results):
    single, runs = results.summary["suite"]
    strata = tuple(gains(results, single["agent"])[:, 0])

    def iqm(*samples, axis):
        return stats.trim_mean([sample.mean(axis) for sample in samples], 0.25)

    expected = stats.bootstrap(strata, iqm, paired=True, method="percentile", random_state=1).confidence_interval
    assert single["iqm"]["ci95"] == pytest.approx(expected, abs=0.06 * np.ptp(expected))
    assert np.ptp(runs["iqm"]["ci95"]) > 2 * np.ptp(single["iqm"]["ci95"])


def test_a_scenario_without_costs_to_save_gives_no_score():
    assert benchmark({"less": Constant(0.9)}, [shop(), PAPER], episodes=2).summary["suite"] == []


def test_markdown_has_the_terminals_cells_with_names_escaped(results):
    caption, _, *lines = results.to_markdown("suite").splitlines()
    table = [re.split(r"(?<!\\)\|", line)[1:-1] for line in lines]
    assert (caption[:8], {len(row) for row in table}, len(table)) == ("**Over 5", {4}, 4)
    assert r" a\_b\|c 5% " in [row[0] for row in table]
    assert all(row[1].strip() in str(results) for row in table[2:])
    assert results.to_markdown().count("\n| :-- |") == 5 * 4 + 2 + results.to_markdown().count(": fitted**")


def test_latex_escapes_names_and_has_as_many_cells_as_columns(results):
    text = results.to_latex("overview")
    assert r"a\_b\textbar{}c 5\%" in text
    assert {line.count(" & ") for line in text.splitlines() if line.endswith(r"\\")} == {3}
    assert (r"\begin{tabular}{lrrr}" in text, text.isascii()) == (True, True)
    assert (r"\resizebox" in text, text.count("{")) == (True, text.count("}"))
    with pytest.raises(InputError, match="no sweep table"):
        results.to_latex("sweep")


def test_the_command_prints_markup(cli):
    assert cli("bench --agent no-control --episodes 1 --format latex")[1].startswith(r"\begin{table}")
    assert "Did you mean 'markdown'" in cli("bench --format markdwn")[2]


def team():
    return Team({company.name: Sterman() for company in Scenario.load("beer-game").company})


TEAM = team()


def test_a_team_is_scored_from_the_command_line_with_each_companys_profit_and_bullwhip(cli):
    status, out, _ = cli(f"bench --scenario beer-game --agent team={__file__}:TEAM")
    assert (status, re.search(r"team \(in turn\) *\| *204\.0", out) is not None) == (0, True)
    assert (len(re.findall(r"^team: \w+ .*\| *\d+\.\d\d$", out, re.MULTILINE)), "bullwhip" in out) == (4, True)


def test_a_members_time_is_counted_though_it_decides_within_the_step(monkeypatch):
    clock = iter(range(10**6))
    monkeypatch.setattr("scm_bench.execution.playing.time", type("Clock", (), {"perf_counter": lambda: next(clock)}))
    summary = benchmark(Team({"shop": lambda observation: 1.0}), shop(), episodes=1).summary
    assert [row["seconds_per_decision"] for row in summary["timing"]] == [1, 2]


@pytest.mark.slow
def test_a_member_that_hangs_is_stopped():
    [failure] = benchmark(Team({"shop": lambda observation: time.sleep(300)}), shop(), episodes=1, timeout=5).failures
    assert "no answer within the timeout" in failure["error"]
