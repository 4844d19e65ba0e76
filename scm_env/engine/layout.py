"""The order in which a scenario's parts are numbered in the arrays."""

from dataclasses import dataclass

from scm_env.scenario.company import Material
from scm_env.scenario.network import makers, turn_order
from scm_env.scenario.schema import Scenario

Item = tuple[str, str]  # a company, and one of its products or materials


@dataclass(frozen=True)
class Layout:
    """Names, in array order. It holds nothing about demand but the products that have some."""

    companies: tuple[str, ...]
    products: tuple[Item, ...]
    materials: tuple[Item, ...]
    controlled: tuple[Item, ...]
    held: frozenset[Item]  # the materials whose orders wait for the next step: bought outside, or delayed
    demands: tuple[str, ...]

    @classmethod
    def of(cls, scenario: Scenario) -> "Layout":
        companies, made = turn_order(scenario.company), makers(scenario.company)
        materials = tuple((company.name, name) for company in companies for name in company.materials)
        return cls(
            companies=tuple(company.name for company in companies),
            products=tuple((company.name, name) for company in companies for name in company.products),
            materials=materials,
            controlled=tuple(item for item in materials if item[0] in scenario.control),
            held=frozenset(
                (company.name, name)
                for company in companies
                for name, material in company.materials.items()
                if name not in made or material.order_delay
            ),
            demands=tuple(scenario.demand),
        )


def pipeline_length(material: Material) -> int:
    """The longest that goods can be on their way."""
    return max(material.lead_time, len(material.lead_time_chances or ()))
