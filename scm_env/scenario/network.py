"""Who buys from whom: the checks that span companies, the turn order, and flows through the recipes."""

from collections.abc import Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from scm_env.errors import suggest
from scm_env.scenario.company import Company


def makers(companies: Sequence[Company]) -> dict[str, Company]:
    """The company that makes each product."""
    return {product: company for company in companies for product in company.products}


def check_links(companies: Sequence[Company]) -> None:
    """Raise ValueError unless names are unique and every material has exactly one source."""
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
        for name, material in company.materials.items():
            place = f"company.{company.name}.materials.{name}"
            if name in maker and material.price is not None:
                raise ValueError(
                    f"{place}.price: {name!r} is bought from {maker[name].name!r} at that product's price. "
                    "Remove this price"
                )
            if name not in maker and material.order_delay:
                raise ValueError(
                    f"{place}.order_delay: {name!r} is bought outside, where no company sees the order. "
                    "Add the delay to lead_time"
                )
            if name not in maker and material.price is None:
                raise ValueError(
                    f"{place}: no company makes {name!r}, so it is bought outside and needs a price. "
                    f"Add one, or name it like a product. {suggest(name, maker)}"
                )


def turn_order(companies: Sequence[Company]) -> list[Company]:
    """Repeatedly take the first company whose buyers have all been taken."""
    maker = makers(companies)
    buyers: dict[str, list[str]] = {company.name: [] for company in companies}
    for company in companies:
        for material in company.materials:
            if material in maker:
                buyers[maker[material].name].append(company.name)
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
    in_turn_order: Sequence[Company], demand: Mapping[str, float]
) -> tuple[dict[str, float], dict[tuple[str, str], float]]:
    """Pass customers' demand upstream: each product's flow, and each (company, material)'s use."""
    flow = {product: demand.get(product, 0.0) for product in makers(in_turn_order)}
    use = {}
    for company in in_turn_order:
        for material in company.materials:
            amount = sum(p.recipe.get(material, 0.0) * flow[name] for name, p in company.products.items())
            use[company.name, material] = amount
            if material in flow:
                flow[material] += amount
    return flow, use
