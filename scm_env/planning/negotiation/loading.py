"""From the model and the state to the negotiation's own records."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.negotiation.memory import Plant
from scm_env.planning.output_bound import most_output
from scm_env.planning.rules import MATERIAL_SLACK, first_delivery, hours_in, material_room, most_jobs, order_limit
from scm_env.records import NONE, Model, State, expected, expiring, in_period, signed, supply_by, usage


@inlined
def source_span(model: Model, company: np.record) -> tuple[int, int]:
    """A company's first source, and the one after its last."""
    if company.first_material == company.end_material:
        return 0, 0
    first, last = model.materials[company.first_material], model.materials[company.end_material - 1]
    return signed(first.first_source), signed(last.end_source)


@inlined
def load(model: Model, state: State, company: np.record, plant: Plant) -> None:
    """Write the company's problem, with an empty plan."""
    period = state.clock[0].period
    for k in range(len(plant.stages)):
        plant.stages[k].hours = hours_in(model, company, period + k)
    first_source, _ = source_span(model, company)
    for s in range(len(plant.sources)):
        _load_source(model, state, first_source + s, plant.sources[s], plant.offers[s])
    for m in range(len(plant.materials)):
        _load_material(model, state, company, plant, m, first_source)
        _price_material(plant, m)
    inputs = 0
    for p in range(len(plant.products)):
        product, making = plant.products[p], plant.making[p]
        _load_product(model, state, company, company.first_product + p, product, making)
        _price_product(product, making)
        if period == company.idle_period:
            making[0].keep = np.inf
            product.is_plain = False
        product.first_input = inputs
        for m in range(len(plant.materials)):
            quantity = usage(model, company, model.products[company.first_product + p], company.first_material + m)
            if quantity > 0:
                plant.inputs[inputs].material = m
                plant.inputs[inputs].quantity = quantity
                inputs += 1
        product.end_input = inputs


@inlined
def _load_source(model: Model, state: State, s: int, source: np.record, offers: np.ndarray) -> None:
    given = model.sources[s]
    source.wait = given.wait
    source.order_cost = given.order_cost
    source.min_order = given.min_order
    source.order_multiple = given.order_multiple
    for k in range(len(offers)):
        offers[k].price = in_period(model, given.price, state.clock[0].period + k)
        offers[k].largest = order_limit(model, state, s, k)


@inlined
def _load_material(model: Model, state: State, company: np.record, plant: Plant, m: int, first_source: int) -> None:
    given, now = model.materials[company.first_material + m], state.materials[company.first_material + m]
    material, stocking = plant.materials[m], plant.stocking[m]
    material.first_source = signed(given.first_source) - first_source
    material.end_source = signed(given.end_source) - first_source
    material.wait = given.wait
    material.shelf_life = given.shelf_life
    material.first_delivery = first_delivery(model, state, company, given)
    material.floor = now.floor
    expired = 0.0
    for k in range(len(stocking)):
        stage = stocking[k]
        stage.supply = supply_by(state, given, k)
        stage.holding_cost = in_period(model, given.holding_cost, state.clock[0].period + k)
        stage.waste_cost = in_period(model, given.waste_cost, state.clock[0].period + k)
        stage.room = material_room(model, state, given, k)
        stage.fresh = np.inf
        if given.shelf_life != NONE:
            expired += expiring(state, given, k)
            outdated = stocking[k + 1 - given.shelf_life].supply if k + 1 >= given.shelf_life else expired
            stage.fresh = max(stage.supply - outdated, 0.0)


@inlined
def _price_material(plant: Plant, m: int) -> None:
    """What its use costs the products, if it is bought just in time at the lowest price, with no order terms.

    Using a perishable material may save waste in place of holding costs, so the products do not count on those.
    """
    stages = len(plant.stages)
    material, stocking = plant.materials[m], plant.stocking[m]
    material.is_plain = material.shelf_life == NONE and material.end_source == material.first_source + 1
    held_price = np.inf
    deliverable = 0.0
    for k in range(stages):
        stage = stocking[k]
        stage.rate = -stage.holding_cost if material.shelf_life == NONE else 0.0
        stage.price = held_price
        for s in range(material.first_source, material.end_source):
            offer = plant.offers[s, k]
            deliverable += offer.largest
            if offer.largest > 0:
                stage.price = min(stage.price, offer.price)
            if k >= material.wait and (offer.largest < np.inf or offer.price > held_price or stage.room < np.inf):
                material.is_plain = False
        held_price = stage.price - stage.rate
        stage.paid_for = stage.supply + (material.floor if k >= material.wait else 0.0)
        stage.outdated = stage.wasted = stage.in_time = stage.to_waste = 0.0
        if material.shelf_life != NONE:
            stage.outdated = stage.supply - stage.fresh
            if k + 1 >= material.wait + material.shelf_life:
                stage.outdated += material.floor
        stage.limit = stage.supply + (deliverable if deliverable > 0 else MATERIAL_SLACK * stage.supply)
    later_price = 0.0
    later_limit = np.inf
    for k in range(stages - 1, -1, -1):
        stage = stocking[k]
        stage.limit = later_limit = min(stage.limit, later_limit)
        stage.to_buy = 0.0
        if k >= material.first_delivery:
            stage.to_buy = max(stage.price - stage.rate - later_price, 0.0)
            later_price = stage.price


