"""The scenario as it stands today: all that is recorded is its past, and the position is its opening."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from scm_agents.fitting.recent import move_on
from scm_bench.design.items import known_as, sold_as, source_key
from scm_bench.ordering.position import Position
from scm_env import InputError, Scenario
from scm_env.internals import Company, limits, makers, named, past_flows, plain, recorded_series

Table = dict[str, Any]
_BEAR_ON_ORDERS = ("hours", "lot_size", "job_hours", "setup_hours", "max_order")


def recorded_periods(scenario: Scenario) -> int:
    series = recorded_series(scenario)
    if drawn := [name for name in scenario.demand if name not in series]:
        raise InputError(
            f"A plan goes on from the sales so far, but the demand of {named(drawn)} is not recorded. "
            "Give it a file in the scenario, or draft a scenario with scm-env scenario --products."
        )
    return min(len(model.values) for model in series.values())


def as_of_today(scenario: Scenario, position: Position, doubts: list[str]) -> Scenario:
    """Lists by period and given seasons count from the first period played, so they move on with the past."""
    played = recorded_periods(scenario) - (scenario.past or 0)
    doubts += _unknowable(scenario, position)
    companies = [plain(company) for company in scenario.company]
    for keys, company in zip(companies, scenario.company, strict=True):
        _move_on(keys, played, position, ("companies", company.name))
        for name, product in keys["products"].items():
            _move_on(product, played, position, ("products", (company.name, name)))
            _open_product(product, position, company.name, name)
        for link in company.links:
            terms = keys["materials"][link.material]
            if not link.is_own:
                terms = terms["sources"][source_key(link)]
            _move_on(terms, played, position, ("sources", (company.name, link.name)))
            terms["in_transit"] = list(position.under_way[company.name, link.name])
        for name, material in keys["materials"].items():
            material["initial"] = min(position.stock[company.name, name], material.get("capacity", np.inf))
    today = scenario.with_changes({"past": 1.0, "periods": 0, "opening": "given", "company": companies})
    errors = _errors_of_expected_demand(scenario, today, played)
    return today.with_changes(errors) if errors else today


def _move_on(table: Table, played: int, position: Position, owner: tuple[str, Any]) -> None:
    """The position keeps the last period's entry of each list that bears on its orders, if the next one differs."""
    last = {key: _in_period(table[key], played) for key in _BEAR_ON_ORDERS if isinstance(table.get(key), list)}
    move_on(table, played)
    for key, entry in last.items():
        if entry != (coming := table[key][0]):
            position.last_entries.append((*owner, key, entry))
            if set(table[key]) == {coming}:  # only a list that changes has room for an earlier entry
                table[key] = [coming] * limits.HORIZON + [math.nextafter(coming, entry)]


def _in_period(values: Any, period: int) -> float:
    return values[min(max(period, 1), len(values)) - 1]


def _open_product(product: Table, position: Position, company: str, name: str) -> None:
    stock = position.stock[company, name]
    if stock > product.get("capacity", np.inf):
        raise InputError(
            f"There are {stock:g} of {name!r} on hand, but its capacity is {product['capacity']:g}. Correct one."
        )
    product["initial"], product["initial_backlog"] = stock, position.backlog[company, name]


def _errors_of_expected_demand(scenario: Scenario, today: Scenario, played: int) -> dict[str, float]:
    """An opening knows of no errors of `expected_demand`. Those of the periods since the past give σ."""
    products = [
        (company, name, product.expected_demand)
        for company in scenario.company
        for name, product in company.products.items()
        if product.expected_demand and product.sigma is None and played and company.forecast.window > 1
    ]
    sold, changes = past_flows(today) if products else {}, {}
    for company, name, expected in products:
        errors = sold[name][-played:] - [_in_period(expected, period) for period in range(1, played + 1)]
        errors = np.concatenate([np.zeros(company.forecast.window + 1), errors[~np.isnan(errors)]])
        window = (errors if company.forecast.include_today else errors[:-1])[-company.forecast.window :]
        changes[f"company.{company.name}.products.{name}.sigma"] = float(window.std(ddof=1))
    return changes


def _unknowable(scenario: Scenario, position: Position) -> Iterator[str]:
    """What the lists cannot tell, and what stands in for it."""
    made = makers(scenario.company)
    sources = [(c, link, name) for c in scenario.company for link, name in zip(c.links, known_as(c), strict=True)]
    if perishable := [name for company in scenario.company for name in _perishable(company, position)]:
        yield f"The stock of {named(perishable)} counts as new. Give the list a column called expires."
    if position.down is None and (unreliable := [name for _, link, name in sources if link.terms.outage]):
        yield f"The source of {named(unreliable)} counts as up. Give the stock list a column called down."
    if inside := [name for c, link, name in sources if link.buys in made and position.under_way[c.name, link.name]]:
        yield f"The open orders of {named(inside)} count as shipped: their seller in the chain owes nothing."


def _perishable(company: Company, position: Position) -> list[str]:
    sold, items = sold_as(company), [*company.products.items(), *company.materials.items()]
    undated = {item: stock - sum(position.expiring.get(item, {}).values()) for item, stock in position.stock.items()}
    return [sold.get(name, name) for name, item in items if item.shelf_life and undated[company.name, name] > 1e-9]


def unlike_an_episode(scenario: Scenario, position: Position, perishes: bool) -> Iterator[str]:
    """An episode's proposal is made before the period's work. These notes say where today's may be another."""
    plants = [company for company in scenario.company if not company.only_stocks]
    hopes = any(not company.count_lost_sales for company in scenario.company)
    matters = {"made": bool(plants), "lost": scenario.lost_sales and bool(plants or hopes), "expired": perishes}
    if lacking := [column for column in matters if matters[column] and column not in position.counts]:
        yield (
            f"The stock list does not say what was {' or '.join(lacking)} in the last period. "
            "The plan proposes as if nothing was, which can differ from an episode's."
        )
    if perishes:
        yield (
            "The plan counts the perishable units that are left. An episode's plan picks the units for the period's "
            "work itself, so its proposal can differ."
        )
