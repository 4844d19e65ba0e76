"""The MILP of a one-product company, solved exactly without a solver.

Shipping all it can and buying just in time is optimal for such a company. What remains is to minimise a sum
of convex costs gₖ(mₖ) of the cumulative jobs mₖ, with at most N jobs a period. Going backwards,

    Fₖ(m) = gₖ(m) + Fₖ₊₁(clip(m*ₖ₊₁, m, m + N))

where m*ₖ is the least minimiser of the convex Fₖ within stage k's bounds. `eligibility` says where this holds.
"""

from typing import NamedTuple

import numpy as np

from scm_env.arrays import Model, State, usage
from scm_env.jit import inlined

TIE = 1e-6  # plans whose objectives are this close are equally good
BOUND_SLACK = 1e-9  # to which bounds hold, here as in the solver
MATERIAL_SLACK = 1e-6  # the share by which a job's material may fall short
_MOST_JOBS = 2.0**52  # floats count exactly up to here


class Terms(NamedTuple):
    """The product's side of the costs gₖ, with goods counted in jobs and money by the job.

    gₖ is piecewise linear. Past all its kinks a job costs `surplus_cost`. It costs `target_saving` less while
    the stock is under its target, and `backlog_saving` less again while there is a backlog.
    """

    company: np.record
    product: np.record
    lot_size: float
    most_jobs: float  # N
    short: float  # what meets today's demand and backlog
    forecast: float
    target: float
    room: float
    surplus_cost: float
    target_saving: float
    backlog_saving: float
    production_cost: float
    price: float
    builds_ahead: bool  # whether stock under its target costs less than its materials would to hold


@inlined
def plan(model: Model, state: State, company: np.record) -> None:
    """Write the company's jobs, shipment and proposals into the state."""
    product, held = model.products[company.first_product], state.products[company.first_product]
    lot_size = _constant(model, product.lot_size)
    per_lot = 1 / lot_size  # a division would hold up all that follows
    holding, safety = _constant(model, product.holding_cost), _constant(model, product.safety_penalty)
    unmade = 0.0
    for m in range(company.first_material, company.end_material):
        unmade += usage(model, company, product, m) * _constant(model, model.materials[m].holding_cost)
    terms = Terms(
        company,
        product,
        lot_size,
        most_jobs=np.floor(_constant(model, company.hours) / _constant(model, product.job_hours) + BOUND_SLACK),
        short=(held.backlog + held.demand - held.stock) * per_lot,
        forecast=held.forecast * per_lot,
        target=held.target * per_lot,
        room=(product.capacity + BOUND_SLACK) * per_lot,
        surplus_cost=lot_size * (holding + safety),
        target_saving=lot_size * 2 * safety,
        backlog_saving=lot_size * (_constant(model, product.shortage_cost) + holding - safety),
        production_cost=lot_size * _constant(model, product.production_cost),
        price=lot_size * _constant(model, product.price),
        builds_ahead=holding - safety < unmade,
    )
    has_ties = False
    for k in range(company.horizon - 1, -1, -1):
        state.best[k], saving = _least_minimiser(model, state, terms, k)
        has_ties |= saving <= TIE
    _follow_best(model, state, terms, has_ties)

    held.jobs = state.best[0]
    held.shipped = min(held.stock + lot_size * held.jobs, held.backlog + held.demand)
    for m in range(company.first_material, company.end_material):
        material = model.materials[m]
        used = _use_of_a_job(model, terms, m) * state.best[material.lead_time]
        lacking = used - state.supplies[material.supply_start + material.lead_time]
        state.materials[m].proposed = max(state.materials[m].floor, lacking)


@inlined
def _least_minimiser(model: Model, state: State, terms: Terms, k: int) -> tuple[float, float]:
    """m*ₖ, and what its last job saves.

    The answer nearly always lies at the kink where demand is met, or where the target is. So the search probes
    two jobs at the likelier of those, two at the other and one at the upper bound, and only then bisects.
    """
    short = terms.short + k * terms.forecast
    first, second = short, short + terms.target
    if terms.builds_ahead and k < terms.company.horizon - 1:
        first, second = second, first
    low, high, saving = 0.0, _upper_bound(model, state, terms, k), np.inf
    jobs, probes = _clip(np.floor(first), 0.0, high - 1), 0
    while low < high:
        change = _cost_change(model, state, terms, k, jobs, 1.0)
        if change < 0:
            low, saving = jobs + 1, -change
            jobs = low
        else:
            high = jobs
            jobs = high - 1
        probes += 1
        if probes == 2:
            jobs = _clip(np.floor(second), low, high - 1)
        elif probes == 4:
            jobs = high - 1
        elif probes > 4:
            jobs = np.floor((low + high) / 2)
    return low, saving


