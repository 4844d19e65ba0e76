"""A company's MILP as a form. Its cost is the profit of Eq. 1 with the sign turned.

The columns are cumulative: each product's jobs mₖ, and for some items their shipments or purchases. Most need neither,
as it is best to ship all that can be shipped and to buy just in time. Set-ups and orders have switches as well.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.output_bound import most_output
from scm_env.planning.rules import MATERIAL_SLACK, allowed_from, hours_in, most_jobs
from scm_env.planning.search.formulate.form import NO_KINKS, add_row, begin_form, set_column
from scm_env.planning.search.memory import Search, open_search
from scm_env.records import NONE, Model, State, expected, in_period, signed, supply_by, usage


def largest_form(products: int, materials: int, horizon: int) -> tuple[int, int, int]:
    """The most rows, columns and choices of a company's form, whatever its numbers."""
    columns = (3 * products + 2 * materials) * horizon
    return columns + (4 * products + 4 * materials + 1) * horizon + 1, columns, 2 * products + materials


@inlined
def build(model: Model, state: State, company: np.record, workspace: np.ndarray) -> bool:
    """False if the form would not fit. Its choices are the jobs, then the shipments, then the proposals."""
    head, horizon = open_search(workspace).head[0], company.horizon
    products = signed(company.end_product - company.first_product)
    columns, rows, switches = products * horizon, horizon + 1, 0
    for p in range(company.first_product, company.end_product):
        ships_all, has_setups = _ships_all(model, state, company, p), _has_setups(model, state, company, p)
        columns += (int(has_setups) + (not ships_all)) * horizon
        rows, switches = rows + (2 + has_setups + (not ships_all)) * horizon, switches + has_setups * horizon
    for m in range(company.first_material, company.end_material):
        material, buys_ahead = model.materials[m], _buys_ahead(model, state, company, m)
        columns += (int(buys_ahead) + _has_switch(model.sources[material.first_source])) * (horizon - material.wait)
        rows += horizon + 3 * buys_ahead * (horizon - material.wait)
    if columns + rows > head.most_rows or (columns + rows) * columns > head.most_cells:
        return False

    head.room, head.columns = columns + rows, columns
    begin_form(open_search(workspace))
    column = products * horizon + switches
    for i in range(products):
        column = _add_product(model, state, company, workspace, i, column)
    _add_hours(model, state, company, workspace, switches > 0)
    for m in range(company.first_material, company.end_material):
        column = _add_material(model, state, company, workspace, m, column)
    return True


@inlined
def _ships_all(model: Model, state: State, company: np.record, p: int) -> bool:
    """Whether holding back a unit that is owed never pays, in a later price or a smaller safety penalty."""
    product, ships_all = model.products[p], not model.products[p].counts_lost_sales
    for k in range(company.horizon):
        period = state.clock[0].period + k
        cost = _backlog_cost(model, company, product, period, k) + in_period(model, product.holding_cost, period)
        ships_all &= cost >= in_period(model, product.safety_penalty, period) * (state.products[p].target > 0)
    return ships_all


@inlined
def _backlog_cost(model: Model, company: np.record, product: np.record, period: int, k: int) -> float:
    """ζ, and what is lost by selling a stage later. Past the horizon nothing is sold."""
    later = in_period(model, product.price, period + 1) if k + 1 < company.horizon else 0.0
    return in_period(model, product.shortage_cost, period) + (in_period(model, product.price, period) - later)


@inlined
def _has_setups(model: Model, state: State, company: np.record, p: int) -> bool:
    product, has_setups = model.products[p], False
    for period in range(state.clock[0].period, state.clock[0].period + company.horizon):
        has_setups |= in_period(model, product.setup_cost, period) + in_period(model, product.setup_hours, period) > 0
    return has_setups


@inlined
def _buys_ahead(model: Model, state: State, company: np.record, m: int) -> bool:
    """Whether order terms, or a price that rises by more than the holding cost, can make it pay to buy early."""
    material, buys_ahead = model.materials[m], model.sources[model.materials[m].first_source].has_terms != 0
    for period in range(state.clock[0].period + material.wait, state.clock[0].period + company.horizon - 1):
        rise = in_period(model, model.sources[material.first_source].price, period + 1) - in_period(
            model, model.sources[material.first_source].price, period
        )
        buys_ahead |= rise > in_period(model, material.holding_cost, period)
    return buys_ahead


@inlined
def _has_switch(source: np.record) -> bool:
    return source.order_cost > 0 or source.min_order > max(source.order_multiple, 0.0)


