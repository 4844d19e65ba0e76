"""A material's rows: its purchases from each source, its stock and its waste (Eq. 7, 8, 12, 16, 17).

The quantity of a stock's row is the use and the waste less all that has come: the stock with its sign turned.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import MATERIAL_SLACK, allowed_from, first_delivery, material_room, order_limit
from scm_env.planning.search.formulate.form import (
    NO_KINK,
    add_kinked_row,
    add_row,
    add_step,
    add_switch,
    add_term,
    set_choice,
    set_column,
)
from scm_env.planning.search.formulate.layout import Layout, proposal_choice
from scm_env.planning.search.formulate.products import add_output, expired_by
from scm_env.planning.search.memory import DOWN, Search
from scm_env.records import NONE, Model, State, expiring, in_period, signed, sources_of, supply_by, usage


@inlined
def add_material(model: Model, state: State, company: np.record, search: Search, layout: Layout, j: int) -> None:
    m = signed(company.first_material) + j
    material = model.materials[m]
    if layout.sources[material.first_source - layout.first_source].purchases == NONE:
        _add_just_in_time(model, state, company, search, layout, m)
        return

    most_use, unit = _most_use(model, company, search, layout, m)
    unit = unit or state.materials[m].floor or 1.0  # of its waste, and of purchases without packs
    most_bought = _add_sources(model, state, company, search, layout, m, most_use, unit)
    waste = layout.materials[j].waste
    first = first_delivery(model, state, company, material)
    for k in range(company.horizon):
        supply = supply_by(state, material, k)
        room = material_room(model, state, material, k) if k >= first else np.inf
        shortfall = 0.0 if k >= first else MATERIAL_SLACK * supply
        if waste != NONE:
            set_column(search, waste + k, (supply + most_bought) / unit, False)
            _add_waste(model, state, company, search, layout, m, k, unit, room)
            add_term(search, waste + k, unit)
        _draft_use(model, company, search, layout, m, k)
        _draft_purchases(model, search, layout, material, k, -1.0)
        add_row(search, -supply, -room, shortfall, -in_period(model, material.holding_cost, state.clock[0].period + k))


@inlined
def _add_just_in_time(model: Model, state: State, company: np.record, search: Search, layout: Layout, m: int) -> None:
    """The purchases up to a stage are the floor, or what is lacking by then. So they are a kink, and need no column."""
    material = model.materials[m]
    source = model.sources[material.first_source]
    floor = state.materials[m].floor
    for k in range(company.horizon):
        period = state.clock[0].period + k
        supply = supply_by(state, material, k)
        holding = in_period(model, material.holding_cost, period)
        _draft_use(model, company, search, layout, m, k)
        if k < material.wait:
            add_row(search, -supply, -np.inf, MATERIAL_SLACK * supply, -holding)
            continue
        later_price = in_period(model, source.price, period + 1) if k + 1 < company.horizon else 0.0
        to_buy = in_period(model, source.price, period) - later_price + holding
        search.head[0].constant += to_buy * floor
        r, unit = add_kinked_row(search.workspace, -supply, -np.inf, np.inf, -holding, (floor, to_buy), NO_KINK)
        if k == material.wait:
            set_choice(proposal_choice(search, layout, material, material.first_source), r, unit, -supply, floor, DOWN)


@inlined
def _most_use(model: Model, company: np.record, search: Search, layout: Layout, m: int) -> tuple[float, float]:
    """The most of the material that the horizon's jobs can use, and that one job can."""
    in_all = 0.0
    in_a_job = 0.0
    for i in range(len(layout.products)):
        f = usage(model, company, model.products[company.first_product + i], m)
        if f == 0:
            continue
        jobs = layout.products[i].jobs
        lot_size = 0.0
        for k in range(company.horizon):
            lot_size = max(lot_size, search.columns[jobs + k].lot_size)
        in_all += f * lot_size * search.rows[jobs + company.horizon - 1].most
        in_a_job = max(in_a_job, f * lot_size)
    return in_all, in_a_job