@inlined
def _follow_best(model: Model, state: State, terms: Terms, has_ties: bool) -> None:
    """Turn `best` into the plan's mₖ, taking the fewest jobs among tied plans."""
    before, slack = 0.0, TIE
    for k in range(terms.company.horizon):
        best = _clip(state.best[k], before, before + terms.most_jobs)
        low, high, spent = before, best, 0.0
        while has_ties and low < high:
            jobs = np.floor((low + high) / 2)
            loss = -_cost_change(model, state, terms, k, jobs, best - jobs)
            if loss <= slack:
                high, spent = jobs, loss
            else:
                low = jobs + 1
        slack -= spent
        state.best[k] = before = high


@inlined
def _upper_bound(model: Model, state: State, terms: Terms, k: int) -> float:
    """The most cumulative jobs that hours (Eq. 6), warehouse (Eq. 12) and material (Eq. 7) allow."""
    most = terms.room + terms.short + k * terms.forecast
    for m in range(terms.company.first_material, terms.company.end_material):
        material, use = model.materials[m], _use_of_a_job(model, terms, m)
        if k < material.lead_time and use > 0:
            most = min(
                most, (state.supplies[material.supply_start + k] * (1 + MATERIAL_SLACK) + BOUND_SLACK) * (1 / use)
            )
    return min(np.floor(most), (k + 1) * terms.most_jobs, _MOST_JOBS)


@inlined
def _cost_change(model: Model, state: State, terms: Terms, k: int, jobs: float, extra: float) -> float:
    """Fₖ(jobs + extra) − Fₖ(jobs). Summing differences keeps the digits that subtracting sums would lose."""
    change = _stage_cost_change(model, state, terms, k, jobs, extra)
    while True:
        k += 1
        if k == terms.company.horizon:
            return change
        best, more = state.best[k], jobs + extra
        if more <= best <= jobs + terms.most_jobs:  # both plans reach the next stage's best
            return change
        jobs = _clip(best, jobs, jobs + terms.most_jobs)
        extra = _clip(best, more, more + terms.most_jobs) - jobs
        change += _stage_cost_change(model, state, terms, k, jobs, extra)


@inlined
def _stage_cost_change(model: Model, state: State, terms: Terms, k: int, jobs: float, extra: float) -> float:
    """gₖ(jobs + extra) − gₖ(jobs), by Eq. 1. Sales, production and purchases are all counted in the last stage."""
    is_last = k == terms.company.horizon - 1
    short = terms.short + k * terms.forecast - jobs
    serving, under_target = _clip(short, 0.0, extra), _clip(short + terms.target, 0.0, extra)
    change = terms.surplus_cost * extra - terms.target_saving * under_target - terms.backlog_saving * serving
    if is_last:
        change += terms.production_cost * extra - terms.price * serving
    for m in range(terms.company.first_material, terms.company.end_material):
        material, use = model.materials[m], _use_of_a_job(model, terms, m)
        from_stock = use * extra
        if k >= material.lead_time:
            on_hand = state.supplies[material.supply_start + material.lead_time] + state.materials[m].floor
            from_stock = _clip(on_hand - use * jobs, 0.0, from_stock)
        change -= _constant(model, material.holding_cost) * from_stock
        if is_last:
            change += _constant(model, material.price) * (use * extra - from_stock)
    return change


@inlined
def _use_of_a_job(model: Model, terms: Terms, m: int) -> float:
    return usage(model, terms.company, terms.product, m) * terms.lot_size


@inlined
def _constant(model: Model, offset: int) -> float:
    """The only entry of a list by period."""
    return model.values[offset + 1]


@inlined
def _clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high
