"""A proved bound on the cost of any plan, by Lagrangian relaxation.

The hours and the materials get prices in place of their limits, and orders lose their terms. Each product is then
alone, and its cheapest path is exact. Any prices give a true bound, and subgradient steps look for better ones.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.negotiation.levels import plan_by_levels
from scm_env.planning.negotiation.loading import backlog_cost
from scm_env.planning.negotiation.memory import Plant
from scm_env.planning.negotiation.terms import PRICED, count_plan, set_terms
from scm_env.planning.rules import MATERIAL_SLACK
from scm_env.records import NONE

_CLOSE = 0.02  # the share of the plan's cost within which a bound is left as it is
_TRIAL_STEPS, _STALLED = 5, 0.95  # the steps end if so many leave this share of the first gap
_NO_EXCESS = 1e-8  # a sum of squared excesses that is too small to steer by
_SHORTER = 0.6  # the factor on the step's length after a step that brings no better bound


@routine
def prove(plant: Plant, steps: int) -> None:
    """Write the bound into the head. This uses up the plans and the weights, so it comes after the negotiation."""
    head = plant.head[0]
    constant = _product_constants(plant) + _price_purchases(plant)
    for k in range(len(plant.stages)):
        plant.stages[k].weight = 0.0
    head.bound = -np.inf
    length = 1.0
    first_gap = np.inf
    for step in range(steps):
        bound = constant + _relaxed_cost(plant)
        if step == 0:
            first_gap = head.cost - bound
        if bound > head.bound:
            head.bound = bound
        else:
            length *= _SHORTER
        gap = head.cost - head.bound
        is_stalled = step >= _TRIAL_STEPS and gap > _STALLED * first_gap
        if gap <= _CLOSE * abs(head.cost) or is_stalled or not _move_prices(plant, length * (head.cost - bound)):
            return


@inlined
def _product_constants(plant: Plant) -> float:
    """The revenue of all demand, and the most that can be gained where a backlog costs less than `per_short`."""
    total = 0.0
    for p in range(len(plant.products)):
        product, making = plant.products[p], plant.making[p]
        total -= making[0].price * product.backlog
        for k in range(len(making)):
            own = making[k]
            total -= own.price * own.demand
            total -= (own.per_short - backlog_cost(product, making, k)) * (own.need + product.stock)
    return total


@inlined
def _price_purchases(plant: Plant) -> float:
    """Make each material's cost linear in its use, as it is at the present plan. Returns the constant part."""
    total = 0.0
    for m in range(len(plant.materials)):
        material, stocking = plant.materials[m], plant.stocking[m]
        for k in range(len(stocking)):
            stage = stocking[k]
            total += stage.to_buy * (stage.paid_for - stage.supply) - stage.rate * stage.supply
            if material.shelf_life != NONE and k < material.first_delivery:
                total -= stage.holding_cost * MATERIAL_SLACK * stage.supply
            if stage.use > stage.paid_for:
                total -= stage.to_buy * stage.paid_for
                stage.rate += stage.to_buy
            stage.to_buy = stage.to_waste = stage.weight = stage.limit_price = 0.0
        if material.floor > 0:
            order_cost = np.inf
            for s in range(material.first_source, material.end_source):
                order_cost = min(order_cost, plant.sources[s].order_cost)
            total += order_cost
    return total


@inlined
def _relaxed_cost(plant: Plant) -> float:
    """Plan each product alone at the present prices. The totals then show how far the plans pass the limits."""
    total = 0.0
    for k in range(len(plant.stages)):
        total -= plant.stages[k].weight * plant.stages[k].hours
        plant.stages[k].worked = 0.0
    for m in range(len(plant.materials)):
        for stock in plant.stocking[m]:
            stock.use = 0.0
            if stock.limit_price > 0:
                total -= stock.limit_price * stock.limit
    for p in range(len(plant.products)):
        set_terms(plant, p, PRICED)
        total += plan_by_levels(plant, p, PRICED)
    for p in range(len(plant.products)):
        count_plan(plant, p, 1.0)
    return total


@inlined
def _move_prices(plant: Plant, rise: float) -> bool:
    """Polyak's step, which would raise the bound by `rise` if it were linear. False if no price has to move.

    Each excess is measured in periods' worth of its resource, so that units do not matter.
    """
    stages = len(plant.stages)
    squares = 0.0
    for k in range(stages):
        stage = plant.stages[k]
        if stage.hours > 0 and (stage.worked > stage.hours or stage.weight > 0):
            squares += (stage.worked / stage.hours - 1) ** 2
    for m in range(len(plant.materials)):
        for stock in plant.stocking[m]:
            if stock.use > stock.limit or stock.limit_price > 0:
                squares += ((stock.use - stock.limit) / plant.materials[m].scale) ** 2
    if squares < _NO_EXCESS:
        return False

    step = rise / squares
    for k in range(stages):
        stage = plant.stages[k]
        if stage.hours > 0:
            stage.weight = max(stage.weight + step * (stage.worked - stage.hours) / stage.hours**2, 0.0)
    for m in range(len(plant.materials)):
        scale = plant.materials[m].scale
        for stock in plant.stocking[m]:
            if stock.limit < np.inf:
                price = max(stock.limit_price + step * (stock.use - stock.limit) / scale**2, 0.0)
                stock.rate += price - stock.limit_price
                stock.limit_price = price
    return True
