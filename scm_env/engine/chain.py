"""`Chain`: a scenario's rules, ready to play on any number of states."""

import copy
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from scm_env.demand.models import Normal
from scm_env.engine import period
from scm_env.engine.draws import SupplyEvents
from scm_env.engine.forecasters import Forecaster, Forecasters
from scm_env.engine.layout import Layout
from scm_env.engine.packing import pack_model
from scm_env.engine.snapshots import Constant, Snapshot, Versioned
from scm_env.engine.valuation import value_of
from scm_env.errors import InputError, SolverError, require_choice
from scm_env.files.fields import FrozenDict
from scm_env.planning import supervisor
from scm_env.planning.eligibility import Planners, check_solver
from scm_env.planning.planners import SHORTCUTS_ONLY, General
from scm_env.planning.shortcut.stocking import always_serve
from scm_env.records import (
    FORECAST,
    NONE,
    SERVING,
    SOLVER,
    Model,
    State,
    open_model,
    open_state,
    state_offsets,
)
from scm_env.scenario.assortment import as_planned
from scm_env.scenario.past import without_future
from scm_env.scenario.schema import Scenario

NO_ACTION = np.empty((1, 0))
_NO_DEMAND = Normal.model_construct(kind="normal", mean=0.0, sigma=0.0)


