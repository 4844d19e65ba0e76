import numpy as np
import pulp
import pytest

from scm_env import InputError, Scenario, SolverError, multi_agent
from scm_env.engine import chain
from scm_env.planning.eligibility import Choice, Planners, obstacle
from scm_env.records import SEARCH, STOCKING
from support import CASES, PAPER, in_new_process, make, play, random_gains, random_scenario, series, shop


class Flaky(pulp.HiGHS):
    """Works until it is told to fail."""

    fails_in = None

    def actualSolve(self, lp, **options):
        if self.fails_in is not None:
            self.fails_in -= 1
            if self.fails_in < 0:
                raise RuntimeError("the licence has expired")
        return super().actualSolve(lp, **options)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"company.B.hours": [8, 4]}, "its hours"),
        ({"company.B.products.final.lot_size": [2, 3]}, "lot_size of 'final'"),
        ({"company.A.products.intermediate.price": [5, 6]}, "price of 'intermediate'"),
        ({"company.B.products.final.safety_penalty": 1.6}, "safety_penalty"),
    ],
)
def test_a_company_off_the_shortcut_is_told_the_reason(changes, reason):
    scenario = PAPER.with_changes(changes)
    assert reason in obstacle(scenario, scenario.company[0])


def test_a_list_of_equal_values_is_constant():
    scenario = PAPER.with_changes({"company.B.hours": [8, 8.0]})
    assert obstacle(scenario, scenario.company[0]) is None


def test_a_failed_solve_raises_and_leaves_the_episode_as_it_was():
    solver = Flaky(msg=False)
    env, twin = make(solver=solver), make()
    env.reset(seed=1)
    twin.reset(seed=1)
    solver.fails_in = 2  # after B has planned
    with pytest.raises(SolverError, match=r"'A'.*period 1.*licence"):
        env.step(0.5)
    solver.fails_in = None
    assert env.step(0.7)[1] == pytest.approx(twin.step(0.7)[1], abs=1e-5)


def test_a_failed_solve_leaves_the_multi_agent_episode_as_it_was_too():
    solver = Flaky(msg=False)
    env, twin = multi_agent(solver=solver), multi_agent()
    env.reset(seed=1)
    twin.reset(seed=1)
    solver.fails_in = 2  # after B has planned
    with pytest.raises(SolverError, match="'A'"):
        env.step(0.0)
    solver.fails_in = None
    env.step(2.0)
    twin.step(2.0)
    assert (env.state(), env.rewards) == (pytest.approx(twin.state()), pytest.approx(twin.rewards))


@pytest.mark.parametrize("name", ["gapRel", "gapAbs", "mip_rel_gap", "mip_abs_gap"])
def test_a_highs_that_would_stop_at_a_gap_is_refused(name):
    with pytest.raises(SolverError, match=rf"gap of 0\.5.*Set {name} to 0"):
        make(solver=pulp.HiGHS(msg=False, **{name: 0.5}))


@pytest.mark.parametrize("option", ["allowableGap 0.5", "ratioGap 0.5", "-ratio=0.5"])
def test_a_gap_on_cbcs_command_line_is_refused(option, monkeypatch):
    monkeypatch.setattr(pulp.COIN_CMD, "available", lambda _: True)
    with pytest.raises(SolverError, match=r"gap of 0\.5"):
        make(solver=pulp.COIN_CMD(msg=False, options=[option]))


def test_a_solver_that_stops_early_raises_and_does_not_call_that_optimal():
    solver = pulp.HiGHS(msg=False, timeLimit=1e-9, threads=1)
    with pytest.raises(SolverError, match=r"did not prove a plan optimal: Time ?[Ll]imit"):
        play(make("multi-product", solver=solver), 1.0)


def test_an_unknown_solver_is_refused_with_a_suggestion():
    with pytest.raises(InputError, match="Did you mean 'highs'"):
        make(solver="HiGHS")


