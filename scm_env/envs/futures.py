"""The forecast of customers' demand from which a fork draws its futures."""

import math
from typing import Any

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.scales import demand_before
from scm_env.records import NONE, Model, State, in_period, season_index


def customers_forecast(
    chain: Chain, array: np.ndarray, seen: np.ndarray, periods: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the spread of each demand in each of the next periods. `seen` has the demand so far."""
    model, state = chain.model, None
    means, spreads = np.empty((2, periods, seen.shape[1]))
    for name, turns in zip(chain.layout.companies, chain.layout.turns, strict=True):
        company = model.companies[turns[0]]  # the items of an assortment all forecast alike
        first, end = int(company["first_product"]), int(model.companies["end_product"][turns[-1]])
        outlook = None
        for p, column in enumerate(model.products["demand_column"][first:end].tolist(), first):
            if column == NONE:
                continue
            product, recent = model.products[p], _last_known(seen[:, column], int(company["window"]))
            if not (company["has_forecaster"] or product["has_expected_demand"] or product["has_season"]):
                means[:, column], spreads[:, column] = recent.mean(), _spread(recent)
                continue
            state = state or chain.state(array)
            if company["has_forecaster"] and company["horizon"] > 1:
                outlook = outlook or chain.forecasters.outlook(model, array, name)
                mean = outlook[0][:, p - first].take(range(periods), mode="clip")  # the last holds beyond the horizon
                spread = outlook[1][p - first]
            else:
                mean, spread = _of_product(model, state, company, p, periods)
            share = _customers_share(model, state, company, product, recent)
            means[:, column], spreads[:, column] = share * mean, share * spread
    return means, spreads


def _of_product(model: Model, state: State, company: np.record, p: int, periods: int) -> tuple[Any, Any]:
    """The mean and the spread of a product's whole demand: as expected, or by its window in each period's season."""
    product, tomorrow = model.products[p], state.clock[0].period + 1
    coming = range(tomorrow, tomorrow + periods)
    if product.has_expected_demand:
        return np.array([in_period(model, product.expected_demand, t) for t in coming]), state.products[p].sigma
    indices = np.array([season_index(model, product, t) for t in coming])
    window = state.windows[product.window_start :][: company.window]
    return window.mean() * indices, _spread(window) * indices


def _customers_share(model: Model, state: State, company: np.record, product: np.record, recent: np.ndarray) -> float:
    """Their part of the product's recent demand, of which the rest came from companies."""
    if product.end_buyer == product.first_buyer:
        return 1.0
    whole = sum(demand_before(model, state, company, product, age) for age in range(company.window))
    return min(recent.sum() / whole, 1.0) if whole else 1.0


def _last_known(demand: np.ndarray, count: int) -> np.ndarray:
    """The last so many demands that are known, newest first. The first stands for all before it."""
    recent = demand[: -count - 1 : -1]
    if len(recent) == count and not math.isnan(recent.sum()):
        return recent.copy()
    known = demand[~np.isnan(demand)]
    return known[np.maximum(len(known) - 1 - np.arange(count), 0)]


def _spread(window: np.ndarray) -> float:
    return float(window.std(ddof=1)) if len(window) > 1 else 0.0
