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
BOUND_SLACK = 1e-9  # on hours and warehouses
MATERIAL_SLACK = 1e-6  # the share by which a job's material may fall short
_MOST_JOBS = 2.0**52  # floats count exactly up to here


class Terms(NamedTuple):
    """What the costs gₖ depend on, for the product."""

    company: np.record
    product: np.record
    surplus: float  # stock less backlog after today's demand, if nothing is made
    forecast: float
    target: float
    lot_size: float
    most_jobs: float  # N
    price: float
    production_cost: float
    shortage_cost: float
    holding_cost: float
    safety_penalty: float


@inlined
def plan(model: Model, state: State, company: np.record) -> None:
    """Write the company's jobs, shipment and proposals into the state."""
    product, held = model.products[company.first_product], state.products[company.first_product]
    terms = Terms(
        company,
        product,
        held.stock - held.backlog - held.demand,
        held.forecast,
        held.target,
        _constant(model, product.lot_size),
        np.floor(_constant(model, company.hours) / _constant(model, product.job_hours) + BOUND_SLACK),
        _constant(model, product.price),
        _constant(model, product.production_cost),
        _constant(model, product.shortage_cost),
        _constant(model, product.holding_cost),
        _constant(model, product.safety_penalty),
    )
    has_ties = False
    for k in range(company.horizon - 1, -1, -1):
        state.best[k], saving = _least_minimiser(model, state, terms, k)
        has_ties |= saving <= TIE
    _follow_best(model, state, terms, has_ties)

    held.jobs = state.best[0]
    held.shipped = min(held.stock + terms.lot_size * held.jobs, held.backlog + held.demand)
    for m in range(company.first_material, company.end_material):
        material = model.materials[m]
        used = usage(model, company, product, m) * terms.lot_size * state.best[material.lead_time]
        lacking = used - state.supplies[material.supply_start + material.lead_time]
        state.materials[m].proposed = max(state.materials[m].floor, lacking)


@inlined
def _least_minimiser(model: Model, state: State, terms: Terms, k: int) -> tuple[float, float]:
    """m*ₖ, and what its last job saves. The search tries the kinks of gₖ, then bisects."""
    low, high, saving = 0.0, _upper_bound(model, state, terms, k), np.inf
    short = k * terms.forecast - terms.surplus
    jobs, probes = _clip(np.floor(short / terms.lot_size), 0.0, high - 1), 0
    while low < high:
        change = _cost_change(model, state, terms, k, jobs, jobs + 1)
        if change < 0:
            low, saving = jobs + 1, -change
            jobs = low
        else:
            high = jobs
            jobs = high - 1
        probes += 1
        if probes == 2:
            jobs = _clip(np.floor((short + terms.target) / terms.lot_size), low, high - 1)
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
            jobs = high - 1 if high == best else np.floor((low + high) / 2)
            loss = -_cost_change(model, state, terms, k, jobs, best)
            if loss <= slack:
                high, spent = jobs, loss
            else:
                low = jobs + 1
        slack -= spent
        state.best[k] = before = high


@inlined
def _upper_bound(model: Model, state: State, terms: Terms, k: int) -> float:
    """The most cumulative jobs that hours (Eq. 6), warehouse (Eq. 12) and material (Eq. 7) allow."""
    room = terms.product.capacity + BOUND_SLACK - terms.surplus + k * terms.forecast
    for m in range(terms.company.first_material, terms.company.end_material):
        material, f = model.materials[m], usage(model, terms.company, terms.product, m)
        if k < material.lead_time and f > 0:
            room = min(room, state.supplies[material.supply_start + k] * (1 + MATERIAL_SLACK) / f)
    return min(np.floor(room / terms.lot_size), (k + 1) * terms.most_jobs, _MOST_JOBS)


@inlined
def _cost_change(model: Model, state: State, terms: Terms, k: int, fewer: float, more: float) -> float:
    """Fₖ(more) − Fₖ(fewer). Summing differences keeps the digits that subtracting sums would lose."""
    change = 0.0
    while True:
        change += _stage_cost_change(model, state, terms, k, fewer * terms.lot_size, more * terms.lot_size)
        k += 1
        if k == terms.company.horizon:
            return change
        fewer = _clip(state.best[k], fewer, fewer + terms.most_jobs)
        more = _clip(state.best[k], more, more + terms.most_jobs)
        if fewer == more:
            return change


@inlined
def _stage_cost_change(model: Model, state: State, terms: Terms, k: int, less: float, more: float) -> float:
    """The change in gₖ (Eq. 1) when the cumulative output grows from `less` to `more`."""
    is_last = k == terms.company.horizon - 1
    short = k * terms.forecast - terms.surplus
    extra = more - less
    served = _clip(short - less, 0.0, extra)
    past_target = _clip(more - short - terms.target, 0.0, extra)
    per_unit, per_served = terms.holding_cost - terms.safety_penalty, terms.shortage_cost
    per_served += per_unit
    if is_last:
        per_unit, per_served = per_unit + terms.production_cost, per_served + terms.price
    change = per_unit * extra - per_served * served + 2 * terms.safety_penalty * past_target
    for m in range(terms.company.first_material, terms.company.end_material):
        material, f = model.materials[m], usage(model, terms.company, terms.product, m)
        from_stock = f * extra
        if k >= material.lead_time:
            on_hand = state.supplies[material.supply_start + material.lead_time] + state.materials[m].floor
            from_stock = _clip(on_hand - f * less, 0.0, from_stock)
        change -= _constant(model, material.holding_cost) * from_stock
        if is_last:
            change += _constant(model, material.price) * (f * extra - from_stock)
    return change


@inlined
def _constant(model: Model, offset: int) -> float:
    return model.values[offset + 1]


@inlined
def _clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high
