"""`Chain`: a scenario's rules, ready to play on any number of states."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from scm_env.compiled.arrays import FORMAT, NONE, Model, State, open_model, open_state, state_offsets
from scm_env.engine import period
from scm_env.engine.draws import Arrivals
from scm_env.engine.layout import Layout
from scm_env.engine.packing import pack_model
from scm_env.engine.valuation import value_of
from scm_env.errors import InputError, SolverError, require_choice
from scm_env.planning.eligibility import on_shortcut
from scm_env.planning.milp.problem import Plan, Problem, read_problem, write_plan
from scm_env.planning.shortcut.jobs import with_job_constants
from scm_env.scenario.schema import Scenario

Memo = dict[Problem, Plan]


class Chain:
    """The model array with its names and its solver. It holds no state, and nothing about future demand."""

    def __init__(self, scenario: Scenario, solver: Any = "auto", action: str = "gain") -> None:
        require_choice("action", action, ("gain", "order"))
        fast = on_shortcut(scenario, solver)
        self.layout, self.arrivals, self.action = Layout.of(scenario), Arrivals(scenario), action
        self.array = pack_model(scenario, self.layout, fast, by_quantity=action == "order")
        self._array_format = FORMAT
        self.largest_action = self.model.materials["largest_action"][self.model.controlled]
        self.state_size = int(state_offsets(self.model.header[0])[-1])
        self.turns = len(self.layout.companies)
        self.solver_companies = self.turns - len(fast)
        self.solver, eligible = solver, on_shortcut(scenario, "auto")
        self._eligible = [name in eligible for name in self.layout.companies]
        if self.solver_companies:
            from scm_env.planning.milp.solvers import make_solver

            make_solver(solver)  # a missing solver is refused here, not in the first step

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        """Environments and agents get pickled, and compiled code would misread an array of another format."""
        vars(self).update(attributes)
        array_format = attributes.get("_array_format", 1)
        if array_format > FORMAT:
            raise InputError("This was pickled by a newer scm-env. Upgrade scm-env to open it.")
        if array_format == 1:  # its model ends with the values
            self.array, self._array_format = with_job_constants(self.array), FORMAT

    @cached_property
    def fastest(self) -> "Chain":
        """This chain with the shortcut wherever it applies. Simulations use it, as the plans are the same."""
        twin = copy.copy(self)
        twin.array, twin.solver_companies = self.array.copy(), self._eligible.count(False)
        twin.model.companies["has_shortcut"] = self._eligible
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

    def play(
        self,
        states: np.ndarray,
        actions: np.ndarray,
        today: np.ndarray,
        end_turn: int | None = None,
        memo: Memo | None = None,
    ) -> None:
        """Play a period, or its turns before `end_turn`, in each row of `states`.

        If the solver fails or is interrupted, the states are left as they were.
        """
        end_turn = self.turns if end_turn is None else end_turn
        if not self.solver_companies:
            period.play(self.array, states, actions, today, end_turn, 0)
            return
        trial, waiting = states.copy(), 0
        while (waiting := period.play(self.array, trial, actions, today, end_turn, waiting)) != NONE:
            self._plan(self.state(trial[waiting]), {} if memo is None else memo)
        states[:] = trial

    def _plan(self, state: State, memo: Memo) -> None:
        from scm_env.planning.milp import solvers, ties

        model = self.model
        problem = read_problem(model, state)
        if problem not in memo:
            try:
                memo[problem] = ties.plan(problem, solvers.make_solver(self.solver))
            except SolverError as error:
                company = self.layout.companies[state.clock[0].turn]
                raise SolverError(
                    f"Company {company!r} has no plan for period {state.clock[0].period}. {error}"
                ) from None
        write_plan(model, state, memo[problem])
