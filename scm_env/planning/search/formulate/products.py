"""A product's rows: its jobs, stock, backlog and waste (Eq. 5, 9–13)."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.output_bound import most_output
from scm_env.planning.rules import most_jobs
from scm_env.planning.search.formulate.form import (
    NO_KINK,
    add_kinked_row,
    add_row,
    add_step,
    add_term,
    set_choice,
    set_column,
)
from scm_env.planning.search.formulate.layout import Layout, backlog_cost, shipment_choice
from scm_env.planning.search.memory import DOWN, UP, Search
from scm_env.records import NONE, Model, State, expected, expiring, in_period

_WEAKEST_CUT = 1e-3  # of a lot. A cut whose last job is nearer than this to empty or full gains nothing


@inlined
def add_product(model: Model, state: State, company: np.record, search: Search, layout: Layout, i: int) -> None:
    product = model.products[company.first_product + i]
    now = state.products[company.first_product + i]
    columns = layout.products[i]
    today = state.clock[0].period
    unit = in_period(model, product.lot_size, today)  # of its shipments and its waste
    output = most_output(model, state, company, product, now)
    is_idle = today == company.idle_period

    owed = now.backlog  # these four run up to stage k
    at_full_pace = 0.0
    least_lot = np.inf
    largest_lot = 0.0
    for k in range(company.horizon):
        period = today + k
        lot_size = in_period(model, product.lot_size, period)
        pace = most_jobs(model, company, product, period)
        at_full_pace += pace
        least_lot = min(least_lot, lot_size)
        largest_lot = max(largest_lot, lot_size)
        set_column(search, columns.jobs + k, min(at_full_pace, output / least_lot), True)
        search.columns[columns.jobs + k].lot_size = lot_size
        add_step(search, columns.jobs, k, 1.0)
        add_row(search, 0.0, 0.0, pace, in_period(model, product.production_cost, period) * lot_size)

        demand = expected(state, company, product, now, k)
        owed += demand
        due = owed if k == 0 else demand
        price = in_period(model, product.price, period)
        holding = in_period(model, product.holding_cost, period)
        safety = in_period(model, product.safety_penalty, period)
        waiting = backlog_cost(model, company, product, period, k)
        search.head[0].constant += safety * now.target - price * due
        if columns.shipments == NONE:
            add_output(search, columns.jobs, k, 1.0)
            _add_net_stock(search, product, now, owed, waiting, holding, safety)
            continue

        set_column(search, columns.shipments + k, 0.0 if is_idle and k == 0 else owed / unit, False)
        if columns.waste != NONE:
            set_column(search, columns.waste + k, (now.stock + output) / unit, False)
            _add_waste(model, state, search, product, now, columns, k, unit)
        _add_stock(search, product, now, columns, k, unit, holding, safety)
        if columns.waste != NONE and least_lot == largest_lot:
            _add_rounding_cuts(search, now, columns, k, unit, owed)

        add_step(search, columns.shipments, k, unit)
        if product.counts_lost_sales:  # the quantity is what is lost, with its sign turned
            add_row(search, -due, -due, 0.0, -price - in_period(model, product.shortage_cost, period))
        else:  # no shipment is negative, and then the backlog with its sign turned
            add_row(search, 0.0, 0.0, np.inf, 0.0)
            add_term(search, columns.shipments + k, unit)
            add_row(search, -owed, -np.inf, 0.0, -waiting)

    most_shipped = 0.0 if is_idle else now.backlog + now.demand
    set_choice(search.choices[i], columns.jobs, 1.0, 0.0, 0.0, DOWN)
    set_choice(shipment_choice(search, layout, i), columns.shipments, unit, 0.0, most_shipped, UP)


@inlined
def add_output(search: Search, jobs: int, k: int, weight: float) -> None:
    """Add to the draft a product's output up to stage k: Σ V·n, in terms of its cumulative jobs."""
    later_lot = 0.0
    for j in range(jobs + k, jobs - 1, -1):
        add_term(search, j, weight * (search.columns[j].lot_size - later_lot))
        later_lot = search.columns[j].lot_size


@inlined
def _add_net_stock(
    search: Search, product: np.record, now: np.record, owed: float, waiting: float, holding: float, safety: float
) -> None:
    """The stock less the backlog, of a product that ships all it can. The draft holds its output."""
    if now.target > 0:
        at_zero = (0.0, waiting + holding - safety)
        at_target = (now.target, 2 * safety)
    else:
        at_zero = (0.0, waiting + holding + safety)
        at_target = NO_KINK
    add_kinked_row(search.workspace, now.stock - owed, -np.inf, product.capacity, -waiting, at_zero, at_target)


