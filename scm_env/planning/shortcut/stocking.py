"""The MILP of a stage that only stocks, which needs no search.

Its one material becomes its one product at no cost, and costs the same to hold either way. So it serves all that it
can. Its horizon ends with the arrival of today's order, whose floor covers all demand but a part of the last job. The
one choice left is whether to buy for that job too. This holds with order terms as well.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK, allowed_from
from scm_env.records import Model, State


@inlined
def plan(model: Model, state: State, company: np.record) -> bool:
    """Write the company's jobs, shipment and proposal. False in the rare case that is left to the search."""
    job, now, m = model.jobs[state.clock[0].turn], state.products[company.first_product], company.first_material
    material, job_input, floor = model.materials[m], model.job_inputs[m], state.materials[m].floor
    first, wait = material.supply_start, material.wait
    short = (now.backlog + now.demand - now.stock) * job.per_unit
    wanted = short + wait * now.forecast * job.per_unit  # by the last stage
    supply = state.supplies[first + wait]
    covered = np.floor((supply + floor) * job_input.per_unit + BOUND_SLACK)

    proposed = floor
    if wanted > covered:
        if wanted > covered + 1 or _jobs_from(job_input, state.supplies[first + wait - 1]) > covered:
            return False
        more = allowed_from(material, (covered + 1) * job_input.use - supply)
        cost = (more - floor) * job_input.per_unit * (job_input.to_buy + job_input.to_hold)
        if (wanted - covered) * job.last.backlog_saving - cost - (0.0 if floor else material.order_cost) > company.tie:
            proposed = more

    jobs = np.ceil(short)
    if (short - jobs + 1) * job.earlier.backlog_saving <= company.tie:
        jobs -= 1
    now.jobs = min(max(jobs, 0.0), _jobs_from(job_input, state.supplies[first]))
    now.shipped = min(now.stock + job.lot_size * now.jobs, now.backlog + now.demand)
    state.materials[m].proposed = proposed
    return wanted <= job.most


@inlined
def _jobs_from(job_input: np.record, supply: float) -> float:
    return np.floor(supply * (1 + MATERIAL_SLACK) * job_input.per_unit + BOUND_SLACK)
