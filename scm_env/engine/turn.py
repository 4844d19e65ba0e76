"""The steps of one company's turn. Equation numbers are those of Kawase, Konishi and Imai (2008).

`today` is the period's row of draws: customers' demands, then the arrivals under random lead times.
"""

import numpy as np

from scm_env.compiled.arrays import NONE, Model, State, in_period, usage
from scm_env.compiled.jit import inlined
from scm_env.planning.shortcut import recursion


@inlined
def take_turn(model: Model, state: State, today: np.ndarray) -> bool:
    """Play the next company's turn. If it needs the solver, return False: write its plan and call again."""
    clock = state.clock[0]
    company, ledger = model.companies[clock.turn], state.ledgers[clock.turn]
    if not clock.awaits_plan:
        receive(model, state, company, ledger, today)
        see_demand(model, state, company, today)
        forecast(model, state, company)
        set_floors(model, state, company)
        if not company.has_shortcut:
            clock.awaits_plan = True
            return False
        recursion.plan(model, state, company)
    make_and_ship(model, state, company, ledger)
    order(model, state, company, ledger)
    close_books(state, ledger)
    clock.awaits_plan = False
    clock.turn += 1
    return True


@inlined
def receive(model: Model, state: State, company: np.record, ledger: np.record, today: np.ndarray) -> None:
    """Goods reach the dock and are paid for. They move into stock as far as there is room."""
    for m in range(company.first_material, company.end_material):
        material, held = model.materials[m], state.materials[m]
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

        waiting = held.dock + arrived
        moved = min(waiting, material.capacity - held.stock)
        held.arrived, held.dock = arrived, waiting - moved
        held.stock = min(held.stock + moved, material.capacity)


@inlined
def see_demand(model: Model, state: State, company: np.record, today: np.ndarray) -> None:
    """D is the customers' demand plus the orders that buyers placed in this period (Eq. 2, 3)."""
    for p in range(company.first_product, company.end_product):
        product, held = model.products[p], state.products[p]
        demand = 0.0 if product.demand_column == NONE else today[product.demand_column]
        held.customer_demand = demand
        held.owed_to_customers += demand
        for b in range(product.first_buyer, product.end_buyer):
            buyer = state.materials[model.buyers[b]]
            buyer.owed += buyer.ordered
            demand += buyer.ordered
        held.demand = demand


@inlined
def forecast(model: Model, state: State, company: np.record) -> None:
    """θ and σ from the window (Eq. 19, 20), and the safety target Iᵀ = zσ (Eq. 18). The window slides meanwhile."""
    for p in range(company.first_product, company.end_product):
        product, held = model.products[p], state.products[p]
        start, last = product.window_start, product.window_start + company.window - 1
        newest = held.demand if company.include_today else state.windows[last]
        total = squares = 0.0
        for i in range(start, last):  # measured from the newest, so that the squares keep their digits
            older, newer = state.windows[i], state.windows[i + 1]
            state.windows[i] = newer
            gap = (newer if company.include_today else older) - newest
            total += gap
            squares += gap * gap
        state.windows[last] = held.demand
        shift = total * (1 / company.window)
        mean, squares = newest + shift, max(squares - total * shift, 0.0)
        smoothed = company.alpha * newest + (1 - company.alpha) * held.forecast
        held.forecast = smoothed if company.exponential else mean
        estimate = np.sqrt(squares * (1 / max(company.window - 1, 1)))
        held.sigma = estimate if product.fixed_sigma == NONE else product.fixed_sigma
        held.target = company.z * held.sigma


@inlined
def set_floors(model: Model, state: State, company: np.record) -> None:
    """Sum up each material's known supply, and set the least that the plan must order (Eq. 14–17)."""
    for m in range(company.first_material, company.end_material):
        material, held = model.materials[m], state.materials[m]
        lead_time = material.lead_time
        state.supplies[material.supply_start] = held.stock
        supply = held.stock + held.dock
        for age in range(lead_time, material.pipeline_length):  # overdue goods are expected next
            supply += state.pipelines[material.pipeline_start + age]
        for k in range(1, lead_time):
            supply += state.pipelines[material.pipeline_start + lead_time - k]
            state.supplies[material.supply_start + k] = supply
        if company.count_backorders:
            supply += held.owed
        state.supplies[material.supply_start + lead_time] = supply

        needed = 0.0
        for p in range(company.first_product, company.end_product):
            product = state.products[p]
            cover = product.demand + lead_time * product.forecast + product.target * np.sqrt(lead_time)
            need = max(0.0, cover + product.target + product.backlog - product.stock)
            needed += usage(model, company, model.products[p], m) * need
        held.floor = min(max(needed - supply, 0.0), material.capacity)


@inlined
def make_and_ship(model: Model, state: State, company: np.record, ledger: np.record) -> None:
    """Do what the plan says for today (Eq. 5, 9, 10). Buyers share a shipment by what each is owed."""
    period = state.clock[0].period
    for p in range(company.first_product, company.end_product):
        product, held = model.products[p], state.products[p]
        held.made = held.jobs * in_period(model, product.lot_size, period)
        held.stock = min(max(held.stock + held.made - held.shipped, 0.0), product.capacity)

        due = held.backlog + held.demand
        share = held.shipped / due if held.shipped < due else 1.0
        sold = share * held.owed_to_customers
        held.owed_to_customers -= sold
        held.unmet = min(held.owed_to_customers, held.customer_demand)
        owed_to_companies = 0.0
        for b in range(product.first_buyer, product.end_buyer):
            buyer = state.materials[model.buyers[b]]
            sent = share * buyer.owed
            state.pipelines[model.materials[model.buyers[b]].pipeline_start] = sent
            buyer.owed -= sent
            owed_to_companies += buyer.owed

        short = owed_to_companies + held.owed_to_customers
        if model.header[0].lost_sales:
            held.owed_to_customers = 0.0
        held.backlog = owed_to_companies + held.owed_to_customers

        ledger.revenue += sold * in_period(model, product.price, period)
        ledger.production_cost += held.made * in_period(model, product.production_cost, period)
        ledger.shortage_cost += short * in_period(model, product.shortage_cost, period)
        ledger.holding_cost += held.stock * in_period(model, product.holding_cost, period)
        ledger.safety_penalty += abs(held.stock - held.target) * in_period(model, product.safety_penalty, period)


@inlined
def order(model: Model, state: State, company: np.record, ledger: np.record) -> None:
    """Take today's use from each material (Eq. 7, 8), note its x, and order it if a company sells it."""
    for m in range(company.first_material, company.end_material):
        material, held = model.materials[m], state.materials[m]
        used = promised = 0.0
        for p in range(company.first_product, company.end_product):
            f = usage(model, company, model.products[p], m)
            used += f * state.products[p].made
            promised += f * state.products[p].backlog
        held.stock = max(held.stock - used, 0.0)
        held.previous_x, held.x = held.x, promised - held.stock
        ledger.holding_cost += (held.stock + held.dock) * in_period(model, material.holding_cost, state.clock[0].period)
        if material.seller != NONE:
            place_order(held)


@inlined
def place_order(held: np.record) -> None:
    held.gain, held.ordered = held.next_gain, held.next_gain * held.proposed + held.next_quantity


@inlined
def close_books(state: State, ledger: np.record) -> None:
    """Eq. 1."""
    costs = ledger.production_cost + ledger.shortage_cost + ledger.holding_cost + ledger.safety_penalty
    ledger.profit = ledger.revenue - ledger.purchase_cost - costs
    state.clock[0].profit += ledger.profit
