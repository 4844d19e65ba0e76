"""The plans that a kernel does not finish: waiting for them, within a time limit."""

import time
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from scm_env.compiled.arrays import SHORTCUT, Model, open_model, open_state
from scm_env.errors import InputError
from scm_env.planning.planners import Workspace

TIME_LIMIT = 60.0


class Patience:
    def __init__(self, model: Model, names: Sequence[str], solver: Any, time_limit: float) -> None:
        if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not time_limit > 0:
            raise InputError(f"time_limit is the seconds that one plan may take, above 0. It is {time_limit!r}.")
        self._solver: Any = solver
        self._time_limit: float = float(time_limit)
        self.may_pause: bool = bool((model.companies["planner"] != SHORTCUT).any())
        if solver not in ("auto", "exact"):
            from scm_env.planning.milp.solvers import make_solver

            make_solver(solver)  # a missing solver is refused here, not in the first step

    def workspace(self) -> Workspace:
        return None

    def plan(self, model_array: np.ndarray, state_array: np.ndarray) -> None:
        from scm_env.planning.milp import problem, solvers, ties

        deadline = time.monotonic() + self._time_limit
        model = open_model(model_array)
        state = open_state(model, state_array)
        solver = solvers.make_solver(self._solver)
        problem.write_plan(model, state, ties.plan(problem.read_problem(model, state), solver, deadline))
