"""The orders of a store with a quick, dear source and a slow, cheap one, by dynamic programming.

Goods are counted in jobs. The horizon ends with the arrival of today's slow order. So a plan is that order, and a
rising path of cumulative quick purchases Pₖ, which begins with today's quick order. Stage k can then serve
⌊supplyₖ + Pₖ⌋ jobs.

Between the levels of P at which some stage's demand is just met, the cost is a line plus a sawtooth that repeats with
each job. So the best path keeps near those levels, on points where some stage has a whole number of jobs.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK, order_limit
from scm_env.planning.shortcut.store import need_by, whole_jobs
from scm_env.records import NONE, Model, State, in_period, signed, supply_by
from scm_env.scenario.company import Material

MOST_LEVELS = 48  # of P. `State.best` has room for these, and for the cost of reaching each
_NEAR = 2  # jobs from a level at which demand is just met


def applies(material: Material, unit: float) -> bool:
    """Whether its sources are as this page says, and sell either any amount or whole units."""
    if len(material.sources or ()) != 1:
        return False
    quick, slow = sorted((link.terms for link in material.links("")), key=lambda terms: terms.wait)
    has_terms = any(terms.order_cost or terms.min_order for terms in (quick, slow))
    same_packs = quick.order_multiple == slow.order_multiple and slow.order_multiple in (None, unit)
    return quick.wait < slow.wait and same_packs and not has_terms


@routine
def plan_orders(model: Model, state: State, company: np.record) -> bool:
    """Write both proposals. False if the problem is left to the search."""
    material, job = model.materials[company.first_material], model.jobs[state.clock[0].turn]
    own = signed(material.first_source)
    own_is_slow = model.sources[own].wait > model.sources[own + 1].wait
    quick, slow = (own + 1, own) if own_is_slow else (own, own + 1)
    first, last = signed(model.sources[quick].wait), signed(model.sources[slow].wait)
    quick_price = in_period(model, model.sources[quick].price, 1) * job.lot_size
    slow_price = in_period(model, model.sources[slow].price, 1) * job.lot_size
    if quick_price <= slow_price + company.tie:
        return False
    if min(order_limit(model, state, quick, first), order_limit(model, state, slow, last)) < np.inf:
        return False

    has_packs = model.sources[own].order_multiple != NONE
    floor = _as_order(state.materials[company.first_material].floor * job.per_unit, has_packs)
    count = _list_levels(model, state, company, first, last, floor, own_is_slow)
    if count > MOST_LEVELS:
        return False
    levels, costs = state.best[:MOST_LEVELS], state.best[MOST_LEVELS:]
    supply, need = supply_by(state, material, last) * job.per_unit, need_by(model, state, company, last)

    best_cost = best_quick = best_slow = np.inf
    for start in range(count):
        today = levels[start]
        if today < floor and not own_is_slow:
            continue
        _find_paths(model, state, company, first, last, start, count)
        least = max(floor - today, 0.0) if own_is_slow else 0.0
        for end in range(start, count):
            on_hand = supply + levels[end]
            for jobs in (0.0, np.floor(need), np.ceil(need), whole_jobs(on_hand + least) + 1):
                order = max(least, _as_order(jobs - on_hand, has_packs))
                cost = costs[end] + quick_price * levels[end] + slow_price * order
                cost += _stage_cost(model, state, company, on_hand + order, need, job.last.backlog_saving)
                is_smaller = (
                    (today, order) < (best_quick, best_slow)
                    if own_is_slow
                    else (order, today) < (best_slow, best_quick)
                )
                if cost < best_cost - company.tie or (cost <= best_cost + company.tie and is_smaller):
                    best_cost, best_quick, best_slow = min(cost, best_cost), today, order
    state.sources[quick].proposed = best_quick * job.lot_size
    state.sources[slow].proposed = best_slow * job.lot_size
    return True


@inlined
def _find_paths(model: Model, state: State, company: np.record, first: int, last: int, start: int, count: int) -> None:
    """The least cost of the stages before the last, on paths from the level `start` to each level above it."""
    material, job = model.materials[company.first_material], model.jobs[state.clock[0].turn]
    levels, costs = state.best[:MOST_LEVELS], state.best[MOST_LEVELS:]
    for i in range(start, count):
        costs[i] = 0.0 if i == start else np.inf
    for k in range(first, last):
        supply, need = supply_by(state, material, k) * job.per_unit, need_by(model, state, company, k)
        cheapest = np.inf
        for i in range(start, start + 1 if k == first else count):
            cheapest = min(cheapest, costs[i])
            costs[i] = cheapest + _stage_cost(
                model, state, company, supply + levels[i], need, job.earlier.backlog_saving
            )


@inlined
def _stage_cost(model: Model, state: State, company: np.record, goods: float, need: float, saving: float) -> float:
    """Holding all the goods, less what is saved by each job's worth that is shipped, and a constant."""
    return model.job_inputs[company.first_material].to_hold * goods - saving * min(need, whole_jobs(goods))


@inlined
def _list_levels(
    model: Model, state: State, company: np.record, first: int, last: int, floor: float, own_is_slow: bool
) -> int:
    """Write the levels that P may take, in order. Returns their number, which is above MOST_LEVELS if they overflow."""
    material, per_unit = model.materials[company.first_material], model.jobs[state.clock[0].turn].per_unit
    has_packs = model.sources[material.first_source].order_multiple != NONE
    # Today's orders must reach the floor. So only a later quick order can add what completes the last job.
    to_complete = np.ceil(need_by(model, state, company, last)) - supply_by(state, material, last) * per_unit - floor
    count = _insert(state, 0, 0.0)
    if not own_is_slow:
        count = _insert(state, count, floor)
    for k in range(first, last):
        supply, wanted = supply_by(state, material, k) * per_unit, np.ceil(need_by(model, state, company, k))
        if wanted <= whole_jobs(supply):
            continue
        for other in range(first - 2, last + 1):
            kink = floor if other == first - 1 else 0.0
            if other >= first:
                kink = need_by(model, state, company, other) - supply_by(state, material, other) * per_unit
            jobs = max(np.floor(supply + kink) - _NEAR + 1, whole_jobs(supply) + 1)
            while jobs <= min(np.floor(supply + kink) + _NEAR, wanted):
                count = _insert(state, count, _as_order(jobs - supply, has_packs))
                if own_is_slow and not has_packs and 0 < to_complete < jobs - supply:
                    count = _insert(state, count, jobs - supply - to_complete)
                jobs += 1
        if own_is_slow and floor < wanted - supply:
            count = _insert(state, count, floor)
    return count


@inlined
def _insert(state: State, count: int, level: float) -> int:
    place = min(count, MOST_LEVELS)
    while place and state.best[place - 1] > level + BOUND_SLACK:
        place -= 1
    if place and state.best[place - 1] >= level - BOUND_SLACK:
        return count
    if count < MOST_LEVELS:
        for i in range(count, place, -1):
            state.best[i] = state.best[i - 1]
        state.best[place] = level
    return count + 1


@inlined
def _as_order(jobs: float, has_packs: bool) -> float:
    return np.ceil(jobs - BOUND_SLACK) if has_packs else jobs
