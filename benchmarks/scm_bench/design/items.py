"""Items: their names, and many as a sample. With enough that share nothing, intervals come from them in one run."""

import re
from collections.abc import Container, Iterable

import numpy as np

from scm_env import Scenario
from scm_env.internals import Company, Link, is_assortment, limits, turn_order

_FEWEST = 30  # for a t interval over items whose sizes differ widely


def is_large(scenario: Scenario) -> bool:
    """Whether it has too many items for a summary to list them all."""
    return any(len(company.products) > limits.ITEMS for company in scenario.company)


def independent_groups(scenario: Scenario) -> np.ndarray | None:
    """For each product in turn order, the number of its group: the same goods, as they pass from stage to stage.

    None unless all companies only stock, and there are enough groups.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    companies = turn_order(scenario.company)
    if not all(company.only_stocks for company in companies) or not any(map(is_assortment, companies)):
        return None
    number = {name: p for p, name in enumerate(name for company in companies for name in company.products)}
    links = [
        (number[product], number[link.buys])
        for company in companies
        for product, (name, material) in zip(company.products, company.materials.items(), strict=True)
        for link in material.links(name)
        if link.buys in number
    ]
    buyers, sellers = np.array(links, np.int32).reshape(-1, 2).T
    graph = coo_array((np.ones(len(links)), (buyers, sellers)), shape=(len(number), len(number)))
    count, groups = connected_components(graph, directed=False)
    return groups if count >= _FEWEST else None


def caveat(groups: np.ndarray) -> str:
    return (
        f"The intervals are over the {groups.max() + 1:,} items: they say how the result would vary with other items "
        "like these, in the same periods. They leave out the luck that all items share, such as a poor season, and "
        "are too narrow if a few items decide the result."
    )


def sold_as(company: Company) -> dict[str, str]:
    """A company that only stocks holds each item as a material. Its users know it by the product's name."""
    return dict(zip(company.materials, company.products, strict=True)) if company.only_stocks else {}


def source_key(link: Link) -> str:
    """The key of a further source. It is empty for a material's own."""
    return link.name.removeprefix(link.material)[1:]


def known_as(company: Company) -> list[str]:
    """What users call each of its sources."""
    sold = sold_as(company)
    return [sold.get(link.material, link.material) + link.name.removeprefix(link.material) for link in company.links]


def shown_name(source: str, companies: Iterable[str], products: Container[str]) -> str:
    """A shop's source "shop.Tea-supply" as "Tea", which is how its users know it. Any other name is left as it is."""
    for company in companies:
        found = re.fullmatch(rf"{re.escape(company)}\.(.+)-supply(\..+)?", source)
        if found and found[1] in products:
            return found[1] + (found[2] or "")
    return source
