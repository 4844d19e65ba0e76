"""One company's planning problem as plain numbers, read from the arrays, and its answer."""

from typing import NamedTuple

import numpy as np

from scm_env.compiled.arrays import Model, State, in_period, usage

ByStage = tuple[float, ...]


class ProductTerms(NamedTuple):
    stock: float
    backlog: float
    target: float
    capacity: float
    recipe: tuple[float, ...]
    demand: ByStage
    price: ByStage
    production_cost: ByStage
    shortage_cost: ByStage
    holding_cost: ByStage
    safety_penalty: ByStage
    lot_size: ByStage
    job_hours: ByStage


class MaterialTerms(NamedTuple):
    lead_time: int
    floor: float
    capacity: float
    supply: ByStage
    price: ByStage
    holding_cost: ByStage


class Problem(NamedTuple):
    hours: ByStage
    products: tuple[ProductTerms, ...]
    materials: tuple[MaterialTerms, ...]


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

    def by_stage(record: np.record, keys: tuple[str, ...]) -> list[ByStage]:
        return [tuple(float(in_period(model, record[key], period + k)) for k in stages) for key in keys]

    def product_terms(p: int) -> ProductTerms:
        product, held = model.products[p], state.products[p]
        return ProductTerms(
            float(held.stock),
            float(held.backlog),
            float(held.target),
            float(product.capacity),
            tuple(float(usage(model, company, product, m)) for m in materials),
            tuple(float(held.forecast if k else held.demand) for k in stages),  # Eq. 4
            *by_stage(product, ProductTerms._fields[-7:]),
        )

    def material_terms(m: int) -> MaterialTerms:
        material = model.materials[m]
        return MaterialTerms(
            int(material.lead_time),
            float(state.materials[m].floor),
            float(material.capacity),
            tuple(float(state.supplies[material.supply_start + min(k, material.lead_time)]) for k in stages),
            *by_stage(material, MaterialTerms._fields[-2:]),
        )

    return Problem(
        by_stage(company, ("hours",))[0],
        tuple(map(product_terms, range(company.first_product, company.end_product))),
        tuple(map(material_terms, materials)),
    )


def write_plan(model: Model, state: State, plan: Plan) -> None:
    company = model.companies[state.clock[0].turn]
    products = state.products[company.first_product : company.end_product]
    products["jobs"], products["shipped"] = plan.jobs, plan.shipments
    state.materials[company.first_material : company.end_material]["proposed"] = plan.proposals
