"""The benchmark on a scenario with a past, and on assortments."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from scm_agents import Constant
from scm_bench import assert_no_regression, benchmark, load, save_baseline
from scm_bench.design.settings import Design
from scm_env import InputError, Scenario
from support import make, play, shop

WEEKS = [str(day.date()) for day in pd.date_range("2024-01-01", periods=200, freq="7D")]


def store(sales, past, item=None, **keys):
    """A shop with an item for each column of `sales`."""
    item = {"price": 5.0, "purchase_price": 2.0, "holding_cost": 0.1, "shortage_cost": 1.0, "lead_time": 2} | (
        item or {}
    )
    demand = {f"item {i}": {"kind": "series", "values": column} for i, column in enumerate(np.transpose(sales) * 1.0)}
    company = {"name": "shop", "stocks": dict.fromkeys(demand, item)}
    return Scenario(control=["shop"], demand=demand, company=[company], past=past, lost_sales=True, **keys)


def sales(periods, items, seed=0):
    return np.random.default_rng(seed).poisson(np.linspace(2, 12, items), (periods, items))


def rows(results):
    return {row["agent"]: row for row in results.summary["results"]}


class Steady:
    action = "order"

    def __init__(self, amounts):
        self.amounts = amounts

    def __call__(self, observation):
        return self.amounts


def test_the_rest_is_played_once_as_the_environment_plays_it():
    scenario = store(sales(20, 2), past=14)
    results = benchmark({"less": Constant(0.8)}, scenario)
    assert rows(results)["less"]["profit"]["mean"] == pytest.approx(play(make(scenario), 0.8)[1].sum())
    assert "fitted on periods 1 to 14, and play periods 15 to 20 once" in str(results)


def test_a_shops_fitted_numbers_are_shown_under_the_names_that_it_sells():
    class Fitted(Steady):
        def fitted_numbers(self):
            return {"shop.item 0-supply": {"S": 7}, "shop.item 1-supply.fast": {"S": 8}, "shop.other-supply": {"S": 9}}

    results = benchmark({"mine": Fitted([1.0, 1.0])}, store(sales(20, 2), past=14))
    shown = [line.split(" | ")[1] for line in results.to_markdown("fitted").splitlines()[-3:]]
    assert shown == ["item 0", "item 1.fast", "shop.other-supply"]
    assert "shop.item 0-supply" in rows(results)["mine"]["fitted"]


def test_nothing_that_an_agent_is_given_depends_on_the_future():
    class Spy:
        action, observation = "order", "full"

        def fit(self, training):
            self.seen = [
                training.scenario.to_dict(),
                [episode.options["demand"].tolist() for episode in training.episodes],
            ]

        def wrap(self, env):
            self.seen += [env.action_space.high.tolist(), env.observation_space.high.tolist()]
            return env

        def __call__(self, observation):
            raise InputError(json.dumps([*self.seen, observation.tolist()]))

    record = sales(40, 2)
    other = np.vstack([record[:30], 9 * record[30:]])
    [first], [second] = (benchmark(Spy, store(each, past=30)).failures for each in (record, other))
    assert (first["period"], first) == (1, second)


def test_the_default_agents_with_a_past_and_the_yardstick_of_a_current_rule():
    plain, ruled = (store(sales(20, 1), 14, item) for item in (None, {"current_min": 4.0, "current_max": 9.0}))
    assert [entry.name for entry in Design.of(scenarios=plain).entries] == [
        "no-control",
        "projected-stock",
        "base-stock",
    ]
    assert (Design.of([], ruled).against, Design.of([], ruled, against="no-control").against) == (
        "current",
        "no-control",
    )
    assert Design.of([], [plain, ruled.with_changes({"name": "ruled"})]).against == "no-control"


def test_a_current_rule_for_only_some_items_is_no_yardstick_and_a_note_names_the_others():
    rule = {f"company.shop.materials.item 0-supply.current_{end}": 5.0 for end in ("min", "max")}
    design = Design.of([], store(sales(20, 2), 14), changes=rule)
    assert (design.against, "'item 1-supply' have no current_min" in design.cases[0].notes[-1]) == ("no-control", True)


def test_a_record_that_is_all_past_is_refused():
    with pytest.raises(InputError, match="none is left to play"):
        benchmark([], store(sales(20, 1), past=20))


def test_a_past_can_be_set_on_a_users_demand_and_alone_sets_the_scale():
    [case] = Design.of([], shop(), demand=[20.0] * 6 + [90.0] * 30, changes={"past": 6}).cases
    assert (case.cut, case.periods, case.scenario.company[0].products["good"].lot_size) == (6, 30, (2.0,))


def test_a_saved_agent_that_has_seen_the_played_periods_is_named(cli):
    Path("sales.csv").write_text("units\n" + "8\n13\n11\n" * 12)
    Path("shop.toml").write_text(
        'format = 1\ncontrol = ["shop"]\npast = 30\n[demand.tea]\nkind = "file"\npath = "sales.csv"\n[[company]]\n'
        'name = "shop"\n[company.stocks.tea]\nprice = 5\npurchase_price = 2\nholding_cost = 0.1\nshortage_cost = 1\n'
        "lead_time = 2\n"
    )
    assert cli("tune --scenario shop.toml --agent base-stock --out tuned.json")[0] == 0
    for command in ("bench", "run"):
        assert (
            "was fitted on 6 of the periods that it plays"
            in cli(f"{command} --scenario shop.toml --agent tuned.json")[2]
        )
    assert "was fitted on 6" not in cli("bench --scenario shop.toml --agent base-stock")[2]


@pytest.mark.parametrize(("action", "observation"), [("relative", "items"), ("gain", "items"), ("relative", "paper")])
def test_a_policy_on_items_or_with_relative_orders_plays(action, observation):
    def policy(seen):
        return np.full(3, 1.0 + 0.1 * seen.ndim)

    policy.action, policy.observation, scenario = action, observation, store(sales(20, 3), past=14)
    expected = play(make(scenario, action=action, observation=observation), policy)[1].sum()
    assert rows(benchmark(policy, scenario))["policy"]["profit"]["mean"] == pytest.approx(expected)


def test_the_verdict_gives_a_planner_money_a_year_the_fill_rate_and_the_stocks_value():
    # Both hold the opening stock for ever. The 80 more units cost 8 a week to hold, and are worth 160.
    scenario = store(np.full((30, 1), 10), 20, {"initial": 20.0, "lead_time": 1}, dates=WEEKS[:30])

    class Hoarder(Steady):
        def __call__(self, observation):
            return 10 + 100 - observation[0]

    results = benchmark({"lean": Steady(10), "hoarder": Hoarder(0)}, scenario, against="hoarder")
    lean, hoarder = (rows(results)[name] for name in ("lean", "hoarder"))
    assert (lean["mean_stock_value"]["mean"], hoarder["mean_stock_value"]["mean"]) == pytest.approx((40, 200))
    [answer] = results.summary["answers"]
    gain = rows(results)[answer["best"]]["adjusted_vs_against"]["mean"]
    assert answer["gain_a_year"] == pytest.approx(gain / 70 * 365.25)
    assert " a year. " in answer["sentence"]
    assert "of demand, against 100.0% for hoarder, and holds stock worth" in answer["sentence"]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    folder, scenario = tmp_path_factory.mktemp("out"), store(sales(16, 120), past=10)
    agents = {"steady": Steady(np.linspace(2, 12, 120).round())}
    return folder, scenario, agents, benchmark(agents, scenario, out=folder)


def test_each_item_earns_what_it_would_alone_and_together_they_give_the_total(large):
    *_, results = large
    items = results.items.query("agent == 'steady'").set_index("item")
    alone = rows(benchmark({"steady": Steady(12)}, store(sales(16, 120)[:, -1:], past=10)))["steady"]
    for measure in ("profit", "adjusted_profit", "mean_stock", "fill_rate"):
        assert items.loc["item 119", measure] == pytest.approx(alone[measure]["mean"])
    assert items["adjusted_profit"].sum() == pytest.approx(results.episodes["adjusted_profit"].iloc[1])


def test_intervals_are_over_the_items_and_say_what_they_leave_out(large):
    *_, results = large
    differences, row = results.items.query("agent == 'steady'")["adjusted_difference"], rows(results)["steady"]
    expected = 120 * np.array(stats.ttest_1samp(differences, 0).confidence_interval())
    assert row["adjusted_vs_no_control"]["ci95"] == pytest.approx(expected)
    assert row["fill_rate"]["ci95"][0] < row["fill_rate"]["mean"] < row["fill_rate"]["ci95"][1]
    assert row["fill_rate"]["mean"] == pytest.approx(results.episodes["fill_rate"].iloc[1])
    assert "leave out the luck that all items share" in str(results)


def test_the_summary_and_report_have_the_items_that_matter_most_and_the_csv_has_all(large):
    folder, *_, results = large
    items = results.items.query("agent == 'steady'")
    largest = items.loc[items["adjusted_difference"].abs().idxmax(), "item"]
    assert (next(iter(rows(results)["steady"]["products"])), len(rows(results)["steady"]["products"])) == (largest, 12)
    assert (largest in str(results), largest in (folder / "report.html").read_text("utf-8")) == (True, True)
    assert (len(pd.read_csv(folder / "by-item.csv")), (folder / "results.json").stat().st_size < 60_000) == (240, True)
    assert load(folder).items.equals(results.items)


def test_a_large_assortments_baseline_holds_and_notices_a_changed_item(large, tmp_path):
    _, scenario, agents, results = large
    save_baseline(results, tmp_path / "baseline.json")
    assert_no_regression(tmp_path / "baseline.json", agents, scenario)
    with pytest.raises(InputError, match="other settings"):
        assert_no_regression(
            tmp_path / "baseline.json", agents, scenario.with_changes({"company.shop.products.item 7.price": 6})
        )


def test_goods_that_pass_through_two_stages_count_as_one_item():
    data = store(sales(8, 30), past=5).to_dict()
    terms = {"price": 2.0, "holding_cost": 0.1, "shortage_cost": 0.0, "lead_time": 1}
    shop_items = {name: terms | {"buys": f"bulk {name}"} for name in data["demand"]}
    depot_items = {f"bulk {name}": terms | {"purchase_price": 1.0} for name in data["demand"]}
    data["company"] = [{"name": "shop", "stocks": shop_items}, {"name": "depot", "stocks": depot_items}]
    [case] = Design.of([], Scenario(**data)).cases
    assert case.item_groups.tolist() == [*range(30)] * 2


def test_ceilings_are_skipped_where_they_do_not_scale():
    results = benchmark([], store(sales(60, 25), past=10), ceilings=True)
    assert (results.summary["ceilings"], "periods × items is over 1,000" in str(results)) == ([], True)


def test_waste_and_every_source_are_measured():
    item = {"shelf_life": 1, "waste_cost": 3.0, "lead_time": 1, "sources": {"spot": {"price": 4.0, "lead_time": 1}}}
    demand = np.array([[4.0], [6.0]] * 4)

    class Split(Steady):
        def look(self, fork):
            self.amounts = [6, 3 - fork.period % 2 * 2]  # 9 and 7, for demands of 4 and 6

    row = rows(benchmark({"split": Split(0)}, store(demand, 2, item)))["split"]
    assert (row["terms"]["waste_cost"], row["terms"]["purchase_cost"]) == pytest.approx((3 * 18, 2 * 36 + 4 * 12))
    assert row["companies"]["shop"]["bullwhip"]["mean"] == pytest.approx(1.0)
