"""The exact search: its plans, its limits, and what happens when it runs out of time."""

import _thread
import json
import signal
import threading
from itertools import islice
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import agreement
import planning_speed
from scm_agents import rollout
from scm_env import InputError, Scenario, SolverError
from scm_env.planning import supervisor
from scm_env.planning.milp import solvers, ties
from scm_env.planning.search import memory
from support import CASES, PAPER, ROOT, make, play, series, shop

ODD_HOURS = ROOT / "benchmarks" / "plants" / "5-products-odd-hours.toml"
HARD_CHAINS = json.loads(Path(__file__).with_name("hard_chains.json").read_text())  # random ones, by their seeds


def limited(nodes, periods=14):
    return Scenario.load(
        ODD_HOURS, {"periods": periods} | {f"company.{c}.node_limit": nodes for c in ("plant", "parts")}
    )


def knapsack():
    """Forty products that earn the same in an hour, on odd hours: no bound tells their plans apart."""
    hours = np.random.default_rng(0).uniform(1, 2, 40)
    data = shop().to_dict()
    good = data["company"][0]["products"]["good"] | {"production_cost": 0.0, "shortage_cost": 0.0}
    products = {f"p{i}": good | {"job_hours": h, "price": h, "recipe": {}} for i, h in enumerate(hours)}
    data["company"][0] |= {"hours": 30.0, "products": products}
    demand = {name: {"kind": "normal", "mean": 1.0, "sigma": 0.0} for name in products}
    return Scenario(**data | {"demand": demand, "opening": "given"})


@pytest.mark.parametrize("seed", range(16))
def test_the_search_and_highs_give_the_same_plans_on_a_random_chain(seed, monkeypatch):
    monkeypatch.setattr(agreement, "SECONDS_A_PLAN", 60.0)
    outcomes = agreement.compare(seed, most_products=3)
    assert outcomes
    assert all(outcome.startswith("agree") for outcome in outcomes)


@pytest.mark.parametrize(("seed", "number"), [(331, 6), (641, 2), (813, 0)])
@pytest.mark.slow
def test_rounding_gathered_over_thousands_of_pivots_cuts_off_no_better_plan(seed, number):
    assert_planners_agree(seed, number)


def test_an_optimum_that_highs_itself_contradicts_is_solved_again():
    assert_planners_agree(769, 2)


def assert_planners_agree(seed, number):
    problem, plan = next(islice(agreement.plans(Scenario(**HARD_CHAINS[str(seed)]), seed), number, None))
    judged = ties.plan(agreement.literal(problem), solvers.highs(), np.inf)
    assert np.concatenate(plan) == pytest.approx(np.concatenate(judged), abs=1e-5)


def test_a_price_rise_is_bought_ahead_of():
    env = make(
        shop({"company.shop.horizon": 4, "company.shop.materials.part.price": [3, 3, 3, 3, 3.75]}), solver="exact"
    )
    play(env, 1.0)
    # Holding a product costs 0.5 a period, so it pays to buy period 5's parts in period 4, and not period 6's.
    assert series(env, "shop", "part", "arrived").tolist() == [10, 10, 10, 20, 0, 10]


def test_of_identical_products_the_first_makes_the_fewest_jobs():
    data = shop({"company.shop.hours": 14.0}).to_dict()
    data["company"][0]["products"]["twin"] = data["company"][0]["products"]["good"]
    data["demand"]["twin"] = data["demand"]["good"]
    with pytest.warns(UserWarning, match="never meet"):
        env = make(Scenario(**data | {"opening": "given"}), solver="exact")
    env.reset(seed=0)
    env.step(1.0)
    assert (series(env, "shop", "good", "made")[0], series(env, "shop", "twin", "made")[0]) == (4, 10)


def test_a_trillion_jobs_a_period_are_searched():
    good = "company.shop.products.good"
    tiny = {f"{good}.lot_size": 1e-3, f"{good}.job_hours": 1e-9, f"{good}.price": [10, 9]}
    env = make(shop(tiny | {"company.shop.hours": 1e4, "demand.good.mean": 1e9}), solver="exact")
    play(env, 1.0)
    assert series(env, "shop", "good", "made") == pytest.approx(1e9)


@pytest.mark.slow
def test_the_vector_environment_and_rollouts_play_what_the_single_one_plays():
    single = np.array([play(make("multi-product"), 1.25, seed)[1] for seed in range(3)])
    envs = gym.make_vec("SupplyChain-v0", 3, scenario="multi-product")
    envs.reset(seed=0)
    assert np.array([envs.step(np.full((3, 2), 1.25))[1] for _ in range(20)]).T.tolist() == single.tolist()
    assert rollout(1.25, "multi-product", seeds=range(3)).tolist() == single.tolist()


