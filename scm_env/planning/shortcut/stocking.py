"""The MILP of a company that only stocks, which needs no search.

Its one material becomes its one product at no cost, and costs the same to hold either way. So it serves all that it
can. Its horizon ends with the arrival of today's order, whose floor covers all demand but a part of the last job. The
one choice left is whether to buy for that job too. This holds with order terms as well.
"""

from typing import Any

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK, allowed_from
from scm_env.records import Model, State, expected
from scm_env.scenario.company import Company
from scm_env.scenario.keys import BASIC, ORDER_TERMS, OUTLOOKS

KEYS = BASIC | ORDER_TERMS | OUTLOOKS
_AMPLE = 1e6  # jobs a period
_LEAST_SAVING = 1e-4  # of a job that serves demand: well above a tie


def applies(company: Company) -> bool:
    """Whether a company with no other keys is as this page says."""
    if len(company.products) != 1 or len(company.materials) != 1:
        return False
    [product], [(name, material)] = company.products.values(), company.materials.items()
    return (
        product.recipe.get(name) == 1
        and product.holding_cost == material.holding_cost
        and product.production_cost[0] == product.safety_penalty[0] == 0
        and product.capacity >= product.lot_size[0]
        and material.capacity == float("inf")
        and (product.shortage_cost[0] + product.holding_cost[0]) * product.lot_size[0] >= _LEAST_SAVING
        and company.hours[0] >= _AMPLE * product.job_hours[0]
        and company.horizon == material.longest_wait + 1
    )


@inlined
def plan(model: Model, state: State, company: np.record, general: Any) -> bool:
    """Write the company's jobs, shipment and proposal. False in the rare case that is left to the search."""
    job, now, m = model.jobs[state.clock[0].turn], state.products[company.first_product], company.first_material
    material, job_input, floor = model.materials[m], model.job_inputs[m], state.materials[m].floor
    source, first, wait = model.sources[material.first_source], material.supply_start, material.wait
    to_come = wait * now.forecast
    if general is not None and company.has_outlook:
        to_come = 0.0
        for k in range(1, wait + 1):
            to_come += expected(state, company, model.products[company.first_product], now, k)
    wanted = (now.backlog + now.demand - now.stock) * job.per_unit + to_come * job.per_unit  # by the last stage
    supply = state.supplies[first + wait]
    covered = np.floor((supply + floor) * job_input.per_unit + BOUND_SLACK)

    proposed = floor
    if wanted > covered:
        if wanted > covered + 1 or _jobs_from(job_input, state.supplies[first + wait - 1]) > covered:
            return False
        more = allowed_from(source, (covered + 1) * job_input.use - supply)
        cost = (more - floor) * job_input.per_unit * (job_input.to_buy + job_input.to_hold)
        if (wanted - covered) * job.last.backlog_saving - cost - (0.0 if floor else source.order_cost) > company.tie:
            proposed = more

    serve(model, state, company)
    state.sources[material.first_source].proposed = proposed
    return wanted <= job.most


@inlined
def serve(model: Model, state: State, company: np.record) -> None:
    """Write today's jobs and shipment."""
    job, now, m = model.jobs[state.clock[0].turn], state.products[company.first_product], company.first_material
    short = (now.backlog + now.demand - now.stock) * job.per_unit
    jobs = np.ceil(short)
    if (short - jobs + 1) * job.earlier.backlog_saving <= company.tie:
        jobs -= 1
    now.jobs = min(max(jobs, 0.0), _jobs_from(model.job_inputs[m], state.materials[m].stock), job.most)
    now.shipped = min(now.stock + job.lot_size * now.jobs, now.backlog + now.demand)


@inlined
def _jobs_from(job_input: np.record, supply: float) -> float:
    return np.floor(supply * (1 + MATERIAL_SLACK) * job_input.per_unit + BOUND_SLACK)
