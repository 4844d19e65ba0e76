"""Exponential smoothing of the customers' demand, and what that will take of each material."""

from typing import NamedTuple, Self

import numpy as np

from scm_env.internals import (
    BOUND_SLACK,
    NONE,
    Model,
    hours_in,
    in_period,
    inlined,
    kernel,
    most_jobs,
    open_model,
    products_of,
    record,
    season_index,
    signed,
    usage,
)

_ERROR_MEMORY = 0.95  # the weight that an error keeps from one period to the next

SMOOTHED = record(
    floats="level "  # a period's demand at a seasonal index of 1
    "demands indices "  # the smoothed sums whose ratio is the level
    "squares means "  # those of the squared errors and of the forecasts: their ratio is the variance for each unit
    "grain"  # the largest amount of which every demand has been a whole number
)
_PERIOD = record(floats="expected variance most")  # the last is the use at full pace
_ITEM = record(
    floats="shortage "  # p: what a unit short costs, here and downstream
    "margin "  # of a product: what a sale earns over the unit's costs
    "spare "  # of a material: the cover for demand that opens a lot and does not finish it
    "is_backlogged"  # 1 if some of its unmet demand stays owed
)


class Outlook(NamedTuple):
    """A row for each product or material. Column j of a demand or a use is that of j periods from today."""

    demand: np.ndarray
    use: np.ndarray
    products: np.ndarray
    materials: np.ndarray

    @classmethod
    def blank(cls, model: Model, periods: int) -> Self:
        counts = len(model.products), len(model.materials)
        return cls(*(np.zeros((n, periods + 1), _PERIOD) for n in counts), *(np.zeros(n, _ITEM) for n in counts))


@kernel
def observe(model_array: np.ndarray, smoothed: np.ndarray, demand: np.ndarray, first: int, alpha: float) -> None:
    """Take in the demand of the periods from `first` on. NaN stands where nothing is known of it."""
    model = open_model(model_array)
    for t in range(len(demand)):
        for p in range(len(model.products)):
            product = model.products[p]
            if product.demand_column == NONE or np.isnan(demand[t, product.demand_column]):
                continue
            seen, sums = demand[t, product.demand_column], smoothed[product.demand_column]
            index = season_index(model, product, first + t)
            error, is_first = seen - sums.level * index, sums.indices == 0
            sums.demands = (1 - alpha) * sums.demands + seen
            sums.indices = (1 - alpha) * sums.indices + index
            sums.level = sums.demands / sums.indices
            if not is_first:
                sums.squares = _ERROR_MEMORY * sums.squares + error * error
                sums.means = _ERROR_MEMORY * sums.means + sums.level * index
            sums.grain = _common_measure(seen, sums.grain)


@inlined
def _common_measure(first: float, second: float) -> float:
    """Euclid's algorithm, for numbers with rounding errors."""
    noise = BOUND_SLACK * max(first, second)
    while second > noise:
        first, second = second, abs(first - second * np.rint(first / second))
    return first


@kernel
def look_ahead(model_array: np.ndarray, smoothed: np.ndarray, today: int, outlook: Outlook) -> None:
    """Pass the forecasts upstream through the recipes, and with them the cost of a shortage."""
    model = open_model(model_array)
    for c in range(len(model.companies)):  # buyers before their sellers
        company = model.companies[c]
        for p in products_of(model, company):
            _product_outlook(model, company, p, smoothed, today, outlook)
        _build_ahead(model, company, today, outlook)
        for m in range(company.first_material, company.end_material):
            _material_outlook(model, company, m, smoothed, today, outlook)


