"""The constant part of the shortcut's problem, worked out once: what one job takes, costs and saves.

A stage's cost gₖ is piecewise linear. Past all its kinks a job adds `cost`. It adds `target_saving` less while
the stock is under its target, and `backlog_saving` less again while there is a backlog. Its material is either
taken from stock, which saves `to_hold`, or costs `to_buy`. Sales, production and purchases are all counted in the
last stage, so a company has two kinds of stage: `earlier` and `last`.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import BOUND_SLACK, most_jobs
from scm_env.records import Model, in_period, usage


@inlined
def write_job(model: Model, company: np.record, job: np.record) -> None:
    """Fill in `job`, and the company's `job_inputs`. They mean nothing if no shortcut applies to it."""
    product = model.products[company.first_product]
    lot_size = in_period(model, product.lot_size, 1)
    holding, safety = in_period(model, product.holding_cost, 1), in_period(model, product.safety_penalty, 1)
    job.lot_size, job.per_unit, job.most = lot_size, 1 / lot_size, most_jobs(model, company, product, 1)
    job.room = (product.capacity + BOUND_SLACK * max(lot_size, 1.0)) * job.per_unit

    all_to_hold = all_to_buy = 0.0
    for m in range(company.first_material, company.end_material):
        material, job_input = model.materials[m], model.job_inputs[m]
        job_input.use = use = usage(model, company, product, m) * lot_size
        job_input.per_unit = 1 / use if use else 0.0
        job_input.to_hold = use * in_period(model, material.holding_cost, 1)
        job_input.to_buy = use * in_period(model, model.sources[material.first_source].price, 1)
        all_to_hold, all_to_buy = all_to_hold + job_input.to_hold, all_to_buy + job_input.to_buy

    job.earlier.cost = lot_size * (holding + safety)
    job.earlier.target_saving = job.last.target_saving = lot_size * 2 * safety
    job.earlier.backlog_saving = lot_size * (in_period(model, product.shortage_cost, 1) + holding - safety)
    job.last.cost = job.earlier.cost + lot_size * in_period(model, product.production_cost, 1)
    job.last.backlog_saving = job.earlier.backlog_saving + lot_size * in_period(model, product.price, 1)
    _write_guess(job.earlier, -all_to_hold)  # material is mostly on hand at first,
    _write_guess(job.last, all_to_buy)  # and still to be bought for the last stage


@inlined
def _write_guess(stage: np.record, material_cost: float) -> None:
    """Whether it pays to make the safety stock too, and the share of a job that must be wanted for it to pay."""
    cost, saving = stage.cost + material_cost, stage.target_saving
    stage.share_of_target = cost < saving
    if not stage.share_of_target:
        cost, saving = cost - saving, stage.backlog_saving
    stage.break_even = min(max(cost / saving, 0.0), 1.0) if saving else 0.0