@inlined
def _add_product(model: Model, state: State, company: np.record, workspace: np.ndarray, i: int, column: int) -> int:
    """Product i's jobs, stock and backlog (Eq. 5, 9–13). Returns the next free column."""
    search, p, horizon = open_search(workspace), company.first_product + i, company.horizon
    product, now, jobs = model.products[p], state.products[p], i * horizon
    ships_all, output = _ships_all(model, state, company, p), most_output(model, state, company, product, now)
    owed, most, least_lot, unit = now.backlog, 0.0, np.inf, in_period(model, product.lot_size, state.clock[0].period)
    for k in range(horizon):
        period, demand = state.clock[0].period + k, expected(state, company, product, now, k)
        lot_size, pace = in_period(model, product.lot_size, period), most_jobs(model, company, product, period)
        owed, most, least_lot = owed + demand, most + pace, min(least_lot, lot_size)
        set_column(search, jobs + k, min(most, output / least_lot), True)
        search.columns[jobs + k].lot_size = lot_size
        _write_step(search, jobs, k, 1.0)
        add_row(workspace, 0.0, 0.0, pace, in_period(model, product.production_cost, period) * lot_size, NO_KINKS)

        holding, safety = (
            in_period(model, product.holding_cost, period),
            in_period(model, product.safety_penalty, period),
        )
        price, backlog_cost = in_period(model, product.price, period), _backlog_cost(model, company, product, period, k)
        due = demand if k else owed
        search.head[0].constant += safety * now.target - price * due
        _write_output(search, jobs, k, 1.0)
        if ships_all:  # the quantity is the stock less the backlog
            to_stock = backlog_cost + holding + (-safety if now.target > 0 else safety)
            kinks = (0.0, to_stock, now.target, 2 * safety * (now.target > 0))
            add_row(workspace, now.stock - owed, -np.inf, product.capacity, -backlog_cost, kinks)
            continue
        set_column(search, column + k, owed / unit, False)
        search.form[search.head[0].rows, column + k] = -unit
        add_row(workspace, now.stock, 0.0, product.capacity, holding - safety, (now.target, 2 * safety, 0.0, 0.0))
        if product.counts_lost_sales:  # the quantity is what is lost, with its sign turned
            _write_step(search, column, k, unit)
            add_row(workspace, -due, -due, 0.0, -price - in_period(model, product.shortage_cost, period), NO_KINKS)
        else:
            _write_step(search, column, k, unit)
            add_row(workspace, 0.0, 0.0, np.inf, 0.0, NO_KINKS)
            search.form[search.head[0].rows, column + k] = unit
            add_row(workspace, -owed, -np.inf, 0.0, -backlog_cost, NO_KINKS)

    products = company.end_product - company.first_product
    _set_choice(search.choices[i], jobs, 1.0, 0.0, 0.0, -1)
    _set_choice(search.choices[products + i], NONE if ships_all else column, unit, 0.0, now.backlog + now.demand, 1)
    return column if ships_all else column + horizon


@inlined
def _add_hours(model: Model, state: State, company: np.record, workspace: np.ndarray, has_switches: bool) -> None:
    """Eq. 6, and the set-ups, whose switches are the columns after the jobs."""
    search, horizon = open_search(workspace), company.horizon
    first_switch = signed(company.end_product - company.first_product) * horizon
    for k in range(horizon):
        period, hours, switch = state.clock[0].period + k, search.form[search.head[0].rows], first_switch + k
        for i in range(company.end_product - company.first_product):
            product = model.products[company.first_product + i]
            _write_step(search, i * horizon, k, in_period(model, product.job_hours, period))
            if has_switches and _has_setups(model, state, company, company.first_product + i):
                set_column(search, switch, 1.0, True)
                hours[switch], switch = in_period(model, product.setup_hours, period), switch + horizon
        add_row(workspace, 0.0, 0.0, hours_in(model, company, period), 0.0, NO_KINKS)

    switch = first_switch
    for i in range(company.end_product - company.first_product):
        product = model.products[company.first_product + i]
        for k in range(horizon * (has_switches and _has_setups(model, state, company, company.first_product + i))):
            period = state.clock[0].period + k
            most = min(most_jobs(model, company, product, period), search.rows[i * horizon + k].most)
            _add_switch(workspace, switch, i * horizon, k, most, in_period(model, product.setup_cost, period))
            switch += 1


