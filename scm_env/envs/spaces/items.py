"""The "items" observation: a row for each entry of the action, with the same columns in every scenario."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.chain import Chain
from scm_env.engine.scales import demand_before, entries_in, recent_demand, scale_of
from scm_env.records import (
    NONE,
    Model,
    State,
    in_period,
    open_model,
    open_state,
    products_of,
    record,
    season_index,
    signed,
    sources_of,
    usage,
)

# Quantities are of the row's material, in multiples of its scale. Products count by what they take of the material.
ROW = record(
    floats="stock "  # in the warehouse, at the dock and in products
    "backlog "
    "expiring "  # the stock whose last period comes by the time that this action's order arrives
    "on_order "  # from all the material's sources: under way, unseen by the seller, or owed
    "due_1 due_2 due_3 due_4 "  # the part of that which is due in so many periods
    "proposed "  # by the last plan
    "demand_0 demand_1 demand_2 demand_3 "  # today's, and that of so many periods before
    "sigma "
    "forecast "  # for tomorrow
    "forecast_until_arrival "  # the sum from tomorrow to the period in which this action's order arrives
    "forecast_at_arrival "
    "forecast_after_arrival "  # the mean of the four periods after that
    "min_order order_multiple "
    "economic_order "  # Harris's quantity
    "max_order "  # what the source accepts, which is 0 in an outage
    "room "  # left in the warehouse
    # The others are not quantities.
    "lead_time "  # the periods until this action's order arrives
    "shelf_life "  # or 0
    "lost_sales "  # 1 or 0
    "critical_ratio "  # p / (p + h), where p is the cost of a unit short, with its margin if the sale is lost
    "holding_ratio "  # h / (h + q), where q is the source's price
    "waste_ratio "  # w / (w + q)
    "premium"  # the share of q that the material's cheapest source would save
)
_AFTER_ARRIVAL = 4  # periods
_AMPLE = 100.0  # scales. It stands for any larger room, limit or economic order


def rows_of(models: np.ndarray, states: np.ndarray) -> np.ndarray:
    """The float64 matrix of each state. `models` has a row for each state, or one for all."""
    rows = np.zeros((len(states), entries_in(models)), ROW)
    _write_rows(models, states, rows)
    return rows.view(np.float64).reshape(*rows.shape, -1)


@kernel
def _write_rows(models: np.ndarray, states: np.ndarray, rows: np.ndarray) -> None:
    for i in range(len(states)):
        model = open_model(models[min(i, len(models) - 1)])
        state = open_state(model, states[i])
        for slot in range(rows.shape[1]):
            source, row = model.sources[model.controlled[slot]], rows[i, slot]
            scale = scale_of(model, state, slot)
            row.proposed = state.sources[model.controlled[slot]].proposed / scale
            _write_terms(model, state, source, scale, row)
            _add_supply(model, state, source.material, scale, row)
            _add_products(model, state, source.material, scale, row)
            _write_costs(model, state, source, scale, row)
            if state.sources[model.controlled[slot]].is_down:
                row.max_order = 0.0


@inlined
def _write_terms(model: Model, state: State, source: np.record, scale: float, row: np.record) -> None:
    delay = 0 if source.is_held else 1  # any other order is placed in tomorrow's turn
    row.lead_time = signed(source.wait) + delay
    row.min_order = source.min_order / scale
    row.order_multiple = max(source.order_multiple, 0.0) / scale
    row.max_order = min(in_period(model, source.max_order, state.clock[0].period + delay) / scale, _AMPLE)
    row.lost_sales = model.header[0].lost_sales


@inlined
def _add_supply(model: Model, state: State, m: int, scale: float, row: np.record) -> None:
    """The material's own stock, and all that is on order."""
    material, now = model.materials[m], state.materials[m]
    row.stock += (now.stock + now.dock) / scale
    row.room = min((material.capacity - now.stock) / scale, _AMPLE)
    _add_ages(state, material, 1 / scale, row)
    for s in sources_of(model, material):
        source = model.sources[s]
        row.on_order += state.sources[s].owed / scale
        unseen = source.pipeline_start + source.pipeline_length
        for age in range(signed(source.pipeline_length)):
            _add_due(row, signed(source.lead_time) - age, state.pipelines[source.pipeline_start + age] / scale)
        for age in range(signed(source.order_delay)):
            _add_due(row, signed(source.wait) - 1 - age, state.pipelines[unseen + age] / scale)
        for late in range(signed(source.late_length)):
            _add_due(row, late + 1, state.pipelines[unseen + source.order_delay + late] / scale)


@inlined
def _add_due(row: np.record, periods: int, amount: float) -> None:
    row.on_order += amount
    if periods <= 1:  # overdue goods are expected next
        row.due_1 += amount
    elif periods == 2:
        row.due_2 += amount
    elif periods == 3:
        row.due_3 += amount
    elif periods == 4:
        row.due_4 += amount


