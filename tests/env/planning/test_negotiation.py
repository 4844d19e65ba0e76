"""Plans under a node limit. The quick tests run the negotiation as plain Python, which also checks its indices."""

import itertools

import numpy as np
import pytest

import limited_plans
from random_chains import random_chain
from scm_agents.fitting.budget import Cost
from scm_env import Scenario, SolverError
from scm_env.engine import period
from scm_env.engine.chain import Chain
from scm_env.engine.episodes import World
from scm_env.planning import negotiation, search, supervisor
from scm_env.planning.milp.problem import read_problem
from scm_env.planning.negotiation import memory, planner
from scm_env.planning.negotiation.paths import cheapest_path
from scm_env.planning.planners import SHORTCUTS_ONLY
from scm_env.planning.search.memory import DONE
from scm_env.records import NEGOTIATION, NEGOTIATION_AND_SEARCH, SEARCH
from support import ROOT, company, make, play, product

PLANTS = ROOT / "benchmarks" / "plants"


def two_products(changes=None):
    """The plant of docs/planning.md."""
    good = product({"part": 1.0}, price=0.0, production_cost=0.0, shortage_cost=100.0, holding_cost=1.0, setup_cost=10)
    part = {"price": 0.0, "lead_time": 1, "holding_cost": 0.0, "initial": 100.0}
    plant = company("plant", {"a": good, "b": good}, {"part": part}, hours=12.0, node_limit=1000)
    demand = {name: {"kind": "normal", "mean": 3.0, "sigma": 0.0} for name in "ab"}
    scenario = Scenario(periods=3, control=["plant"], opening="given", demand=demand, company=[plant])
    return scenario.with_changes({f"company.plant.{key}": value for key, value in (changes or {}).items()})


def first_turn(scenario):
    """The model, and the state that waits for the first plan."""
    world = World(scenario, "highs")
    chain, states = world.chain, world.opening()
    gains = np.ones((1, len(chain.layout.controlled)))
    period.play(chain.array, states, gains, world.sampler.draw([np.random.default_rng(0)])[:, 0], 1, SHORTCUTS_ONLY, 0)
    return chain.model, chain.state(states[0])


def negotiated(model, state):
    """The plan's cost and the bound."""
    room = memory.lend(planner.memory_needed(model, model.companies[0]), np.inf)
    assert getattr(planner.plan, "py_func", planner.plan)(model, state, room) == DONE
    return planner.costs(room)


@pytest.mark.parametrize("seed", range(20))
def test_the_cheapest_path_is_the_cheapest_of_all_rising_paths(seed):
    rng, stages, count = np.random.default_rng(seed), 4, 6
    room = np.zeros(memory.part_ends(1, 1, 1, stages)[-1])
    head = memory.head_of(room)
    head.products, head.materials, head.sources, head.stages = 1, 1, 1, stages
    plant = memory.open_plant(room)
    levels = plant.levels[:count] = np.cumsum([0, *rng.integers(1, 4, count - 1)])
    costs = plant.costs[1:, :count] = rng.uniform(0, 20, (stages, count))
    counts = plant.stages["level_count"] = np.sort(rng.integers(1, count + 1, stages))
    for name in ("fits", "fixed", "per_unit", "per_unit_beyond"):
        plant.stages[name] = rng.integers(0, 6 if name.startswith("f") else 2, stages)
    plant.stages["fixed_beyond"] = rng.choice([3.0, np.inf], stages)

    def cost_of(path):
        total = 0.0
        for k, (stage, step) in enumerate(zip(plant.stages, np.diff(levels[[0, *path]]), strict=True)):
            beyond = stage.fixed_beyond + stage.per_unit_beyond * step
            total += costs[k, path[k]]
            if step:
                total += beyond if step > stage.fits else stage.fixed + stage.per_unit * step
        return total

    paths = [path for path in itertools.combinations_with_replacement(range(count), stages) if (path < counts).all()]
    least = min(map(cost_of, paths))
    assert cheapest_path(plant, 0.5) == pytest.approx(least)
    assert cost_of(np.searchsorted(levels, plant.stages["output"])) == pytest.approx(least)


def test_one_product_makes_way_for_the_other():
    """One makes 9 at once, for 10 + 6 + 3. The other makes 3 and then 6, for 20 + 3. Alone, each would pay 19."""
    model, state = first_turn(two_products())
    cost, bound = negotiated(model, state)
    assert (cost, sorted(state.products["jobs"])) == (pytest.approx(42), [3, 9])
    assert 38 < bound <= 42 + 1e-9


SPOT = {"price": 5.0, "lead_time": 1}
SHORT = {"materials.part.initial": 6.0, "materials.part.in_transit": [0.0], "materials.part.price": 1.0}


