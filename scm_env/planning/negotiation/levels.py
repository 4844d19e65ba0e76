"""The plan of a plain product, as a path through a few levels of output.

Its costs are piecewise linear in its output. So between two set-ups the best output is next to a kink or at a bound,
and those are the levels, however many jobs there are.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.negotiation.memory import Plant
from scm_env.planning.negotiation.paths import cheapest_path
from scm_env.planning.negotiation.terms import HARD, PRICED, ROUNDED, rounding_cost, use_cost, waste_cost, whole_lots
from scm_env.planning.rules import allowed_from
from scm_env.records import NONE


@routine
def plan_by_levels(plant: Plant, p: int, terms: int) -> float:
    """Write a product's jobs, on the terms that are set. Returns its cost on those terms, but for constants.

    If its lot size changes, it gets fractions of jobs, which only the bound can use.
    """
    product, making = plant.products[p], plant.making[p]
    _list_levels(plant, product, making, terms)
    _write_costs(plant, product, making, terms)
    cost = cheapest_path(plant, product.lot_size / 2)
    output = 0.0
    for k in range(len(making)):
        jobs = (plant.stages[k].output - output) / making[k].lot_size
        making[k].jobs = np.rint(jobs) if product.lot_size else jobs
        output = plant.stages[k].output
    return cost


@inlined
def _list_levels(plant: Plant, product: np.record, making: np.ndarray, terms: int) -> None:
    levels, lot_size, top = plant.levels, product.lot_size, plant.stages[len(making) - 1].top
    levels[0] = 0.0
    count = 1
    output = 0.0
    for k in range(len(making)):
        stage, own = plant.stages[k], making[k]
        count = _add_around(levels, count, own.need, lot_size, top)
        if own.per_deviation > 0 and product.target > 0:
            count = _add_around(levels, count, own.need + product.target, lot_size, top)
        count = _add(levels, count, stage.top, lot_size, top)
        if terms != PRICED:  # its present plan, and the ends of the longest steps from it and to it
            count = _add(levels, count, own.output, lot_size, top)
            count = _add(levels, count, output + stage.fits, lot_size, top)
            count = _add(levels, count, own.output - stage.fits, lot_size, top)
            output = own.output
    if terms != PRICED:
        wanted = min(top, np.ceil(making[len(making) - 1].need / lot_size) * lot_size)
        for i in range(product.first_input, product.end_input):
            count = _add_material_levels(plant, plant.inputs[i], count, wanted, lot_size, top)
    plant.head[0].level_count = count


@inlined
def _add_material_levels(plant: Plant, line: np.record, count: int, wanted: float, lot_size: float, top: float) -> int:
    """The highest outputs that need no purchase beyond the floor, and one pack fewer than the `wanted` output does."""
    material, last = plant.materials[line.material], plant.stocking[line.material, -1]
    source = plant.sources[material.first_source]
    spare = last.paid_for - last.wasted - last.use
    count = _add(plant.levels, count, whole_lots(spare / line.quantity, lot_size) * lot_size, lot_size, top)
    if source.order_multiple == NONE:
        return count
    fewer = allowed_from(source, material.floor + line.quantity * wanted - spare) - source.order_multiple
    jobs = whole_lots((fewer - material.floor + spare) / line.quantity, lot_size)
    return _add(plant.levels, count, jobs * lot_size, lot_size, top)


@inlined
def _add_around(levels: np.ndarray, count: int, kink: float, lot_size: float, top: float) -> int:
    if not lot_size:
        return _add(levels, count, kink, lot_size, top)
    count = _add(levels, count, np.floor(kink / lot_size) * lot_size, lot_size, top)
    return _add(levels, count, np.ceil(kink / lot_size) * lot_size, lot_size, top)


@routine
def _add(levels: np.ndarray, count: int, level: float, lot_size: float, top: float) -> int:
    """Insert a level in its place, unless it is there already or out of bounds. Returns the new count."""
    if lot_size:
        level = np.rint(level / lot_size) * lot_size
    if not 0 < level <= top:
        return count
    place = count
    while levels[place - 1] > level:
        place -= 1
    if levels[place - 1] == level:
        return count
    for j in range(count, place, -1):
        levels[j] = levels[j - 1]
    levels[place] = level
    return count + 1


@inlined
def _write_costs(plant: Plant, product: np.record, making: np.ndarray, terms: int) -> None:
    """The cost of each level in each stage: the product's own, and that of its materials."""
    stages, levels, target = len(making), plant.levels, product.target
    count = 1
    for k in range(stages):
        while count < plant.head[0].level_count and levels[count] <= plant.stages[k].top:
            count += 1
        plant.stages[k].level_count = count
        own, costs = making[k], plant.costs[k + 1]
        need, per_short, per_stock, per_deviation = own.need, own.per_short, own.per_stock, own.per_deviation
        for j in range(count):
            stock, short = max(levels[j] - need, 0.0), max(need - levels[j], 0.0)
            costs[j] = per_short * short + per_stock * stock + per_deviation * abs(stock - target)
        for i in range(product.first_input, product.end_input):
            quantity, stage = plant.inputs[i].quantity, plant.stocking[plant.inputs[i].material, k]
            others = stage.use
            for j in range(count):
                costs[j] += use_cost(stage, others + quantity * levels[j])
            if stage.to_waste > 0:
                for j in range(count):
                    costs[j] += waste_cost(stage, others + quantity * levels[j])

    if terms == ROUNDED or terms == HARD:  # noqa: SIM109
        for i in range(product.first_input, product.end_input):
            quantity, material = plant.inputs[i].quantity, plant.materials[plant.inputs[i].material]
            source = plant.sources[material.first_source]
            last = plant.stocking[plant.inputs[i].material, -1]
            for j in range(count):
                plant.costs[stages, j] += rounding_cost(material, source, last, last.use + quantity * levels[j])
