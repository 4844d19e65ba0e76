"""What the goods in a chain are worth, and how much a company holds or has coming."""

import numpy as np

from scm_env.compiled.arrays import NONE, Model, State, in_period, open_model, open_state, usage
from scm_env.compiled.jit import inlined, kernel


@inlined
def in_transit(state: State, material: np.record) -> float:
    total = 0.0
    for age in range(material.pipeline_length):
        total += state.pipelines[material.pipeline_start + age]
    return total


@inlined
def stock_value(model: Model, state: State) -> float:
    """Stock and goods in transit, at what the chain pays to buy and make them at today's prices.

    Goods on their way from outside count for nothing, since they are not paid for until they arrive.
    """
    value, period = 0.0, state.clock[0].period
    for c in range(len(model.companies) - 1, -1, -1):  # sellers before their buyers
        company = model.companies[c]
        for m in range(company.first_material, company.end_material):
            material, held = model.materials[m], state.materials[m]
            if material.seller == NONE:
                held.unit_cost = in_period(model, material.price, period)
            else:
                value += held.unit_cost * in_transit(state, material)
            value += held.unit_cost * (held.stock + held.dock)
        for p in range(company.first_product, company.end_product):
            product = model.products[p]
            unit_cost = in_period(model, product.production_cost, period)
            for m in range(company.first_material, company.end_material):
                unit_cost += usage(model, company, product, m) * state.materials[m].unit_cost
            value += unit_cost * state.products[p].stock
            for b in range(product.first_buyer, product.end_buyer):
                state.materials[model.buyers[b]].unit_cost = unit_cost
    return value


@inlined
def inventory_position(model: Model, state: State, m: int) -> float:
    """Material `m` in stock, on order or built into product stock, less what the backlog will take."""
    material, held = model.materials[m], state.materials[m]
    company = model.companies[material.company]
    position = held.dock + in_transit(state, material) + held.owed - held.x
    for age in range(material.order_delay):
        position += state.pipelines[material.pipeline_start + material.pipeline_length + age]
    for p in range(company.first_product, company.end_product):
        position += usage(model, company, model.products[p], m) * state.products[p].stock
    return position


@kernel
def value_of(model_array: np.ndarray, state_array: np.ndarray) -> float:
    model = open_model(model_array)
    return stock_value(model, open_state(model, state_array))
