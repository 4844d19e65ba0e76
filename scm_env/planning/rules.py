"""What every planner keeps to: the tolerances, and the quantities that may be made and ordered."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.records import NONE, Model, in_period, usage

TIE = 1e-6  # plans whose objectives are this close are equally good, in any ordinary unit of money
BOUND_SLACK = 1e-9  # to which bounds hold
MATERIAL_SLACK = 1e-6  # the share by which a job's material may fall short


@inlined
def set_tie(model: Model, company: np.record) -> None:
    """The tie is TIE, unless that is below the rounding of one job's money, or is much of a full period's."""
    company.job_money = at_full_pace = 0.0
    for p in range(company.first_product, company.end_product):
        product = model.products[p]
        money = _largest(model, product.price) + _largest(model, product.production_cost)
        money += _largest(model, product.shortage_cost) + _largest(model, product.holding_cost)
        money += _largest(model, product.safety_penalty)
        for m in range(company.first_material, company.end_material):
            per_unit = _largest(model, model.materials[m].price) + _largest(model, model.materials[m].holding_cost)
            money += usage(model, company, product, m) * per_unit
        money = money * _largest(model, product.lot_size)
        company.job_money = max(company.job_money, money)
        jobs = max(_largest(model, company.hours) / _largest(model, product.job_hours), 1.0)
        at_full_pace = max(at_full_pace, money * jobs)
    company.job_money = company.job_money or 1.0
    company.tie = max(min(TIE, 1e-8 * at_full_pace) or TIE, 1e-11 * company.job_money)


@inlined
def _largest(model: Model, offset: int) -> float:
    largest = 0.0
    for period in range(1, int(model.values[offset]) + 1):
        largest = max(largest, model.values[offset + period])
    return largest


@inlined
def most_jobs(model: Model, company: np.record, product: np.record, period: int) -> float:
    """N: the jobs of one product that fit into a period's hours, after its set-up (Eq. 6)."""
    hours = in_period(model, company.hours, period) - in_period(model, product.setup_hours, period)
    return max(np.floor(hours / in_period(model, product.job_hours, period) + BOUND_SLACK), 0.0)


@inlined
def allowed_from(material: np.record, quantity: float) -> float:
    """The least quantity that may be ordered, from this one up."""
    if quantity <= 0:
        return 0.0
    quantity, pack = max(quantity, material.min_order), material.order_multiple
    return quantity if pack == NONE else max(np.ceil(quantity / pack - BOUND_SLACK), 1.0) * pack


@inlined
def allowed_near(material: np.record, quantity: float) -> float:
    """The nearest quantity that may be ordered. Halfway goes up, even after rounding to float32."""
    raised, pack = quantity * (1 + 1e-6), material.order_multiple
    if raised < material.least_order / 2:
        return 0.0
    return max(quantity if pack == NONE else np.floor(raised / pack + 0.5) * pack, material.least_order)
