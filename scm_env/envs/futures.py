"""The forecast of customers' demand from which a fork draws its futures."""

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.scales import demand_before
from scm_env.records import in_period, season_index


def customers_forecast(
    chain: Chain, array: np.ndarray, seen: np.ndarray, periods: int
) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the spread of each demand in each of the next periods. `seen` has the demand so far."""
    model, state = chain.model, chain.state(array)
    outlooks = {name: chain.forecasters.outlook(model, array, name) for name in chain.forecasters.functions}
    coming = range(state.clock[0].period + 1, state.clock[0].period + 1 + periods)
    means, spreads = np.empty((2, periods, seen.shape[1]))
    for name, turns in zip(chain.layout.companies, chain.layout.turns, strict=True):
        company = model.companies[turns[0]]  # the items of an assortment all forecast alike
        for i, p in enumerate(range(company.first_product, model.companies[turns[-1]].end_product)):
            product = model.products[p]
            if (column := product.demand_column) < 0:
                continue
            recent = _last_known(seen[:, column], company.window)
            if name in outlooks and len(outlooks[name][0]):  # its last mean holds beyond the horizon
                mean = outlooks[name][0][:, i].take(range(periods), mode="clip")
                spread = outlooks[name][1][i]
            elif product.has_expected_demand:
                mean = np.array([in_period(model, product.expected_demand, period) for period in coming])
                spread = state.products[p].sigma
            elif product.has_season:
                indices = np.array([season_index(model, product, period) for period in coming])
                window = state.windows[product.window_start :][: company.window]
                mean, spread = window.mean() * indices, _spread(window) * indices
            else:
                means[:, column], spreads[:, column] = recent.mean(), _spread(recent)
                continue
            share = 1.0  # those three cover the orders of companies too, and customers keep their recent share
            if product.end_buyer > product.first_buyer:
                whole = sum(demand_before(model, state, company, product, age) for age in range(company.window))
                share = min(recent.sum() / whole, 1.0) if whole else 1.0
            means[:, column], spreads[:, column] = share * mean, share * spread
    return means, spreads


def _last_known(demand: np.ndarray, count: int) -> np.ndarray:
    """The last so many demands that are known, newest first. The first stands for all before it."""
    if np.isnan(demand[-int(count) :]).any():
        demand = demand[~np.isnan(demand)]
    return demand[np.maximum(len(demand) - 1 - np.arange(count), 0)]


def _spread(window: np.ndarray) -> float:
    return float(window.std(ddof=1)) if len(window) > 1 else 0.0
