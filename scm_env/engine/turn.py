"""The steps of one company's turn. Equation numbers are those of Kawase, Konishi and Imai (2008).

`today` is the period's row of draws: customers' demands, then the events of supply. `general` is None in a plain
chain, and numba then never looks at what stands behind a test for it.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.engine.ageing import expire, grow_older, put_in, take_out
from scm_env.engine.floors import set_floors
from scm_env.engine.forecasting import forecast, write_outlooks
from scm_env.engine.rationing import ration, share_in_proportion
from scm_env.planning.planners import General, plan
from scm_env.planning.rules import allowed_near, order_limit
from scm_env.planning.shortcut.store import serve
from scm_env.records import (
    FORECAST,
    NONE,
    NOTHING,
    PLAN,
    PROPORTIONAL,
    SERVING,
    Model,
    State,
    in_period,
    products_of,
    signed,
    sources_of,
    usage,
)


@inlined
def take_turn(model: Model, state: State, today: np.ndarray, general: General | None) -> bool:
    """Play the next company's turn. False if it pauses: write what the clock `awaits`, and call again."""
    clock = state.clock[0]
    company = model.companies[clock.turn]
    ledger = state.ledgers[company.ledger]
    if clock.awaits == NOTHING:
        if general is None:
            if company.opens:
                begin_turn(model, state, company, today, general)
        else:
            for c in range(clock.turn, clock.turn + company.opens):
                begin_turn(model, state, model.companies[c], today, general)
            if company.asks_forecaster:
                clock.awaits = FORECAST
                return False
    if company.planner == SERVING:
        serve(model, state, company)
    elif clock.awaits != PLAN:
        if general is not None and company.has_outlook and not company.has_forecaster:
            write_outlooks(model, state, company)
        set_floors(model, state, company, general)
        if not plan(model, state, company, general):
            clock.awaits = PLAN
            return False
    make_and_ship(model, state, company, ledger, general)
    use_and_order(model, state, company, ledger, general)
    close_books(state, company, ledger)
    clock.awaits = NOTHING
    clock.turn += 1
    return True


@inlined
def begin_turn(model: Model, state: State, company: np.record, today: np.ndarray, general: General | None) -> None:
    for m in range(company.first_material, company.end_material):
        receive(model, state, model.materials[m], state.materials[m], today, general)
    for p in products_of(model, company):
        product, now = model.products[p], state.products[p]
        if general is not None and product.shelf_life != NONE:
            grow_older(state, product)
        see_demand(model, state, product, now, today)
        if company.planner != SERVING:
            forecast(model, state, company, product, now)


@inlined
def receive(
    model: Model, state: State, material: np.record, now: np.record, today: np.ndarray, general: General | None
) -> None:
    """Goods reach the dock and are paid for. They move into stock as far as there is room."""
    waiting = now.dock
    for s in sources_of(model, material):
        source = model.sources[s]
        arrived = _move_goods(state, source, today)
        if general is not None:
            arrived = _meet_mishaps(state, source, state.sources[s], today, arrived)
        payment = arrived * in_period(model, source.price, state.clock[0].period)
        state.ledgers[source.ledger].purchase_cost += payment
        if source.seller != NONE:
            state.ledgers[source.seller].revenue += payment
        state.sources[s].arrived = arrived
        waiting += arrived

    moved = min(waiting, material.capacity - now.stock)
    now.dock = waiting - moved
    now.stock = min(now.stock + moved, material.capacity)
    if general is not None and material.shelf_life != NONE:
        grow_older(state, material)
        put_in(state, material, moved)


@inlined
def _move_goods(state: State, source: np.record, today: np.ndarray) -> float:
    """All that is on its way gets a period older. Returns what arrives."""
    start, oldest = source.pipeline_start, signed(source.pipeline_length) - 1
    arrived = state.pipelines[start + oldest]
    for age in range(oldest - 1, -1, -1):
        goods = state.pipelines[start + age]
        if source.arrival_column != NONE and today[source.arrival_column + age]:
            arrived += goods
            goods = 0.0
        state.pipelines[start + age + 1] = goods
    state.pipelines[start] = 0.0
    return arrived


@inlined
def _meet_mishaps(state: State, source: np.record, now: np.record, today: np.ndarray, arrived: float) -> float:
    """An outage begins or ends, and late goods join the delivery. Returns the part of it that is good."""
    if source.outage_column != NONE:
        now.is_down = 1.0 - today[source.outage_column + 1] if now.is_down else today[source.outage_column]
    if source.late_length:
        first = source.pipeline_start + source.pipeline_length + source.order_delay
        arrived += state.pipelines[first]
        for place in range(first + 1, first + source.late_length):
            state.pipelines[place - 1] = state.pipelines[place]
        state.pipelines[first + source.late_length - 1] = 0.0
    return arrived if source.usable_column == NONE else arrived * today[source.usable_column]


