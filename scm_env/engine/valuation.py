"""What the goods in a chain are worth, and how much a company holds or has coming."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.records import NONE, Model, State, in_period, open_model, open_state, products_of, sources_of, usage


@inlined
def in_transit(state: State, source: np.record) -> float:
    """All that a source has sent and that has not arrived, late goods included."""
    total = 0.0
    for age in range(source.pipeline_length):
        total += state.pipelines[source.pipeline_start + age]
    for due in range(source.late_length):
        total += state.pipelines[source.pipeline_start + source.pipeline_length + source.order_delay + due]
    return total


@inlined
def stock_value(model: Model, state: State, since: int) -> float:
    """Stock and goods in transit, at the lowest prices to buy and make them from the period `since` until today.

    So a hoard gains nothing from a rise in price, or from a dear source. Goods on their way from outside count for
    nothing, since they are not paid for until they arrive.
    """
    value = 0.0
    for c in range(len(model.companies) - 1, -1, -1):  # sellers before their buyers
        value = add_company_value(model, state, model.companies[c], since, value)
    return value


@inlined
def add_company_value(model: Model, state: State, company: np.record, since: int, value: float) -> float:
    """`value` plus that of one company's goods. Those of its sellers must have been added before."""
    period = state.clock[0].period
    for m in range(company.first_material, company.end_material):
        for s in sources_of(model, model.materials[m]):
            source, now = model.sources[s], state.sources[s]
            if source.seller == NONE:
                now.unit_cost = _lowest(model, source.price, since, period)
            else:
                value += now.unit_cost * in_transit(state, source)
        value += _unit_cost(model, state, m) * (state.materials[m].stock + state.materials[m].dock)
    for p in products_of(model, company):
        product = model.products[p]
        unit_cost = _lowest(model, product.production_cost, since, period)
        for m in range(company.first_material, company.end_material):
            unit_cost += usage(model, company, product, m) * _unit_cost(model, state, m)
        value += unit_cost * state.products[p].stock
        for b in range(product.first_buyer, product.end_buyer):
            state.sources[model.buyers[b]].unit_cost = unit_cost
    return value


@inlined
def _unit_cost(model: Model, state: State, m: int) -> float:
    cost = np.inf
    for s in sources_of(model, model.materials[m]):
        cost = min(cost, state.sources[s].unit_cost)
    return cost


@inlined
def _lowest(model: Model, offset: int, since: int, period: int) -> float:
    lowest = in_period(model, offset, period)
    for earlier in range(since, min(period, int(model.values[offset]))):
        lowest = min(lowest, in_period(model, offset, earlier))
    return lowest


@inlined
def inventory_position(model: Model, state: State, m: int) -> float:
    """Material `m` in stock, on order from any source or built into product stock, less what the backlog will take."""
    material, now = model.materials[m], state.materials[m]
    company = model.companies[material.company]
    position = now.dock
    for s in sources_of(model, material):
        position = position + in_transit(state, model.sources[s]) + state.sources[s].owed
    position -= now.x
    for s in sources_of(model, material):
        source = model.sources[s]
        for age in range(source.order_delay):
            position += state.pipelines[source.pipeline_start + source.pipeline_length + age]
    for p in products_of(model, company):
        position += usage(model, company, model.products[p], m) * state.products[p].stock
    return position


@kernel
def value_of(model_array: np.ndarray, state_array: np.ndarray, since: int) -> float:
    model = open_model(model_array)
    return stock_value(model, open_state(model, state_array), since)