@inlined
def _add_ages(state: State, item: np.record, weight: float, row: np.record) -> None:
    if item.shelf_life == NONE:
        return
    if row.shelf_life == 0 or item.shelf_life < row.shelf_life:
        row.shelf_life = item.shelf_life
    for left in range(1, min(item.shelf_life, int(row.lead_time)) + 1):
        row.expiring += weight * state.ages[item.ages_start + left]


@inlined
def _add_products(model: Model, state: State, m: int, scale: float, row: np.record) -> None:
    """The stock, demand and forecasts of the products that use the material."""
    company, arrival = model.companies[model.materials[m].company], int(row.lead_time)
    variance = 0.0
    for p in products_of(model, company):
        product, now = model.products[p], state.products[p]
        weight = usage(model, company, product, m) / scale
        if weight == 0:
            continue
        row.stock += weight * now.stock
        row.backlog += weight * now.backlog
        _add_ages(state, product, weight, row)
        row.demand_0 += weight * demand_before(model, state, company, product, 0)
        row.demand_1 += weight * demand_before(model, state, company, product, 1)
        row.demand_2 += weight * demand_before(model, state, company, product, 2)
        row.demand_3 += weight * demand_before(model, state, company, product, 3)
        variance += (weight * now.sigma) ** 2
        row.forecast += weight * now.forecast
        row.forecast_at_arrival += weight * _forecast(model, state, p, arrival)
        for k in range(1, arrival + 1):
            row.forecast_until_arrival += weight * _forecast(model, state, p, k)
        for k in range(arrival + 1, arrival + 1 + _AFTER_ARRIVAL):
            row.forecast_after_arrival += weight * _forecast(model, state, p, k) / _AFTER_ARRIVAL
    row.sigma = np.sqrt(variance)


@inlined
def _forecast(model: Model, state: State, p: int, k: int) -> float:
    """dₖ: the expected demand, or else tomorrow's forecast in the season of k periods on."""
    product, period = model.products[p], state.clock[0].period
    if product.has_expected_demand:
        return in_period(model, product.expected_demand, period + k)
    growth = season_index(model, product, period + k) / season_index(model, product, period + 1)
    return growth * state.products[p].forecast


@inlined
def _write_costs(model: Model, state: State, source: np.record, scale: float, row: np.record) -> None:
    material, period = model.materials[source.material], state.clock[0].period
    price = cheapest = in_period(model, source.price, period)
    for s in sources_of(model, material):
        cheapest = min(cheapest, in_period(model, model.sources[s].price, period))
    holding = in_period(model, material.holding_cost, period)
    row.critical_ratio = _share(_shortage_cost(model, state, source.material), holding)
    row.holding_ratio = _share(holding, price)
    row.waste_ratio = _share(in_period(model, material.waste_cost, period), price)
    row.premium = _share(price - cheapest, cheapest)
    if source.order_cost > 0:
        row.economic_order = min(np.sqrt(2 * source.order_cost / (holding * scale)), _AMPLE) if holding else _AMPLE


@inlined
def _shortage_cost(model: Model, state: State, m: int) -> float:
    """What it costs to lack a unit of the material, if its products run short as they have lately sold."""
    company, period = model.companies[model.materials[m].company], state.clock[0].period
    cost = use = 0.0
    for p in products_of(model, company):
        product = model.products[p]
        f = usage(model, company, product, m)
        if f > 0:
            demand = recent_demand(model, state, company, product)
            use += demand * f
            cost += demand * in_period(model, product.shortage_cost, period)
            if model.header[0].lost_sales and product.demand_column != NONE:
                cost += demand * max(_margin(model, company, product, period), 0.0)
    return cost / use if use else 0.0


@inlined
def _margin(model: Model, company: np.record, product: np.record, period: int) -> float:
    margin = in_period(model, product.price, period) - in_period(model, product.production_cost, period)
    for m in range(company.first_material, company.end_material):
        own_source = model.sources[model.materials[m].first_source]
        margin -= usage(model, company, product, m) * in_period(model, own_source.price, period)
    return margin


@inlined
def _share(part: float, rest: float) -> float:
    return part / (part + rest) if part > 0 else 0.0


def sellers_of(chain: Chain) -> tuple[str | None, ...]:
    """The company that each entry buys from, or None if its source is outside."""
    model, products = chain.model, chain.layout.products
    owners = {int(company.ledger): products[company.first_product][0] for company in model.companies}
    return tuple(map(owners.get, model.sources["seller"][model.controlled].tolist()))


def links_of(chain: Chain) -> np.ndarray:
    """A row (i, j) wherever entry i buys a product that is made from the material of entry j."""
    model = chain.model
    slots = {s: slot for slot, s in enumerate(model.controlled.tolist())}
    links = []
    for s, slot in slots.items():
        m = model.sources[s].material
        company = model.companies[model.materials[m].company]
        for product in model.products[company.first_product : company.end_product]:
            if usage(model, company, product, m):
                buyers = model.buyers[product.first_buyer : product.end_buyer].tolist()
                links += [(slots[buyer], slot) for buyer in buyers if buyer in slots]
    return np.array(sorted(links), int).reshape(-1, 2)
