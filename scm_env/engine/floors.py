"""The least that a plan must order. Equation numbers are those of Kawase, Konishi and Imai (2008)."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.planners import General
from scm_env.planning.rules import MATERIAL_SLACK, allowed_from, most_jobs, order_limit
from scm_env.records import Model, State, expected, in_period, products_of, signed, sources_of, usage


@inlined
def set_floors(model: Model, state: State, company: np.record, general: General | None) -> None:
    """Work out each material's known supply, and its floor (Eq. 14–17)."""
    for m in range(company.first_material, company.end_material):
        material, now = model.materials[m], state.materials[m]
        _write_supplies(model, state, company, material, now, general)
        if company.keeps_floors:
            continue
        needed = 0.0
        for p in products_of(model, company):
            product = state.products[p]
            demand = product.demand + material.wait * product.forecast
            if general is not None and (company.has_outlook or model.products[p].counts_lost_sales):
                demand = _demand_until(model, state, company, p, material.wait)
            cover = demand + product.target * material.root_of_wait
            need = max(0.0, cover + product.target + product.backlog - product.stock)
            needed += usage(model, company, model.products[p], m) * need
        lacking = needed - state.supplies[material.supply_start + material.wait]
        now.floor = _as_orders(model, state, material, min(max(lacking, 0.0), material.capacity), needed)


@inlined
def _as_orders(model: Model, state: State, material: np.record, floor: float, needed: float) -> float:
    """Write F_s, the floor as each source would take it. Returns the floor that binds the plan."""
    for s in sources_of(model, material):
        if model.sources[s].has_terms and floor <= MATERIAL_SLACK * needed:
            floor = 0.0
    for s in sources_of(model, material):
        source = model.sources[s]
        raised = allowed_from(source, floor) if source.has_terms else floor
        if model.is_general and source.has_limit:
            raised = min(raised, order_limit(model, state, s, signed(source.wait)))
        state.sources[s].floor = 0.0 if model.is_general and source.wait > material.wait else raised
    own = state.sources[material.first_source].floor
    return own if len(sources_of(model, material)) == 1 else min(floor, own)


@inlined
def _write_supplies(
    model: Model, state: State, company: np.record, material: np.record, now: np.record, general: General | None
) -> None:
    """supplyₖ, up to the material's `last_known` stage."""
    state.supplies[material.supply_start] = now.stock
    for s in sources_of(model, material):
        source, is_own = model.sources[s], s == material.first_source
        lead_time, goods = source.lead_time, source.pipeline_start
        orders = goods + source.pipeline_length
        supply = now.stock + now.dock if is_own else 0.0
        for age in range(lead_time, source.pipeline_length):  # overdue goods are expected next
            supply += state.pipelines[goods + age]
        for k in range(1, material.last_known + 1):
            if k <= lead_time:
                supply += state.pipelines[goods + lead_time - k]
            if k == lead_time and company.count_backorders:
                supply += state.sources[s].owed
            if lead_time <= k < source.wait:  # orders that the seller has yet to see
                supply += state.pipelines[orders + source.wait - 1 - k]
            if general is not None and k <= source.late_length:
                supply += state.pipelines[orders + source.order_delay + k - 1]
            place = material.supply_start + k
            state.supplies[place] = supply if general is None or is_own else state.supplies[place] + supply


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
