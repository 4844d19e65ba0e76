"""A product's stock, stage by stage: what a plan really costs, and the plan of a product that is not plain.

Such a product has lots that change, a shelf life, lost sales, or a reason to hold back what is owed.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.negotiation.labels import cheapest_slot, clear, place_for, total_before, write
from scm_env.planning.negotiation.memory import REACH, Plant
from scm_env.planning.negotiation.terms import HARD, ROUNDED, rounding_cost, step_cost, use_cost, waste_cost, whole_lots
from scm_env.planning.rules import BOUND_SLACK
from scm_env.records import NONE

_NEARLY_OUT = 2  # the stages of cover up to which a label tries batches of every size
_MOST_BEHIND = 3  # the stages of backlog that the buckets tell apart


@inlined
def _sell(
    product: np.record, own: np.record, on_hand: float, backlog: float, fresh: float
) -> tuple[float, float, float, float]:
    """Ship, and throw away what expires. Returns the cost, the shipment, and the stock and backlog that are left."""
    due = backlog + own.demand
    kept = min(own.keep, product.capacity, fresh if own.keep < np.inf else np.inf)
    shipped = min(due, max(on_hand - kept, 0.0))
    stock = min(on_hand - shipped, fresh)
    short = due - shipped
    cost = own.shortage_cost * short + own.holding_cost * stock + own.safety_penalty * abs(stock - product.target)
    cost += own.waste_cost * (on_hand - shipped - stock) - own.price * shipped
    return cost, shipped, stock, 0.0 if product.counts_lost_sales else short


@routine
def own_cost(plant: Plant, p: int) -> float:
    """The product's part of Eq. 1 under its plan. It also writes today's shipment."""
    product, making = plant.products[p], plant.making[p]
    stock, backlog = product.stock, product.backlog
    total = 0.0
    for k in range(len(making)):
        own = making[k]
        made = own.jobs * own.lot_size
        fresh = own.fresh + own.output
        if product.shelf_life != NONE and k + 1 >= product.shelf_life:
            fresh -= making[k + 1 - product.shelf_life].output
        cost, shipped, stock, backlog = _sell(product, own, stock + made, backlog, fresh)
        total += cost + own.production_cost * made + (own.setup_cost if made > 0 else 0.0)
        if k == 0:
            product.shipped = shipped
    return total


@routine
def plan_by_labels(plant: Plant, p: int, terms: int) -> None:
    """Write a product's jobs, on the terms that are set."""
    stages = len(plant.stages)
    product, making = plant.products[p], plant.making[p]
    to_come = 0.0
    for k in range(stages - 1, -1, -1):
        plant.stages[k].to_come = to_come
        for i in range(product.first_input, product.end_input):
            stage = plant.stocking[plant.inputs[i].material, k]
            to_come += plant.inputs[i].quantity * (stage.to_buy + stage.rate)

    slots = 2 * (_MOST_BEHIND + min(stages, REACH))
    before = plant.labels[0, :slots]
    clear(before)
    write(before[0], NONE, 0.0, 0.0, product.stock, product.backlog, 0.0, 0.0)
    for k in range(stages):
        after = plant.labels[k + 1, :slots]
        clear(after)
        for slot in range(slots):
            if before[slot].cost < np.inf:
                _try_batches(plant, product, making, k, slot, after, terms)
        before = after

    slot = cheapest_slot(before)
    for k in range(stages - 1, -1, -1):
        label = plant.labels[k + 1, slot]
        making[k].jobs = label.added
        slot = label.parent


@inlined
def _try_batches(
    plant: Plant, product: np.record, making: np.ndarray, k: int, slot: int, after: np.ndarray, terms: int
) -> None:
    """Extend a label by no jobs, by its present plan's, by all that fit, and by those that last for some stages."""
    label, stage, own = plant.labels[k, slot], plant.stages[k], making[k]
    lacking = label.short + own.demand - label.stock
    most = whole_lots(min(stage.top - label.total, lacking + product.capacity), own.lot_size)
    fitting = min(np.rint(stage.fits / own.lot_size), most)
    if stage.fixed_beyond == np.inf:
        most = fitting
    _extend(plant, product, making, k, slot, 0.0, after, terms)
    if 0 < own.jobs <= most:
        _extend(plant, product, making, k, slot, own.jobs, after, terms)
    if fitting > 0:
        _extend(plant, product, making, k, slot, fitting, after, terms)

    target = product.target if own.safety_penalty > 0 else 0.0
    reach = REACH if product.shelf_life == NONE else min(REACH, product.shelf_life)
    end = min(k + reach, len(making))
    if product.shelf_life == NONE and lacking + target + making[min(k + _NEARLY_OUT, end - 1)].need <= own.need:
        return
    tried = 0.0
    for j in range(k, end):
        wanted = lacking + making[j].need - own.need
        for quantity in (wanted, wanted + target):
            jobs = min(np.ceil(quantity / own.lot_size - BOUND_SLACK), most)
            if jobs - 1 > tried and (j == k or j == end - 1):
                _extend(plant, product, making, k, slot, jobs - 1, after, terms)
            if jobs > 0 and jobs != tried:
                _extend(plant, product, making, k, slot, jobs, after, terms)
                tried = jobs


@routine
def _extend(
    plant: Plant, product: np.record, making: np.ndarray, k: int, slot: int, jobs: float, after: np.ndarray, terms: int
) -> None:
    """Play stage k from a label with this many jobs, and keep the result if it earns a slot."""
    stages = len(making)
    label, stage, own = plant.labels[k, slot], plant.stages[k], making[k]
    made = jobs * own.lot_size
    output = label.total + made
    fresh = own.fresh
    if product.shelf_life > 1:
        fresh += output - total_before(plant.labels, k, slot, product.shelf_life - 2)
    cost, _, stock, backlog = _sell(product, own, label.stock + made, label.short, fresh)
    cost += label.cost + step_cost(stage, made, own.lot_size / 2)
    for i in range(product.first_input, product.end_input):
        line = plant.inputs[i]
        stocking = plant.stocking[line.material, k]
        use = stocking.use + line.quantity * output
        cost += use_cost(stocking, use) + waste_cost(stocking, use)
        if k == stages - 1 and (terms == ROUNDED or terms == HARD):  # noqa: SIM109
            material = plant.materials[line.material]
            source = plant.sources[material.first_source]
            cost += rounding_cost(material, source, stocking, use)

    score = cost
    if k + 1 < stages:  # the backlog will be sold, and the stock spares some production
        spared = min(stock - backlog, making[stages - 1].need - own.need)
        score += stage.to_come * (output - spared) - making[k + 1].production_cost * spared
        score -= making[k + 1].price * backlog
    place = place_for(after, _bucket(making, k, stock - backlog), score, stock - backlog, True)
    if place != NONE:
        write(after[place], slot, cost, score, stock, backlog, jobs, output)


@inlined
def _bucket(making: np.ndarray, k: int, net_stock: float) -> int:
    """By the last stage whose demand is met: a later one with stock, and an earlier one with a backlog."""
    covered = making[k].need + net_stock + BOUND_SLACK * making[k].lot_size
    j = k
    while j + 1 < min(len(making), k + REACH) and making[j + 1].need <= covered:
        j += 1
    while j > k - _MOST_BEHIND and j >= 0 and making[j].need > covered:
        j -= 1
    return j - k + _MOST_BEHIND
