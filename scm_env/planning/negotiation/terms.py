"""What the products share: the hours and materials that their plans take, and the terms that this leaves for one."""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.negotiation.memory import Plant
from scm_env.planning.rules import BOUND_SLACK, allowed_from
from scm_env.records import NONE

# The terms on which a product plans.
SOFT = 0  # it may take more than is left, at the weights
ROUNDED = 1  # the same, and it pays for whole orders
HARD = 2  # it pays for whole orders, and keeps within what is left
PRICED = 3  # for the bound: it pays the weight for each hour and a rate for each unit of material, and has no limits
_BASE_SHARE = 0.2  # of its weight that any hour costs under soft terms, so that a product makes way in a busy stage


@routine
def count_plan(plant: Plant, p: int, sign: float) -> None:
    """Work out a product's output from its jobs. Add its hours and its use to the totals, or take them off."""
    stages = len(plant.stages)
    product, making = plant.products[p], plant.making[p]
    output = 0.0
    for k in range(stages):
        stage = making[k]
        output += stage.jobs * stage.lot_size
        stage.output = output
        if stage.jobs > 0:
            plant.stages[k].worked += sign * (stage.setup_hours + stage.jobs * stage.job_hours)
    for i in range(product.first_input, product.end_input):
        stocking = plant.stocking[plant.inputs[i].material]
        for k in range(stages):
            stocking[k].use += sign * plant.inputs[i].quantity * making[k].output


@routine
def recount(plant: Plant) -> None:
    """Add up all the plans afresh, which leaves no rounding from earlier ones."""
    for k in range(len(plant.stages)):
        plant.stages[k].worked = 0.0
        for m in range(len(plant.materials)):
            plant.stocking[m, k].use = 0.0
    for p in range(len(plant.products)):
        count_plan(plant, p, 1.0)
    for m in range(len(plant.materials)):
        if plant.materials[m].shelf_life != NONE:
            _price_waste(plant.stocking[m])


@inlined
def _price_waste(stocking: np.ndarray) -> None:
    """What is paid for and expires is the most by which the use ever falls behind. More use by then saves that."""
    waste, worst = 0.0, NONE
    for k in range(len(stocking)):
        stocking[k].wasted = waste
        if stocking[k].outdated - stocking[k].use > waste:
            waste, worst = stocking[k].outdated - stocking[k].use, k
    last = stocking[len(stocking) - 1]
    to_replace = last.to_buy if last.use + last.wasted > last.paid_for else 0.0
    for k in range(len(stocking)):
        stage = stocking[k]
        stage.in_time = stage.outdated if k == worst else stage.outdated - waste
        stage.to_waste = stage.waste_cost + (to_replace if k + 1 < len(stocking) else 0.0)


@inlined
def use_in(stocking: np.ndarray, k: int) -> float:
    """What stage k alone uses of a material."""
    return stocking[k].use - (stocking[k - 1].use if k else 0.0)


@inlined
def whole_lots(quantity: float, lot_size: float) -> float:
    """The jobs that stay within a quantity."""
    return max(np.floor(quantity / lot_size + BOUND_SLACK), 0.0)


@routine
def set_terms(plant: Plant, p: int, terms: int) -> None:
    """Write each stage's terms for a product whose own plan is not in the totals."""
    stages = len(plant.stages)
    product, making = plant.products[p], plant.making[p]
    top = np.inf
    for k in range(stages - 1, -1, -1):
        stage, own = plant.stages[k], making[k]
        left = max(stage.hours - stage.worked, 0.0)
        jobs = whole_lots(left - own.setup_hours, own.job_hours)
        top = min(top, own.top)
        for i in range(product.first_input, product.end_input):
            quantity, stocking = plant.inputs[i].quantity, plant.stocking[plant.inputs[i].material]
            if terms == HARD:
                top = min(top, (stocking[k].limit - stocking[k].use) / quantity)
                jobs = min(jobs, whole_lots((stocking[k].ration - use_in(stocking, k)) / quantity, own.lot_size))
            else:
                top = min(top, stocking[k].limit / quantity)
        stage.top = whole_lots(top, product.lot_size) * product.lot_size if product.lot_size else max(top, 0.0)
        stage.fits = jobs * own.lot_size

        per_hour = _BASE_SHARE * stage.weight
        if terms == HARD:
            per_hour = 0.0
        elif terms == PRICED:
            per_hour = stage.weight
            stage.fits = np.inf
        hours_a_unit = own.job_hours / own.lot_size
        stage.fixed = own.setup_cost + per_hour * own.setup_hours
        stage.per_unit = own.production_cost + per_hour * hours_a_unit
        stage.fixed_beyond = np.inf if terms == HARD else stage.fixed + stage.weight * (own.setup_hours - left)
        stage.per_unit_beyond = stage.per_unit + stage.weight * hours_a_unit
        if whole_lots(stage.hours - own.setup_hours, own.job_hours) == 0:
            stage.fits = 0.0
            stage.fixed_beyond = np.inf
    if terms == HARD:  # working at full pace in every stage is then among the levels
        reached = 0.0
        for k in range(stages):
            stage = plant.stages[k]
            if reached + stage.fits < stage.top:
                stage.top = reached + stage.fits
                if product.lot_size:
                    stage.top = np.rint(stage.top / product.lot_size) * product.lot_size
            reached = stage.top


@inlined
def step_cost(stage: np.record, made: float, slack: float) -> float:
    """What it costs a product to make a quantity in a stage. Quantities within `slack` of each other are equal."""
    if made <= 0:
        return 0.0
    if made <= stage.fits + slack:
        return stage.fixed + stage.per_unit * made
    return stage.fixed_beyond + stage.per_unit_beyond * made


@inlined
def use_cost(stage: np.record, use: float) -> float:
    """The cost of a material in a stage, as the products see it."""
    cost = stage.rate * use + stage.to_buy * max(use + stage.wasted - stage.paid_for, 0.0)
    return cost + stage.weight * max(use - stage.limit, 0.0)


@inlined
def waste_cost(stage: np.record, use: float) -> float:
    """What a perishable material adds to that."""
    return stage.to_waste * max(stage.in_time - use, 0.0)


@inlined
def rounding_cost(material: np.record, source: np.record, last: np.record, use: float) -> float:
    """What order terms add to that in the last stage: the rest of a whole order, and one order cost."""
    excess = use + last.wasted - last.paid_for
    if excess <= BOUND_SLACK * use:
        return 0.0
    wanted = material.floor + excess
    return last.to_buy * (allowed_from(source, wanted) - wanted) + source.order_cost
