"""The purchases of one material that cover the products' use.

This is Wagner and Whitin's recursion on labels, which carry what whole orders leave over. Each stage has a layer for
each source's order, and then one in which the material is used and may expire.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.negotiation.labels import cheapest_slot, clear, place_for, total_before, write
from scm_env.planning.negotiation.memory import REACH, Plant
from scm_env.planning.negotiation.terms import use_in
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK, allowed_from
from scm_env.records import NONE

_ROUNDING = 1e-12  # the share of a material's whole flow that rounding may cost


@routine
def buy(plant: Plant, m: int) -> tuple[float, int, float]:
    """Write the proposals of a material's sources, and return its part of Eq. 1.

    That is inf if no purchases were found. The other two results are then the stage that fails, and by how much.
    """
    stages = len(plant.stages)
    material, stocking = plant.materials[m], plant.stocking[m]
    lack = -np.inf
    for k in range(stages):
        slack = MATERIAL_SLACK * stocking[k].supply if k < material.first_delivery else 0.0
        lack = max(lack, stocking[k].use - stocking[k].supply - slack)
        stocking[k].lack = lack

    layer = 0
    clear(plant.labels[layer])
    write(plant.labels[layer, 0], NONE, 0.0, 0.0, 0.0, material.floor, 0.0, 0.0)
    for k in range(stages):
        for s in range(material.first_source, material.end_source):
            if plant.offers[s, k].largest > 0:
                _order(plant, material, stocking, k, s, layer)
                layer += 1
        shortage = _use(plant, material, stocking, k, layer)
        layer += 1
        if shortage > 0:
            return np.inf, k, shortage

    slot = cheapest_slot(plant.labels[layer])
    cost = plant.labels[layer, slot].cost
    for k in range(stages - 1, -1, -1):
        slot = plant.labels[layer, slot].parent
        layer -= 1
        for s in range(material.end_source - 1, material.first_source - 1, -1):
            ordered = 0.0
            if plant.offers[s, k].largest > 0:
                label = plant.labels[layer, slot]
                ordered, slot = label.added, label.parent
                layer -= 1
            if k == plant.sources[s].wait:
                plant.sources[s].proposed = ordered
    return cost, NONE, 0.0


@inlined
def _tolerance(stocking: np.ndarray, k: int) -> float:
    return BOUND_SLACK * stocking[k].use + _ROUNDING * stocking[k].supply


@inlined
def _order(plant: Plant, material: np.record, stocking: np.ndarray, k: int, s: int, layer: int) -> None:
    """The next layer: each label orders nothing from source s, or what is left of the floor, or enough for a while.

    A label's `stock` here is its purchases less its waste, which compares with the stages' `lack`.
    """
    source, offer = plant.sources[s], plant.offers[s, k]
    before, after = plant.labels[layer], plant.labels[layer + 1]
    clear(after)
    counts_for_floor = k == source.wait and k <= material.wait
    reach = REACH if material.shelf_life == NONE else min(REACH, material.shelf_life)
    for slot in range(len(before)):
        label = before[slot]
        if label.cost == np.inf:
            continue
        _keep(material, stocking, k, after, slot, label.cost, label.stock, label.short, 0.0, label.total)
        floor = label.short if counts_for_floor else 0.0
        if material.is_plain and floor == 0 and stocking[k].lack <= label.stock + _tolerance(stocking, k):
            continue
        tried = 0.0
        for j in range(k - 1, min(k + reach, len(stocking))):
            lacking = stocking[j].lack - label.stock if j >= k else floor
            on_its_own = lacking  # without the older stock, which may expire first
            if material.shelf_life != NONE and j > k:
                on_its_own = stocking[j].use - stocking[k].use + max(stocking[k].lack - label.stock, 0.0)
            for wanted in (lacking, on_its_own):
                if j >= k and wanted <= _tolerance(stocking, j):
                    continue
                quantity = min(allowed_from(source, wanted), offer.largest)
                if quantity > 0 and quantity != tried:
                    cost = label.cost + offer.price * quantity + source.order_cost
                    short = label.short
                    if counts_for_floor:
                        short = floor - quantity if floor - quantity > BOUND_SLACK * quantity else 0.0
                    stock, total = label.stock + quantity, label.total + quantity
                    _keep(material, stocking, k, after, slot, cost, stock, short, quantity, total)
                    tried = quantity


@inlined
def _use(plant: Plant, material: np.record, stocking: np.ndarray, k: int, layer: int) -> float:
    """The next layer: the end of stage k. Returns 0 if any label gets through it, and else the least shortage."""
    stage, tolerance = stocking[k], _tolerance(stocking, k)
    before, after = plant.labels[layer], plant.labels[layer + 1]
    clear(after)
    slack = MATERIAL_SLACK * stage.supply if k < material.first_delivery else 0.0
    layers_back = _layers_in_life(plant, material, k)
    least_shortage = np.inf
    for slot in range(len(before)):
        label = before[slot]
        if label.cost == np.inf or (k == material.wait and label.short > 0):
            continue
        left = stage.supply + label.stock - stage.use
        if left + slack < -tolerance:
            least_shortage = min(least_shortage, -left - slack)
        elif left <= stage.room + tolerance + BOUND_SLACK * label.total:
            waste = 0.0
            if material.shelf_life != NONE:
                fresh = stage.fresh + label.total - total_before(plant.labels, layer, slot, layers_back)
                waste = max(left - fresh, 0.0)
            cost = label.cost + stage.holding_cost * (left - waste) + stage.waste_cost * waste
            _keep(material, stocking, k, after, slot, cost, label.stock - waste, label.short, 0.0, label.total)
            least_shortage = 0.0
    return least_shortage


@inlined
def _layers_in_life(plant: Plant, material: np.record, k: int) -> int:
    """How many layers lie between the last purchase that expires by stage k, and the last of stage k."""
    layers = 0
    if material.shelf_life != NONE:
        for j in range(max(k + 2 - material.shelf_life, 0), k + 1):
            layers += 1
            for s in range(material.first_source, material.end_source):
                if plant.offers[s, j].largest > 0:
                    layers += 1
    return layers


@routine
def _keep(
    material: np.record,
    stocking: np.ndarray,
    k: int,
    layer: np.ndarray,
    parent: int,
    cost: float,
    stock: float,
    short: float,
    added: float,
    total: float,
) -> None:
    """Keep a label if it earns a slot. Those that still have to order for the floor have buckets of their own."""
    end = min(len(stocking), k + REACH)
    j = k
    while j < end and stocking[j].lack <= stock + _tolerance(stocking, j):
        j += 1
    score = cost
    if k >= material.first_delivery:
        score -= stocking[k].price * min(stock, stocking[len(stocking) - 1].lack)
    bucket = 2 * (j - k) + (1 if short > 0 else 0)
    place = place_for(layer, bucket, score, stock - short, not material.is_plain)
    if place != NONE:
        write(layer[place], parent, cost, score, stock, short, added, total)


@inlined
def ration(stocking: np.ndarray, k: int, shortage: float) -> None:
    """Lower what the products may use in the stage at which purchases fail, or else in the last that uses any."""
    while k > 0 and use_in(stocking, k) <= 0:
        k -= 1
    stocking[k].ration = max(use_in(stocking, k) - shortage, 0.0)
