"""Users' own forecasters, for which a turn pauses.

The demand that they see is kept at the end of the state's array, so that a copy of the array is still a copy of
the chain. It has a row for each period, and a column for each product of a company that has a forecaster.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from scm_env import limits
from scm_env.engine.layout import Layout
from scm_env.errors import InputError, require_choice
from scm_env.records import NONE, Model, open_state, state_offsets
from scm_env.scenario.past import past_flows
from scm_env.scenario.schema import Scenario

Forecaster = Mapping[str, Callable[[np.ndarray, int], tuple[Any, Any]]]


class Forecasters:
    def __init__(self, scenario: Scenario, layout: Layout, functions: Forecaster | None) -> None:
        companies = {company.name: company for company in scenario.company}
        if not isinstance(functions, Mapping | None) or not all(map(callable, (functions or {}).values())):
            raise InputError("forecaster is a dict from a company's name to a function (past, periods).")
        self.functions, self._turns = dict(functions or {}), dict(zip(layout.companies, layout.turns, strict=True))
        self._columns: dict[str, slice] = {}
        self._width = 0
        for name in self.functions:
            require_choice("company in forecaster", name, companies)
            for key, what in (("expected_demand", "an expected_demand"), ("season", "a season")):
                if any(getattr(product, key) for product in companies[name].products.values()):
                    raise InputError(f"Company {name!r} has both a forecaster and {what}. Remove one.")
            self._columns[name] = slice(self._width, self._width + len(companies[name].products))
            self._width = self._columns[name].stop
        self._has_period_0 = scenario.opening == "planned"
        self._windows = {name: 0 if scenario.past else companies[name].forecast.window for name in self.functions}
        self.recorded = np.empty((0, self._width))  # the scenario's past, which all states share
        if scenario.past and self.functions:
            flow = past_flows(scenario, as_sold=True)
            self.recorded = np.array([flow[item] for name in self.functions for item in companies[name].products]).T

    def room(self, periods: int) -> int:
        """The numbers that a state needs for the demand of an episode. It has a row even if no period is played."""
        return (max(self._windows.values(), default=0) + self._has_period_0 + max(periods, 1)) * self._width

    def open(self, model: Model, array: np.ndarray) -> None:
        """Without a past, let the demand begin with a forecast window of the opening level."""
        for name, window in self._windows.items():
            levels = open_state(model, array).products["demand"][self._products(model, name)]
            self._seen(model, array, name)[:window] = levels

    def forecast(self, model: Model, array: np.ndarray) -> None:
        """Give the paused turn its θ, σ and dₖ, for all the company's products."""
        state = open_state(model, array)
        clock = state.clock[0]
        name = next(name for name, turns in self._turns.items() if clock.turn in turns)
        company, products = model.companies[clock.turn], self._products(model, name)
        seen, today = self._seen(model, array, name), self._row_of_today(clock, name)
        if today >= len(seen):  # a simulation beyond the episode's end forgets the oldest
            seen[:-1], today = seen[1:], len(seen) - 1
        if today >= 0:  # period 0 is part of a past
            seen[today] = state.products["demand"][products]
        means, sigmas = self.outlook(model, array, name)
        now, packed = state.products[products], model.products[products]
        now["sigma"], now["target"] = sigmas, company.z * sigmas
        if len(means):
            now["forecast"] = means[0]
            later = np.arange(len(means))[:, np.newaxis]
            is_planned = np.broadcast_to(later < model.companies["horizon"][self._turns[name]] - 1, means.shape)
            state.outlooks[(packed["outlook_start"] + later)[is_planned]] = means[is_planned]

    def outlook(self, model: Model, array: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Ask a company's forecaster, once today's demand is known: its means by stage and product, and its sigmas."""
        clock, turns = open_state(model, array).clock[0], self._turns[name]
        companies = model.companies[turns.start : turns.stop]
        rows = self._row_of_today(clock, name) + 1  # below 0 while the past itself is played again
        recorded = self.recorded[: len(self.recorded) + rows, self._columns[name]]
        past = np.vstack([recorded, self._seen(model, array, name)[: max(rows, 0)]])
        if not companies[0].include_today and len(past) > 1:
            past = past[:-1]
        stages = int(companies["horizon"].max()) - 1  # of the company, or of the item that looks furthest
        who = f"In period {clock.period}, the forecaster of {name!r}"
        means, sigmas = _checked(self.functions[name](past, stages), stages, past.shape[1], who)
        given = model.products["sigma"][self._products(model, name)]
        return means, np.where(given == NONE, sigmas, given)

    def _row_of_today(self, clock: np.record, name: str) -> int:
        return int(self._windows[name] + self._has_period_0 + clock.period - clock.first_period)

    def _products(self, model: Model, name: str) -> slice:
        turns = self._turns[name]
        return slice(model.companies[turns[0]].first_product, model.companies[turns[-1]].end_product)

    def _seen(self, model: Model, array: np.ndarray, name: str) -> np.ndarray:
        return array[state_offsets(model.header[0])[-1] :].reshape(-1, self._width)[:, self._columns[name]]


def _checked(answer: Any, stages: int, products: int, who: str) -> tuple[np.ndarray, np.ndarray]:
    try:
        means, sigmas = (np.asarray(part, np.float64) for part in answer)
    except (TypeError, ValueError):
        raise InputError(f"{who} did not return a pair of numbers or arrays, (means, sigma).") from None
    if means.shape != (stages, products) and (products > 1 or means.shape != (stages,)):
        raise InputError(
            f"{who} returned means of the shape {means.shape}. They need a row for each of the {stages} periods, "
            f"and a column for each of its {products} product(s)."
        )
    if sigmas.shape not in ((), (products,)):
        raise InputError(f"{who} returned a sigma of the shape {sigmas.shape}. Give one number, or one a product.")
    for what, values in (("mean", means), ("sigma", sigmas)):
        if (wrong := values[~((values >= 0) & (values <= limits.QUANTITY))]).size:
            raise InputError(f"{who} returned a {what} of {wrong[0]:g}, but it must be from 0 to {limits.QUANTITY:g}.")
    return means.reshape(stages, products), sigmas
