"""Outages, usable shares, shelf life and rationing, by hand and by their frequencies."""

import numpy as np
import pytest

from scm_env import Scenario
from scm_env.envs.single import log_of, world_of
from scm_env.scenario.advice import advice
from support import make, play, series, shop

PART, GOOD = "company.shop.materials.part", "company.shop.products.good"


def test_outages_have_the_frequency_and_length_that_their_keys_state():
    env = make(shop({"periods": 20_000, f"{PART}.outage": {"start": 0.1, "end": 0.4}}), action="order")
    play(env, 10.0)
    is_down = series(env, "shop", "part", "ordered")[:-1] == 0
    outages = np.count_nonzero(np.diff(is_down.astype(int)) == 1)
    assert is_down.mean() == pytest.approx(0.1 / (0.1 + 0.4), abs=0.015)
    assert is_down.sum() / outages == pytest.approx(1 / 0.4, abs=0.15)


def test_usable_shares_are_uniform_and_only_the_good_part_is_paid_for():
    env = make(shop({"periods": 5000, f"{PART}.usable": [0.6, 0.9]}), action="order")
    play(env, 10.0)
    shares = series(env, "shop", "part", "arrived") / 10
    assert np.quantile(shares, [0, 0.25, 0.5, 1]) == pytest.approx([0.6, 0.675, 0.75, 0.9], abs=0.01)
    assert env.ledger()["purchase_cost"].to_numpy() == pytest.approx(30 * shares)


def test_outages_and_shares_leave_a_seeds_demand_and_lead_times_as_they_were():
    base = {"demand.good.sigma": 3.0, f"{PART}.lead_time_chances": [0.5, 0.5]}
    more = base | {f"{PART}.outage": {"start": 0.5, "end": 0.5}, f"{PART}.usable": [0.5, 1]}
    before, after = (world_of(make(shop(keys))).sampler.draw([np.random.default_rng(1)]) for keys in (base, more))
    assert after[:, :, :2].tolist() == before.tolist()


def test_an_order_that_is_late_arrives_on_its_own_date():
    env = make(shop({"opening": "given", f"{PART}.in_transit": [0, 0, 0, 50]}), action="order")
    play(env, 0.0)
    assert series(env, "shop", "part", "arrived").tolist() == [0, 0, 0, 50, 0, 0]


@pytest.mark.parametrize(("issue", "expired"), [("oldest", [0, 0, 0, 0, 1]), ("newest", [0, 1, 1, 1, 1])])
def test_what_expires_depends_on_which_units_go_first(issue, expired):
    item = {"price": 0, "purchase_price": 3, "holding_cost": 0, "shortage_cost": 5, "lead_time": 1}
    item |= {"shelf_life": 2, "waste_cost": 7, "issue": issue}
    demand = {"milk": {"kind": "normal", "mean": 3, "sigma": 0}}
    company = {"name": "shop", "service_level": 0.5, "stocks": {"milk": item}}
    env = make(Scenario(periods=5, control=["shop"], opening="given", demand=demand, company=[company]), action="order")
    play(env, 4.0)
    assert series(env, "shop", "milk-supply", "expired").tolist() == expired
    assert env.ledger()["waste_cost"].tolist() == [7 * units for units in expired]


def depot(stock, shops, **keys):
    costs = {"price": 2.0, "holding_cost": 0.1, "shortage_cost": 1.0, "lead_time": 1, "in_transit": []}
    companies = [{"name": f"s{i}", "stocks": {f"item{i}": costs | {"buys": "item"}}} for i in range(shops)]
    companies.append({"name": "depot", "stocks": {"item": costs | {"purchase_price": 1.0, "initial": stock} | keys}})
    demand = {f"item{i}": {"kind": "discrete", "values": [0]} for i in range(shops)}
    return Scenario(
        periods=2, control=[f"s{i}" for i in range(shops)], opening="given", demand=demand, company=companies
    )


def received(scenario, orders):
    env = make(scenario, action="order", clip=False)
    env.reset(seed=0)
    env.step(orders), env.step([0] * len(orders))
    return log_of(env).records()["sources"]["arrived"][1, : len(orders)].tolist()


@pytest.mark.parametrize(
    ("allocation", "expected"), [("proportional", [1, 3, 1]), ("priority", [2, 3, 0]), ("balanced", [1, 4, 0])]
)
def test_a_short_shipment_is_shared_by_the_rule(allocation, expected):
    assert received(depot(5.0, 3, allocation=allocation), [2, 6, 2]) == expected


@pytest.mark.parametrize("seed", range(20))
def test_a_balanced_shipment_is_what_one_lot_at_a_time_would_give(seed):
    rng = np.random.default_rng(seed)
    orders = rng.integers(0, 400, 4) / rng.choice([1, 4])
    stock, owed = float(rng.integers(1, orders.sum())), orders.copy()
    left = stock
    while left > 0:
        lot = min(1.0, left, owed.max())
        owed[owed.argmax()] -= lot
        left -= lot
    assert received(depot(stock, 4, allocation="balanced"), orders) == pytest.approx(orders - owed)


def test_many_lots_are_balanced_at_once():
    assert received(depot(6e5, 2, allocation="balanced"), [9e5, 5e5]) == [5e5, 1e5]


def test_shops_that_would_get_half_a_unit_each_are_advised_to_balance():
    assert any('allocation = "balanced"' in sentence for sentence in advice(depot(1.0, 2)))
    assert not list(advice(depot(1.0, 2, allocation="balanced")))
    assert received(depot(1.0, 2, allocation="balanced"), [1, 1]) == [1, 0]


@pytest.mark.parametrize(
    ("changes", "remark"),
    [
        ({f"{PART}.shelf_life": 2, "company.shop.service_level": 0.95}, "again and again"),
        ({f"{PART}.shelf_life": 5, f"{PART}.capacity": 30}, "fresh at the dock"),
        ({f"{PART}.max_order": 12, f"{PART}.outage": {"start": 0.5, "end": 0.5}}, "can deliver 6 of 'part'"),
        ({f"{PART}.waste_cost": 2}, "has no shelf_life"),
        ({f"{GOOD}.allocation": "priority"}, "only one buyer"),
        ({f"{GOOD}.cancel_unfilled": True}, "no company buys"),
    ],
)
def test_a_key_of_supply_that_is_probably_not_meant_gets_advice(changes, remark):
    assert any(remark in sentence for sentence in advice(shop(changes)))
