"""The negotiation: the products plan in turn, and the weights rise wherever their plans collide.

Routers of chips know this as negotiated congestion. Whenever the plans fit together, a copy is *settled*: improved
within the true limits, given its purchases, and kept if it is the best so far. The weights then fall again.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.negotiation.buying import buy, ration
from scm_env.planning.negotiation.levels import plan_by_levels
from scm_env.planning.negotiation.memory import Plant
from scm_env.planning.negotiation.selling import own_cost, plan_by_labels
from scm_env.planning.negotiation.terms import HARD, ROUNDED, SOFT, count_plan, recount, set_terms, use_in
from scm_env.planning.rules import BOUND_SLACK

_FIRST_WEIGHT = 0.1  # of a period's set-up and holding costs, for all its hours or all its materials
_RISE, _FALL = 2.0, 4.0  # the factors by which a weight changes
_LEAST_WEIGHT, _MOST_WEIGHT = 0.1, 1e12  # times the first
_FRUITLESS = 4  # passes in a row that fit together and bring no better plan, after which it ends
_FREE_TRIES, _TRIES = 3, 12  # to settle a plan that cannot be bought for. After the free ones, no stage's use may grow
_MULTIPLIER, _MODULUS = 48271, 2**31 - 1  # Park and Miller's generator, which is the same on every machine


@routine
def negotiate(plant: Plant, passes: int) -> None:
    """Find a feasible plan. Its cost goes into the head, and what it does today into the `best_` fields."""
    head = plant.head[0]
    head.cost = np.inf
    head.random = 1
    _set_first_weights(plant)
    for p in range(len(plant.turns)):
        plant.turns[p] = p
    recount(plant)
    terms = SOFT
    fruitless = 0
    for done in range(1, passes + 1):
        _shuffle(plant)
        _sweep(plant, terms)
        terms = ROUNDED
        collides = _raise_weights(plant)
        if collides and done < passes:
            fruitless = 0
            continue
        if collides:  # the passes are over, so the plans are made to fit
            _tighten_rations(plant, 0)
            _sweep(plant, HARD)
        fruitless = 0 if _settle(plant) else fruitless + 1
        if fruitless == min(_FRUITLESS, len(plant.products)):
            return
        _lower_weights(plant)
        terms = SOFT


@inlined
def _set_first_weights(plant: Plant) -> None:
    """They follow from the plant's own money, hours and quantities, so that its units do not matter."""
    stages = len(plant.stages)
    hours = money = turnover = 0.0
    for k in range(stages):
        hours += plant.stages[k].hours / stages
    for m in range(len(plant.materials)):
        plant.materials[m].scale = 0.0
    for p in range(len(plant.products)):
        product, making = plant.products[p], plant.making[p]
        flow = 0.0
        for k in range(stages):
            own = making[k]
            flow += own.demand / stages
            money += (own.setup_cost + own.holding_cost * own.demand) / stages
            turnover += (own.price + own.shortage_cost + own.safety_penalty) * own.lot_size / stages
        for i in range(product.first_input, product.end_input):
            line = plant.inputs[i]
            plant.materials[line.material].scale += line.quantity * (flow or making[0].lot_size)

    money = _FIRST_WEIGHT * (money or _FIRST_WEIGHT * turnover or 1.0)
    for k in range(stages):
        plant.stages[k].weight = plant.stages[k].first_weight = money / (hours or 1.0)
    for m in range(len(plant.materials)):
        material, stocking = plant.materials[m], plant.stocking[m]
        material.scale = material.scale or 1.0
        material.first_weight = money / (len(plant.materials) * material.scale)
        for k in range(stages):
            stocking[k].weight = material.first_weight


@inlined
def _shuffle(plant: Plant) -> None:
    """Fisher and Yates's shuffle."""
    head, turns = plant.head[0], plant.turns
    for i in range(len(turns) - 1, 0, -1):
        head.random = head.random * _MULTIPLIER % _MODULUS
        j = head.random % (i + 1)
        turns[i], turns[j] = turns[j], turns[i]


@routine
def _sweep(plant: Plant, terms: int) -> None:
    """Each product plans anew. On hard terms the plans then fit together, whatever they were before."""
    for turn in range(len(plant.turns)):
        p = plant.turns[turn]
        count_plan(plant, p, -1.0)
        set_terms(plant, p, terms)
        if plant.products[p].is_plain:
            plan_by_levels(plant, p, terms)
        else:
            plan_by_labels(plant, p, terms)
        count_plan(plant, p, 1.0)
    recount(plant)


@inlined
def _raise_weights(plant: Plant) -> bool:
    """Raise the weight of each limit that is exceeded. Returns whether any is."""
    collides = False
    for k in range(len(plant.stages)):
        stage = plant.stages[k]
        if stage.worked > stage.hours * (1 + BOUND_SLACK):
            stage.weight = min(_RISE * stage.weight, _MOST_WEIGHT * stage.first_weight)
            collides = True
    for m in range(len(plant.materials)):
        for stock in plant.stocking[m]:
            if stock.use > stock.limit * (1 + BOUND_SLACK):
                stock.weight = min(_RISE * stock.weight, _MOST_WEIGHT * plant.materials[m].first_weight)
                collides = True
    return collides


@inlined
def _lower_weights(plant: Plant) -> None:
    for k in range(len(plant.stages)):
        stage = plant.stages[k]
        stage.weight = max(stage.weight / _FALL, _LEAST_WEIGHT * stage.first_weight)
    for m in range(len(plant.materials)):
        for stock in plant.stocking[m]:
            stock.weight = max(stock.weight / _FALL, _LEAST_WEIGHT * plant.materials[m].first_weight)


@routine
def _settle(plant: Plant) -> bool:
    """Make a feasible plan from the present one, which is then put back. Returns whether it is the best so far.

    A shelf life or a small warehouse may leave a use that cannot be bought for. That use is rationed, and the
    products plan again. The last try allows no use at all, and ordering only the floor is always feasible.
    """
    head = plant.head[0]
    for p in range(len(plant.products)):
        for own in plant.making[p]:
            own.saved_jobs = own.jobs
    cost = np.inf
    for tried in range(_TRIES):
        _tighten_rations(plant, tried)
        _sweep(plant, HARD)
        cost = _buy_all(plant)
        if cost < np.inf:
            break
    for p in range(len(plant.products)):
        cost += own_cost(plant, p)

    is_best = cost < head.cost - head.tie
    if is_best:
        head.cost = cost
        for p in range(len(plant.products)):
            plant.products[p].best_jobs = plant.making[p, 0].jobs
            plant.products[p].best_shipped = plant.products[p].shipped
        for s in range(len(plant.sources)):
            plant.sources[s].best_proposed = plant.sources[s].proposed
    for p in range(len(plant.products)):
        for own in plant.making[p]:
            own.jobs = own.saved_jobs
    recount(plant)
    return is_best


@inlined
def _tighten_rations(plant: Plant, tried: int) -> None:
    for m in range(len(plant.materials)):
        stocking = plant.stocking[m]
        for k in range(len(stocking)):
            if tried == 0:
                stocking[k].ration = np.inf
            elif tried == _TRIES - 1:
                stocking[k].ration = 0.0
            elif tried >= _FREE_TRIES and not plant.materials[m].is_plain:
                stocking[k].ration = min(stocking[k].ration, use_in(stocking, k))


@inlined
def _buy_all(plant: Plant) -> float:
    total = 0.0
    for m in range(len(plant.materials)):
        cost, k, shortage = buy(plant, m)
        total += cost
        if cost == np.inf:
            ration(plant.stocking[m], k, shortage)
    return total
