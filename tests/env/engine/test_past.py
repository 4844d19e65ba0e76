"""A scenario with a past opens as if the chain had lived through it."""

import gymnasium as gym
import numpy as np
import pytest

from scm_env import InputError, Scenario
from scm_env.demand.seasons import learn_indices
from scm_env.scenario.past import past_demand, seasons, without_future
from support import company, make, play, product, series

SALES = [12.0, 7.0, 15.0, 9.0, 21.0, 4.0, 11.0, 18.0, 6.0, 13.0]


def store(values=SALES, item=None, plan=None, out_of_stock=(), **top):
    stock = {"price": 5.0, "purchase_price": 2.0, "holding_cost": 0.2, "shortage_cost": 1.0, "lead_time": 2}
    return Scenario(
        control=["shop"],
        demand={"tea": {"kind": "series", "values": values, "out_of_stock": out_of_stock}},
        company=[{"name": "shop", "stocks": {"tea": stock | (item or {})}, **(plan or {})}],
        **top,
    )


def opening(scenario, **arguments):
    env = make(scenario, observation="full", **arguments)
    return dict(zip(env.observation_names, env.reset(seed=0)[0].tolist(), strict=True))


@pytest.mark.parametrize(("past", "periods"), [(4, 6), (0.5, 5), (1.0, 0), ("2025-01-04", 7)])
def test_the_past_is_a_number_a_share_or_a_date(past, periods):
    scenario = store(past=past, dates=[f"2025-01-{day:02}" for day in range(1, 11)])
    assert (scenario.past, scenario.periods, scenario.opening) == (10 - periods, periods, "given")
    assert Scenario(**scenario.to_dict()) == scenario
    assert scenario.with_changes({"past": 2}).periods == 8


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"past": 11}, "from 1 to the 10"),
        ({"past": 2.5}, "a share such as"),
        ({"past": "2025-01-04"}, "has no dates"),
        ({"past": 4, "periods": 7}, "6 periods after the past"),
        ({"past": 4, "opening": "planned"}, "position at its close"),
        ({"periods": 4, "cycle": 4}, "learned from the past"),
        ({"periods": 0}, "at least 1"),
    ],
)
def test_a_past_that_does_not_fit_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        store(**keys)


@pytest.mark.parametrize("include_today", [False, True])
@pytest.mark.parametrize("method", [{"method": "moving-average"}, {"method": "exponential", "alpha": 0.3}])
def test_forecasts_are_as_if_they_had_run_through_the_past(method, include_today):
    plan, item = {"forecast": {"window": 3, "include_today": include_today, **method}}, {"season": [1.5, 0.5]}
    whole, later = (
        make(store(item=item, plan=plan, periods=10, opening="given")),
        make(store(item=item, plan=plan, past=4)),
    )
    play(whole, 1.0), play(later, 1.0)
    assert series(later, "shop", "tea", "demand").tolist() == SALES[4:]
    assert series(later, "shop", "tea", "forecast") == pytest.approx(series(whole, "shop", "tea", "forecast")[4:])


def test_a_season_scales_the_forecast_of_the_next_period():
    env = make(store([20.0, 5.0, 20.0, 5.0, 20.0, 5.0], {"season": [2.0, 0.5]}, past=4))
    play(env, 1.0)
    assert series(env, "shop", "tea", "forecast") == pytest.approx([5.0, 20.0])


def test_a_period_out_of_stock_is_skipped():
    sales = [8.0, 10.0, 0.0, 12.0, 14.0, 0.0, 9.0]
    scenario = store(
        sales, plan={"forecast": {"method": "moving-average", "window": 3}}, out_of_stock=[3, 6, 7], past=6
    )
    seen = opening(scenario)
    assert [seen[f"shop.tea.window[{age}]"] for age in range(3)] == [14, 12, 10]
    assert np.isnan(past_demand(scenario)[:, 0]).tolist() == [False, False, True, False, False, True]
    assert "had no stock in 1 of the periods that are played" in scenario.notes[0]


