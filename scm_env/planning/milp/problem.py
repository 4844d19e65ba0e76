"""One company's planning problem as plain numbers, read from the arrays, and its answer."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from scm_env.planning.output_bound import most_output
from scm_env.planning.rules import first_delivery, hours_in, material_room, order_limit
from scm_env.records import NONE, Model, State, expected, expiring, in_period, sources_of, supply_by, usage
from scm_env.scenario.keys import BASIC, LATE, LISTS, ORDER_TERMS, OUTLOOKS, words

KEYS = BASIC | ORDER_TERMS | OUTLOOKS | {LISTS, LATE}
KEYS |= words("setup_cost setup_hours count_lost_sales sources max_order outage shelf_life waste_cost")

ByStage = tuple[float, ...]


class ProductTerms(NamedTuple):
    stock: float
    backlog: float
    target: float
    capacity: float
    counts_lost_sales: float
    most_output: float
    shelf_life: float  # NONE if it keeps for ever
    recipe: tuple[float, ...]
    demand: ByStage
    expiring: ByStage  # of today's stock
    price: ByStage
    production_cost: ByStage
    shortage_cost: ByStage
    holding_cost: ByStage
    safety_penalty: ByStage
    waste_cost: ByStage
    lot_size: ByStage
    job_hours: ByStage
    setup_cost: ByStage
    setup_hours: ByStage


class SourceTerms(NamedTuple):
    wait: float  # l_s
    floor: float  # F_s
    order_cost: float
    min_order: float
    order_multiple: float  # 0 without packs
    limit: ByStage  # the most that can arrive
    price: ByStage


class MaterialTerms(NamedTuple):
    wait: float  # l
    floor: float
    first_delivery: float  # the first stage in which a purchase can arrive
    shelf_life: float
    supply: ByStage
    room: ByStage
    expiring: ByStage
    holding_cost: ByStage
    waste_cost: ByStage
    sources: tuple[SourceTerms, ...]  # its own first


class Problem(NamedTuple):
    hours: ByStage
    products: tuple[ProductTerms, ...]
    materials: tuple[MaterialTerms, ...]
    is_idle: bool  # nothing is shipped today
    job_money: float
    tie: float


class Plan(NamedTuple):
    """What a plan says to do now."""

    jobs: list[float]
    shipments: list[float]
    proposals: list[float]  # for each source


def read_problem(model: Model, state: State) -> Problem:
    """The problem of the company whose turn it is."""
    company, period = model.companies[state.clock[0].turn], int(state.clock[0].period)
    materials = range(company.first_material, company.end_material)

    def by_stage(value: Callable[[int], float]) -> ByStage:
        return tuple(float(value(k)) for k in range(company.horizon))

    def read(kind: Any, *records: np.record, **given: Any) -> Any:
        """Each field that is not given comes from the first record that has one of its name."""
        for name in set(kind._fields) - set(given):
            value = next(record[name] for record in records if name in (record.dtype.names or ()))
            if kind.__annotations__[name] == ByStage:
                given[name] = tuple(float(in_period(model, value, period + k)) for k in range(company.horizon))
            else:
                given[name] = float(value)
        return kind(**given)

    def product_terms(product: np.record, now: np.record) -> ProductTerms:
        return read(
            ProductTerms,
            product,
            now,
            demand=by_stage(partial(expected, state, company, product, now)),
            expiring=by_stage(partial(expiring, state, product)),
            recipe=tuple(float(usage(model, company, product, m)) for m in materials),
            most_output=float(most_output(model, state, company, product, now)),
        )

    def source_terms(s: int) -> SourceTerms:
        source, limit = model.sources[s], by_stage(partial(order_limit, model, state, s))
        pack = 0.0 if source.order_multiple == NONE else float(source.order_multiple)
        return read(SourceTerms, source, state.sources[s], limit=limit, order_multiple=pack)

    def material_terms(material: np.record, now: np.record) -> MaterialTerms:
        return read(
            MaterialTerms,
            material,
            now,
            first_delivery=first_delivery(model, state, company, material),
            supply=by_stage(partial(supply_by, state, material)),
            room=by_stage(partial(material_room, model, state, material)),
            expiring=by_stage(partial(expiring, state, material)),
            sources=tuple(map(source_terms, sources_of(model, material))),
        )

    products = range(company.first_product, company.end_product)
    return read(
        Problem,
        company,
        hours=by_stage(lambda k: hours_in(model, company, period + k)),
        is_idle=period == company.idle_period,
        products=tuple(product_terms(model.products[p], state.products[p]) for p in products),
        materials=tuple(material_terms(model.materials[m], state.materials[m]) for m in materials),
    )


def write_plan(model: Model, state: State, plan: Plan) -> None:
    company = model.companies[state.clock[0].turn]
    products = state.products[company.first_product : company.end_product]
    products["jobs"], products["shipped"] = plan.jobs, plan.shipments
    if plan.proposals:
        first = model.materials[company.first_material].first_source
        state.sources["proposed"][first:][: len(plan.proposals)] = plan.proposals
