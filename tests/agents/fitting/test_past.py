"""Agents on a scenario with a past."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

import scm_agents
from scm_agents import BaseStock, ProjectedStock, Training
from scm_agents.fitting.recent import all_as_past, recent_demand
from scm_agents.registry import resolve
from scm_agents.storage import periods_seen
from scm_env import InputError, Scenario
from stores import begun, first_action, store
from support import make, play, series, shop

RNG = np.random.default_rng(0)
SALES = {"slow": RNG.poisson(0.4, 60), "quick": RNG.poisson(30, 60), "weighed": RNG.uniform(0, 9, 60)}
RULE = {"current_min": 20, "current_max": 70}


def levels(scenario, name="base-stock"):
    agent = resolve(name)
    agent.fit(Training(scenario))
    return agent.levels.tolist()


@pytest.mark.parametrize("name", ["base-stock", "s-S", "capped-base-stock", "projected-stock", "constant", "fuzzy"])
def test_the_future_changes_neither_the_fit_nor_the_first_action(name):
    found = []
    for future in ([0] * 3, [900.5] * 20):
        env = make(store([*SALES["quick"], *future], past=60), action=resolve(name).action)
        agent = scm_agents.make(name, env)
        found.append((agent.policy.fitted_numbers(), agent(env.reset(seed=0)[0]).tolist()))
    assert found[0] == found[1]


def test_the_hooks_see_no_future_and_training_goes_on_in_the_coming_seasons():
    class Spy:
        def setup(self, scenario):
            assert scenario.demand["item"].values == (10, 10, 30, 10, 10)

        def fit(self, training):
            assert training.episodes[0].demand[:4, 0].tolist() == [30, 10, 10, 30]
            env = training.make_env()
            self.periods = len(play(env, 1.0)[1]), training.periods

        def __call__(self, observation):
            return 1.0

    agent = scm_agents.make(Spy, make(store([10, 10, 30, 10, 10, 777], past=5, season=[3, 1, 1])))
    assert agent.policy.periods == (48, 48)


def test_the_recent_past_is_long_for_a_steady_item_and_short_for_one_that_has_changed():
    steady, grown, gaps = np.tile([1.0, 2, 3, 4], 50), np.linspace(100, 300, 200), np.tile([5, np.nan], 100)
    recent = recent_demand(np.column_stack([steady, grown, gaps, np.full(200, np.nan)]), 1, 104)
    assert recent.T.tolist() == [steady[-104:].tolist(), grown[-13:].tolist() * 8, [5] * 104, [0] * 104]


def test_a_level_rests_on_the_recent_past_and_not_on_todays_stock():
    grown = np.linspace(100, 300, 156).round()
    [[_, level]] = levels(store(grown, lead_time=1))
    assert 290 <= level <= 302
    assert levels(store(grown, lead_time=1, initial=10**5)) == [[level, level]]


def test_a_level_is_the_newsvendors_quantile_of_the_past():
    assert levels(store(RNG.permutation(13) + 1, lead_time=1, shortage_cost=3)) == [[10, 10]]  # ⌈13 · 3/4⌉


@pytest.mark.parametrize("name", ["base-stock", "s-S"])
def test_an_item_gets_the_same_levels_in_an_assortment_as_alone(name):
    keys = {"order_cost": 20, "price": 5, "purchase_price": 2, "top": {"lost_sales": True}}
    assert levels(store(SALES, **keys), name) == [levels(store(each, **keys), name)[0] for each in SALES.values()]


def test_items_that_pass_through_a_warehouse_are_fitted_with_their_own_supply_alone():
    def chain(sales):
        data = store(sales).to_dict()
        item = {"price": 0, "holding_cost": 1, "lead_time": 1}
        shop = {name: item | {"buys": f"{name} case", "shortage_cost": 9} for name in sales}
        depot = {f"{name} case": item | {"purchase_price": 0, "shortage_cost": 0} for name in sales}
        companies = [{"name": "shop", "stocks": shop}, {"name": "depot", "stocks": depot}]
        return Scenario(**data | {"control": ["shop", "depot"], "company": companies})

    steady = {"steady": [10] * 60}
    with_slow, with_quick = (levels(chain(steady | {"other": SALES[name]})) for name in ("slow", "quick"))
    assert with_slow[::2] == with_quick[::2] == [[20, 20], [10, 10]]  # the shop's order is placed a period later
    assert with_slow[1] < [5, 5] < [60, 60] < with_quick[1]


def test_an_assortment_on_modelled_demand_is_fitted_item_by_item():
    demand = {"a": {"kind": "poisson", "mean": 5}, "b": {"kind": "poisson", "mean": 40}}
    item = {"price": 0, "purchase_price": 0, "holding_cost": 1, "shortage_cost": 9, "lead_time": 1}
    shop = {"name": "shop", "stocks": dict.fromkeys(demand, item)}
    assert levels(Scenario(periods=200, control=["shop"], demand=demand, company=[shop])) == [[8, 8], [48, 48]]


@pytest.mark.parametrize("keys", [{}, {"top": {"lost_sales": True}, "order_multiple": 4, "order_cost": 9}])
@pytest.mark.parametrize("name", ["projected-stock", "s-S", "current"])
def test_the_first_action_from_a_periods_past_and_position_is_that_periods_action(name, keys):
    scenario, actions = store(SALES, past=40, lead_time=3, **RULE, **keys), []
    env = make(scenario, action="order")
    agent = scm_agents.make(name, env)
    play(env, lambda observation: actions.append(agent(observation)) or actions[-1])
    for t in (1, 7, 15):
        changes = {"past": 40 + t}
        for item in SALES:
            place, bought = f"company.shop.products.{item}", f"{item}-supply"
            changes[f"{place}.initial"] = series(env, "shop", item, "stock")[t - 1]
            changes[f"{place}.initial_backlog"] = series(env, "shop", item, "backlog")[t - 1]
            changes[f"company.shop.materials.{bought}.initial"] = series(env, "shop", bought, "stock")[t - 1]
            changes[f"company.shop.materials.{bought}.in_transit"] = series(env, "shop", bought, "arrived")[t : t + 2]
        assert first_action(agent, scenario.with_changes(changes)) == pytest.approx(actions[t])


def test_current_orders_up_to_the_maximum_at_or_below_the_minimum():
    orders = [first_action("current", store([9] * 5, initial=n, in_transit=[5], **RULE)) for n in (16, 15, 0)]
    assert orders == [[0], [50], [65]]
    with pytest.raises(InputError, match=r"not given for 'shop\.item-supply'"):
        first_action("current", store([9] * 5))


def test_current_does_not_count_a_plants_product_stock():
    keys = {f"company.shop.materials.part.{key}": value for key, value in (RULE | {"in_transit": []}).items()}
    env = make(shop(keys | {"opening": "given", "company.shop.products.good.initial": 500}), action="order")
    agent = scm_agents.make("current", env)
    assert agent(env.reset()[0]).tolist() == [70]
    reasons = {name: column.item() for name, column in agent.policy.reasons().items()}
    assert reasons == {"position": 0, "reorder_point": 20, "level": 70}


@pytest.mark.parametrize(("own", "orders"), [({}, [30, 0]), ({"max_order": 12}, [12, 18])])
def test_a_further_source_gets_only_what_the_first_does_not_take(own, orders):
    env = make(store([10] * 5, sources={"spare": {"price": 1.0, "lead_time": 2}}, **own), action="order")
    rule = BaseStock()
    rule.levels = np.array([30.0, 30.0])
    rule.setup(env.scenario)
    observation = begun(env)
    rule.look(env.fork())
    assert rule(observation).tolist() == orders


def test_lists_by_period_keep_their_calendar_when_the_past_grows():
    [shop] = all_as_past(store([10] * 5, past=3, price=[1, 2, 3, 4], purchase_price=[7, 8])).company
    assert (shop.products["item"].price, shop.materials["item-supply"].price) == ((3, 4), (8,))


def test_a_products_own_season_keeps_its_calendar_when_the_past_grows():
    whole = all_as_past(store([10, 10, 30, 10, 10, 30, 10], past=3, season=[1, 1, 3], lead_time=2))
    assert (whole.past, first_action(ProjectedStock(), whole)) == (7, [40])


@pytest.mark.parametrize("has_dates", [True, False])
def test_tune_fits_on_all_that_is_recorded_and_says_so_in_its_file(cli, has_dates):
    dates = {"dates": [str(np.datetime64("2024-01-01") + day) for day in range(40)]} if has_dates else {}
    scenario = store({"=tea": [10] * 20 + [50] * 20}, past=20, top=dates)
    keys = {"format": 1, "past": 20, "control": ["shop"], **dates}
    values = ", ".join(map(str, scenario.demand["=tea"].values))
    item = "price = 0, purchase_price = 0, holding_cost = 1, shortage_cost = 9, lead_time = 2"
    Path("shop.toml").write_text(
        "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
        + f'demand."=tea" = {{ kind = "series", values = [{values}] }}\n'
        + f'[[company]]\nname = "shop"\nstocks."=tea" = {{ {item} }}\n'
    )
    status, _, err = cli("tune --scenario shop.toml --agent base-stock --levels levels.csv")
    assert (status, "all 40 recorded periods" in err) == (0, True), err
    [row] = csv.DictReader(Path("levels.csv").read_text("utf-8-sig").splitlines())
    assert (row["item"], row["order_up_to"], row["stock_counted"][:18]) == ("'=tea", "100", "on hand + on order")
    tuned = scm_agents.load("tuned.json")
    assert [periods_seen(tuned, scenario.with_changes({"past": past})) for past in (20, 35, 40)] == [20, 5, 0]
    assert periods_seen(tuned, store({"=tea": [7] * 40}, past=20)) == 0
    assert periods_seen(scm_agents.make("base-stock", make(scenario, action="order")).policy, scenario) == 0


@pytest.mark.parametrize(("flags", "message"), [("constant", "no fixed levels"), ("s-S", "left as it is")])
def test_levels_are_written_only_for_an_agent_that_has_some_and_never_over_another_file(cli, flags, message):
    Path("sales.csv").write_text("1\n2\n")
    status, _, err = cli("tune --levels sales.csv --agent", flags)
    assert (status, message in err, Path("sales.csv").read_text()) == (2, True, "1\n2\n")
