"""A company's own forecast. Equation numbers are those of Kawase, Konishi and Imai (2008)."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.records import NONE, Model, State, in_period, open_model, open_state, products_of, season_index


@inlined
def forecast(model: Model, state: State, company: np.record, product: np.record, now: np.record) -> None:
    """θ and σ from the window (Eq. 19, 20), and the safety target Iᵀ = zσ (Eq. 18). The window slides meanwhile."""
    seen, level, clock = now.demand, now.forecast, state.clock[0]
    has_season = model.is_general and product.has_season
    if model.is_general and product.has_expected_demand:  # its window holds the errors
        seen -= in_period(model, product.expected_demand, clock.period)
        if clock.period < clock.first_period:
            seen = 0.0
    if has_season:
        seen /= season_index(model, product, clock.period)
        level /= season_index(model, product, clock.period)

    start, last = product.window_start, product.window_start + company.window - 1
    newest = seen if company.include_today else state.windows[last]
    total = squares = 0.0
    for i in range(start, last):  # measured from the newest, so that the squares keep their digits
        older, newer = state.windows[i], state.windows[i + 1]
        state.windows[i] = newer
        gap = (newer if company.include_today else older) - newest
        total += gap
        squares += gap * gap
    state.windows[last] = seen
    shift = total * company.per_demand
    level = company.alpha * newest + (1 - company.alpha) * level if company.exponential else newest + shift
    spread = np.sqrt(max(squares - total * shift, 0.0) * company.per_freedom)

    if has_season:
        level *= season_index(model, product, clock.period + 1)
        spread *= season_index(model, product, clock.period + 1)
    _set_forecast(company, product, now, level, spread)


@inlined
def _set_forecast(company: np.record, product: np.record, now: np.record, mean: float, spread: float) -> None:
    now.forecast = mean
    now.sigma = spread if product.sigma == NONE else product.sigma
    now.target = company.z * now.sigma


@inlined
def write_outlooks(model: Model, state: State, company: np.record) -> None:
    """The demand that the plan expects in each later stage: the user's expected demand, or θ in its season."""
    period = state.clock[0].period
    for p in products_of(model, company):
        product, now = model.products[p], state.products[p]
        for k in range(company.horizon - 1, 0, -1):
            if product.has_expected_demand:
                now.forecast = in_period(model, product.expected_demand, period + k)
            demand = now.forecast
            if product.has_season:
                demand *= season_index(model, product, period + k) / season_index(model, product, period + 1)
            state.outlooks[product.outlook_start + k - 1] = demand


@kernel
def run_through(model_array: np.ndarray, state_array: np.ndarray, past: np.ndarray) -> None:
    """Forecast in each period of the past, which ends with period 0.

    It has a row for each product, and NaN where nothing is known of demand. There, only the season moves on.
    """
    model = open_model(model_array)
    state = open_state(model, state_array)
    clock, periods = state.clock[0], past.shape[1]
    for c in range(len(model.companies)):
        company = model.companies[c]
        for p in products_of(model, company):
            product, now = model.products[p], state.products[p]
            for t in range(periods):
                clock.period = t + 1 - periods
                if np.isnan(past[p, t]):
                    growth = season_index(model, product, clock.period + 1) / season_index(model, product, clock.period)
                    _set_forecast(company, product, now, growth * now.forecast, growth * now.sigma)
                else:
                    now.demand = past[p, t]
                    forecast(model, state, company, product, now)