def bakery(values, initial=0.0, backlog=0.0, flour=30.0, in_transit=(10.0,), **top):
    bread = product({"flour": 2.0}, lot_size=3.0, initial=initial, initial_backlog=backlog)
    materials = {
        "flour": {"price": 1.0, "lead_time": 2, "holding_cost": 0.1, "initial": flour, "in_transit": in_transit}
    }
    plan = {"horizon": 4, "hours": 4.0, "service_level": 0.8, "forecast": {"method": "moving-average", "window": 3}}
    demand = {"bread": {"kind": "series", "values": values}}
    return Scenario(
        control=["bakery"], demand=demand, company=[company("bakery", {"bread": bread}, materials, **plan)], **top
    )


@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_the_held_order_proposes_what_the_plan_of_that_day_proposed(solver):
    env = make(bakery(SALES, periods=10, opening="given"), observation="full")
    for past, row in enumerate(play(env, 1.0)[0][1:].astype(float), 1):
        seen = dict(zip(env.observation_names, row, strict=True))
        position = [seen[f"bakery.{key}"] for key in ("bread.stock", "bread.backlog", "flour.stock")]
        scenario = bakery(SALES, *position, [seen["bakery.flour.in_transit[1]"]], past=past)
        proposed = opening(scenario, solver=solver)["bakery.flour.proposed"]
        assert proposed == pytest.approx(seen["bakery.flour.proposed"], abs=1e-3)


def test_nothing_at_the_opening_depends_on_the_future():
    one, other = store(past=4, cycle=2), store([*SALES[:4], 900.0, 0.0], past=4, cycle=2)
    assert opening(one) == opening(other)
    assert make(one, action="order").action_space == make(other, action="order").action_space
    assert without_future(one) == without_future(other) == Scenario(**without_future(one).to_dict())


def test_a_forecaster_sees_the_past_first():
    seen = []

    def last(past, periods):
        seen.append(past[:, 0].tolist())
        return np.full(periods, past[-1, 0]), 0.0

    play(make(store(past=4, periods=2), forecaster={"shop": last}), 1.0)
    assert seen == [SALES[:3], SALES[:4], SALES[:5]]


def test_a_clean_season_is_learned_from_period_1_on_and_passed_upstream():
    scenario = bakery([5.0, 10.0, 15.0] * 4 + [5.0], past=13, cycle=3)
    assert seasons(scenario)["bread"] == pytest.approx([1.0, 1.5, 0.5])


def test_under_two_cycles_a_season_is_trusted_by_the_number_of_items():
    past = np.tile([[5.0], [15.0], [5.0]], 10)
    assert learn_indices(past, past, 2)[:, 0] == pytest.approx([1.25, 0.75])
    assert learn_indices(past[:1], past[:1], 2).tolist() == [[1.0] * 10] * 2


def test_noise_is_not_taken_for_a_season():
    past = np.random.default_rng(0).poisson(20, (120, 5)).astype(float)
    assert learn_indices(past, past, 12) == pytest.approx(1, abs=0.03)


def test_the_goods_under_way_at_the_close_follow_an_expected_demand():
    seen = opening(store(item={"expected_demand": 11.0}, past=4))
    assert seen["shop.tea-supply.in_transit[1]"] == 11


def test_a_member_with_another_past_shows_its_forecaster_that_past():
    def mean(past, periods):
        return np.full(periods, past.mean()), 0.0

    arguments = {"scenario": store(past=4), "forecaster": {"shop": mean}, "observation": "full"}
    env = gym.make_vec("SupplyChain-v0", 2, **arguments)
    env.reset(seed=0, options=[None, {"changes": {"demand.tea.values": [2 * sold for sold in SALES]}}])
    forecasts = env.step(np.ones((2, 1)))[0][:, env.observation_names.index("shop.tea.forecast")]
    assert forecasts == pytest.approx([np.mean(SALES[:4]), 2 * np.mean(SALES[:4])])


def test_a_plant_that_knows_its_season_builds_ahead_of_the_peak():
    sales = np.tile([6.0] * 9 + [14.0, 20.0, 26.0], 6) + np.random.default_rng(0).uniform(0, 1, 72)
    changes = {"company.bakery.horizon": 12, "company.bakery.service_level": 0.5}
    backlogs = []
    for cycle in ({}, {"cycle": 12}):
        env = make(bakery(sales.tolist(), past=36, **cycle).with_changes(changes))
        play(env, 1.0)
        backlogs.append(series(env, "bakery", "bread", "backlog").mean())
    assert backlogs[1] < backlogs[0] / 2