def test_pauses_change_no_plan(monkeypatch):
    expected = rollout(1.25, CASES / "terms" / "network.toml", episodes=2)
    monkeypatch.setattr(supervisor, "_EFFORT_A_SECOND", 4e4)
    pauses = count_calls(monkeypatch, supervisor.Supervisor, "plan")  # the first run has enlarged the workspace
    assert rollout(1.25, CASES / "terms" / "network.toml", episodes=2).tolist() == expected.tolist()
    assert len(pauses) > 10


def count_calls(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *arguments: calls.append(name) or function(*arguments))
    return calls


@pytest.mark.parametrize("rows", [1, 5, 23, 47])
def test_a_form_that_outgrows_its_workspace_gets_a_larger_one_and_the_same_plan(rows, monkeypatch):
    expected = play(make(CASES / "supply" / "7.toml", solver="exact"), 1.0)[1]
    monkeypatch.setattr(memory, "FIRST_ROWS", rows)
    monkeypatch.setattr(memory, "_of_thread", memory._OfThread())
    enlargements = count_calls(monkeypatch, memory, "enlarge")
    assert play(make(CASES / "supply" / "7.toml", solver="exact"), 1.0)[1].tolist() == expected.tolist()
    assert enlargements


@pytest.mark.parametrize("nodes", [1, 30, 300])
def test_a_node_limit_gives_a_feasible_plan_that_repeats_and_shows_its_gap(nodes):
    env = make(limited(nodes))
    assert play(env, 1.0)[1].tolist() == play(make(limited(nodes)), 1.0)[1].tolist()
    history = env.history()
    assert 0 < history["gap"].max() < 0.5
    for company in env.scenario.company:
        jobs = {name: series(env, company.name, name, "made") / p.lot_size[0] for name, p in company.products.items()}
        assert all((count == count.round()).all() for count in jobs.values())
        assert sum(jobs[name] * p.job_hours[0] for name, p in company.products.items()).max() <= company.hours[0] + 1e-9


def test_the_gap_covers_what_a_node_limit_loses():
    losses, gaps = np.array(list(planning_speed.losses(Scenario.load(ODD_HOURS, {"periods": 6}), 30, [0]))).T
    assert losses.max() > 0
    assert (losses <= gaps + 1e-12).all()


def test_a_limit_that_is_never_reached_changes_nothing():
    env = make(Scenario.load("multi-product", {"company.joinery.node_limit": 10**6}))
    assert play(env, 1.0)[1].tolist() == play(make("multi-product"), 1.0)[1].tolist()
    assert not env.history()["gap"].any()


@pytest.mark.parametrize("solver", ["exact", "auto", "highs"])
def test_a_plan_that_passes_the_time_limit_names_the_company_and_leaves_the_episode(solver):
    env = make(knapsack(), solver=solver, time_limit=0.3, observation="full")
    env.reset(seed=0)
    before = env.fork().observation()
    with pytest.raises(SolverError, match=r"'shop'.*period 1.*time_limit of 0.3 s.*raise time_limit"):
        env.step(1.0)
    assert (env.fork().observation().tolist(), len(env.history())) == (before.tolist(), 0)


@pytest.mark.parametrize("solver", ["exact", "highs"])
@pytest.mark.slow
def test_ctrl_c_ends_a_plan_that_would_go_on(solver, request):
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background ignores it
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, usual))
    env = make(knapsack(), solver=solver, time_limit=30, observation="full")
    env.reset(seed=0)
    before = env.fork().observation()
    threading.Timer(1.0, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        env.step(1.0)
    assert env.fork().observation().tolist() == before.tolist()


@pytest.mark.slow
def test_a_form_too_large_for_the_search_goes_to_highs_or_is_refused(monkeypatch):
    scenario = PAPER.with_changes({"periods": 3, "company.A.hours": [8, 7], "company.A.horizon": 9})
    expected = play(make(scenario), 1.0)[1]
    monkeypatch.setattr(memory, "MOST_CELLS", 10)
    monkeypatch.setattr(memory, "_of_thread", memory._OfThread())
    assert play(make(scenario), 1.0)[1] == pytest.approx(expected)
    with pytest.raises(SolverError, match=r"'A'.*shorten its horizon"):
        play(make(scenario, solver="exact"), 1.0)


@pytest.mark.parametrize("time_limit", [0, -1, float("nan"), "60", True])
def test_a_time_limit_is_a_positive_number(time_limit):
    with pytest.raises(InputError, match="time_limit"):
        make(time_limit=time_limit)
