"""The MILP of a one-product company, solved exactly without a solver.

Shipping all it can and buying just in time is optimal for such a company. What remains is to minimise a sum
of convex costs gₖ(mₖ) of the cumulative jobs mₖ, with at most N jobs a period. Going backwards,

    Fₖ(m) = gₖ(m) + Fₖ₊₁(clip(m*ₖ₊₁, m, m + N))

where m*ₖ is the least minimiser of the convex Fₖ within stage k's bounds. `KEYS` and `obstacle` say where this holds.
"""

from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK
from scm_env.records import Model, State
from scm_env.scenario.company import Company
from scm_env.scenario.keys import BASIC

KEYS = BASIC
_MOST_JOBS = 2.0**52  # floats count exactly up to here


def obstacle(company: Company) -> str | None:
    """Why the recursion does not apply to a company, even if it has no other keys."""
    if len(company.products) > 1:
        return f"it makes {len(company.products)} products"
    [(name, product)] = company.products.items()
    if product.shortage_cost[0] + product.holding_cost[0] < product.safety_penalty[0]:
        return f"the safety_penalty of {name!r} is above its shortage_cost plus holding_cost"
    return None


class Terms(NamedTuple):
    """Today's part of the costs gₖ, with goods counted in jobs. `jobs.py` works out the rest, `job`."""

    company: np.record
    job: np.record
    most_jobs: float  # N
    short: float  # what meets today's demand and backlog
    forecast: float
    target: float


@inlined
def plan(model: Model, state: State, company: np.record) -> None:
    """Write the company's jobs, shipment and proposals into the state."""
    job, now = model.jobs[state.clock[0].turn], state.products[company.first_product]
    short, per_unit = now.backlog + now.demand - now.stock, job.per_unit
    terms = Terms(company, job, job.most, short * per_unit, now.forecast * per_unit, now.target * per_unit)
    has_ties = False
    for k in range(company.horizon - 1, -1, -1):
        state.best[k], saving = _least_minimiser(model, state, terms, k)
        has_ties |= saving <= company.tie
    if state.clock[0].period == company.idle_period:
        state.best[0] = 0.0
    _follow_best(model, state, terms, has_ties)

    now.jobs = state.best[0]
    now.shipped = min(now.stock + job.lot_size * now.jobs, now.backlog + now.demand)
    for m in range(company.first_material, company.end_material):
        material = model.materials[m]
        used = model.job_inputs[m].use * state.best[material.wait]
        lacking = used - state.supplies[material.supply_start + material.wait]
        state.sources[material.first_source].proposed = max(state.materials[m].floor, lacking)


@inlined
def _least_minimiser(model: Model, state: State, terms: Terms, k: int) -> tuple[float, float]:
    """m*ₖ, and what its last job saves. It probes up to three jobs in a row from a guess, and then bisects."""
    low, high, saving = 0.0, _upper_bound(model, state, terms, k), np.inf
    jobs, probes = _clip(_guess(state, terms, k) - 1, 0.0, high - 1), 0
    while low < high:
        change = _cost_change(model, state, terms, k, jobs, 1.0)
        if change < 0:
            low, saving = jobs + 1, -change
            jobs = low
        else:
            high = jobs
            jobs = high - 1
        probes += 1
        if probes >= 3:
            jobs = np.floor((low + high) / 2)
    return low, saving


@inlined
def _guess(state: State, terms: Terms, k: int) -> float:
    """Where m*ₖ usually is. Only the speed rests on it: a right guess lets the processor foresee the probes."""
    stage = _stage(terms, k)
    wanted = terms.short + k * terms.forecast + stage.share_of_target * terms.target
    guess = np.floor(wanted - stage.break_even) + 1
    return guess if k == terms.company.horizon - 1 else min(guess, state.best[k + 1])


@inlined
def _follow_best(model: Model, state: State, terms: Terms, has_ties: bool) -> None:
    """Turn `best` into the plan's mₖ, taking the fewest jobs among tied plans."""
    before, slack = 0.0, terms.company.tie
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
    most = terms.job.room + terms.short + k * terms.forecast
    for m in range(terms.company.first_material, terms.company.end_material):
        material, job_input = model.materials[m], model.job_inputs[m]
        if k < material.wait and job_input.use > 0:
            supply = state.supplies[material.supply_start + k] * (1 + MATERIAL_SLACK)
            most = min(most, supply * job_input.per_unit + BOUND_SLACK)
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
    """gₖ(jobs + extra) − gₖ(jobs), by Eq. 1."""
    stage, short = _stage(terms, k), terms.short + k * terms.forecast
    serving, under_target = _clip(short - jobs, 0.0, extra), _clip(short + terms.target - jobs, 0.0, extra)
    change = stage.cost * extra - stage.target_saving * under_target - stage.backlog_saving * serving
    for m in range(terms.company.first_material, terms.company.end_material):
        material, job_input = model.materials[m], model.job_inputs[m]
        from_stock = extra
        if k >= material.wait:
            on_hand = state.supplies[material.supply_start + material.wait] + state.materials[m].floor
            from_stock = _clip(on_hand * job_input.per_unit - jobs, 0.0, extra)
        change -= job_input.to_hold * from_stock
        if k == terms.company.horizon - 1:
            change += job_input.to_buy * (extra - from_stock)
    return change


@inlined
def _stage(terms: Terms, k: int) -> np.record:
    return terms.job.last if k == terms.company.horizon - 1 else terms.job.earlier


@inlined
def _clip(value: float, low: float, high: float) -> float:
    value = value if value > low else low
    return value if value < high else high
