"""One company's planning problem as plain numbers, read from the arrays, and its answer."""

from typing import Any, NamedTuple

import numpy as np

from scm_env.planning.output_bound import most_output
from scm_env.records import NONE, Model, State, expected, in_period, supply_by, usage

ByStage = tuple[float, ...]


class ProductTerms(NamedTuple):
    stock: float
    backlog: float
    target: float
    capacity: float
    counts_lost_sales: float
    most_output: float
    recipe: tuple[float, ...]
    demand: ByStage
    price: ByStage
    production_cost: ByStage
    shortage_cost: ByStage
    holding_cost: ByStage
    safety_penalty: ByStage
    lot_size: ByStage
    job_hours: ByStage
    setup_cost: ByStage
    setup_hours: ByStage


class MaterialTerms(NamedTuple):
    wait: float  # l
    floor: float
    capacity: float
    order_cost: float
    min_order: float
    order_multiple: float  # 0 without packs
    supply: ByStage
    price: ByStage
    holding_cost: ByStage


class Problem(NamedTuple):
    hours: ByStage
    products: tuple[ProductTerms, ...]
    materials: tuple[MaterialTerms, ...]
    job_money: float
    tie: float


class Plan(NamedTuple):
    """What a plan says to do now."""

    jobs: list[float]
    shipments: list[float]
    proposals: list[float]


def read_problem(model: Model, state: State) -> Problem:
    """The problem of the company whose turn it is."""
    company, period = model.companies[state.clock[0].turn], int(state.clock[0].period)
    stages = range(company.horizon)
    materials = range(company.first_material, company.end_material)

    def read(kind: Any, *records: np.record, **given: Any) -> Any:
        """Each field that is not given comes from the first record that has one of its name."""
        for name in set(kind._fields) - set(given):
            value = next(record[name] for record in records if name in (record.dtype.names or ()))
            is_list = kind.__annotations__[name] == ByStage
            given[name] = tuple(float(in_period(model, value, period + k)) for k in stages) if is_list else float(value)
        return kind(**given)

    def product_terms(product: np.record, now: np.record) -> ProductTerms:
        demand = tuple(float(expected(state, company, product, now, k)) for k in stages)
        recipe = tuple(float(usage(model, company, product, m)) for m in materials)
        most = float(most_output(model, state, company, product, now))
        return read(ProductTerms, product, now, demand=demand, recipe=recipe, most_output=most)

    def material_terms(material: np.record, now: np.record) -> MaterialTerms:
        supply = tuple(float(supply_by(state, material, k)) for k in stages)
        pack = 0.0 if material.order_multiple == NONE else float(material.order_multiple)
        return read(MaterialTerms, material, now, supply=supply, order_multiple=pack)

    products = range(company.first_product, company.end_product)
    return read(
        Problem,
        company,
        products=tuple(product_terms(model.products[p], state.products[p]) for p in products),
        materials=tuple(material_terms(model.materials[m], state.materials[m]) for m in materials),
    )


def write_plan(model: Model, state: State, plan: Plan) -> None:
    company = model.companies[state.clock[0].turn]
    products = state.products[company.first_product : company.end_product]
    products["jobs"], products["shipped"] = plan.jobs, plan.shipments
    state.materials[company.first_material : company.end_material]["proposed"] = plan.proposals
