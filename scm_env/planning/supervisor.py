"""Python's side of planning: the planners' memory, and the plans that a kernel does not finish.

Compiled code has no clock and cannot be interrupted. So a kernel is allowed a fraction of a second's effort, and then
pauses. The plan that it was at is searched on a thread, while Python watches the clock. This never changes a plan.
"""

import time
from concurrent.futures import ThreadPoolExecutor, wait
from functools import cache
from numbers import Real
from typing import Any

import numpy as np

from scm_env.compiled.calls import address_of
from scm_env.errors import InputError, SolverError
from scm_env.planning import planners
from scm_env.planning.negotiation import planner as negotiation
from scm_env.planning.negotiation.memory import lend
from scm_env.planning.planners import NO_MEMORY, SHORTCUTS_ONLY, General
from scm_env.planning.search import memory
from scm_env.planning.search import planner as search
from scm_env.records import (
    CLOCK,
    HEADER,
    NEGOTIATION,
    NEGOTIATION_AND_SEARCH,
    NONE,
    SEARCH,
    SERVING,
    SHORTCUT,
    SOLVER,
    Model,
    State,
    open_model,
    open_state,
)
from scm_env.scenario.difficulty import NODE_LIMIT

TIME_LIMIT = 60.0
_EFFORT_A_SECOND = 5e8
_LONGEST_CALL = 0.25  # seconds
_NEGOTIATED = (NEGOTIATION, NEGOTIATION_AND_SEARCH)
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
        each = model.companies["planner"].tolist()
        self.may_pause: bool = not {SHORTCUT, SERVING}.issuperset(each)
        self._searches: bool = not {SEARCH, NEGOTIATION_AND_SEARCH}.isdisjoint(each)
        negotiated = (model.companies[c] for c, planner in enumerate(each) if planner in _NEGOTIATED)
        self._length: int = max((negotiation.memory_needed(model, company) for company in negotiated), default=0)
        has_solver = solver not in ("auto", "exact")
        self._is_plain: bool = is_plain and not has_solver
        if has_solver:
            from scm_env.planning.milp.solvers import make_solver

            make_solver(solver)  # a missing solver is refused here, not in the first step

    def workspace(self) -> General | None:
        """For one call of a kernel."""
        if self._is_plain:
            return None
        search_at, workspace, negotiation_at, room = SHORTCUTS_ONLY
        if self._searches:
            search_at, workspace = _search_address(), memory.workspace(self._allowance, self._hands_over)
        if self._length:
            negotiation_at, room = _negotiation_address(), lend(self._length, self._allowance)
        return search_at, workspace, negotiation_at, room

    def plan(self, model_array: np.ndarray, state_array: np.ndarray) -> None:
        """Write the plan of the turn that has paused, or raise `SolverError`."""
        model = open_model(model_array)
        state = open_state(model, state_array)
        company = model.companies[state.clock[0].turn]
        try:
            if company.planner == SOLVER:
                self._solve(model, state, time.monotonic() + self._time_limit)
            elif company.planner in _NEGOTIATED:
                self._plan_by_negotiation(model, state, company)
            else:
                self._plan_by_search(model, state, company)
        except TimeoutError:
            raise SolverError(f"It passed the time_limit of {self._time_limit:g} s. {_remedy(company)}") from None

    def _plan_by_negotiation(self, model: Model, state: State, company: np.record) -> None:
        cost, bound = _negotiate(model, state, company)
        status = memory.NEEDS_ROOM
        while company.planner == NEGOTIATION_AND_SEARCH and status == memory.NEEDS_ROOM:
            workspace = memory.workspace(np.inf, self._hands_over)
            status = search.plan(model, state, workspace, cost, planners.search_effort(company))
            planners.note_gap(state, company, workspace, status, bound)
            if status == memory.NEEDS_ROOM:
                memory.enlarge()

    def _plan_by_search(self, model: Model, state: State, company: np.record) -> None:
        status, deadline = self._search(model, state, company)
        if status == memory.DONE:
            return
        if company.node_limit != NONE:
            _negotiate(model, state, company)
        elif self._hands_over:
            state.ledgers[company.ledger].gap = 0.0
            self._solve(model, state, deadline)
        else:
            raise SolverError(f'{_FAILURES[status]} The solver "auto" hands such a plan to HiGHS.')

    def _search(self, model: Model, state: State, company: np.record) -> tuple[int, float]:
        """Returns how the search ended, and the plan's deadline. Any compiling is done before its clock starts."""
        while True:
            workspace = memory.workspace(self._allowance, self._hands_over)
            status = search.plan(model, state, workspace, np.inf, np.inf)
            known_cost = np.inf
            if status == memory.STOPPED and company.node_limit == NONE and _has_fixed_costs(model, company):
                known_cost, _ = _negotiate(model, state, company)  # it prunes the search, and changes no plan
            deadline = time.monotonic() + self._time_limit
            if status == memory.STOPPED:
                status = self._search_on_thread(model, state, workspace, known_cost, deadline)
            if status != memory.NEEDS_ROOM:
                return status, deadline
            memory.enlarge()

    def _search_on_thread(
        self, model: Model, state: State, workspace: np.ndarray, known_cost: float, deadline: float
    ) -> int:
        workspace[memory.ALLOWANCE] = np.inf
        with ThreadPoolExecutor(1) as thread:
            try:
                searching = thread.submit(search.plan, model, state, workspace, known_cost, np.inf)
                while not wait([searching], min(_LONGEST_CALL, self._time_limit)).done:
                    if time.monotonic() > deadline:
                        raise TimeoutError
                return searching.result()
            finally:
                workspace[memory.ALLOWANCE] = -np.inf

    def _solve(self, model: Model, state: State, deadline: float) -> None:
        from scm_env.planning.milp import problem, solvers, ties

        solver = solvers.make_solver(self._solver)
        problem.write_plan(model, state, ties.plan(problem.read_problem(model, state), solver, deadline))


@cache
def _search_address() -> int:
    return address_of(search.plan, *_empty_chain(), NO_MEMORY, np.inf, np.inf)


@cache
def _negotiation_address() -> int:
    return address_of(negotiation.plan, *_empty_chain(), NO_MEMORY)


def _empty_chain() -> tuple[Model, State]:
    """A model and a state that have nothing but their types."""
    model = open_model(np.zeros(HEADER.itemsize // 8))
    return model, open_state(model, np.zeros(CLOCK.itemsize // 8))


def _negotiate(model: Model, state: State, company: np.record) -> tuple[float, float]:
    """Write the negotiated plan, and return its cost and the bound."""
    room = lend(negotiation.memory_needed(model, company), np.inf)
    negotiation.plan(model, state, room)
    cost, bound = negotiation.costs(room)
    return float(cost), float(bound)


def _has_fixed_costs(model: Model, company: np.record) -> bool:
    has_setups = model.products["has_setup_cost"][company.first_product : company.end_product].any()
    return bool(has_setups or model.sources["has_terms"][model.sources["ledger"] == company.ledger].any())


def _remedy(company: np.record) -> str:
    others = "horizon, or raise time_limit (--time-limit on the command line)."
    if company.planner == SOLVER:
        limit = "" if company.node_limit != NONE else f" and node_limit = {NODE_LIMIT}"
        return f'A solver plans exactly. Use the solver "auto"{limit}, shorten its {others}'
    if company.node_limit == NONE:
        return f"Add node_limit = {NODE_LIMIT} to the company for a good plan in milliseconds, shorten its {others}"
    return f"Lower its node_limit of {company.node_limit}, shorten its {others}"
