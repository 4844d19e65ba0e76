"""Which columns and choices of the form belong to each of a company's items.

The columns are cumulative, and come in runs with one for each stage. Each product has its jobs mₖ. Most items need no
more, as it is best to ship all that can be shipped and to buy just in time.
"""

from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.compiled.views import view
from scm_env.planning.search.formulate.form import add_columns, begin_columns
from scm_env.planning.search.memory import Search, notes_start
from scm_env.records import NONE, Model, State, expiring, in_period, record, signed, sources_of, supply_by

WHOLE = NONE  # as a part of the company

# Each field but `part` is the first column of a run, or NONE.
PRODUCT_COLUMNS = record(
    integers="part "  # of the company, when it is split
    "jobs "  # NONE if the product is not in the form
    "setups "  # switches, which are not cumulative
    "shipments "  # if it may pay to hold some back
    "waste "  # if something can expire
    "shortfalls"  # from its safety stock, if it has waste and they cost something. They are not cumulative
)
MATERIAL_COLUMNS = record(integers="part waste")  # as of a product
SOURCE_COLUMNS = record(
    integers="purchases "  # from its wait on. NONE if the material is bought just in time
    "switches",  # for an order cost or a minimum
    floats="unit",  # the quantity in one unit of its purchases
)
_PRODUCT, _MATERIAL, _SOURCE = (each.itemsize // 8 for each in (PRODUCT_COLUMNS, MATERIAL_COLUMNS, SOURCE_COLUMNS))
_FLOAT = np.dtype(np.float64)


class Layout(NamedTuple):
    """The items are numbered within the company."""

    products: np.ndarray
    materials: np.ndarray
    sources: np.ndarray
    hours: np.ndarray  # for each stage, those that the parts solved so far have used
    first_source: int  # the company's, in the model


@inlined
def _sources(model: Model, company: np.record) -> tuple[int, int]:
    """The company's first source, and how many it has."""
    if company.end_material == company.first_material:
        return 0, 0
    first = signed(model.materials[company.first_material].first_source)
    return first, signed(model.materials[company.end_material - 1].end_source) - first


@inlined
def _ends(model: Model, company: np.record, search: Search) -> tuple[int, int, int, int]:
    products = notes_start(search.head[0]) + signed(company.end_product - company.first_product) * _PRODUCT
    materials = products + signed(company.end_material - company.first_material) * _MATERIAL
    sources = materials + _sources(model, company)[1] * _SOURCE
    return products, materials, sources, sources + company.horizon


@inlined
def begin_layout(model: Model, company: np.record, search: Search) -> bool:
    """Count the company's choices: its jobs, its shipments, and then its proposals. False if there is no room."""
    head = search.head[0]
    head.choices = 2 * signed(company.end_product - company.first_product) + _sources(model, company)[1]
    return head.choices <= head.most_rows and _ends(model, company, search)[-1] <= len(search.workspace)


@inlined
def open_layout(model: Model, company: np.record, search: Search) -> Layout:
    products, materials, sources, hours = _ends(model, company, search)
    return Layout(
        view(search.workspace, notes_start(search.head[0]), products, PRODUCT_COLUMNS),
        view(search.workspace, products, materials, MATERIAL_COLUMNS),
        view(search.workspace, materials, sources, SOURCE_COLUMNS),
        view(search.workspace, sources, hours, _FLOAT),
        _sources(model, company)[0],
    )


@inlined
def shipment_choice(search: Search, layout: Layout, i: int) -> np.record:
    return search.choices[len(layout.products) + i]


@inlined
def proposal_choice(search: Search, layout: Layout, material: np.record, s: int) -> np.record:
    """A material's further sources are settled first, so that its own wins a tie."""
    place = signed(material.end_source if s == material.first_source else s) - 1
    return search.choices[2 * len(layout.products) + place - layout.first_source]


@inlined
def is_in(item: np.record, part: int) -> bool:
    return part == WHOLE or item.part == part


@inlined
def lay_out(model: Model, state: State, company: np.record, search: Search, layout: Layout, part: int) -> None:
    """Give each item of this part of the company the columns that it needs today."""
    begin_columns(search)
    horizon = company.horizon
    for i in range(len(layout.products)):
        columns = layout.products[i]
        columns.jobs = _run(search, is_in(columns, part), horizon)
    for i in range(len(layout.products)):
        columns = layout.products[i]
        product = model.products[company.first_product + i]
        columns.setups = _run(search, is_in(columns, part) and has_setups(model, state, company, product), horizon)
    for i in range(len(layout.products)):
        if is_in(layout.products[i], part):
            _lay_out_stock(model, state, company, search, layout, i)
    for j in range(len(layout.materials)):
        if is_in(layout.materials[j], part):
            _lay_out_material(model, state, company, search, layout, j)


@inlined
def _lay_out_stock(model: Model, state: State, company: np.record, search: Search, layout: Layout, i: int) -> None:
    product = model.products[company.first_product + i]
    now = state.products[company.first_product + i]
    may_expire = _may_expire(state, company, product)
    may_hold_back = may_expire or not _ships_all(model, state, company, product, now)
    has_shortfalls = may_expire and now.target > 0 and _is_ever_charged(model, state, company, product.safety_penalty)
    columns = layout.products[i]
    columns.shipments = _run(search, may_hold_back, company.horizon)
    columns.waste = _run(search, may_expire, company.horizon)
    columns.shortfalls = _run(search, has_shortfalls, company.horizon)


@inlined
def _lay_out_material(model: Model, state: State, company: np.record, search: Search, layout: Layout, j: int) -> None:
    material = model.materials[company.first_material + j]
    may_expire = _may_expire(state, company, material)
    has_purchases = may_expire or not _buys_just_in_time(model, state, company, material)
    for s in sources_of(model, material):
        source = model.sources[s]
        columns = layout.sources[s - layout.first_source]
        orders = company.horizon - source.wait
        has_switches = source.order_cost > 0 or source.min_order > max(source.order_multiple, 0.0)
        columns.purchases = _run(search, has_purchases, orders)
        columns.switches = _run(search, has_switches, orders)
    layout.materials[j].waste = _run(search, may_expire, company.horizon)


@inlined
def _run(search: Search, is_needed: bool, length: int) -> int:
    return add_columns(search, length) if is_needed else NONE


@inlined
def has_setups(model: Model, state: State, company: np.record, product: np.record) -> bool:
    has_cost = _is_ever_charged(model, state, company, product.setup_cost)
    return has_cost or _is_ever_charged(model, state, company, product.setup_hours)


@inlined
def _is_ever_charged(model: Model, state: State, company: np.record, by_period: int) -> bool:
    """Whether a list by period is above 0 within the horizon."""
    largest = 0.0
    for k in range(company.horizon):
        largest = max(largest, in_period(model, by_period, state.clock[0].period + k))
    return largest > 0


@inlined
def backlog_cost(model: Model, company: np.record, product: np.record, period: int, k: int) -> float:
    """ζ, and what is lost by selling a stage later. Past the horizon nothing is sold."""
    later = in_period(model, product.price, period + 1) if k + 1 < company.horizon else 0.0
    return in_period(model, product.shortage_cost, period) + (in_period(model, product.price, period) - later)


@inlined
def _may_expire(state: State, company: np.record, item: np.record) -> bool:
    """Whether any of a product or a material can expire within the horizon."""
    if item.shelf_life == NONE:
        return False
    oldest = 0.0
    for k in range(company.horizon):
        oldest += expiring(state, item, k)
    return oldest > 0 or item.shelf_life <= company.horizon


@inlined
def _ships_all(model: Model, state: State, company: np.record, product: np.record, now: np.record) -> bool:
    """Whether holding back a unit that is owed never pays, in a later price or a smaller safety penalty."""
    if product.counts_lost_sales or state.clock[0].period == company.idle_period:
        return False
    for k in range(company.horizon):
        period = state.clock[0].period + k
        cost = backlog_cost(model, company, product, period, k) + in_period(model, product.holding_cost, period)
        saving = in_period(model, product.safety_penalty, period) if now.target > 0 else 0.0
        if cost < saving:
            return False
    return True


@inlined
def _buys_just_in_time(model: Model, state: State, company: np.record, material: np.record) -> bool:
    """Whether the one source delivers any amount, nothing known comes after it, and no price rise is worth beating."""
    source = model.sources[material.first_source]
    if len(sources_of(model, material)) > 1 or source.has_terms or source.has_limit:
        return False
    if supply_by(state, material, company.horizon) > supply_by(state, material, signed(material.wait)):
        return False
    for period in range(state.clock[0].period + material.wait, state.clock[0].period + company.horizon - 1):
        rise = in_period(model, source.price, period + 1) - in_period(model, source.price, period)
        if rise > in_period(model, material.holding_cost, period):
            return False
    return True