@inlined
def _add_stock(
    search: Search,
    product: np.record,
    now: np.record,
    columns: np.record,
    k: int,
    unit: float,
    holding: float,
    safety: float,
) -> None:
    """The stock of a product whose shipments are columns. It costs h·I + γ·|I − Iᵀ|, of which γ·Iᵀ is a constant."""
    _draft_stock(search, columns, k, k, unit)
    if columns.shortfalls == NONE:
        at_target = (now.target, 2 * safety)
        add_kinked_row(search.workspace, now.stock, 0.0, product.capacity, holding - safety, at_target, NO_KINK)
        return

    add_row(search, now.stock, 0.0, product.capacity, holding + safety)
    set_column(search, columns.shortfalls + k, now.target / unit, False)
    add_term(search, columns.shortfalls + k, unit)
    add_row(search, -now.target, -np.inf, np.inf, 2 * safety)  # |I − Iᵀ| = Iᵀ + I + 2·(shortfall − Iᵀ)
    _draft_stock(search, columns, k, k, unit)
    add_term(search, columns.shortfalls + k, unit)
    add_row(search, now.stock, now.target, np.inf, 0.0)


@inlined
def _add_rounding_cuts(search: Search, now: np.record, columns: np.record, k: int, lot: float, owed: float) -> None:
    """Mixed-integer rounding cuts, which do for continuous shipments what the grid does for a product that ships all.

    Each job short of those that cover a need leaves at least the last job's share of it unmet. The backlog is what is
    unmet of the demand, and with the shortfall it is what is unmet of the demand and the safety stock.
    """
    for with_target in (False, True):
        if with_target and columns.shortfalls == NONE:
            return
        need = owed - now.stock + (now.target if with_target else 0.0)
        jobs = np.ceil(need / lot)
        last_job = need - (jobs - 1) * lot
        if need <= 0 or not _WEAKEST_CUT < last_job / lot < 1 - _WEAKEST_CUT:
            continue
        add_term(search, columns.shipments + k, -lot)
        add_term(search, columns.jobs + k, last_job)
        if with_target:
            add_term(search, columns.shortfalls + k, lot)
        add_row(search, owed, last_job * jobs, np.inf, 0.0)


@inlined
def _draft_stock(search: Search, columns: np.record, k: int, wasted_by: int, unit: float) -> None:
    """The output less the shipments up to stage k, and less the waste up to the stage `wasted_by`."""
    add_output(search, columns.jobs, k, 1.0)
    add_term(search, columns.shipments + k, -unit)
    if columns.waste != NONE and wasted_by >= 0:
        add_term(search, columns.waste + wasted_by, -unit)


@inlined
def _add_waste(
    model: Model,
    state: State,
    search: Search,
    product: np.record,
    now: np.record,
    columns: np.record,
    k: int,
    unit: float,
) -> None:
    """Wₖ is at most what has its last period in stage k, and all of that has been shipped or wasted by then."""
    period = state.clock[0].period + k
    made_in = k - product.shelf_life + 1  # the stage whose output that is
    add_step(search, columns.waste, k, unit)
    add_row(search, 0.0, 0.0, np.inf, in_period(model, product.waste_cost, period))

    add_step(search, columns.waste, k, unit)
    if made_in >= 0:
        add_step(search, columns.jobs, made_in, -search.columns[columns.jobs + made_in].lot_size)
    add_row(search, 0.0, -np.inf, expiring(state, product, k), 0.0)

    add_output(search, columns.jobs, made_in, 1.0)
    add_term(search, columns.shipments + k, -unit)
    add_term(search, columns.waste + k, -unit)
    add_row(search, expired_by(state, product, k, now.stock), -np.inf, 0.0, 0.0)

    if product.capacity < np.inf:  # the waste needs room until the end of its stage
        _draft_stock(search, columns, k, k - 1, unit)
        add_row(search, now.stock, -np.inf, product.capacity, 0.0)


@inlined
def expired_by(state: State, item: np.record, k: int, stock: float) -> float:
    """The part of today's stock, of a product or a material, whose last period is stage k or before."""
    amount = 0.0
    for stage in range(k + 1):
        amount += expiring(state, item, stage)
    return min(amount, stock)
