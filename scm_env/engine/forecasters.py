"""Users' own forecasters, for which a turn pauses.

The demand that they see is kept at the end of the state's array, so that a copy of the array is still a copy of
the chain. It has a row for each period, and a column for each product of a company that has a forecaster.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from scm_env import limits
from scm_env.errors import InputError, require_choice
from scm_env.records import NONE, Model, State, open_state, state_offsets
from scm_env.scenario.network import turn_order
from scm_env.scenario.schema import Scenario

Forecaster = Mapping[str, Callable[[np.ndarray, int], tuple[Any, Any]]]


class Forecasters:
    def __init__(self, scenario: Scenario, functions: Forecaster | None) -> None:
        companies = {company.name: company for company in turn_order(scenario.company)}
        if not isinstance(functions, Mapping | None) or not all(map(callable, (functions or {}).values())):
            raise InputError("forecaster is a dict from a company's name to a function (past, periods).")
        self.functions, self._names = dict(functions or {}), list(companies)
        self._columns: dict[str, slice] = {}
        self._width = 0
        for name in self.functions:
            require_choice("company in forecaster", name, companies)
            if any(product.expected_demand for product in companies[name].products.values()):
                raise InputError(f"Company {name!r} has both a forecaster and an expected_demand. Remove one.")
            self._columns[name] = slice(self._width, self._width + len(companies[name].products))
            self._width = self._columns[name].stop
        self._has_period_0 = scenario.opening == "planned"
        self._window = max((companies[name].forecast.window for name in self.functions), default=0)

    def room(self, periods: int) -> int:
        """The numbers that a state needs for the past of an episode."""
        return (self._window + self._has_period_0 + periods) * self._width

    def open(self, model: Model, array: np.ndarray) -> None:
        """Let the past begin with a forecast window of the opening level."""
        for name in self.functions:
            company = model.companies[self._names.index(name)]
            levels = open_state(model, array).products["demand"][company.first_product : company.end_product]
            self._past(model, array, name)[: company.window] = levels

    def forecast(self, model: Model, array: np.ndarray) -> None:
        """Give the paused turn its θ, σ and dₖ."""
        state = open_state(model, array)
        clock = state.clock[0]
        name, company = self._names[clock.turn], model.companies[clock.turn]
        products = slice(company.first_product, company.end_product)
        past = self._past(model, array, name)
        today = int(company.window + self._has_period_0 + clock.period - clock.first_period)
        if today >= len(past):  # a simulation beyond the episode's end forgets the oldest
            past[:-1], today = past[1:], len(past) - 1
        past[today] = state.products["demand"][products]

        stages = int(company.horizon) - 1
        answer = self.functions[name](past[: today + company.include_today].copy(), stages)
        means, sigmas = _checked(answer, stages, past.shape[1], f"In period {clock.period}, the forecaster of {name!r}")
        _write(state, company, model.products[products], means, sigmas)

    def _past(self, model: Model, array: np.ndarray, name: str) -> np.ndarray:
        return array[state_offsets(model.header[0])[-1] :].reshape(-1, self._width)[:, self._columns[name]]


def _write(state: State, company: np.record, products: np.ndarray, means: np.ndarray, sigmas: np.ndarray) -> None:
    now = state.products[company.first_product : company.end_product]
    now["sigma"] = np.where(products["sigma"] == NONE, sigmas, products["sigma"])
    now["target"] = company.z * now["sigma"]
    if len(means):
        now["forecast"] = means[0]
        state.outlooks[products["outlook_start"] + np.arange(len(means))[:, np.newaxis]] = means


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
