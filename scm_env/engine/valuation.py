"""What the goods in a chain are worth, and how much a company holds or has coming."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.records import NONE, Model, State, in_period, open_model, open_state, usage


@inlined
def in_transit(state: State, material: np.record) -> float:
    total = 0.0
    for age in range(material.pipeline_length):
        total += state.pipelines[material.pipeline_start + age]
    return total


@inlined
def stock_value(model: Model, state: State, since: int) -> float:
    """Stock and goods in transit, at the lowest prices to buy and make them from the period `since` until today.

    So a hoard gains nothing from a rise in price. Goods on their way from outside count for nothing, since they are
    not paid for until they arrive.
    """
    value, period = 0.0, state.clock[0].period
    for c in range(len(model.companies) - 1, -1, -1):  # sellers before their buyers
        company = model.companies[c]
        for m in range(company.first_material, company.end_material):
            material, now = model.materials[m], state.materials[m]
            if material.seller == NONE:
                now.unit_cost = _lowest(model, material.price, since, period)
            else:
                value += now.unit_cost * in_transit(state, material)
            value += now.unit_cost * (now.stock + now.dock)
        for p in range(company.first_product, company.end_product):
            product = model.products[p]
            unit_cost = _lowest(model, product.production_cost, since, period)
            for m in range(company.first_material, company.end_material):
                unit_cost += usage(model, company, product, m) * state.materials[m].unit_cost
            value += unit_cost * state.products[p].stock
            for b in range(product.first_buyer, product.end_buyer):
                state.materials[model.buyers[b]].unit_cost = unit_cost
    return value


@inlined
def _lowest(model: Model, offset: int, since: int, period: int) -> float:
    lowest = in_period(model, offset, period)
    for earlier in range(since, min(period, int(model.values[offset]))):
        lowest = min(lowest, in_period(model, offset, earlier))
    return lowest


@inlined
def inventory_position(model: Model, state: State, m: int) -> float:
    """Material `m` in stock, on order or built into product stock, less what the backlog will take."""
    material, now = model.materials[m], state.materials[m]
    company = model.companies[material.company]
    position = now.dock + in_transit(state, material) + now.owed - now.x
    for age in range(material.order_delay):
        position += state.pipelines[material.pipeline_start + material.pipeline_length + age]
    for p in range(company.first_product, company.end_product):
        position += usage(model, company, model.products[p], m) * state.products[p].stock
    return position


@kernel
def value_of(model_array: np.ndarray, state_array: np.ndarray, since: int) -> float:
    model = open_model(model_array)
    return stock_value(model, open_state(model, state_array), since)
