"""How much a plan can have a reason to make, and so to buy.

Ample hours allow plans of absurd size, and a set-up or order switch with such a bound is lost in rounding. Some
optimal plan, and the one that the tie rule picks, stays within this bound.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import most_jobs
from scm_env.records import NONE, Model, State, expected, in_period, sources_of, supply_by, usage


@inlined
def most_output(model: Model, state: State, company: np.record, product: np.record, now: np.record) -> float:
    """A product's output over the horizon. Past demand and safety stock, a job can only pay by using up material."""
    period = state.clock[0].period
    wanted = now.backlog + now.target - now.stock
    at_full_pace = lot_size = 0.0
    for k in range(company.horizon - 1, -1, -1):
        wanted += expected(state, company, product, now, k)
        lot = in_period(model, product.lot_size, period + k)
        at_full_pace += lot * most_jobs(model, company, product, period + k)
        lot_size = max(lot_size, lot)
    most = max(wanted - now.target + product.capacity, 0.0)
    if product.shelf_life != NONE:  # its stock, and each stage's safety stock, may expire
        wanted += now.stock + company.horizon * (now.target + lot_size)
        most += company.horizon * product.capacity
    most = min(at_full_pace, most)

    using_up_pays = _using_up_pays(model, company, product, period)
    for m in range(company.first_material, company.end_material):
        material, f = model.materials[m], usage(model, company, product, m)
        if not f:
            continue
        on_hand = supply_by(state, material, company.horizon)
        for s in sources_of(model, material):
            if model.sources[s].has_terms and (using_up_pays or material.capacity < np.inf):
                return most  # any order may leave a remainder to use up
            on_hand += state.sources[s].floor
        if using_up_pays:
            wanted = max(wanted, 0.0) + on_hand / f if product.shelf_life != NONE else max(wanted, on_hand / f)
    return min(max(wanted, 0.0) + lot_size, most)


@inlined
def _using_up_pays(model: Model, company: np.record, product: np.record, period: int) -> bool:
    """Whether a unit that nobody wants may, in some stage, cost less to make and keep than its material would."""
    to_keep = to_spare = 0.0  # until the horizon: the product's holding costs, and its materials'
    for k in range(company.horizon - 1, -1, -1):
        to_keep += in_period(model, product.holding_cost, period + k)
        to_keep += in_period(model, product.safety_penalty, period + k)
        if product.shelf_life != NONE:
            to_keep = min(to_keep, in_period(model, product.waste_cost, period + k))
        for m in range(company.first_material, company.end_material):
            material = model.materials[m]
            cost = in_period(model, material.holding_cost, period + k) + in_period(
                model, material.waste_cost, period + k
            )
            to_spare += usage(model, company, product, m) * cost
        if to_keep + in_period(model, product.production_cost, period + k) < to_spare:
            return True
    return False