@pytest.mark.parametrize(
    "changes",
    [
        {"products.a.lot_size": [2.0, 1.0, 3.0]},
        {"products.a.shelf_life": 2, "products.a.waste_cost": 1.0, "products.a.lot_size": 4.0},
        {"products.a.sigma": 2.0, "service_level": 0.9, "products.a.safety_penalty": 200.0},
        {"products.a.price": [0.0, 500.0]},
        {"products.a.lot_size": 1e-3, "products.a.job_hours": 1e-3},
        {"products.a.setup_cost": 0.0, "products.b.setup_cost": 0.0, "hours": 0.0},
        SHORT | {"materials.part.order_multiple": 5.0, "materials.part.order_cost": 7.0},
        SHORT | {"materials.part.capacity": 6.0, "materials.part.order_multiple": 20.0},
        SHORT | {"materials.part.max_order": 4.0, "materials.part.sources": {"spot": SPOT}},
        SHORT | {"materials.part.shelf_life": 1, "materials.part.min_order": 8.0, "materials.part.waste_cost": 1.0},
    ],
    ids=lambda changes: list(changes)[-1],
)
def test_each_kind_of_plant_gets_a_good_feasible_plan_and_a_true_bound(changes):
    model, state = first_turn(two_products(changes | {"node_limit": 1}))
    problem = read_problem(model, state)
    cost, bound = negotiated(model, state)
    optimum = -limited_plans.best_profit(problem)
    from_here = -limited_plans.best_profit(problem, limited_plans.plan_in(model, state, model.companies[0]))
    assert bound - 1e-6 <= optimum <= from_here + 1e-4 <= cost + 2e-4
    assert cost - optimum <= 0.25 * abs(optimum)


@pytest.mark.parametrize(("horizon", "optimum"), [(1, 20), (3, 42)])
def test_a_plant_needs_no_materials(horizon, optimum):
    data = two_products().to_dict()
    plant = data["company"][0]
    for each in plant["products"].values():
        each |= {"recipe": {}, "shelf_life": 5}
    buyer = company("buyer", {"c": product({"raw": 1.0})}, {"raw": {"price": 1.0, "lead_time": 1, "holding_cost": 0.0}})
    data |= {"control": ["buyer"], "company": [plant | {"materials": {}, "horizon": horizon}, buyer]}
    assert negotiated(*first_turn(Scenario(**data)))[0] == pytest.approx(optimum)


def test_a_company_gets_only_the_planners_that_it_needs():
    def planners(scenario, node_limit=None):
        chain = Chain(scenario).for_simulation(node_limit)
        general = chain._supervisor.workspace()
        return chain.model.companies[0].planner, len(general[1]) > 0, len(general[3]) > 0

    assert planners(Scenario.load(PLANTS / "setups" / "5x8.toml")) == (NEGOTIATION, False, True)
    assert planners(two_products()) == (NEGOTIATION_AND_SEARCH, True, True)
    assert planners(Scenario.load("pp08a")) == (SEARCH, True, False)
    assert planners(Scenario.load("pp08a"), 30) == (NEGOTIATION, False, True)
    assert planners(Scenario.load(PLANTS / "20-products.toml"), 30) == (SEARCH, True, False)


def test_it_knows_every_key_of_the_search_whose_failures_it_takes_over():
    assert search.KEYS <= negotiation.KEYS


def test_a_simulation_is_budgeted_by_its_planner():
    assert Cost.of(Scenario.load("paper")) == (2, True, None)
    small, large = (Cost.of(Scenario.load(PLANTS / "setups" / f"{name}.toml")) for name in ("15x13", "30x13"))
    assert large.work == pytest.approx(2 * small.work, rel=0.01)


@pytest.mark.parametrize(
    ("solver", "node_limit", "remedy"),
    [
        ("auto", None, "Add node_limit = 1000 to the company"),
        ("auto", 500, "Lower its node_limit of 500"),
        ("highs", None, 'Use the solver "auto" and node_limit = 1000'),
        ("highs", 500, 'Use the solver "auto", shorten'),
    ],
)
def test_a_time_out_asks_only_for_what_is_not_set(solver, node_limit, remedy, monkeypatch):
    def too_slow(*_):
        raise TimeoutError

    monkeypatch.setattr(supervisor.Supervisor, "_search", too_slow)
    monkeypatch.setattr(supervisor.Supervisor, "_solve", too_slow)
    changes = {"company.joinery.node_limit": node_limit} if node_limit else {}
    chain = Chain(Scenario.load("multi-product", changes), solver)
    state = np.zeros(chain.state_size)
    chain.state(state).clock[0].turn = chain.layout.companies.index("joinery")
    with pytest.raises(SolverError, match=f"{remedy}.*--time-limit"):
        chain._supervisor.plan(chain.array, state)


@pytest.mark.slow
def test_limited_plans_of_random_chains_are_feasible_and_their_gaps_cover():
    verdicts = [each for seed in range(18) for each in limited_plans.verdicts(random_chain(seed, 4), seed)]
    assert {each.planner for each in verdicts} >= {SEARCH, NEGOTIATION_AND_SEARCH}
    assert [each.fault for each in verdicts if each.fault] == []


@pytest.mark.slow
def test_a_plant_with_set_ups_repeats_and_no_pause_changes_a_plan():
    scenario = Scenario.load(PLANTS / "setups" / "5x8.toml")
    env = make(scenario)
    rewards = play(env, 1.0)[1].tolist()
    assert 0 < env.history()["gap"].max() < 0.1
    paused = make(scenario)
    paused._chain._supervisor._allowance = 0.0  # so that every plan is left to Python
    assert play(paused, 1.0)[1].tolist() == rewards


@pytest.mark.slow
def test_a_small_plant_is_searched_to_its_exact_plan():
    env = make(Scenario.load("paint-plant", {"company.plant.node_limit": 10**6}))
    assert play(env, 1.0)[1] == pytest.approx(play(make("paint-plant"), 1.0)[1])
    assert not env.history()["gap"].any()
