"""Which planner each company gets."""

from typing import Any

from scm_env.errors import require_choice
from scm_env.records import SEARCH, SHORTCUT, STOCKING
from scm_env.scenario.company import Company, Material
from scm_env.scenario.network import makers
from scm_env.scenario.schema import Scenario

SOLVERS = ("auto", "exact", "highs", "cbc")
_AMPLE = 1e6  # jobs a period
_LEAST_SAVING = 1e-4  # of a job that serves demand: well above a tie


def check_solver(solver: Any) -> None:
    if not hasattr(solver, "actualSolve") or isinstance(solver, type):
        require_choice("solver", solver, SOLVERS)


def planner_for(scenario: Scenario, company: Company) -> int:
    if obstacle(scenario, company):
        return SEARCH
    return STOCKING if _only_stocks(company) else SHORTCUT


def has_terms(material: Material) -> bool:
    return bool(material.order_cost or material.min_order or material.order_multiple)


def obstacle(scenario: Scenario, company: Company) -> str | None:
    """Why no shortcut applies to the company, or None if one does."""
    if len(company.products) > 1:
        return f"it makes {len(company.products)} products"
    [(name, product)] = company.products.items()
    if any(product.setup_cost) or any(product.setup_hours):
        return f"{name!r} has set-ups"
    if product.expected_demand or company.count_lost_sales:
        return f"it has {'an expected_demand' if product.expected_demand else 'count_lost_sales'}"
    values = {"its hours": company.hours} | {f"the {key} of {name!r}": value for key, value in product}
    maker = makers(scenario.company)
    for item, material in company.materials.items():
        if has_terms(material) and not _only_stocks(company):
            return f"{item!r} has order terms"
        values[f"the holding_cost of {item!r}"] = material.holding_cost
        values[f"the price of {item!r}"] = material.price or maker[item].products[item].price
    for what, value in values.items():
        if isinstance(value, tuple) and len(value) > 1:
            return f"{what} can change from period to period"
    if product.shortage_cost[0] + product.holding_cost[0] < product.safety_penalty[0]:
        return f"the safety_penalty of {name!r} is above its shortage_cost plus holding_cost"
    return None


def _only_stocks(company: Company) -> bool:
    """Whether a company of one product and constant terms is as `shortcut/stocking.py` needs."""
    if len(company.materials) != 1:
        return False
    [product], [(name, material)] = company.products.values(), company.materials.items()
    return (
        product.recipe.get(name) == 1
        and product.holding_cost == material.holding_cost
        and product.production_cost[0] == product.safety_penalty[0] == 0
        and product.capacity >= product.lot_size[0]
        and material.capacity == float("inf")
        and (product.shortage_cost[0] + product.holding_cost[0]) * product.lot_size[0] >= _LEAST_SAVING
        and company.hours[0] >= _AMPLE * product.job_hours[0]
        and company.horizon == material.order_delay + material.lead_time + 1
    )
