"""The order in which a scenario's parts are numbered in the arrays."""

from dataclasses import dataclass
from itertools import accumulate, pairwise

from scm_env.records import TERMS
from scm_env.scenario.assortment import is_assortment
from scm_env.scenario.network import makers, turn_order
from scm_env.scenario.schema import Scenario
from scm_env.scenario.sources import Terms

Item = tuple[str, str]  # a company, and the name of one of its products, materials or sources


@dataclass(frozen=True)
class Layout:
    """Names, in array order. It holds nothing about demand but the products that have some."""

    companies: tuple[str, ...]
    turns: tuple[range, ...]  # each company's records in `Model.companies`: one, or one for each item of an assortment
    products: tuple[Item, ...]
    materials: tuple[Item, ...]
    sources: tuple[Item, ...]  # a material's own source has its name, and a further one is "MATERIAL.SOURCE"
    controlled: tuple[Item, ...]  # the sources of the action's entries
    held: frozenset[Item]  # the sources whose orders wait for the next step: outside ones, and delayed ones
    demands: tuple[str, ...]
    perishes: bool  # whether anything has a shelf life

    @classmethod
    def of(cls, scenario: Scenario) -> "Layout":
        companies, made = turn_order(scenario.company), makers(scenario.company)
        links = {(company.name, link.name): link for company in companies for link in company.links}
        ends = accumulate((len(c.products) if is_assortment(c) else 1 for c in companies), initial=0)
        return cls(
            companies=tuple(company.name for company in companies),
            turns=tuple(range(*pair) for pair in pairwise(ends)),
            products=tuple((company.name, name) for company in companies for name in company.products),
            materials=tuple((company.name, name) for company in companies for name in company.materials),
            sources=tuple(links),
            controlled=tuple(item for item in links if item[0] in scenario.control),
            held=frozenset(item for item, link in links.items() if link.buys not in made or link.terms.order_delay),
            demands=tuple(scenario.demand),
            perishes=any(item.shelf_life for c in companies for item in (*c.products.values(), *c.materials.values())),
        )

    @property
    def terms(self) -> tuple[str, ...]:
        """The columns of the ledger, but for the profit."""
        return tuple(term for term in TERMS if self.perishes or term != "waste_cost")


def pipeline_length(terms: Terms) -> int:
    """The longest that goods can be on their way."""
    return max(terms.lead_time, len(terms.lead_time_chances or ()))


def late_length(terms: Terms) -> int:
    """The periods that `in_transit` covers, if some of it is due after the lead time. Else 0."""
    length = len(terms.in_transit or ())
    return length if length > terms.lead_time else 0
