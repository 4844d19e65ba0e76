"""The constant part of the shortcut's problem, worked out once: what one job takes, costs and saves.

A stage's cost gₖ is piecewise linear. Past all its kinks a job adds `cost`. It adds `target_saving` less while
the stock is under its target, and `backlog_saving` less again while there is a backlog. Its material is either
taken from stock, which saves `to_hold`, or costs `to_buy`. Sales, production and purchases are all counted in the
last stage, so a company has two kinds of stage: `earlier` and `last`.
"""

import numpy as np

from scm_env.compiled.arrays import Model, in_period, open_model, usage, with_room_for_jobs
from scm_env.planning.shortcut.recursion import BOUND_SLACK


def with_job_constants(array: np.ndarray) -> np.ndarray:
    """The model with `jobs` and `job_inputs`. They mean nothing for a company that the shortcut does not apply to."""
    array = with_room_for_jobs(array)
    model = open_model(array)
    for company, job in zip(model.companies, model.jobs, strict=True):
        _write_job(model, company, job)
    return array


def _write_job(model: Model, company: np.record, job: np.record) -> None:
    def value(offset: int) -> float:
        return float(in_period(model, offset, 1))

    product = model.products[company.first_product]
    lot_size, holding, safety = value(product.lot_size), value(product.holding_cost), value(product.safety_penalty)
    job.lot_size, job.per_unit = lot_size, 1 / lot_size
    job.most = np.floor(value(company.hours) / value(product.job_hours) + BOUND_SLACK)  # N (Eq. 6)
    job.room = (product.capacity + BOUND_SLACK) * job.per_unit

    all_to_hold = all_to_buy = 0.0
    for m in range(company.first_material, company.end_material):
        material = model.materials[m]
        use = float(usage(model, company, product, m)) * lot_size
        to_hold, to_buy = use * value(material.holding_cost), use * value(material.price)
        model.job_inputs[m] = use, 1 / use if use else 0.0, to_hold, to_buy
        all_to_hold, all_to_buy = all_to_hold + to_hold, all_to_buy + to_buy

    job.earlier.cost = lot_size * (holding + safety)
    job.earlier.target_saving = job.last.target_saving = lot_size * 2 * safety
    job.earlier.backlog_saving = lot_size * (value(product.shortage_cost) + holding - safety)
    job.last.cost = job.earlier.cost + lot_size * value(product.production_cost)
    job.last.backlog_saving = job.earlier.backlog_saving + lot_size * value(product.price)
    _write_guess(job.earlier, material_cost=-all_to_hold)  # material is mostly on hand at first,
    _write_guess(job.last, material_cost=all_to_buy)  # and still to be bought for the last stage


def _write_guess(stage: np.record, material_cost: float) -> None:
    """Whether it pays to make the safety stock too, and the share of a job that must be wanted for it to pay."""
    cost, saving = float(stage.cost + material_cost), float(stage.target_saving)
    stage.share_of_target = cost < saving
    if not stage.share_of_target:
        cost, saving = cost - saving, float(stage.backlog_saving)
    stage.break_even = min(max(cost / saving, 0.0), 1.0) if saving else 0.0
