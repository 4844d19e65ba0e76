"""How much a plan can have a reason to make and to buy.

Ample hours allow plans of absurd size, and a set-up or order switch with such a bound is lost in rounding. Some
optimal plan, and the one that the tie rule picks, stays within these bounds.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import most_jobs
from scm_env.records import Model, State, expected, in_period, supply_by, usage


@inlined
def most_output(model: Model, state: State, company: np.record, product: np.record, now: np.record) -> float:
    """A product's output over the horizon. Past demand and safety stock, a job can only pay by using up material."""
    period = state.clock[0].period
    wanted, at_full_pace, lot_size = now.backlog + now.target - now.stock, 0.0, 0.0
    extra_holding, using_up_pays = 0.0, False
    for k in range(company.horizon - 1, -1, -1):
        wanted += expected(state, company, product, now, k)
        lot = in_period(model, product.lot_size, period + k)
        at_full_pace, lot_size = at_full_pace + lot * most_jobs(model, company, product, period + k), max(lot_size, lot)
        extra_holding += in_period(model, product.holding_cost, period + k)
        extra_holding += in_period(model, product.safety_penalty, period + k)
        for m in range(company.first_material, company.end_material):
            f = usage(model, company, product, m)
            extra_holding -= f * in_period(model, model.materials[m].holding_cost, period + k)
        using_up_pays |= extra_holding + in_period(model, product.production_cost, period + k) < 0
    most = min(at_full_pace, max(wanted - now.target + product.capacity, 0.0))

    for m in range(company.first_material, company.end_material):
        material, f = model.materials[m], usage(model, company, product, m)
        if f and material.has_terms and (using_up_pays or material.capacity < np.inf):
            return most  # any order may leave a remainder to use up
        if f and using_up_pays:
            wanted = max(wanted, (supply_by(state, material, company.horizon) + state.materials[m].floor) / f)
    return min(max(wanted, 0.0) + lot_size, most)
