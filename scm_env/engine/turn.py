"""The steps of one company's turn. Equation numbers are those of Kawase, Konishi and Imai (2008).

`today` is the period's row of draws: customers' demands, then the arrivals under random lead times.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.planners import Workspace, plan
from scm_env.planning.rules import MATERIAL_SLACK, allowed_from, allowed_near, most_jobs
from scm_env.records import (
    FORECAST,
    NONE,
    NOTHING,
    PLAN,
    Model,
    State,
    expected,
    in_period,
    products_of,
    usage,
)


@inlined
def take_turn(model: Model, state: State, today: np.ndarray, workspace: Workspace) -> bool:
    """Play the next company's turn. False if it pauses: write what the clock `awaits`, and call again."""
    clock = state.clock[0]
    company, ledger = model.companies[clock.turn], state.ledgers[clock.turn]
    if clock.awaits == NOTHING:
        receive(model, state, company, ledger, today)
        see_demand(model, state, company, today)
        forecast(model, state, company)
        if workspace is not None and company.has_outlook:
            write_outlooks(model, state, company)
            if company.has_forecaster:
                clock.awaits = FORECAST
                return False
    if clock.awaits != PLAN:
        set_floors(model, state, company, workspace)
        if not plan(model, state, company, workspace):
            clock.awaits = PLAN
            return False
    make_and_ship(model, state, company, ledger)
    order(model, state, company, ledger)
    close_books(state, ledger)
    clock.awaits = NOTHING
    clock.turn += 1
    return True


@inlined
def receive(model: Model, state: State, company: np.record, ledger: np.record, today: np.ndarray) -> None:
    """Goods reach the dock and are paid for. They move into stock as far as there is room."""
    for m in range(company.first_material, company.end_material):
        material, now = model.materials[m], state.materials[m]
        start, oldest = material.pipeline_start, np.int64(material.pipeline_length) - 1
        arrived = state.pipelines[start + oldest]
        for age in range(oldest - 1, -1, -1):
            goods = state.pipelines[start + age]
            if material.arrival_column != NONE and today[material.arrival_column + age]:
                arrived += goods
                goods = 0.0
            state.pipelines[start + age + 1] = goods
        state.pipelines[start] = 0.0

        payment = arrived * in_period(model, material.price, state.clock[0].period)
        ledger.purchase_cost += payment
        if material.seller != NONE:
            state.ledgers[material.seller].revenue += payment

        waiting = now.dock + arrived
        moved = min(waiting, material.capacity - now.stock)
        now.arrived, now.dock = arrived, waiting - moved
        now.stock = min(now.stock + moved, material.capacity)


@inlined
def see_demand(model: Model, state: State, company: np.record, today: np.ndarray) -> None:
    """D is the customers' demand plus the orders that reach the company in this period (Eq. 2, 3)."""
    for p in products_of(model, company):
        product, now = model.products[p], state.products[p]
        demand = 0.0 if product.demand_column == NONE else today[product.demand_column]
        now.customer_demand = demand
        now.owed_to_customers += demand
        for b in range(product.first_buyer, product.end_buyer):
            bought, buyer = model.materials[model.buyers[b]], state.materials[model.buyers[b]]
            ordered = buyer.ordered
            if bought.order_delay:
                oldest = bought.pipeline_start + bought.pipeline_length + bought.order_delay - 1
                ordered, state.pipelines[oldest] = state.pipelines[oldest], 0.0
            buyer.owed += ordered
            demand += ordered
        now.demand = demand


@inlined
def forecast(model: Model, state: State, company: np.record) -> None:
    """θ and σ from the window (Eq. 19, 20), and the safety target Iᵀ = zσ (Eq. 18). The window slides meanwhile."""
    for p in products_of(model, company):
        product, now = model.products[p], state.products[p]
        start, last = product.window_start, product.window_start + company.window - 1
        seen, clock = now.demand, state.clock[0]
        if model.is_general and product.has_expected_demand:  # its window holds the errors
            seen = seen - in_period(model, product.expected_demand, clock.period)
            seen = seen if clock.period >= clock.first_period else 0.0
        newest = seen if company.include_today else state.windows[last]
        total = squares = 0.0
        for i in range(start, last):  # measured from the newest, so that the squares keep their digits
            older, newer = state.windows[i], state.windows[i + 1]
            state.windows[i] = newer
            gap = (newer if company.include_today else older) - newest
            total += gap
            squares += gap * gap
        state.windows[last] = seen
        shift = total * (1 / company.window)
        mean, squares = newest + shift, max(squares - total * shift, 0.0)
        smoothed = company.alpha * newest + (1 - company.alpha) * now.forecast
        now.forecast = smoothed if company.exponential else mean
        estimate = np.sqrt(squares * (1 / max(company.window - 1, 1)))
        now.sigma = estimate if product.sigma == NONE else product.sigma
        now.target = company.z * now.sigma


@inlined
def write_outlooks(model: Model, state: State, company: np.record) -> None:
    """The demand that the plan expects in each later stage: the user's expected demand, or else θ."""
    for p in products_of(model, company):
        product, now = model.products[p], state.products[p]
        for k in range(company.horizon - 1, 0, -1):
            if product.has_expected_demand:
                now.forecast = in_period(model, product.expected_demand, state.clock[0].period + k)
            state.outlooks[product.outlook_start + k - 1] = now.forecast


