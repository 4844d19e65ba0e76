"""The MILP of a company that only stocks, which needs no search.

Its one material becomes its one product at no cost, and costs the same to hold either way. So it serves all that it
can. Its horizon ends with the arrival of today's order, whose floor covers all demand but a part of the last job. The
one choice left is whether to buy for that job too. This holds with order terms as well. A second source and a shelf
life each leave a little more to choose, and have their own files.
"""

from typing import Any

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import allowed_from, order_limit
from scm_env.planning.shortcut import perishing, two_sources
from scm_env.planning.shortcut.store import jobs_from, lost_by, need_by, serve, whole_jobs
from scm_env.records import NONE, STOCKING, Model, State, signed, supply_by
from scm_env.scenario.company import Company
from scm_env.scenario.keys import BASIC, LATE, ORDER_TERMS, OUTLOOKS, words

KEYS = BASIC | ORDER_TERMS | OUTLOOKS | {LATE} | words("max_order outage sources shelf_life waste_cost")
KEYS |= {"count_lost_sales"}
_AMPLE = 1e6  # jobs a period
_LEAST_SAVING = 1e-4  # of a job that serves demand: well above a tie


def applies(company: Company) -> bool:
    """Whether a company with no other keys is as this page says."""
    if len(company.products) != 1 or len(company.materials) != 1:
        return False
    [product], [(name, material)] = company.products.values(), company.materials.items()
    if material.shelf_life:
        has_method = perishing.applies(product, material)
    else:
        has_room = product.capacity >= product.lot_size[0]
        has_method = has_room and (not material.sources or two_sources.applies(material, product.lot_size[0]))
    # If lost sales are known and holding is free, a scarce unit may as well be sold later, and the tie rule says so.
    sells_at_once = not material.sources and product.holding_cost[0] * product.lot_size[0] >= _LEAST_SAVING
    return (
        has_method
        and (sells_at_once or not company.count_lost_sales)
        and product.recipe.get(name) == 1
        and product.holding_cost == material.holding_cost
        and product.production_cost[0] == product.safety_penalty[0] == 0
        and not product.shelf_life
        and material.capacity == float("inf")
        and (product.shortage_cost[0] + product.holding_cost[0]) * product.lot_size[0] >= _LEAST_SAVING
        and company.hours[0] >= _AMPLE * product.job_hours[0]
        and company.horizon == material.longest_wait + 1
    )


def working_space(company: Company) -> int:
    """The entries of `State.best` that a company may need."""
    has_more = any(material.sources or material.shelf_life for material in company.materials.values())
    return max(company.horizon, 2 * two_sources.MOST_LEVELS if has_more and len(company.products) == 1 else 0)


def always_serve(model: Model) -> np.ndarray:
    """Whether each company is sure to serve all that it can, whatever it forecasts."""
    perishable = model.materials["company"][model.materials["shelf_life"] != NONE]
    return (model.companies["planner"] == STOCKING) & ~np.isin(np.arange(len(model.companies)), perishable)


@inlined
def plan(model: Model, state: State, company: np.record, general: Any) -> bool:
    """Write the company's jobs, shipment and proposals. False in the rare case that is left to the search."""
    material = model.materials[company.first_material]
    if need_by(model, state, company, company.horizon - 1) > model.jobs[state.clock[0].turn].most:
        return False
    serve(model, state, company)
    if general is not None:
        if material.shelf_life != NONE:
            return perishing.plan_order(model, state, company)
        if material.end_source > material.first_source + 1:
            return not _leans_on_slack(model, state, company) and two_sources.plan_orders(model, state, company)
    return _plan_order(model, state, company)


@inlined
def _plan_order(model: Model, state: State, company: np.record) -> bool:
    job, m = model.jobs[state.clock[0].turn], company.first_material
    material, job_input, floor = model.materials[m], model.job_inputs[m], state.materials[m].floor
    s, last = material.first_source, signed(material.wait)
    source, supply = model.sources[s], supply_by(state, material, last)
    wanted = need_by(model, state, company, last) - _lost_before(model, state, company, last)
    covered = whole_jobs((supply + floor) * job_input.per_unit)
    state.sources[s].proposed = floor
    if wanted <= covered:
        return True

    more = allowed_from(source, (covered + 1) * job_input.use - supply)
    may_buy = not (model.is_general and source.has_limit) or more <= order_limit(model, state, s, last)
    saving = (wanted - covered) * job.last.backlog_saving
    if jobs_from(job_input, supply_by(state, material, last - 1)) > covered:
        # Earlier stages are only a hair short of that job. They can run it, if the plan then buys the hair.
        is_lost = model.is_general and model.products[company.first_product].counts_lost_sales
        if is_lost or not may_buy or state.products[company.first_product].jobs > covered:
            return False
        for k in range(1, last):
            if jobs_from(job_input, supply_by(state, material, k)) > covered:
                saving += max(need_by(model, state, company, k) - covered, 0.0) * job.earlier.backlog_saving
    if not may_buy:
        return True
    cost = (more - floor) * job_input.per_unit * (job_input.to_buy + job_input.to_hold)
    if saving - cost - (0.0 if floor else source.order_cost) > company.tie:
        state.sources[s].proposed = more
    return wanted <= covered + 1


@inlined
def _lost_before(model: Model, state: State, company: np.record, last: int) -> float:
    """The demand that the plan knows it will have lost before the last stage."""
    lost, m = 0.0, company.first_material
    if model.is_general and model.products[company.first_product].counts_lost_sales:
        for k in range(last):
            jobs = jobs_from(model.job_inputs[m], supply_by(state, model.materials[m], k))
            lost = lost_by(model, state, company, k, lost, jobs)
    return lost


@inlined
def _leans_on_slack(model: Model, state: State, company: np.record) -> bool:
    """Whether some stage is a hair short of a job, which a plan may run and must then buy for."""
    material, job_input = model.materials[company.first_material], model.job_inputs[company.first_material]
    for k in range(company.horizon - 1):
        supply = supply_by(state, material, k)
        if jobs_from(job_input, supply) > whole_jobs(supply * job_input.per_unit):
            return True
    return False