@inlined
def see_demand(model: Model, state: State, product: np.record, now: np.record, today: np.ndarray) -> None:
    """D is the customers' demand plus the orders that reach the company in this period (Eq. 2, 3)."""
    demand = 0.0 if product.demand_column == NONE else today[product.demand_column]
    now.customer_demand = demand
    now.owed_to_customers += demand
    for b in range(product.first_buyer, product.end_buyer):
        source, buyer = model.sources[model.buyers[b]], state.sources[model.buyers[b]]
        ordered = buyer.ordered
        if source.order_delay:
            oldest = source.pipeline_start + source.pipeline_length + source.order_delay - 1
            ordered = state.pipelines[oldest]
            state.pipelines[oldest] = 0.0
        buyer.owed += ordered
        demand += ordered
    now.demand = demand


@inlined
def make_and_ship(model: Model, state: State, company: np.record, ledger: np.record, general: General | None) -> None:
    """Do what the plan says for today (Eq. 5, 9, 10)."""
    period = state.clock[0].period
    for p in products_of(model, company):
        product, now = model.products[p], state.products[p]
        now.made = now.jobs * in_period(model, product.lot_size, period)
        on_hand = now.stock + now.made
        now.stock = min(max(on_hand - now.shipped, 0.0), product.capacity)
        if general is not None and product.shelf_life != NONE:
            put_in(state, product, now.made)
            take_out(state, product, on_hand - now.stock)
            expire(model, state, product, now, ledger)

        if general is not None and product.allocation != PROPORTIONAL and now.shipped < now.backlog + now.demand:
            sold = ration(model, state, product, now)
        else:
            sold = share_in_proportion(model, state, product, now)
        short = _carry_debts(model, state, product, now)

        ledger.revenue += sold * in_period(model, product.price, period)
        ledger.production_cost += now.made * in_period(model, product.production_cost, period)
        ledger.shortage_cost += short * in_period(model, product.shortage_cost, period)
        ledger.holding_cost += now.stock * in_period(model, product.holding_cost, period)
        ledger.safety_penalty += abs(now.stock - now.target) * in_period(model, product.safety_penalty, period)
        if model.is_general and product.has_setup_cost and now.jobs:
            ledger.setup_cost += in_period(model, product.setup_cost, period)


@inlined
def _carry_debts(model: Model, state: State, product: np.record, now: np.record) -> float:
    """What is still owed becomes the backlog, unless it is lost or cancelled. Returns all of it, which pays ζ."""
    cancels = model.is_general and product.cancel_unfilled
    owed_to_companies = 0.0
    for b in range(product.first_buyer, product.end_buyer):
        buyer = state.sources[model.buyers[b]]
        owed_to_companies += buyer.owed
        if cancels:
            buyer.owed = 0.0
    short = owed_to_companies + now.owed_to_customers
    now.unmet = min(now.owed_to_customers, now.customer_demand)
    if model.header[0].lost_sales:
        now.owed_to_customers = 0.0
    now.backlog = now.owed_to_customers if cancels else owed_to_companies + now.owed_to_customers
    return short


@inlined
def use_and_order(model: Model, state: State, company: np.record, ledger: np.record, general: General | None) -> None:
    """Take today's use from each material (Eq. 7, 8), note its x, and place the orders that are not held."""
    for m in range(company.first_material, company.end_material):
        material, now = model.materials[m], state.materials[m]
        used = promised = 0.0
        for p in products_of(model, company):
            f = usage(model, company, model.products[p], m)
            used += f * state.products[p].made
            promised += f * state.products[p].backlog
        now.stock = max(now.stock - used, 0.0)
        if general is not None and material.shelf_life != NONE:
            take_out(state, material, used)
            expire(model, state, material, now, ledger)
        now.previous_x = now.x
        now.x = promised - now.stock
        ledger.holding_cost += (now.stock + now.dock) * in_period(model, material.holding_cost, state.clock[0].period)
        for s in sources_of(model, material):
            if not model.sources[s].is_held:
                place_order(model, state, s)


@inlined
def place_order(model: Model, state: State, s: int) -> None:
    """The proposal times the gain, as nearly as the source's terms and today's limit allow."""
    source, now = model.sources[s], state.sources[s]
    now.gain = now.next_gain
    now.ordered = now.next_gain * now.proposed + now.next_quantity
    if source.has_terms:
        now.ordered = allowed_near(source, now.ordered)
    if model.is_general and source.has_limit:
        now.ordered = min(now.ordered, order_limit(model, state, s, signed(source.wait)))
    if source.has_terms and now.ordered:
        state.ledgers[source.ledger].order_cost += source.order_cost


@inlined
def close_books(state: State, company: np.record, ledger: np.record) -> None:
    """Work out the profit. An item's ledger is added to its assortment's."""
    _settle(ledger)
    state.clock[0].profit += ledger.profit
    if company.total != NONE:
        total = state.ledgers[company.total]
        total.revenue += ledger.revenue
        total.purchase_cost += ledger.purchase_cost
        total.shortage_cost += ledger.shortage_cost
        total.holding_cost += ledger.holding_cost
        total.order_cost += ledger.order_cost
        total.waste_cost += ledger.waste_cost
        total.gap = max(total.gap, ledger.gap)
        _settle(total)


@inlined
def _settle(ledger: np.record) -> None:
    """Eq. 1."""
    costs = ledger.production_cost + ledger.shortage_cost + ledger.holding_cost + ledger.safety_penalty
    extras = ledger.setup_cost + ledger.order_cost + ledger.waste_cost
    ledger.profit = ledger.revenue - ledger.purchase_cost - costs - extras
