"""What the plans of a company that only stocks have in common. Goods are counted in jobs, which are its units."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK
from scm_env.records import NONE, Model, State, expected


@inlined
def need_by(model: Model, state: State, company: np.record, k: int) -> float:
    """The backlog and the demand up to stage k, less what is left of an opened unit."""
    now, per_unit = state.products[company.first_product], model.jobs[state.clock[0].turn].per_unit
    to_come = k * now.forecast
    if model.is_general and company.has_outlook:
        to_come = 0.0
        for stage in range(1, k + 1):
            to_come += expected(state, company, model.products[company.first_product], now, stage)
    return (now.backlog + now.demand - now.stock) * per_unit + to_come * per_unit


@inlined
def lost_by(model: Model, state: State, company: np.record, k: int, lost: float, jobs: float) -> float:
    """The demand lost up to stage k, with `lost` gone before it and so many `jobs` run. An idle day serves nothing."""
    if k == 0 and state.clock[0].period == company.idle_period:
        now = state.products[company.first_product]
        return now.backlog * model.jobs[state.clock[0].turn].per_unit
    return max(lost, need_by(model, state, company, k) - jobs)


@inlined
def whole_jobs(goods: float) -> float:
    return np.floor(goods + BOUND_SLACK)


@inlined
def jobs_from(job_input: np.record, supply: float) -> float:
    """The jobs that a supply allows before any purchase can arrive."""
    return whole_jobs(supply * (1 + MATERIAL_SLACK) * job_input.per_unit)


@inlined
def serve(model: Model, state: State, company: np.record) -> None:
    """Write today's jobs and shipment: all that is wanted, as far as the stock goes."""
    job, now, m = model.jobs[state.clock[0].turn], state.products[company.first_product], company.first_material
    short = (now.backlog + now.demand - now.stock) * job.per_unit
    jobs = np.ceil(short)
    if (short - jobs + 1) * job.earlier.backlog_saving <= company.tie:
        jobs -= 1
    if model.is_general and model.materials[m].shelf_life != NONE:  # there is no room for all of an opened unit
        jobs = min(jobs, np.floor(short + job.room))
    now.jobs = min(max(jobs, 0.0), jobs_from(model.job_inputs[m], state.materials[m].stock), job.most)
    now.shipped = min(now.stock + job.lot_size * now.jobs, now.backlog + now.demand)