@inlined
def _load_product(
    model: Model, state: State, company: np.record, p: int, product: np.record, making: np.ndarray
) -> None:
    given, now = model.products[p], state.products[p]
    product.shelf_life = given.shelf_life
    product.counts_lost_sales = given.counts_lost_sales
    product.capacity = given.capacity
    product.stock = now.stock
    product.backlog = now.backlog
    product.target = now.target
    product.lot_size = in_period(model, given.lot_size, state.clock[0].period)
    worth_making = most_output(model, state, company, given, now)
    need = now.backlog - now.stock
    fresh = now.stock
    at_full_pace = 0.0
    for k in range(len(making)):
        stage, period = making[k], state.clock[0].period + k
        stage.demand = expected(state, company, given, now, k)
        stage.price = in_period(model, given.price, period)
        stage.production_cost = in_period(model, given.production_cost, period)
        stage.shortage_cost = in_period(model, given.shortage_cost, period)
        stage.holding_cost = in_period(model, given.holding_cost, period)
        stage.safety_penalty = in_period(model, given.safety_penalty, period)
        stage.waste_cost = in_period(model, given.waste_cost, period)
        stage.lot_size = in_period(model, given.lot_size, period)
        stage.job_hours = in_period(model, given.job_hours, period)
        stage.setup_cost = in_period(model, given.setup_cost, period)
        stage.setup_hours = in_period(model, given.setup_hours, period)
        stage.jobs = stage.output = 0.0
        if stage.lot_size != product.lot_size:
            product.lot_size = 0.0

        need += stage.demand
        fresh -= expiring(state, given, k)
        at_full_pace += stage.lot_size * most_jobs(model, company, given, period)
        stage.need = need
        stage.top = min(at_full_pace, worth_making)
        stage.fresh = np.inf
        if given.shelf_life == NONE:
            stage.top = min(stage.top, max(need + given.capacity, 0.0))
        else:
            stage.fresh = max(fresh, 0.0)


@inlined
def _price_product(product: np.record, making: np.ndarray) -> None:
    """Find what is worth holding back, and the costs of a stage as a function of the output alone.

    Where no such function exists, the costs are lowered until one does, which keeps a bound that rests on them true.
    """
    product.is_plain = product.lot_size > 0 and product.shelf_life == NONE and not product.counts_lost_sales
    for k in range(len(making)):
        stage = making[k]
        penalty = stage.safety_penalty if product.target > 0 else 0.0
        to_hold_back = stage.shortage_cost + stage.price + stage.holding_cost
        if k + 1 < len(making) and not product.counts_lost_sales:
            to_hold_back -= making[k + 1].price
        stage.keep = 0.0
        if to_hold_back < penalty:
            stage.keep = product.target
            product.is_plain = False
        if to_hold_back + stage.safety_penalty < 0:
            stage.keep = np.inf

        keeps = product.shelf_life == NONE  # or else what is left over may be thrown away, and cost nothing to hold
        stage.per_stock = stage.holding_cost if keeps else 0.0
        stage.per_short = max(backlog_cost(product, making, k), -stage.per_stock)
        stage.per_deviation = stage.safety_penalty if keeps else 0.0
        if product.target > 0:
            stage.per_deviation = min(stage.per_deviation, stage.per_short + stage.per_stock)


@inlined
def backlog_cost(product: np.record, making: np.ndarray, k: int) -> float:
    """ζ, and what is lost by selling a stage later. Past the horizon nothing is sold.

    Lost sales count as a backlog that, if it is never served, costs no more than they do.
    """
    if product.counts_lost_sales:
        return _lost_sale(making, k) - _lost_sale(making, k + 1)
    later_price = making[k + 1].price if k + 1 < len(making) else 0.0
    return making[k].shortage_cost + making[k].price - later_price


@inlined
def _lost_sale(making: np.ndarray, k: int) -> float:
    """A share of its cost that falls to a half over the horizon, so that serving it late is not free."""
    if k == len(making):
        return 0.0
    return (making[k].price + making[k].shortage_cost) * (1 - k / (2 * len(making)))