@inlined
def set_floors(model: Model, state: State, company: np.record, workspace: Workspace) -> None:
    """Set the least that the plan must order of each material (Eq. 14–17)."""
    for m in range(company.first_material, company.end_material):
        material, now = model.materials[m], state.materials[m]
        supply, needed = _sum_supplies(state, company, material, now), 0.0
        for p in products_of(model, company):
            product = state.products[p]
            demand = product.demand + material.wait * product.forecast
            if workspace is not None and (company.has_outlook or model.products[p].counts_lost_sales):
                demand = _demand_until(model, state, company, p, material.wait)
            cover = demand + product.target * np.sqrt(material.wait)
            need = max(0.0, cover + product.target + product.backlog - product.stock)
            needed += usage(model, company, model.products[p], m) * need
        now.floor = min(max(needed - supply, 0.0), material.capacity)
        if material.has_terms:
            now.floor = allowed_from(material, now.floor) if now.floor > MATERIAL_SLACK * needed else 0.0


@inlined
def _sum_supplies(state: State, company: np.record, material: np.record, now: np.record) -> float:
    """Write supplyₖ for k = 0 … l, and return the last."""
    lead_time, pipeline = material.lead_time, material.pipeline_start
    state.supplies[material.supply_start] = now.stock
    supply = now.stock + now.dock
    for age in range(lead_time, material.pipeline_length):  # overdue goods are expected next
        supply += state.pipelines[pipeline + age]
    for k in range(1, lead_time):
        supply += state.pipelines[pipeline + lead_time - k]
        state.supplies[material.supply_start + k] = supply
    if company.count_backorders:
        supply += now.owed
    for k in range(lead_time, material.wait):  # orders that the seller has yet to see
        supply += state.pipelines[pipeline + material.pipeline_length + material.wait - 1 - k]
        state.supplies[material.supply_start + k] = supply
    state.supplies[material.supply_start + material.wait] = supply
    return supply


@inlined
def _demand_until(model: Model, state: State, company: np.record, p: int, wait: int) -> float:
    """D + d₁ + … + d_l. If the plan knows of lost sales, D counts only as far as it could be served today."""
    product, now, period = model.products[p], state.products[p], state.clock[0].period
    demand = now.demand
    if product.counts_lost_sales:
        most = in_period(model, product.lot_size, period) * most_jobs(model, company, product, period)
        for m in range(company.first_material, company.end_material):
            f = usage(model, company, product, m)
            most = min(most, state.materials[m].stock / f if f else np.inf)
        demand = min(now.demand, now.stock + most - now.backlog)
    for k in range(1, wait + 1):
        demand += expected(state, company, product, now, k)
    return demand


@inlined
def make_and_ship(model: Model, state: State, company: np.record, ledger: np.record) -> None:
    """Do what the plan says for today (Eq. 5, 9, 10). Buyers share a shipment by what each is owed."""
    period = state.clock[0].period
    for p in products_of(model, company):
        product, now = model.products[p], state.products[p]
        now.made = now.jobs * in_period(model, product.lot_size, period)
        now.stock = min(max(now.stock + now.made - now.shipped, 0.0), product.capacity)

        due = now.backlog + now.demand
        share = now.shipped / due if now.shipped < due else 1.0
        sold = share * now.owed_to_customers
        now.owed_to_customers -= sold
        now.unmet = min(now.owed_to_customers, now.customer_demand)
        owed_to_companies = 0.0
        for b in range(product.first_buyer, product.end_buyer):
            buyer = state.materials[model.buyers[b]]
            sent = share * buyer.owed
            state.pipelines[model.materials[model.buyers[b]].pipeline_start] = sent
            buyer.owed -= sent
            owed_to_companies += buyer.owed

        short = owed_to_companies + now.owed_to_customers
        if model.header[0].lost_sales:
            now.owed_to_customers = 0.0
        now.backlog = owed_to_companies + now.owed_to_customers

        ledger.revenue += sold * in_period(model, product.price, period)
        ledger.production_cost += now.made * in_period(model, product.production_cost, period)
        ledger.shortage_cost += short * in_period(model, product.shortage_cost, period)
        ledger.holding_cost += now.stock * in_period(model, product.holding_cost, period)
        ledger.safety_penalty += abs(now.stock - now.target) * in_period(model, product.safety_penalty, period)
        if model.is_general and product.has_setup_cost and now.jobs:
            ledger.setup_cost += in_period(model, product.setup_cost, period)


@inlined
def order(model: Model, state: State, company: np.record, ledger: np.record) -> None:
    """Take today's use from each material (Eq. 7, 8), note its x, and order it unless the order is held."""
    for m in range(company.first_material, company.end_material):
        material, now = model.materials[m], state.materials[m]
        used = promised = 0.0
        for p in products_of(model, company):
            f = usage(model, company, model.products[p], m)
            used += f * state.products[p].made
            promised += f * state.products[p].backlog
        now.stock = max(now.stock - used, 0.0)
        now.previous_x, now.x = now.x, promised - now.stock
        ledger.holding_cost += (now.stock + now.dock) * in_period(model, material.holding_cost, state.clock[0].period)
        if not material.is_held:
            place_order(material, now, ledger)


@inlined
def place_order(material: np.record, now: np.record, ledger: np.record) -> None:
    """The proposal times the gain, as nearly as the material's terms allow."""
    now.gain, now.ordered = now.next_gain, now.next_gain * now.proposed + now.next_quantity
    if material.has_terms:
        now.ordered = allowed_near(material, now.ordered)
        ledger.order_cost += material.order_cost if now.ordered else 0.0


@inlined
def close_books(state: State, ledger: np.record) -> None:
    """Eq. 1."""
    costs = ledger.production_cost + ledger.shortage_cost + ledger.holding_cost + ledger.safety_penalty
    ledger.profit = ledger.revenue - ledger.purchase_cost - costs - (ledger.setup_cost + ledger.order_cost)
    state.clock[0].profit += ledger.profit
