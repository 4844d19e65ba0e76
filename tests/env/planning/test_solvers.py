"""Users' own solvers, and the traps in PuLP's interfaces to them."""

import time
from types import SimpleNamespace

import numpy as np
import pulp
import pytest

from scm_env import SolverError
from scm_env.planning.milp import solvers
from support import PAPER, make, play

SHORT = PAPER.with_changes({"periods": 3})


class LikeGurobi(pulp.LpSolver):
    """PuLP 3's interface keeps its first model, and passes on only a gap that is not 0."""

    name, model, init_gurobi = "GUROBI", None, False

    def available(self):
        return True

    def actualSolve(self, lp):
        self.gaps.append(self.optionsDict.get("gapRel") or 1e-4)
        status = solvers.highs().actualSolve(lp)
        if not self.init_gurobi:
            self.model, self.init_gurobi = {variable.name: variable.varValue for variable in lp.variables()}, True
        lp.assignVarsVals(self.model)
        return status


def like_gurobi(**options):
    solver = LikeGurobi(**options)
    solver.gaps = []
    return solver


def installed(name, **options):
    solver = getattr(pulp, name)(msg=False, **options)
    if not solver.available():
        pytest.skip(f"{name} is not installed")
    return solver


def test_a_solver_that_keeps_its_first_model_plays_the_right_episode():
    assert play(make(SHORT, solver=like_gurobi()), 1.0)[1] == pytest.approx(play(make(SHORT), 1.0)[1])


@pytest.mark.parametrize("options", [{}, {"gapRel": 0}])
def test_a_solver_that_takes_a_gap_of_0_for_unset_does_not_stay_at_its_own(options):
    solver = like_gurobi(**options)
    make(SHORT, solver=solver).reset(seed=0)
    assert 0 < max(solver.gaps) < 1e-12


@pytest.mark.parametrize("name", ["GUROBI", "COPT", "GLPK_CMD"])
def test_an_installed_solver_plays_the_episode_of_the_compiled_planners(name):
    assert play(make(SHORT, solver=installed(name)), 1.0)[1] == pytest.approx(play(make(SHORT), 1.0)[1], abs=1e-4)


def test_glpk_is_given_whole_seconds(monkeypatch):
    limits = []
    monkeypatch.setattr(pulp.GLPK_CMD, "actualSolve", lambda solver, _: limits.append(str(solver.timeLimit)))
    with pytest.raises(SolverError):  # since the stand-in answers nothing
        solvers.solve(market_split(), pulp.GLPK_CMD(msg=False), time.monotonic() + 59.9)
    assert limits[0].isdigit()


@pytest.mark.slow
def test_the_plan_at_which_glpk_runs_out_of_time_is_not_taken_for_the_optimum():
    with pytest.raises(SolverError, match="did not prove a plan optimal"):
        solvers.solve(market_split(), installed("GLPK_CMD", timeLimit=1))


def market_split():
    """Cornuéjols and Dawande's problem: plans are easy to find, and the best is very hard to prove."""
    lp = pulp.LpProblem("split", pulp.LpMinimize)
    x = [lp.add_variable(f"x{j}", 0, 1, "Integer") for j in range(50)]
    misses = [lp.add_variable(f"miss{i}", 0) for i in range(6)]
    for miss, weights in zip(misses, np.random.default_rng(0).integers(1, 100, (6, 50)).tolist(), strict=True):
        lp += pulp.lpDot(weights, x) + miss == sum(weights) // 2
    lp.setObjective(pulp.lpSum(misses))
    return lp


@pytest.mark.parametrize("name", ["objective_bound", "objective_target"])
def test_a_highs_with_a_cut_off_is_refused(name):
    with pytest.raises(SolverError, match=rf"stop at a value of 5.*Remove {name}"):
        make(solver=pulp.HiGHS(msg=False, **{name: 5.0}))


@pytest.mark.parametrize(("name", "is_proof"), [("COIN_CMD", True), ("GUROBI", False), ("HiGHS_CMD", False)])
def test_pulp_4s_gap_limit_is_a_proof_only_from_a_solver_that_means_the_gap(name, is_proof):
    stats = SimpleNamespace(status=SimpleNamespace(name="GapLimit"), has_solution=True)
    lp, solver = SimpleNamespace(solve=lambda _: stats), SimpleNamespace(name=name, timeLimit=None)
    if is_proof:
        assert solvers.solve(lp, solver) is None
    else:
        with pytest.raises(SolverError, match="cut-off"):
            solvers.solve(lp, solver)