@inlined
def _add_material(model: Model, state: State, company: np.record, workspace: np.ndarray, m: int, column: int) -> int:
    """A material's stock and purchases (Eq. 7, 8, 12, 16, 17). Returns the next free column."""
    search, material, floor = open_search(workspace), model.materials[m], state.materials[m].floor
    horizon, wait, buys_ahead = company.horizon, np.int64(material.wait), _buys_ahead(model, state, company, m)
    products = company.end_product - company.first_product
    choice = search.choices[2 * products + m - company.first_material]
    if buys_ahead:
        _add_orders(model, state, company, workspace, m, column, choice)
    for k in range(horizon):
        period, supply = state.clock[0].period + k, supply_by(state, material, k)
        holding = in_period(model, material.holding_cost, period)
        for i in range(products):  # the quantity is the use less the supply: the stock with its sign turned
            _write_output(search, i * horizon, k, usage(model, company, model.products[company.first_product + i], m))
        if k < wait:
            add_row(workspace, -supply, -np.inf, MATERIAL_SLACK * supply, -holding, NO_KINKS)
        elif buys_ahead:
            search.form[search.head[0].rows, column + k - wait] = -choice.unit
            add_row(workspace, -supply, -max(material.capacity, supply + floor), 0.0, -holding, NO_KINKS)
        else:  # the purchases so far are the floor, or what is lacking
            later = in_period(model, model.sources[material.first_source].price, period + 1) if k + 1 < horizon else 0.0
            to_buy = in_period(model, model.sources[material.first_source].price, period) - later + holding
            search.head[0].constant += to_buy * floor
            r, unit = add_row(workspace, -supply, -np.inf, np.inf, -holding, (floor, to_buy, 0.0, 0.0))
            if k == wait:
                _set_choice(choice, r, unit, -supply, floor, -1)
    return column + (int(buys_ahead) + _has_switch(model.sources[material.first_source])) * (horizon - wait)


@inlined
def _add_orders(
    model: Model, state: State, company: np.record, workspace: np.ndarray, m: int, column: int, choice: np.record
) -> None:
    """The purchases from stage l on, in packs or else in the largest use of a job. Their switches follow them."""
    search, material, floor = open_search(workspace), model.materials[m], state.materials[m].floor
    source = model.sources[material.first_source]
    orders, has_packs = company.horizon - material.wait, source.order_multiple != NONE
    lacking, unit = -supply_by(state, material, company.horizon), 0.0
    for i in range(company.end_product - company.first_product):
        f, lot_size = usage(model, company, model.products[company.first_product + i], m), 0.0
        for k in range(company.horizon):
            lot_size = max(lot_size, search.columns[i * company.horizon + k].lot_size)
        lacking += f * lot_size * search.rows[(i + 1) * company.horizon - 1].most
        unit = max(unit, f * lot_size)
    unit = source.order_multiple if has_packs else unit or floor or 1.0
    most = allowed_from(source, max(floor, lacking)) / unit
    for k in range(orders):
        set_column(search, column + k, most + source.least_order / unit * (k > 0), has_packs)
        _write_step(search, column, k, unit)
        price = in_period(model, model.sources[material.first_source].price, state.clock[0].period + material.wait + k)
        add_row(workspace, 0.0, 0.0 if k else floor, np.inf, price, NO_KINKS)
        if _has_switch(model.sources[material.first_source]):
            switch = column + orders + k
            set_column(search, switch, 1.0, True)
            search.rows[switch].least = k == 0 and floor > 0
            _add_switch(workspace, switch, column, k, most, source.order_cost)
            if source.min_order:
                _write_step(search, column, k, unit)
                search.form[search.head[0].rows, switch] = -source.least_order
                add_row(workspace, 0.0, 0.0, np.inf, 0.0, NO_KINKS)
    _set_choice(choice, column, unit, 0.0, floor, -1)


@inlined
def _add_switch(workspace: np.ndarray, switch: int, first: int, k: int, most: float, cost: float) -> None:
    """Without its switch, stage k adds nothing to the cumulative columns from `first`."""
    search = open_search(workspace)
    search.form[search.head[0].rows, switch] = 1.0
    add_row(workspace, 0.0, 0.0, 1.0, cost, NO_KINKS)
    _write_step(search, first, k, 1.0)
    search.form[search.head[0].rows, switch] = -most
    add_row(workspace, 0.0, -np.inf, 0.0, 0.0, NO_KINKS)


@inlined
def _write_step(search: Search, first: int, k: int, weight: float) -> None:
    """What stage k adds to the cumulative columns from `first`."""
    line = search.form[search.head[0].rows]
    line[first + k] = weight
    if k:
        line[first + k - 1] = -weight


@inlined
def _write_output(search: Search, jobs: int, k: int, weight: float) -> None:
    """A product's output up to stage k: Σ V·n, in terms of the cumulative jobs."""
    line, later = search.form[search.head[0].rows], 0.0
    for j in range(jobs + k, jobs - 1, -1):
        line[j], later = weight * (search.columns[j].lot_size - later), search.columns[j].lot_size


@inlined
def _set_choice(choice: np.record, r: int, unit: float, offset: float, limit: float, direction: int) -> None:
    choice.row, choice.unit, choice.offset, choice.limit, choice.direction = r, unit, offset, limit, direction
