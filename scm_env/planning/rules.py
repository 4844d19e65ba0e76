"""What every planner keeps to: the tolerances, and the quantities that may be made, ordered and kept."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.records import NONE, Model, State, in_period, signed, sources_of, supply_by, usage

TIE = 1e-6  # plans whose objectives are this close are equally good, in any ordinary unit of money
BOUND_SLACK = 1e-9  # to which bounds hold
MATERIAL_SLACK = 1e-6  # the share by which a job's material may fall short
_ROUNDING_UP = 1 + 1e-6  # so that an order halfway between two packs goes up, even from a float32 action


@inlined
def set_tie(model: Model, company: np.record) -> None:
    """The tie is TIE, unless that is below the rounding of one job's money, or is much of a full period's."""
    company.job_money = at_full_pace = 0.0
    for p in range(company.first_product, company.end_product):
        product = model.products[p]
        money = _largest(model, product.price) + _largest(model, product.production_cost)
        money += _largest(model, product.shortage_cost) + _largest(model, product.holding_cost)
        money += _largest(model, product.safety_penalty) + _largest(model, product.waste_cost)
        for m in range(company.first_material, company.end_material):
            material, price = model.materials[m], 0.0
            for s in sources_of(model, material):
                price = max(price, _largest(model, model.sources[s].price))
            per_unit = price + _largest(model, material.holding_cost) + _largest(model, material.waste_cost)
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
def hours_in(model: Model, company: np.record, period: int) -> float:
    """H. In its idle period a company has no hours, and may ship nothing either."""
    return 0.0 if period == company.idle_period else in_period(model, company.hours, period)


@inlined
def most_jobs(model: Model, company: np.record, product: np.record, period: int) -> float:
    """N: the jobs of one product that fit into a period's hours, after its set-up (Eq. 6)."""
    hours = hours_in(model, company, period) - in_period(model, product.setup_hours, period)
    return max(np.floor(hours / in_period(model, product.job_hours, period) + BOUND_SLACK), 0.0)


@inlined
def allowed_from(source: np.record, quantity: float) -> float:
    """The least quantity that may be ordered, from this one up."""
    if quantity <= 0:
        return 0.0
    quantity, pack = max(quantity, source.min_order), source.order_multiple
    return quantity if pack == NONE else max(np.ceil(quantity / pack - BOUND_SLACK), 1.0) * pack


@inlined
def allowed_near(source: np.record, quantity: float) -> float:
    """The nearest quantity that may be ordered. Halfway goes up."""
    raised, pack = quantity * _ROUNDING_UP, source.order_multiple
    if raised < source.least_order / 2:
        return 0.0
    return max(quantity if pack == NONE else np.floor(raised / pack + 0.5) * pack, source.least_order)


@inlined
def order_limit(model: Model, state: State, s: int, k: int) -> float:
    """The largest allowed quantity that source s can deliver in stage k. Today's order is that of k = l_s.

    A source that is down is expected to stay so for an outage's mean length.
    """
    source = model.sources[s]
    later = k - signed(source.wait)
    if later < 0 or (state.sources[s].is_down and later * source.recovery < 1):
        return 0.0
    most, pack = in_period(model, source.max_order, state.clock[0].period + later), source.order_multiple
    if pack != NONE:
        most = np.floor(most / pack + BOUND_SLACK) * pack
    return most if most >= source.least_order else 0.0


@inlined
def first_delivery(model: Model, state: State, company: np.record, material: np.record) -> int:
    """The first stage in which a purchase can arrive, or the horizon. Before it, jobs have the MATERIAL_SLACK."""
    for k in range(company.horizon):
        for s in sources_of(model, material):
            if order_limit(model, state, s, k) > 0:
                return k
    return company.horizon


@inlined
def material_room(model: Model, state: State, material: np.record, k: int) -> float:
    """The most that a plan may keep of a material in stage k: its capacity, or all that is bound to come (Eq. 12)."""
    forced = 0.0
    for s in sources_of(model, material):
        if model.sources[s].wait <= k:
            forced += state.sources[s].floor
    return max(material.capacity, material.taken_before + supply_by(state, material, k) + forced)


@inlined
def relative_gap(cost: float, least_cost: float) -> float:
    """The share of its objective by which a plan may fall short."""
    if least_cost >= cost:
        return 0.0
    if cost > 0:
        least_cost = max(least_cost, -cost)  # beyond that the share falls again
    return (cost - least_cost) / max(abs(cost), abs(least_cost))
