"""Which planner each company gets."""

from typing import Any

from scm_env.errors import InputError, require_choice
from scm_env.scenario.company import Company
from scm_env.scenario.network import makers
from scm_env.scenario.schema import Scenario

SOLVERS = ("auto", "exact", "highs", "cbc")


def obstacle(scenario: Scenario, company: Company) -> str | None:
    """Why the exact shortcut does not apply to the company, or None if it does."""
    if len(company.products) > 1:
        return f"it makes {len(company.products)} products"
    [(name, product)] = company.products.items()
    lists = {"its hours": company.hours} | {
        f"the {key} of {name!r}": getattr(product, key) for key in product.BY_PERIOD
    }
    maker = makers(scenario.company)
    for item, material in company.materials.items():
        lists[f"the holding_cost of {item!r}"] = material.holding_cost
        lists[f"the price of {item!r}"] = material.price or maker[item].products[item].price
    for what, values in lists.items():
        if len(values) > 1:
            return f"{what} can change from period to period"
    if product.shortage_cost[0] + product.holding_cost[0] < product.safety_penalty[0]:
        return f"the safety_penalty of {name!r} is above its shortage_cost plus holding_cost"
    return None


def needs_solver(scenario: Scenario) -> bool:
    """Whether the shortcut leaves any company to the solver, which makes the chain slow to simulate."""
    return any(obstacle(scenario, company) for company in scenario.company)


def on_shortcut(scenario: Scenario, solver: Any) -> set[str]:
    """The companies that plan by the shortcut under this choice of solver."""
    if not hasattr(solver, "actualSolve") or isinstance(solver, type):
        require_choice("solver", solver, SOLVERS)
    if solver not in ("auto", "exact"):
        return set()
    obstacles = {company.name: obstacle(scenario, company) for company in scenario.company}
    for name, reason in obstacles.items():
        if reason and solver == "exact":
            raise InputError(f'The exact shortcut does not apply to {name!r}: {reason}. Use the solver "auto".')
    return {name for name, reason in obstacles.items() if not reason}
