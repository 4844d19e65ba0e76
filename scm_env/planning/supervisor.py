"""Python's side of planning: the search's memory, and the plans that a kernel does not finish.

Compiled code has no clock and cannot be interrupted. So a kernel is allowed a fraction of a second's effort, and then
pauses. The plan that it was at is searched on a thread, while Python watches the clock. This never changes a plan.
"""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from numbers import Real
from typing import Any

import numpy as np

from scm_env.errors import InputError, SolverError
from scm_env.planning.planners import General
from scm_env.planning.search import memory, planner
from scm_env.records import SEARCH, SERVING, SHORTCUT, SOLVER, Model, State, open_model, open_state

TIME_LIMIT = 60.0
_EFFORT_A_SECOND = 5e8
_LONGEST_CALL = 0.25  # seconds
_FAILURES = {
    memory.LOST: "Its numbers span too many digits for the exact search.",
    memory.TOO_LARGE: "It has too many products and stages for the exact search: shorten its horizon.",
}


class Supervisor:
    def __init__(self, model: Model, solver: Any, time_limit: float, is_plain: bool) -> None:
        if isinstance(time_limit, bool) or not isinstance(time_limit, Real) or not time_limit > 0:
            raise InputError(f"time_limit is the seconds that one plan may take, above 0. It is {time_limit!r}.")
        self._solver: Any = solver
        self._time_limit: float = float(time_limit)
        self._allowance: float = min(self._time_limit, _LONGEST_CALL) * _EFFORT_A_SECOND
        self._hands_over: bool = solver == "auto"
        self.may_pause: bool = not np.isin(model.companies["planner"], (SHORTCUT, SERVING)).all()
        self._searches: bool = bool((model.companies["planner"] == SEARCH).any())
        self._has_solver: bool = solver not in ("auto", "exact")
        self._is_plain: bool = is_plain and not self._has_solver
        if self._has_solver:
            from scm_env.planning.milp.solvers import make_solver

            make_solver(solver)  # a missing solver is refused here, not in the first step

    def workspace(self) -> General | None:
        """For one call of a kernel."""
        if self._searches:
            return General(memory.workspace(self._allowance, self._hands_over))
        return None if self._is_plain else General()

    def plan(self, model_array: np.ndarray, state_array: np.ndarray) -> None:
        """Write the plan of the turn that has paused, or raise `SolverError`."""
        model = open_model(model_array)
        state = open_state(model, state_array)
        company = model.companies[state.clock[0].turn]
        try:
            status, deadline = None, time.monotonic() + self._time_limit
            if company.planner != SOLVER:
                status, deadline = self._search(model, state)
            if status in _FAILURES and not self._hands_over:
                raise SolverError(f'{_FAILURES[status]} The solver "auto" hands such a plan to HiGHS.')
            if status != memory.DONE:
                self._solve(model, state, deadline)
        except TimeoutError:
            remedy = "Give it a node_limit, such as 1000," if company.planner != SOLVER else 'Use the solver "auto",'
            remedy += " shorten its horizon, or raise time_limit"
            raise SolverError(f"It passed the time_limit of {self._time_limit:g} s. {remedy}.") from None

    def _search(self, model: Model, state: State) -> tuple[int, float]:
        while True:
            workspace = memory.workspace(self._allowance, self._hands_over)
            status, deadline = self._search_in(workspace, model, state)
            if status != memory.NEEDS_ROOM:
                return status, deadline
            memory.enlarge()

    def _search_in(self, workspace: np.ndarray, model: Model, state: State) -> tuple[int, float]:
        status = planner.plan(model, state, workspace, np.inf, np.inf)  # any compiling is done here, off the clock
        deadline = time.monotonic() + self._time_limit
        if status == memory.STOPPED:
            workspace[memory.ALLOWANCE] = np.inf
            with ThreadPoolExecutor(1) as thread:
                try:
                    search = thread.submit(planner.plan, model, state, workspace, np.inf, np.inf)
                    while not wait([search], min(_LONGEST_CALL, self._time_limit)).done:
                        if time.monotonic() > deadline:
                            raise TimeoutError
                    status = search.result()
                finally:
                    workspace[memory.ALLOWANCE] = -np.inf
        return status, deadline

    def _solve(self, model: Model, state: State, deadline: float) -> None:
        from scm_env.planning.milp import problem, solvers, ties

        solver = solvers.make_solver(self._solver)
        problem.write_plan(model, state, ties.plan(problem.read_problem(model, state), solver, deadline))
