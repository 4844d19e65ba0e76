"""An assortment: a company that only stocks, and has several items. They share nothing, so each is planned apart."""

from scm_env import limits
from scm_env.scenario.company import Company
from scm_env.scenario.network import turn_order
from scm_env.scenario.past import seasons
from scm_env.scenario.schema import Scenario


def is_assortment(company: Company) -> bool:
    return len(company.products) > 1 and company.only_stocks


def as_planned(scenario: Scenario) -> list[Company]:
    """The companies in turn order, as the engine plays them: with their learned seasons, and item by item."""
    planned, learned = [], seasons(scenario)
    for company in turn_order(scenario.company):
        if scenario.cycle:
            products = {
                name: product.unchecked_copy(season=learned.get(name)) for name, product in company.products.items()
            }
            company = company.unchecked_copy(products=products)
        planned += _items(scenario, company) if is_assortment(company) else [company]
    return planned


def _items(scenario: Scenario, company: Company) -> list[Company]:
    """Each item has the horizon of its own lead time, unless the company's was set longer than any item needs.

    A small assortment without a past keeps the company's horizon for all items, on which its rewards rest.
    """
    is_shortest = company.horizon == 1 + max(link.terms.wait for link in company.links)
    has_own = is_shortest and (scenario.past is not None or len(company.products) > limits.ITEMS)
    return [
        company.unchecked_copy(
            products={name: product},
            materials={bought: material},
            horizon=1 + material.longest_wait if has_own else company.horizon,
        )
        for (name, product), (bought, material) in zip(company.products.items(), company.materials.items(), strict=True)
    ]