def test_highs_runs_after_the_process_has_solved_on_other_threads():
    reward = in_new_process(
        "import highspy, gymnasium, scm_env\n"
        "h = highspy.Highs(); h.silent(); h.setOptionValue('threads', 2); h.maximize(h.addIntegral(0, 3.5))\n"
        "env = gymnasium.make('SupplyChain-v0', solver='highs'); env.reset(seed=0); print(env.step(1.0)[1])"
    )
    assert reward == pytest.approx(play(make(), 1.0)[1][0])


@pytest.mark.parametrize("solver", ["exact", "highs"])
def test_among_tied_plans_the_fewest_jobs_and_the_smallest_order_win(solver):
    free = {"company.shop.products.good.holding_cost": 0, "company.shop.materials.part.holding_cost": 0}
    env = make(shop(free | {"company.shop.materials.part.initial": 25.0}), solver=solver)
    play(env, 1.0)
    assert series(env, "shop", "good", "made").tolist() == [10] * 6
    assert series(env, "shop", "part", "proposed").tolist() == [0, 5, 10, 10, 10, 10]


@pytest.mark.parametrize("seed", range(30))
def test_the_shortcut_and_the_search_play_the_same_episode(seed, monkeypatch):
    scenario = random_scenario(seed, shortcut_only=True)
    assert_the_search_agrees(scenario, seed, monkeypatch)


@pytest.mark.parametrize("seed", range(60))
def test_a_stage_that_only_stocks_plans_as_the_search_would(seed, monkeypatch):
    scenario = random_stores(seed)
    assert {Planners(scenario).choose(company).planner for company in scenario.company} == {STOCKING}
    assert_the_search_agrees(scenario, seed, monkeypatch)


def assert_the_search_agrees(scenario, seed, monkeypatch):
    usual = make(scenario, solver="exact")
    monkeypatch.setattr(chain.Planners, "choose", lambda *_: Choice(SEARCH, SEARCH, False))
    searching, gains = make(scenario, solver="exact"), random_gains(usual, seed)
    for ours, theirs in zip(play(usual, gains, seed), play(searching, gains, seed), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-5)


def random_stores(seed):
    """One to three stages in a row, with whole or fine units and any of the order terms."""
    rng, companies = np.random.default_rng(seed), []
    stages = int(rng.integers(1, 4))
    for i in range(stages):
        terms = {"order_cost": rng.uniform(0, 9), "min_order": rng.uniform(0, 15), "order_multiple": rng.uniform(1, 5)}
        item = {key: value for key, value in terms.items() if rng.random() < 0.3} | {
            "price": rng.choice([0, 9.0 - 2 * i]),
            "holding_cost": rng.choice([0, 0.1, 1]),
            "shortage_cost": rng.uniform(0.1, 5),
            "lead_time": int(rng.integers(1, 4)),
            "unit": rng.choice([0.01, 1, 2.5]),
        }
        source = {"buys": f"item{i + 1}", "order_delay": int(rng.integers(0, 2))}
        item |= {"purchase_price": rng.choice([0, 2.0])} if i == stages - 1 else source
        level = rng.choice([0.5, 0.9])
        companies.append({"name": f"stage{i}", "service_level": level, "stocks": {f"item{i}": item}})
    demand = {"kind": "poisson", "mean": 4} if rng.random() < 0.5 else {"kind": "normal", "mean": 6, "sigma": 3}
    control, lost_sales = [company["name"] for company in companies], bool(rng.random() < 0.4)
    return Scenario(periods=25, control=control, lost_sales=lost_sales, demand={"item0": demand}, company=companies)


def test_a_trillion_jobs_a_period_are_planned():
    tiny = {"company.shop.products.good.lot_size": 1e-3, "company.shop.products.good.job_hours": 1e-9}
    env = make(shop(tiny | {"company.shop.hours": 1e4, "demand.good.mean": 1e9}))
    play(env, 1.0)
    assert series(env, "shop", "good", "made") == pytest.approx(1e9)


def test_a_changing_scenario_takes_both_companies_off_the_shortcut():
    scenario = Scenario.load(CASES / "changing.toml")
    assert all(obstacle(scenario, company) for company in scenario.company)
