import json

import numpy as np
import pytest

from scm_agents import Constant, rollout
from scm_bench import benchmark, load
from scm_bench.design.settings import Design
from scm_bench.execution.measures import gap_note, gaps
from scm_env import Scenario
from support import PAPER, make, play, shop


def gains(**named):
    return {name: Constant(gain) for name, gain in named.items()}


def profits(gain, episodes):
    return rollout(gain, seeds=range(episodes)).sum(axis=1)


def test_the_answer_names_the_best_agent_its_gain_and_its_lead_over_the_second():
    results = benchmark(gains(low=0.95, good=1.4, fair=1.2), episodes=10)
    [answer], means = results.summary["answers"], results.episodes.groupby("agent")["adjusted_profit"].mean()
    assert (answer["ranking"], answer["is_proved"]) == (["good", "fair", "no-control", "low"], True)
    assert answer["best_vs_second"]["mean"] == pytest.approx(means["good"] - means["fair"])
    assert answer["sentence"].startswith(f"good earns the most, {means['good'] - means['no-control']:.3g} (")
    assert answer["sentence"] in str(results)


@pytest.mark.parametrize(
    ("agents", "episodes", "words"),
    [
        (gains(twin=1.0), 3, "No difference is proved: no-control and twin earn the most, and the same."),
        (gains(good=1.4), 1, "no interval to tell that from luck"),
        (gains(fair=1.1), 2, "may be luck"),
        (gains(good=1.4, twin=1.4), 10, "but no difference is proved between it and the next best, twin."),
        (gains(poor=0.5), 10, "no-control earns the most"),
    ],
)
def test_the_sentence_claims_no_more_than_is_proved(agents, episodes, words):
    assert words in benchmark(agents, episodes=episodes).summary["answers"][0]["sentence"]


def test_any_agent_can_be_the_yardstick(cli):
    line = "bench --agent constant --against fuzzy --episodes 3"
    _, constant, fuzzy = json.loads(cli(f"{line} --json")[1])["results"]
    assert constant["vs_against"]["mean"] == pytest.approx(constant["profit"]["mean"] - fuzzy["profit"]["mean"])
    assert "vs fuzzy [95%]" in cli(line)[1]


def test_fitted_numbers_are_in_the_summary_the_table_and_the_report(tmp_path):
    class Levelled:
        def fitted_numbers(self):
            return {"shop.part": {"S": np.float32(12.5), "weights": np.ones(2)}}

        def __call__(self, observation):
            return 1.0

    results = benchmark(Levelled, shop(), episodes=1, out=tmp_path, ceilings=False)
    assert load(tmp_path).summary["results"][1]["fitted"] == {"shop.part": {"S": 12.5, "weights": [1, 1]}}
    assert "S = 12.5" in str(results)
    assert "S = 12.5" in (tmp_path / "report.html").read_text("utf-8")


def test_an_interval_holds_no_share_above_one_and_no_stock_below_zero():
    [row] = benchmark([], "intermittent", episodes=2).summary["results"]
    assert (row["fill_rate"]["ci95"][1], row["mean_stock"]["ci95"][0]) == (1, 0)


@pytest.mark.slow
def test_several_training_runs_are_one_agent_whose_interval_covers_their_spread(tmp_path):
    agents = {"runs": [Constant(0.9), Constant(1.2), Constant(1.4)], "steady": Constant(1.1)}
    results = benchmark(agents, episodes=10, out=tmp_path, ceilings=False)
    row, means = results.summary["results"][1], np.array([profits(gain, 10).mean() for gain in (0.9, 1.2, 1.4)])
    assert (row["runs"], row["profit"]["mean"]) == (3, pytest.approx(means.mean()))
    assert row["vs_no_control"]["chance_better"] == pytest.approx(2 / 3)
    assert np.ptp(row["vs_no_control"]["ci95"]) > 2 * 1.96 * means.std(ddof=1) / 3**0.5
    assert load(tmp_path).episodes.groupby("agent")["run"].nunique().to_dict() == {
        "no-control": 1,
        "runs": 3,
        "steady": 1,
    }


def test_a_long_run_cost_leaves_out_the_warm_up_and_meets_the_published_figure():
    class OrderUpTo16:
        """Zipkin's best base-stock level for this problem, which he found to cost 4.64."""

        action, observation = "order", "paper"

        def reset(self):
            self.orders = [5.0, 5.0]

        def __call__(self, observation):
            self.orders.append(max(16 - observation[0] - sum(self.orders[-2:]), 0))
            return self.orders[-1]

    summary = benchmark(OrderUpTo16, "zipkin-poisson-p4-L2", episodes=5).summary
    row, [published] = summary["results"][1], summary["published"]
    counted = summary["settings"]["scenarios"]["zipkin-poisson-p4-L2"]["periods"] - published["warm_up"]
    assert row["cost_per_period"]["mean"] == pytest.approx(-row["profit"]["mean"] / counted)
    assert row["cost_per_period"]["mean"] == pytest.approx(4.64, abs=0.15)
    assert row["percent_above_published"]["mean"] == pytest.approx(100 * (row["cost_per_period"]["mean"] / 4.40 - 1))


def test_published_problems_are_played_by_the_agents_that_belong_to_them():
    names = [entry.name for entry in Design.of(scenarios="classics").entries]
    assert names == ["no-control", "base-stock", "s-S", "capped-base-stock"]


def test_a_changed_problem_has_no_published_cost():
    changes = {"demand.item.mean": 6.0, "periods": 20}
    assert benchmark([], "zipkin-poisson-p4-L2", episodes=1, changes=changes).summary["published"] == []


@pytest.mark.slow
def test_a_plan_that_stops_at_its_node_limit_is_never_silent():
    [plant] = (company.name for company in Scenario.load("paint-plant").company)
    scenario = Scenario.load("paint-plant", {f"company.{plant}.node_limit": 1, "periods": 6})
    env, results = make(scenario), benchmark([], scenario, episodes=1)
    play(env, np.ones((6, *env.action_space.shape)))
    assert 0 < results.summary["results"][0]["largest_gap"] == env.unwrapped.history()["gap"].max()
    assert "node_limit" in str(results)


@pytest.mark.slow
def test_a_report_finds_its_ceilings_on_the_first_episodes_and_says_that_hindsight_overstates(tmp_path):
    results = benchmark(gains(good=1.4), PAPER.with_changes({"periods": 2}), episodes=25, out=tmp_path)
    assert [row["episodes"] for row in results.summary["ceilings"]] == [20, 20]
    assert "overstates" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("each", "said"),
    [
        ([0, 0, 0, 0.01, 0.02, 0.3], "within 2% of the best plan's objective. All are within 30%."),
        ([0.01, 0.02, 2], "within 2% of the best plan's objective. Some expect a loss"),
        ([0.01, 2, 2], "node_limit. Many expect a loss"),
    ],
)
def test_a_plan_whose_objective_is_near_0_does_not_hide_the_usual_gap(each, said):
    note = gap_note(**gaps({"ledgers": {"gap": np.array(each)}}))
    assert (said in note, "200%" in note) == (True, False)
