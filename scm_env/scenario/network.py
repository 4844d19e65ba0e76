"""Who buys from whom: the checks that span companies, the turn order, and flows through the recipes."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter
from typing import Any

from scm_env.errors import suggest
from scm_env.scenario.company import Company
from scm_env.scenario.sources import Link


def makers(companies: Sequence[Company]) -> dict[str, Company]:
    """The company that makes each product."""
    return {product: company for company in companies for product in company.products}


def bought_by(company: Company) -> list[str]:
    """The names under which it buys. Those that no company makes come from outside."""
    further = (source for material in company.materials.values() for source in (material.sources or {}).values())
    return [*company.materials, *(source.buys for source in further if source.buys)]


def check_links(companies: Sequence[Company]) -> None:
    """Raise ValueError unless names are unique and every source has exactly one seller."""
    names = [company.name for company in companies]
    maker = makers(companies)
    for company in companies:
        if names.count(company.name) > 1:
            raise ValueError(f"two companies are named {company.name!r}. Rename one")
        for product in company.products:
            if maker[product] is not company:
                raise ValueError(
                    f"{company.name!r} and {maker[product].name!r} both make {product!r}. "
                    "One company makes each product: rename one"
                )
    turn_order(companies)
    for company in companies:
        for link in company.links:
            _check_source(f"company.{company.name}.{link.place}", link, maker)


def _check_source(place: str, link: Link, maker: Mapping[str, Company]) -> None:
    name, terms = link.buys, link.terms
    if name and name in maker:
        if terms.price is not None:
            raise ValueError(
                f"{place}.price: {name!r} is bought from {maker[name].name!r} at that product's price. "
                "Remove this price"
            )
    elif name and not link.is_own:
        raise ValueError(f"{place}.buys: no company makes {name!r}. {suggest(name, maker)}")
    elif terms.order_delay:
        raise ValueError(
            f"{place}.order_delay: {link.name!r} is bought outside, where no company sees the order. "
            "Add the delay to lead_time"
        )
    elif terms.price is None:
        raise ValueError(
            f"{place}: no company makes {name!r}, so it is bought outside and needs a price. "
            f"Add one, or name it like a product. {suggest(name, maker)}"
        )


def turn_order(companies: Sequence[Company]) -> list[Company]:
    """Repeatedly take the first company whose buyers have all been taken."""
    maker = makers(companies)
    buyers: dict[str, list[str]] = {company.name: [] for company in companies}
    for company in companies:
        sellers = {maker[name].name for name in bought_by(company) if name in maker}
        for seller in sellers:
            buyers[seller].append(company.name)
    try:
        TopologicalSorter(buyers).prepare()
    except CycleError as error:
        cycle = " buys from ".join(error.args[1])
        raise ValueError(f"the chain has a cycle: {cycle}. Buy one of those materials outside") from None
    taken: dict[str, Company] = {}
    while len(taken) < len(companies):
        ready = next(c for c in companies if c.name not in taken and taken.keys() >= set(buyers[c.name]))
        taken[ready.name] = ready
    return list(taken.values())


def flows(
    in_turn_order: Sequence[Company], demand: Mapping[str, Any]
) -> tuple[dict[str, Any], dict[tuple[str, str], Any]]:
    """Pass customers' demand upstream: each product's flow, and each (company, material)'s use.

    It goes through the materials' own sources. The amounts may be numbers, or arrays of one length.
    """
    flow = {product: demand.get(product, 0.0) for product in makers(in_turn_order)}
    use = {}
    for company in in_turn_order:
        for material, amount in material_use(company, flow).items():
            use[company.name, material] = amount
            if material in flow:
                flow[material] = flow[material] + amount
    return flow, use


def material_use(company: Company, output: Mapping[str, Any]) -> dict[str, Any]:
    """What so much of each of its products takes of each of its materials."""
    use = dict.fromkeys(company.materials, 0.0)
    for name, product in company.products.items():
        for material, amount in product.recipe.items():
            use[material] = use[material] + amount * output[name]
    return use
