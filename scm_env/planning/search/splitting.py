"""A company's parts: the connected components of its products and their materials, which share only hours.

Solving each part as if it had all the hours is a relaxation. If the parts' plans then fit into the hours together,
they are the optimum, and the tie rule's. A tree over the whole can have as many nodes as the parts' trees multiplied
together, so this pays where two parts or more are hard.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.rules import hours_in
from scm_env.planning.search.formulate.layout import Layout, has_setups
from scm_env.planning.search.memory import Search
from scm_env.records import NONE, Model, State, expected, in_period, signed, sources_of, usage

_HOURS_ROUNDING = 1e-12  # relative. Plans that pass the hours by more are left to the search of the whole


@inlined
def split(model: Model, state: State, company: np.record, layout: Layout) -> bool:
    """Give each item the number of its part's first product. False if it would not pay to solve them apart."""
    if len(layout.products) < 2 or _is_overloaded(model, state, company):
        return False
    for i in range(len(layout.products)):
        layout.products[i].part = i
    for j in range(len(layout.materials)):
        _join_users(model, company, layout, j)
    for i in range(len(layout.products)):
        layout.products[i].part = _first_of_part(layout, i)
    for j in range(len(layout.materials)):
        layout.materials[j].part = layout.products[layout.materials[j].part].part
    for k in range(company.horizon):
        layout.hours[k] = 0.0
    return _has_hard_parts(model, state, company, layout)


@inlined
def take_hours(model: Model, state: State, company: np.record, search: Search, layout: Layout) -> bool:
    """Add the hours of the part that has just been solved. False if the parts no longer fit."""
    for k in range(company.horizon):
        period = state.clock[0].period + k
        for i in range(len(layout.products)):
            product = model.products[company.first_product + i]
            first = layout.products[i].jobs
            if first == NONE:
                continue
            jobs = search.rows[first + k].chosen - (search.rows[first + k - 1].chosen if k > 0 else 0.0)
            if jobs > 0:
                layout.hours[k] += jobs * in_period(model, product.job_hours, period)
                layout.hours[k] += in_period(model, product.setup_hours, period)
        if layout.hours[k] > hours_in(model, company, period) * (1 + _HOURS_ROUNDING):
            return False
    return True


@inlined
def _is_overloaded(model: Model, state: State, company: np.record) -> bool:
    """Whether the demand of today, or of the horizon, takes more than the hours. The parts would then hardly fit."""
    period = state.clock[0].period
    for last in (0, company.horizon - 1):
        spare = 0.0
        for k in range(last + 1):
            spare += hours_in(model, company, period + k)
        for p in range(company.first_product, company.end_product):
            product, now = model.products[p], state.products[p]
            wanted = now.backlog - now.stock
            for k in range(last + 1):
                wanted += expected(state, company, product, now, k)
            jobs = np.ceil(max(wanted, 0.0) / in_period(model, product.lot_size, period))
            spare -= jobs * in_period(model, product.job_hours, period)
        if spare < 0:
            return True
    return False


@inlined
def _join_users(model: Model, company: np.record, layout: Layout, j: int) -> None:
    """Union–find: join the parts of all products that use material j. One that none uses goes with the first."""
    joined = NONE
    for i in range(len(layout.products)):
        if usage(model, company, model.products[company.first_product + i], signed(company.first_material) + j) == 0:
            continue
        part = _first_of_part(layout, i)
        if joined == NONE:
            joined = part
        layout.products[max(part, joined)].part = min(part, joined)
        joined = min(part, joined)
    layout.materials[j].part = max(joined, 0)


@inlined
def _first_of_part(layout: Layout, i: int) -> int:
    while layout.products[i].part != i:
        i = layout.products[i].part
    return i


@inlined
def _has_hard_parts(model: Model, state: State, company: np.record, layout: Layout) -> bool:
    """Whether two parts or more have set-ups, order terms or a product that perishes."""
    lowest = len(layout.products)  # of such parts
    highest = NONE
    for i in range(len(layout.products)):
        product = model.products[company.first_product + i]
        if product.shelf_life != NONE or has_setups(model, state, company, product):
            lowest = min(lowest, layout.products[i].part)
            highest = max(highest, layout.products[i].part)
    for j in range(len(layout.materials)):
        for s in sources_of(model, model.materials[company.first_material + j]):
            if model.sources[s].has_terms:
                lowest = min(lowest, layout.materials[j].part)
                highest = max(highest, layout.materials[j].part)
    return lowest < highest