@inlined
def _product_outlook(
    model: Model, company: np.record, p: int, smoothed: np.ndarray, today: int, outlook: Outlook
) -> None:
    product, item, demand, last = model.products[p], outlook.products[p], outlook.demand[p], outlook.demand.shape[1] - 1
    item.margin = in_period(model, product.price, today + 1) - in_period(model, product.production_cost, today + 1)
    for m in range(company.first_material, company.end_material):
        price = in_period(model, model.sources[model.materials[m].first_source].price, today + 1)
        item.margin -= usage(model, company, product, m) * price
    item.margin = max(item.margin, 0.0)

    _customers_demand(model, product, smoothed, today, demand)
    is_lost = model.header[0].lost_sales
    item.is_backlogged = 0.0 if is_lost else 1.0
    downstream = demand[1].expected * item.margin if is_lost else 0.0
    for b in range(product.first_buyer, product.end_buyer):
        source = model.sources[model.buyers[b]]
        if model.buyers[b] != model.materials[source.material].first_source:
            continue
        item.is_backlogged = 0.0 if product.cancel_unfilled and is_lost else 1.0
        for j in range(1, last + 1):
            use = outlook.use[source.material, min(j + signed(source.lead_time), last)]
            demand[j].expected += use.expected
            demand[j].variance += use.variance
            if j == 1:
                downstream += use.expected * outlook.materials[source.material].shortage
    item.shortage = in_period(model, product.shortage_cost, today + 1)
    if demand[1].expected > 0:
        item.shortage += downstream / demand[1].expected


@inlined
def _customers_demand(model: Model, product: np.record, smoothed: np.ndarray, today: int, demand: np.ndarray) -> None:
    """The level in its season, or the user's expected demand where that is the customers' alone."""
    level = dispersion = 0.0
    if product.demand_column != NONE:
        sums = smoothed[product.demand_column]
        level = sums.level
        lot = in_period(model, product.lot_size, today + 1)
        dispersion = sums.squares / sums.means if sums.means > 0 else min(lot, level)
    is_expected = product.has_expected_demand and product.first_buyer == product.end_buyer
    for j in range(1, len(demand)):
        if is_expected:
            demand[j].expected = in_period(model, product.expected_demand, today + j)
        else:
            demand[j].expected = level * season_index(model, product, today + j)
        demand[j].variance = dispersion * demand[j].expected


@inlined
def _build_ahead(model: Model, company: np.record, today: int, outlook: Outlook) -> None:
    """Within the plan's horizon, what a period has no hours for must be made in the one before."""
    for j in range(min(company.horizon, outlook.demand.shape[1] - 1), 1, -1):
        needed, hours = 0.0, hours_in(model, company, today + j)
        for p in products_of(model, company):
            product = model.products[p]
            jobs = outlook.demand[p, j].expected / in_period(model, product.lot_size, today + j)
            needed += jobs * in_period(model, product.job_hours, today + j)
        if needed > hours:
            for p in products_of(model, company):
                earlier = outlook.demand[p, j].expected * (1 - hours / needed)
                outlook.demand[p, j].expected -= earlier
                outlook.demand[p, j - 1].expected += earlier


@inlined
def _material_outlook(
    model: Model, company: np.record, m: int, smoothed: np.ndarray, today: int, outlook: Outlook
) -> None:
    item, use = outlook.materials[m], outlook.use[m]
    for j in range(len(use)):
        use[j].expected = use[j].variance = use[j].most = 0.0
    item.spare = item.is_backlogged = 0.0
    at_stake = used = 0.0
    for p in products_of(model, company):
        product, f = model.products[p], usage(model, company, model.products[p], m)
        if f == 0:
            continue
        output = 0.0
        for j in range(1, len(use)):
            use[j].expected += f * outlook.demand[p, j].expected
            use[j].variance += f * f * outlook.demand[p, j].variance
            lot = in_period(model, product.lot_size, today + j)
            use[j].most += f * lot * most_jobs(model, company, product, today + j)
            output += outlook.demand[p, j].expected
        at_stake += output * outlook.products[p].shortage
        used += output * f
        item.is_backlogged = max(item.is_backlogged, outlook.products[p].is_backlogged)
        lot = in_period(model, product.lot_size, today + 1)
        if output > 0 and (product.demand_column == NONE or _is_fraction(smoothed[product.demand_column].grain / lot)):
            item.spare += f * lot
    item.shortage = at_stake / used if used > 0 else 0.0


@inlined
def _is_fraction(lots: float) -> bool:
    return abs(lots - np.rint(lots)) > BOUND_SLACK * lots
