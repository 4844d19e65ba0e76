from unittest import mock

import pulp
import pytest

from scm_env import InputError, Scenario, SolverError, multi_agent
from scm_env.engine import period
from scm_env.planning.eligibility import obstacle
from scm_env.planning.shortcut import recursion
from support import CASES, PAPER, in_new_process, make, play, random_scenario, series, shop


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


def test_a_solver_that_would_stop_at_a_gap_is_refused():
    with pytest.raises(SolverError, match=r"gap of 0\.5"):
        make(solver=pulp.HiGHS(msg=False, gapRel=0.5))


def test_a_solver_that_stops_early_raises():
    solver = pulp.HiGHS(msg=False, timeLimit=1e-9, threads=1)
    with pytest.raises(SolverError, match="did not prove"):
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


@pytest.mark.parametrize("guess", [-1.0, 3.0, 1e9])
@pytest.mark.parametrize("seed", range(8))
def test_the_shortcut_finds_the_same_plans_from_any_guess(seed, guess, monkeypatch):
    scenario = random_scenario(seed, shortcut_only=True)
    expected = play(make(scenario), 1.0, seed)[1]
    monkeypatch.setattr(period, "play", period.play.py_func)
    monkeypatch.setattr(recursion, "_guess", lambda *_: guess)
    assert play(make(scenario), 1.0, seed)[1] == pytest.approx(expected)


def test_a_right_guess_is_confirmed_by_two_probes(monkeypatch):
    plenty = {"company.shop.materials.part.initial": 500.0, "company.shop.materials.part.holding_cost": 0.1}
    env, probe = make(shop(plenty)), mock.Mock(wraps=recursion._cost_change)
    env.reset(seed=0)
    monkeypatch.setattr(period, "play", period.play.py_func)
    monkeypatch.setattr(recursion, "_cost_change", probe)
    env.step(1.0)
    # Demand is 10 a period, in lots of 1: in each stage, the last job that pays and the first that does not.
    probes = [call.args[3:5] for call in probe.call_args_list]
    assert probes == [(2, 29), (2, 30), (1, 19), (1, 20), (0, 9), (0, 10)]


def test_a_trillion_jobs_a_period_are_planned():
    tiny = {"company.shop.products.good.lot_size": 1e-3, "company.shop.products.good.job_hours": 1e-9}
    env = make(shop(tiny | {"company.shop.hours": 1e4, "demand.good.mean": 1e9}))
    play(env, 1.0)
    assert series(env, "shop", "good", "made") == pytest.approx(1e9)


def test_a_changing_scenario_needs_the_solver_for_both_companies():
    scenario = Scenario.load(CASES / "changing.toml")
    assert all(obstacle(scenario, company) for company in scenario.company)