class Chain(Versioned, Constant):
    """The model array with its names and its solver. It holds no state, and nothing about future demand."""

    _opened: tuple[np.ndarray, Model] | None = None  # the array, and its views

    def __init__(
        self,
        scenario: Scenario,
        solver: Any = "auto",
        action: str = "gain",
        time_limit: float = supervisor.TIME_LIMIT,
        forecaster: Forecaster | None = None,
    ) -> None:
        require_choice("action", action, ("gain", "order", "relative"))
        check_solver(solver)
        self.layout, self.arrivals, self.action = Layout.of(scenario), SupplyEvents(scenario), action
        self.forecasters = Forecasters(scenario, self.layout, forecaster)
        planned, planners, own = as_planned(scenario), Planners(scenario), self.forecasters.functions
        choices = (planners.choose(company, company.name in own) for company in planned)
        self._compiled_planners, self._limited_planners, are_plain = zip(*choices, strict=True)
        self._is_plain = all(are_plain)
        if solver == "exact" and SOLVER in self._compiled_planners:
            company = planned[self._compiled_planners.index(SOLVER)]
            raise InputError(f'No compiled planner knows all keys of company {company.name!r}. Use the solver "auto".')
        chosen = self._compiled_planners if solver in ("auto", "exact") else [SOLVER] * len(planned)
        self.array = pack_model(scenario, self.layout, self.arrivals, planned, chosen, action != "gain", own)
        self._size_of_parts = int(state_offsets(self.model.header[0])[-1])
        self.periods, self.turns = scenario.periods, len(planned)
        self.solver, self.time_limit, self.has_past = solver, time_limit, bool(scenario.past)
        self._prepare_planners()
        # What a pickle holds in place of the array: the scenario without future demand, and numbers put in since.
        self._scenario = without_future(scenario) if scenario.past else _without_demand(scenario)
        self._changes: Mapping[str, float] = {}

    @property
    def scenario(self) -> Scenario:
        """Its scenario, with no demand but that of a past."""
        return self._scenario.with_changes(self._changes) if self._changes else self._scenario

    def _stored(self) -> Snapshot:
        return {
            "scenario": self.scenario.to_dict(),
            **{name: getattr(self, name) for name in ("solver", "action", "time_limit", "periods")},
            "forecaster": self.forecasters.functions,
            "largest_actions": self.model.sources["largest_action"].copy(),
        }

    def _restore(self, stored: Snapshot) -> None:
        arguments = (stored[name] for name in ("solver", "action", "time_limit", "forecaster"))
        Chain.__init__(self, Scenario.load(stored["scenario"]), *arguments)
        self.periods = stored["periods"]
        self.model.sources["largest_action"] = stored["largest_actions"]

    @property
    def largest_action(self) -> np.ndarray:
        return self.model.sources["largest_action"][self.model.controlled]

    def varied(self, scenario: Scenario) -> "Chain":
        """The chain of a scenario that has other numbers, with this one's solver and bounds on actions."""
        twin = Chain(scenario, self.solver, self.action, self.time_limit, self.forecasters.functions)
        if twin._shape() != self._shape():
            raise InputError(
                "An episode can have other numbers, such as costs, hours, lots and demand, but not another shape of "
                "chain: other companies, items, lead times, windows or horizons. Make a new environment for that."
            )
        for part in ("products", "materials"):
            if (getattr(twin.model, part)["capacity"] > getattr(self.model, part)["capacity"]).any():
                raise InputError(
                    "An episode cannot raise a capacity, which bounds the observations. "
                    "Give the scenario the largest, and lower it in the episode."
                )
        twin.model.sources["largest_action"] = self.model.sources["largest_action"]
        return twin

    def _shape(self) -> tuple[Any, ...]:
        """All that fixes the meaning of a state's entries, and so of an observation."""
        model = self.model
        fields = (
            model.companies["window"],
            model.products[["has_expected_demand", "shelf_life"]],
            model.materials["shelf_life"],
            model.sources[
                ["lead_time", "order_delay", "pipeline_length", "late_length", "arrival_column", "outage_column"]
            ],
            model.sources["usable_column"],
        )
        return self.layout, self._scenario.opening, model.header.tolist(), *(field.tolist() for field in fields)

    @property
    def is_compiled(self) -> bool:
        """Whether its turns are played without Python, but for a rare hard plan, so that threads can share them."""
        return self.solver in ("auto", "exact") and not self.forecasters.functions

    def plans_like(self, other: "Chain") -> bool:
        """Whether the other chain can drive a kernel that plays by this one's array."""
        planners, others = self.model.companies["planner"], other.model.companies["planner"]
        is_alike = len(self.array) == len(other.array) and self._is_plain == other._is_plain
        has_same_past = np.array_equal(self.forecasters.recorded, other.forecasters.recorded)
        return is_alike and has_same_past and bool((planners == others).all())

    def with_array(self, array: np.ndarray, changes: Mapping[str, float]) -> "Chain":
        """This chain on a copy of its array into which these `changes` have been written."""
        twin = copy.copy(self)
        twin.array, twin._changes = array, changes
        return twin

    @property
    def state_size(self) -> int:
        """It has room for the demand that forecasters see in `periods` periods."""
        return self._size_of_parts + self.forecasters.room(self.periods)

    def _prepare_planners(self) -> None:
        self._supervisor = supervisor.Supervisor(self.model, self.solver, self.time_limit, self._is_plain)
        self.may_pause = self._supervisor.may_pause or bool(self.forecasters.functions)
        self._general = None if self._is_plain else SHORTCUTS_ONLY  # for kernels that cannot pause

    def for_simulation(self, node_limit: int | None = None, reads_plans: bool = True) -> "Chain":
        """This chain on the compiled planners, whose plans are the same unless `node_limit` cuts them short.

        Without `reads_plans`, the policy promises to read no forecast, floor or proposal. A company that only stocks,
        and whose orders are all the action's, then works out none of them. Its profits stay the same.
        """
        if node_limit is None and reads_plans and self.solver in ("auto", "exact"):
            return self
        twin = copy.copy(self)
        twin.array, twin.solver = self.array.copy(), "exact" if self.solver == "exact" else "auto"
        companies = twin.model.companies
        companies["planner"], own = self._compiled_planners, companies["node_limit"]
        if node_limit is not None:
            companies["planner"] = self._limited_planners
            own[(own == NONE) | (own > node_limit)] = node_limit
        if not reads_plans and self.action == "order":
            controlling = twin.model.materials["company"][twin.model.sources["material"][twin.model.controlled]]
            is_ordered_for = np.isin(np.arange(self.turns), controlling) & (companies["has_forecaster"] == 0)
            companies["planner"][is_ordered_for & always_serve(twin.model)] = SERVING
        twin._prepare_planners()
        return twin

    @property
    def model(self) -> Model:
        if self._opened is None or self._opened[0] is not self.array:  # a twin may have another array
            self._opened = self.array, open_model(self.array)
        return self._opened[1]

    def state(self, array: np.ndarray) -> State:
        return open_state(self.model, array)

    @cached_property
    def positions(self) -> State:
        """A state in which each float holds its own position in the array."""
        return self.state(np.arange(self._size_of_parts, dtype=np.float64))

    def stock_value(self, array: np.ndarray, periods_back: int = 0) -> float:
        """At the lowest prices of today and so many periods before."""
        return value_of(self.array, array.copy(), int(self.state(array).clock[0].period) - periods_back)

    def play(self, states: np.ndarray, actions: np.ndarray, today: np.ndarray, end_turn: int | None = None) -> None:
        """Play a period, or its turns before `end_turn`, in each row of `states`.

        If a plan fails or is interrupted, the states are left as they were.
        """
        end_turn = self.turns if end_turn is None else end_turn
        if not self.may_pause:
            period.play(self.array, states, actions, today, end_turn, self._general, 0)
            return
        before, workspace = states.copy(), self._supervisor.workspace
        try:
            place = 0  # this is `drive`, without the cost of two more calls in every step
            while (place := period.play(self.array, states, actions, today, end_turn, workspace(), place)) != NONE:
                self._resume(self.array, states[place])
        except BaseException:
            states[:] = before
            raise

    def drive(
        self,
        kernel: Callable[[General | None, int], int],
        state_at: Callable[[int], np.ndarray],
        model_at: Callable[[int], np.ndarray] | None = None,
    ) -> None:
        """Run a kernel to its end, and give each turn that pauses what it awaits.

        `kernel(workspace, place)` plays on from a place, at first 0. It returns the place at which a turn has paused,
        or NONE. `state_at(place)` is that turn's state, and `model_at(place)` its model if that is not this chain's.
        """
        place = 0
        while (place := kernel(self._supervisor.workspace(), place)) != NONE:
            self._resume(model_at(place) if model_at else self.array, state_at(place))

    def _resume(self, model: np.ndarray, state: np.ndarray) -> None:
        clock = self.state(state).clock[0]
        if clock.awaits == FORECAST:
            self.forecasters.forecast(open_model(model), state)
            return
        try:
            self._supervisor.plan(model, state)
        except SolverError as error:
            company, _ = self.layout.products[self.model.companies[clock.turn].first_product]
            raise SolverError(f"Company {company!r} has no plan for period {clock.period}. {error}") from None


def _without_demand(scenario: Scenario) -> Scenario:
    no_demand = FrozenDict(dict.fromkeys(scenario.demand, _NO_DEMAND))
    return Scenario.model_construct(None, **dict(scenario) | {"demand": no_demand})
