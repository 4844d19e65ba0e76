"""The order of a store whose item has a shelf life.

Until today's order arrives, in the last stage, the plan serves what it can from the oldest units. A few orders then
compete: the floor, and those that make a whole number of jobs. Goods are counted in jobs.

A plan may also use new units and let old ones expire, which pays if waste costs less than holding. `applies` rules
that out for any unit that is needed. Where it could still tip the choice, the problem is left to the search. So it is
if demand takes a part of a unit, and it may pay to let that unit expire and to open a later one.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK, allowed_from, order_limit
from scm_env.planning.shortcut.store import jobs_from, lost_by, need_by, whole_jobs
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


@routine
def plan_order(model: Model, state: State, company: np.record) -> bool:
    """Write the proposal. False if the problem is left to the search."""
    m, job = company.first_material, model.jobs[state.clock[0].turn]
    material, job_input = model.materials[m], model.job_inputs[m]
    source, last = model.sources[material.first_source], signed(material.wait)
    # The most that a plan can save by letting a unit expire that it could have kept.
    doubt = max(job_input.to_hold * (last + 1) - in_period(model, material.waste_cost, 1) * job.lot_size, 0.0)
    may_wait = _opening_may_wait(model, state, company, doubt)

    jobs = lost = 0.0  # so far
    gone = aged = 0.0  # the goods that are used or expired, and those that have reached their last period
    for k in range(last):
        left = supply_by(state, material, k) * job.per_unit - gone
        if jobs_from(job_input, left * job.lot_size) > whole_jobs(left):
            return False
        if k or state.clock[0].period != company.idle_period:
            served = max(
                min(np.floor(need_by(model, state, company, k) - lost + job.room) - jobs, whole_jobs(left)), 0.0
            )
            jobs += served
            gone += served
        if model.products[company.first_product].counts_lost_sales:
            lost = lost_by(model, state, company, k, lost, jobs)
        aged += _last_period(state, material, k) * job.per_unit
        if may_wait and aged > gone - 1:  # the unit that is opened today would otherwise expire
            return False
        gone = max(gone, aged)
    on_hand = supply_by(state, material, last) * job.per_unit - gone
    oldest = max(aged + _last_period(state, material, last) * job.per_unit - gone, 0.0)
    need = need_by(model, state, company, last) - lost - jobs
    if may_wait and doubt:
        return False

    floor, limit = state.materials[m].floor, order_limit(model, state, material.first_source, last)
    orders, costs = state.best[:_CANDIDATES], state.best[_CANDIDATES:]
    targets = (0.0, whole_jobs(on_hand + floor * job.per_unit) + 1, np.floor(need), np.floor(need + job.room))
    most = min(targets[-1], whole_jobs(on_hand + limit * job.per_unit))
    best = 0
    for i in range(_CANDIDATES):
        lacking = (min(targets[i], most) - on_hand) * job.lot_size
        orders[i] = min(allowed_from(source, lacking), limit) if lacking > floor + BOUND_SLACK * job.lot_size else floor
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
def _opening_may_wait(model: Model, state: State, company: np.record, doubt: float) -> bool:
    """Whether today's demand takes a part of a unit, and holding the rest could cost more than that part earns."""
    m, part = company.first_material, need_by(model, state, company, 0) % 1
    if min(part, 1 - part) <= BOUND_SLACK or state.clock[0].period == company.idle_period:
        return False
    if doubt or model.products[company.first_product].counts_lost_sales:  # a sale may as well be lost now as later
        return True
    to_hold = model.job_inputs[m].to_hold * company.horizon
    return part * model.jobs[state.clock[0].turn].earlier.backlog_saving <= to_hold + company.tie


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
