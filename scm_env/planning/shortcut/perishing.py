"""The order of a store whose item has a shelf life.

Until today's order arrives, in the last stage, the plan serves what it can from the oldest units. A few orders then
compete: the floor, and those that make a whole number of jobs. Goods are counted in jobs.

A plan may also use new units and let old ones expire, which pays if waste costs less than holding. `applies` rules
that out for any unit that is needed. Where it could still tip the choice, the problem is left to the search.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK, allowed_from, order_limit
from scm_env.planning.shortcut.store import jobs_from, need_by, whole_jobs
from scm_env.records import Model, State, expiring, in_period, signed, supply_by
from scm_env.scenario.company import Material, Product

_CANDIDATES = 4


def applies(product: Product, material: Material) -> bool:
    """Whether the product has no room for a whole unit, and a needed unit is never better thrown away."""
    unit, to_hold = product.lot_size[0], material.holding_cost[0] * (material.wait + 1)
    return (
        not material.sources
        and not material.min_order
        and material.order_multiple in (None, unit)
        and unit / 2 < product.capacity < unit
        and material.waste_cost[0] + min((material.price or (0.0,))[0], product.shortage_cost[0]) > to_hold
    )


@inlined
def gain_from_waste(model: Model, m: int) -> float:
    """The most that a plan can save by letting one unit of material `m` expire that it could have kept."""
    material = model.materials[m]
    to_hold = in_period(model, material.holding_cost, 1) * (material.wait + 1)
    return max(to_hold - in_period(model, material.waste_cost, 1), 0.0)


@routine
def plan_order(model: Model, state: State, company: np.record) -> bool:
    """Write the proposal. False if the problem is left to the search."""
    m, job = company.first_material, model.jobs[state.clock[0].turn]
    material, job_input = model.materials[m], model.job_inputs[m]
    source, last = model.sources[material.first_source], signed(material.wait)
    doubt = gain_from_waste(model, m) * job.lot_size
    if doubt and need_by(model, state, company, 0) % 1 > BOUND_SLACK:  # opening a unit today may not pay
        return False

    jobs = gone = aged = 0.0  # so far: jobs; goods used or expired; goods that have reached their last period
    for k in range(last):
        left = supply_by(state, material, k) * job.per_unit - gone
        if jobs_from(job_input, left * job.lot_size) > whole_jobs(left):
            return False
        if k or state.clock[0].period != company.idle_period:
            served = max(min(np.floor(need_by(model, state, company, k) + job.room) - jobs, whole_jobs(left)), 0.0)
            jobs += served
            gone += served
        aged += _last_period(state, material, k) * job.per_unit
        gone = max(gone, aged)
    on_hand = supply_by(state, material, last) * job.per_unit - gone
    oldest = max(aged + _last_period(state, material, last) * job.per_unit - gone, 0.0)
    need = need_by(model, state, company, last) - jobs

    floor, limit = state.materials[m].floor, order_limit(model, state, material.first_source, last)
    orders, costs = state.best[:_CANDIDATES], state.best[_CANDIDATES:]
    targets = (0.0, whole_jobs(on_hand + floor * job.per_unit) + 1, np.floor(need), np.floor(need + job.room))
    best = 0
    for i in range(_CANDIDATES):
        lacking = (min(targets[i], targets[-1]) - on_hand) * job.lot_size
        orders[i] = allowed_from(source, lacking) if lacking > floor + BOUND_SLACK * job.lot_size else floor
        if orders[i] > limit:
            return False
        costs[i] = _last_stage_cost(model, state, company, on_hand, oldest, need, orders[i])
        if costs[i] < costs[best] - company.tie or (costs[i] <= costs[best] + company.tie and orders[i] < orders[best]):
            best = i
    for i in range(_CANDIDATES):
        spare = max(on_hand + orders[i] * job.per_unit - np.floor(need), 1.0)
        if doubt and orders[i] != orders[best] and costs[i] - doubt * spare <= costs[best] + company.tie:
            return False
    state.sources[material.first_source].proposed = orders[best]
    return True


@inlined
def _last_period(state: State, material: np.record, k: int) -> float:
    """eₖ without today's order: the stock, and the known arrivals, whose last period is stage k."""
    entered = k - material.shelf_life + 1
    if entered < 1:
        return expiring(state, material, k)
    return expiring(state, material, k) + supply_by(state, material, entered) - supply_by(state, material, entered - 1)


@inlined
def _last_stage_cost(
    model: Model, state: State, company: np.record, on_hand: float, oldest: float, need: float, order: float
) -> float:
    m, job = company.first_material, model.jobs[state.clock[0].turn]
    material, job_input, bought = model.materials[m], model.job_inputs[m], order * job.per_unit
    jobs = max(min(whole_jobs(on_hand + bought), np.floor(need + job.room)), 0.0)
    waste = max(oldest + (bought if material.shelf_life == 1 else 0.0) - jobs, 0.0)
    cost = job_input.to_buy * bought + job_input.to_hold * (bought - waste) - job.last.backlog_saving * min(need, jobs)
    cost += in_period(model, material.waste_cost, 1) * job.lot_size * waste
    return cost + model.sources[material.first_source].order_cost if order else cost