@inlined
def _add_sources(
    model: Model, state: State, company: np.record, search: Search, layout: Layout, m: int, most_use: float, unit: float
) -> float:
    """Each source's orders, and the floor that today's timely ones must reach. Returns the most that they can buy."""
    material = model.materials[m]
    floor = state.materials[m].floor
    timely = 0
    for s in sources_of(model, material):
        if model.sources[s].wait <= material.wait:
            timely += 1

    most_bought = 0.0
    for s in sources_of(model, material):
        source = model.sources[s]
        columns = layout.sources[s - layout.first_source]
        columns.unit = unit if source.order_multiple == NONE else source.order_multiple
        if layout.materials[m - company.first_material].waste == NONE:
            # One order can cover all that is lacking, and several pass that by less than a least order.
            lacking = most_use - supply_by(state, material, signed(source.wait))
            largest = allowed_from(source, max(floor, lacking)) / columns.unit
            total = largest + source.least_order / columns.unit
        else:
            largest = allowed_from(source, max(floor, most_use)) / columns.unit
            total = largest * (company.horizon - source.wait)
        least = state.sources[s].floor if timely == 1 and floor > 0 else 0.0
        _add_orders(model, state, company, search, columns, signed(s), least, largest, total)
        set_choice(proposal_choice(search, layout, material, s), columns.purchases, columns.unit, 0.0, least, DOWN)
        most_bought += total * columns.unit

    if timely > 1 and floor > 0:
        for s in sources_of(model, material):
            if model.sources[s].wait <= material.wait:
                columns = layout.sources[s - layout.first_source]
                add_term(search, columns.purchases, columns.unit)
        add_row(search, 0.0, floor, np.inf, 0.0)
    return most_bought


@inlined
def _add_orders(
    model: Model,
    state: State,
    company: np.record,
    search: Search,
    columns: np.record,
    s: int,
    least: float,
    largest: float,
    total: float,
) -> None:
    """Today's order is at least `least`. In the columns' unit, none need pass `largest`, nor all of them `total`."""
    source = model.sources[s]
    for order in range(company.horizon - source.wait):
        k = signed(source.wait) + order
        limit = order_limit(model, state, s, k)
        price = in_period(model, source.price, state.clock[0].period + k)
        set_column(search, columns.purchases + order, largest if order == 0 else total, source.order_multiple != NONE)
        add_step(search, columns.purchases, order, columns.unit)
        add_row(search, 0.0, least if order == 0 else 0.0, limit, price)
        if columns.switches == NONE:
            continue

        switch = columns.switches + order
        set_column(search, switch, 1.0 if limit > 0 else 0.0, True)
        if order == 0 and least > 0:
            search.rows[switch].least = 1.0
        add_switch(search, switch, columns.purchases, order, min(largest, limit / columns.unit), source.order_cost)
        if source.min_order:
            add_step(search, columns.purchases, order, columns.unit)
            add_term(search, switch, -source.least_order)
            add_row(search, 0.0, 0.0, np.inf, 0.0)


@inlined
def _add_waste(
    model: Model,
    state: State,
    company: np.record,
    search: Search,
    layout: Layout,
    m: int,
    k: int,
    unit: float,
    room: float,
) -> None:
    """Wₖ is at most what has its last period in stage k, and all of that has been used or wasted by then."""
    material = model.materials[m]
    waste = layout.materials[m - company.first_material].waste
    stock = supply_by(state, material, 0)
    came_in = k - material.shelf_life + 1  # the stage whose arrivals that is. Today's are part of the stock
    known = expiring(state, material, k)
    known_so_far = expired_by(state, material, k, stock)
    if came_in >= 1:
        known += supply_by(state, material, came_in) - supply_by(state, material, came_in - 1)
        known_so_far += supply_by(state, material, came_in) - stock
    add_step(search, waste, k, unit)
    add_row(search, 0.0, 0.0, np.inf, in_period(model, material.waste_cost, state.clock[0].period + k))

    add_step(search, waste, k, unit)
    _draft_purchases(model, search, layout, material, came_in, -1.0)
    _draft_purchases(model, search, layout, material, came_in - 1, 1.0)
    add_row(search, 0.0, -np.inf, known, 0.0)

    add_term(search, waste + k, unit)
    _draft_use(model, company, search, layout, m, k)
    _draft_purchases(model, search, layout, material, came_in, -1.0)
    add_row(search, 0.0, known_so_far, np.inf, 0.0)

    if room < np.inf:  # the waste needs room until the end of its stage
        if k > 0:
            add_term(search, waste + k - 1, unit)
        _draft_use(model, company, search, layout, m, k)
        _draft_purchases(model, search, layout, material, k, -1.0)
        add_row(search, -supply_by(state, material, k), -room, np.inf, 0.0)


@inlined
def _draft_use(model: Model, company: np.record, search: Search, layout: Layout, m: int, k: int) -> None:
    """Add to the draft what the jobs up to stage k use."""
    for i in range(len(layout.products)):
        f = usage(model, company, model.products[company.first_product + i], m)
        if f != 0:
            add_output(search, layout.products[i].jobs, k, f)


@inlined
def _draft_purchases(model: Model, search: Search, layout: Layout, material: np.record, k: int, weight: float) -> None:
    """Add to the draft all purchases that arrive up to stage k."""
    for s in sources_of(model, material):
        columns = layout.sources[s - layout.first_source]
        order = k - signed(model.sources[s].wait)
        if order >= 0:
            add_term(search, columns.purchases + order, weight * columns.unit)
