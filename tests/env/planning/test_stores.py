"""The shortcuts for a company that only stocks, against the MILP."""

import numpy as np
import pytest

from scm_env import Scenario
from scm_env.engine import chain
from scm_env.planning.eligibility import Choice, Planners
from scm_env.planning.supervisor import Supervisor
from scm_env.records import SEARCH, SOLVER, STOCKING
from support import make, play, random_gains


def random_store(seed):
    """A store with two sources, a shelf life or a limited source, by turns."""
    rng = np.random.default_rng(seed)
    unit, waits = rng.choice([0.25, 1, 1, 2]), rng.choice([1, 2, 3, 4, 5], 2, replace=False).tolist()
    packs = {"order_multiple": unit} if rng.random() < 0.4 else {}
    item = {"price": rng.choice([0, 9]), "purchase_price": rng.choice([2, 3.5]), "unit": unit, "lead_time": waits[0]}
    item |= {"holding_cost": rng.choice([0, 0.1, 0.3]), "shortage_cost": rng.choice([2, 5, 95]), **packs}
    if seed % 3 == 0:
        premium = rng.choice([0.1, 1, 2])
        price = item["purchase_price"] + (premium if waits[1] < waits[0] else -premium)
        item |= {"sources": {"other": {"price": price, "lead_time": waits[1], **packs}}}
        item["holding_cost"] = rng.choice([0, 0.1, 1, 5])
    elif seed % 3 == 1:
        item |= {"shelf_life": int(rng.integers(1, 5)), "waste_cost": rng.choice([0, 0.2, 7])}
        item |= {"issue": str(rng.choice(["oldest", "newest"])), "order_cost": rng.choice([0, 0, 4])}
        item |= {"max_order": rng.uniform(4, 12)} if rng.random() < 0.3 else {}
    elif rng.random() < 0.7:
        item |= {"max_order": rng.uniform(4, 12), "outage": {"start": 0.3, "end": 0.5}, "min_order": rng.choice([0, 3])}
    if rng.random() < 0.2:
        item["season"] = [0.5, 1.0, 2.0]
    demand = (
        {"kind": "poisson", "mean": rng.choice([4, 4, 40])}
        if rng.random() < 0.6
        else {"kind": "normal", "mean": 6, "sigma": 3}
    )
    shop = {"name": "shop", "service_level": rng.choice([0.5, 0.9]), "stocks": {"item": item}}
    lost_sales = rng.random() < 0.5
    shop["count_lost_sales"] = lost_sales and seed % 3 > 0 and item["holding_cost"] > 0 and rng.random() < 0.7
    return Scenario(periods=20, control=["shop"], lost_sales=lost_sales, demand={"item": demand}, company=[shop])


def check_against_the_milp(seed, monkeypatch, planner):
    scenario, left = random_store(seed), []
    assert Planners(scenario).choose(scenario.company[0]).planner == STOCKING
    quick, finish = make(scenario), Supervisor.plan
    with monkeypatch.context() as counting:
        counting.setattr(Supervisor, "plan", lambda *arguments: left.append(finish(*arguments)))
        play(quick, gains := random_gains(quick, seed), seed)
    monkeypatch.setattr(chain.Planners, "choose", lambda *_: Choice(planner, planner, False))
    general = make(scenario)
    play(general, gains, seed)
    np.testing.assert_allclose(quick.history().iloc[:, 3:], general.history().iloc[:, 3:], atol=1e-5)
    return len(left)


@pytest.mark.parametrize("seed", range(45))
def test_a_store_plans_as_the_search_would(seed, monkeypatch):
    left_to_the_search = check_against_the_milp(seed, monkeypatch, SEARCH)
    assert left_to_the_search <= (21 if seed % 3 == 1 else 2)  # cheap waste with fractional demand is always left


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(45, 57))
def test_a_store_plans_as_highs_would(seed, monkeypatch):
    check_against_the_milp(seed, monkeypatch, SOLVER)


@pytest.mark.parametrize("order_cost", [0, 0.5, 50])
def test_a_supply_that_is_a_hair_short_of_a_unit_needs_no_search(order_cost, monkeypatch):
    item = {"price": 1, "purchase_price": 2, "holding_cost": 0.1, "shortage_cost": 0.4, "lead_time": 3}
    item |= {"initial": 10 - 5e-6, "in_transit": [], "order_cost": order_cost, "expected_demand": [0, 0, 10 - 1e-6, 0]}
    scenario = Scenario(
        periods=1,
        control=["shop"],
        opening="given",
        demand={"item": {"kind": "discrete", "values": [0]}},
        company=[{"name": "shop", "service_level": 0.5, "stocks": {"item": item}}],
    )
    judged = make(scenario, solver="highs")
    play(judged, 1.0)
    monkeypatch.delattr(Supervisor, "plan")
    play(quick := make(scenario), 1.0)
    assert quick.history()["proposed"][0] == pytest.approx(judged.history()["proposed"][0], abs=1e-8)
