"""`Chain`: a scenario's rules, ready to play on any number of states."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from scm_env.compiled.arrays import NONE, SEARCH, Model, State, open_model, open_state, state_offsets
from scm_env.engine import period
from scm_env.engine.draws import Arrivals
from scm_env.engine.layout import Layout
from scm_env.engine.packing import pack_model
from scm_env.engine.valuation import value_of
from scm_env.errors import SolverError, require_choice
from scm_env.planning import patience
from scm_env.planning.eligibility import check_solver, planner_for
from scm_env.planning.planners import Workspace
from scm_env.scenario.network import turn_order
from scm_env.scenario.schema import Scenario


class Chain:
    """The model array with its names and its solver. It holds no state, and nothing about future demand."""

    def __init__(
        self, scenario: Scenario, solver: Any = "auto", action: str = "gain", time_limit: float = patience.TIME_LIMIT
    ) -> None:
        require_choice("action", action, ("gain", "order"))
        check_solver(solver)
        companies = turn_order(scenario.company)
        self.layout, self.arrivals, self.action = Layout.of(scenario), Arrivals(scenario), action
        self._compiled_planners = [planner_for(scenario, company) for company in companies]
        planners = [planner_for(scenario, company, solver) for company in companies]
        self.array = pack_model(scenario, self.layout, planners, by_quantity=action == "order")
        self.largest_action = self.model.materials["largest_action"][self.model.controlled]
        self.state_size = int(state_offsets(self.model.header[0])[-1])
        self.turns = len(companies)
        self.solver, self.time_limit = solver, time_limit
        self._prepare_planners()

    def _prepare_planners(self) -> None:
        self._patience = patience.Patience(self.model, self.layout.companies, self.solver, self.time_limit)

    @property
    def solver_companies(self) -> int:
        return self._compiled_planners.count(SEARCH)

    def for_simulation(self, node_limit: int | None = None) -> "Chain":
        """This chain on the compiled planners, whose plans are the same unless `node_limit` cuts them short."""
        if node_limit is None and self.solver in ("auto", "exact"):
            return self
        twin = copy.copy(self)
        twin.array, twin.solver = self.array.copy(), "exact" if self.solver == "exact" else "auto"
        companies = twin.model.companies
        companies["planner"], own = self._compiled_planners, companies["node_limit"]
        if node_limit is not None:
            own[(own == NONE) | (own > node_limit)] = node_limit
        twin._prepare_planners()
        return twin

    @property
    def model(self) -> Model:
        return open_model(self.array)

    def state(self, array: np.ndarray) -> State:
        return open_state(self.model, array)

    def positions(self) -> State:
        """A state in which each float holds its own position in the array."""
        return self.state(np.arange(self.state_size, dtype=np.float64))

    def stock_value(self, array: np.ndarray) -> float:
        return value_of(self.array, array.copy())

    def play(self, states: np.ndarray, actions: np.ndarray, today: np.ndarray, end_turn: int | None = None) -> None:
        """Play a period, or its turns before `end_turn`, in each row of `states`.

        If a plan fails or is interrupted, the states are left as they were.
        """
        arguments = (self.array, states, actions, today, self.turns if end_turn is None else end_turn)
        if not self.may_pause:
            period.play(*arguments, None, 0)
            return
        before = states.copy()
        try:
            self.drive(partial(period.play, *arguments), states.__getitem__)
        except BaseException:
            states[:] = before
            raise

    @property
    def may_pause(self) -> bool:
        return self._patience.may_pause

    def drive(self, kernel: Callable[[Workspace, int], int], state_at: Callable[[int], np.ndarray]) -> None:
        """Run a kernel to its end, and give each turn that pauses what it awaits.

        `kernel(workspace, place)` plays on from a place, at first 0. It returns the place at which a turn has paused,
        or NONE. `state_at(place)` is that turn's state.
        """
        place = 0
        while (place := kernel(self._patience.workspace(), place)) != NONE:
            self._resume(state_at(place))

    def _resume(self, state: np.ndarray) -> None:
        try:
            self._patience.plan(self.array, state)
        except SolverError as error:
            clock = self.state(state).clock[0]
            company = self.layout.companies[clock.turn]
            raise SolverError(f"Company {company!r} has no plan for period {clock.period}. {error}") from None
