"""What spares the exact search work: a known plan's cost, and solving parts apart."""

from itertools import islice

import numpy as np
import pytest

import agreement
from scm_env import Scenario
from scm_env.planning.milp import solvers
from scm_env.planning.milp.problem import read_problem
from scm_env.planning.milp.statement import Milp
from scm_env.planning.rules import relative_gap
from scm_env.planning.search import memory, planner
from scm_env.records import NONE
from support import CASES, company, make, play, product


def workshop(items, hours, horizon=4):
    """Each product has a set-up, and its own material in packs."""
    products = {f"p{i}": product({f"m{i}": 1.0}, setup_cost=7.3 + i, setup_hours=1.0) for i in items}
    terms = {"price": 3.0, "lead_time": 1, "holding_cost": 0.21, "order_cost": 4.7, "initial": 9.0}
    materials = {f"m{i}": terms | {"order_multiple": 3.0 + i % 4} for i in items}
    demand = {f"p{i}": {"kind": "normal", "mean": 3.0 + i % 5, "sigma": 0.0} for i in items}
    plant = company("plant", products, materials, hours=hours, horizon=horizon)
    return Scenario(periods=4, control=["plant"], opening="given", demand=demand, company=[plant])


def search(model, state, known_cost=np.inf, node_limit=NONE, most_effort=np.inf):
    """The status, the plan in the state afterwards, and the cost and its bound."""
    planned = model.companies[state.clock[0].turn]
    planned.node_limit = node_limit
    while True:
        workspace = memory.workspace(np.inf, False)
        status = planner.plan(model, state, workspace, float(known_cost), float(most_effort))
        if status != memory.NEEDS_ROOM:
            return status, agreement.plan_in(model, state, planned), *planner.costs(workspace)
        memory.enlarge()


def least_cost(model, state):
    milp = Milp(read_problem(model, state))
    solvers.solve(milp.lp, solvers.highs())
    return -sum(weight * variable.varValue for variable, weight in milp.profit.items())


@pytest.mark.parametrize("case", ["ties.toml", "terms/8.toml", "supply/7.toml"])
def test_a_known_cost_changes_no_plan_even_if_it_is_too_low(case):
    for model, state, plan in islice(agreement.turns(Scenario.load(CASES / case), 0), 4):
        optimum = least_cost(model, state)
        for error in (0.0, 25.0, -1e-5, -25.0):
            status, found, cost, bound = search(model, state, optimum + error)
            assert status == memory.DONE
            assert np.concatenate(found) == pytest.approx(np.concatenate(plan), abs=1e-7)
            assert (cost, bound) == pytest.approx((optimum, optimum), abs=1e-5)


@pytest.mark.parametrize("limits", [{"node_limit": 1}, {"node_limit": 10**6, "most_effort": 1e5}])
def test_a_limited_search_that_cannot_match_the_known_plan_leaves_it_and_gives_a_true_bound(limits):
    model, state, _ = next(agreement.turns(workshop(range(3), hours=11.0), 0))
    optimum, before = least_cost(model, state), agreement.plan_in(model, state, model.companies[0])
    status, plan, cost, bound = search(model, state, optimum, **limits)
    assert (status, plan, cost) == (memory.NO_BETTER, before, optimum)
    assert -np.inf < bound < optimum


def test_a_limited_search_with_nodes_enough_beats_a_poor_plan():
    model, state, plan = next(agreement.turns(workshop(range(3), hours=11.0), 0))
    optimum = least_cost(model, state)
    assert search(model, state, optimum + 50, 10**6) == (memory.DONE, plan, *[pytest.approx(optimum)] * 2)


def test_products_that_share_only_ample_hours_are_planned_as_if_each_were_alone():
    """Searched together, these would pass the time limit by far."""
    items = range(20)
    alone = sum(play(make(workshop([i], 1000.0, horizon=6)), 1.0)[1] for i in items)
    assert play(make(workshop(items, 1000.0, horizon=6), solver="exact"), 1.0)[1] == pytest.approx(alone)


@pytest.mark.parametrize("hours", [9.0, 16.0, 100.0])
def test_parts_get_the_plan_of_the_whole_whether_or_not_their_hours_fit(hours):
    joined = {"company.plant.products.p2.recipe": {"m0": 0.5, "m2": 1.0}}
    for problem, plan in islice(agreement.plans(workshop(range(3), hours, horizon=3).with_changes(joined), 0), 3):
        assert np.concatenate(plan) == pytest.approx(np.concatenate(agreement.judge(problem)), abs=1e-5)


@pytest.mark.parametrize(
    ("cost", "bound", "gap"), [(10, 10, 0), (10, 8, 0.2), (-8, -10, 0.2), (10, -10, 2), (10, -1000, 2)]
)
def test_the_gap_covers_each_optimum_above_the_bound(cost, bound, gap):
    assert relative_gap(cost, bound) == pytest.approx(gap)
