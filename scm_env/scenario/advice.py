"""What is valid in a scenario, yet probably not meant."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np

from scm_env import limits
from scm_env.errors import named
from scm_env.scenario.catalogue import published
from scm_env.scenario.company import Company
from scm_env.scenario.difficulty import of_hard_plans
from scm_env.scenario.mistakes import rounded
from scm_env.scenario.network import bought_by, makers
from scm_env.scenario.schema import Scenario, mean_flows
from scm_env.scenario.sources import Terms

PATTERN = "In .*, company "  # with which all advice begins, for a filter of warnings
_TOLERATED = 1.5  # batches this many times too short cost 8% more than the best, by the economic order quantity
_SHORT_LIFE, _HIGH_SERVICE = 3, 0.9  # periods, and a service level whose safety stock is seldom used within them


def advice(scenario: Scenario) -> Iterator[str]:
    """A sentence for each shortfall, each way in which a plan would mislead, and each setting that does nothing."""
    yield from shortfalls(scenario)
    for company in scenario.company:
        idle = (
            *_idle_in_plan(scenario, company),
            *_idle_in_items(scenario, company),
            *_idle_in_supply(scenario, company),
        )
        for remark in (
            *_of_lost_sales(scenario, company),
            *_of_fixed_costs(scenario, company),
            *(() if published(scenario) else of_hard_plans(company)),
            *_of_shelf_life(company),
            *_of_opened_units(scenario, company),
            *_of_split_units(scenario, company),
            *(f"has a setting that changes nothing: {why}" for why in idle),
        ):
            yield f"In {scenario.name!r}, company {company.name!r} {remark}."


def shortfalls(scenario: Scenario) -> Iterator[str]:
    """A sentence for each reason why a company can never meet its mean demand."""
    flow, use = mean_flows(scenario)
    for company in scenario.company:
        for reason in (
            *_of_hours(company, flow, _length(scenario)),
            *_of_room(company, flow, use),
            *_of_limits(company, use),
        ):
            yield f"In {scenario.name!r}, company {company.name!r} can never meet its mean demand: {reason}."


def _length(scenario: Scenario) -> int:
    """The periods over which the chain is judged. With a past, that must not depend on those to come."""
    return scenario.past or scenario.periods


def _of_hours(company: Company, flow: dict[str, float], periods: int) -> Iterator[str]:
    def by_period(values: tuple[float, ...]) -> np.ndarray:
        return np.array(values).take(np.arange(periods if len(values) > 1 else 1), mode="clip")

    hours, needed = by_period(company.hours), 0.0
    for name, product in company.products.items():
        lot_size, job_hours = by_period(product.lot_size), by_period(product.job_hours)
        after_setup = np.maximum(hours - by_period(product.setup_hours), 0.0)
        most = (np.floor(after_setup / job_hours + 1e-9) * lot_size).mean()
        if most < flow[name] * (1 - 1e-9):
            against = rounded(flow[name])
            yield f"it can make {rounded(most)} of {name!r} a period, against {against}. Raise hours or lot_size"
            return
        needed += flow[name] * (job_hours / lot_size).min()
    if needed > hours.mean() * (1 + 1e-9):
        yield f"its products need {rounded(needed)} hours a period, and it has {rounded(hours.mean())}. Raise hours"


def _of_room(company: Company, flow: dict[str, float], use: dict[tuple[str, str], float]) -> Iterator[str]:
    """A period's jobs draw only on what is in the warehouse."""
    for name, material in company.materials.items():
        if material.capacity == math.inf:
            continue
        one_job = [p.recipe.get(name, 0.0) * min(p.lot_size) for item, p in company.products.items() if flow[item]]
        needed = max([use[company.name, name], *one_job])
        if material.capacity < needed and not math.isclose(material.capacity, needed):
            room = rounded(material.capacity)
            yield f"it needs {rounded(needed)} of {name!r} at a time, with room for {room}. Raise capacity"


def _of_limits(company: Company, use: dict[tuple[str, str], float]) -> Iterator[str]:
    for name, material in company.materials.items():
        most = sum(_mean_delivery(link.terms) for link in material.links(name))
        if most < use[company.name, name] * (1 - 1e-9):
            needed = rounded(use[company.name, name])
            yield f"its sources can deliver {rounded(most)} of {name!r} a period, against {needed}. Raise max_order"


def _mean_delivery(terms: Terms) -> float:
    """The most that a source can deliver in the long run. Of a list of limits, the best one counts."""
    most = max(terms.max_order or (math.inf,))
    if most < max(terms.min_order, terms.order_multiple or 0.0):
        return 0.0
    up = terms.outage.end / (terms.outage.start + terms.outage.end) if terms.outage and terms.outage.start else 1.0
    share = up * sum(terms.usable) / 2
    return most * share if share else 0.0


def _buyers(scenario: Scenario) -> Counter[str]:
    """How many sources buy under each name."""
    return Counter(name for company in scenario.company for name in bought_by(company))


def _only_for_customers(scenario: Scenario, company: Company) -> list[str]:
    bought = _buyers(scenario)
    return [name for name in company.products if name in scenario.demand and name not in bought]


def _of_lost_sales(scenario: Scenario, company: Company) -> Iterator[str]:
    has_choice = len(company.products) > 1 and not company.only_stocks and _only_for_customers(scenario, company)
    if scenario.lost_sales and has_choice and not company.count_lost_sales:
        yield (
            "plans as if customers waited, but their unmet demand is lost, so it may give scarce hours or material "
            "to the wrong product. Add count_lost_sales = true to the company"
        )


def horizons_for_batches(scenario: Scenario, company: Company) -> dict[str, int]:
    """For each item whose fixed cost calls for much longer batches than a plan can hold, a horizon that would do."""
    flow, use = mean_flows(scenario)

    def best_cycle(fixed: float, holding: tuple[float, ...], rate: float, room: float) -> float:
        """The periods that the economic order quantity lasts, as far as the warehouse and the episode allow."""
        if not fixed or not rate:
            return 0.0
        to_hold = rate * float(np.mean(holding))
        return min(math.sqrt(2 * fixed / to_hold) if to_hold else math.inf, room / rate, _length(scenario))

    horizons = {}
    for name, product in company.products.items():
        room = product.capacity + flow[name]  # a batch's first period's worth ships at once
        cycle = best_cycle(float(np.mean(product.setup_cost)), product.holding_cost, flow[name], room)
        if cycle > _TOLERATED * company.horizon and cycle * flow[name] > _TOLERATED * max(product.lot_size):
            horizons[name] = math.ceil(cycle)
    for name, material in company.materials.items():
        rate, wait = use[company.name, name], material.wait
        cycle = best_cycle(material.order_cost, material.holding_cost, rate, material.capacity)
        least = max(material.min_order, material.order_multiple or 0.0)
        if cycle > _TOLERATED * (company.horizon - wait) and cycle * rate > _TOLERATED * least:
            horizons[name] = wait + math.ceil(cycle)
    return horizons


def _of_fixed_costs(scenario: Scenario, company: Company) -> Iterator[str]:
    # A published problem is about the rule that orders in the plan's place.
    if (horizons := horizons_for_batches(scenario, company)) and not published(scenario):
        yield (
            f"will pay the fixed cost of {named(list(horizons))} too often, since a plan batches no further than its "
            f"horizon of {company.horizon}. Set horizon to about {min(max(horizons.values()), limits.HORIZON)}"
        )


def _of_shelf_life(company: Company) -> Iterator[str]:
    items = (*company.products.items(), *company.materials.items())
    short_lived = [name for name, item in items if item.shelf_life and item.shelf_life <= _SHORT_LIFE]
    if short_lived and company.service_level >= _HIGH_SERVICE:
        yield (
            f"will buy or make safety stock of {named(short_lived)} again and again, as it expires. "
            f"Try a service_level below {_HIGH_SERVICE}"
        )
    if docked := [name for name, item in company.materials.items() if item.shelf_life and item.capacity < math.inf]:
        yield (
            f"keeps {named(docked)} fresh at the dock while the warehouse is full, since goods age only in stock. "
            "Remove capacity if they should age there too"
        )


def _of_opened_units(scenario: Scenario, company: Company) -> Iterator[str]:
    """Period 0 would sell a part of a unit, and whole demand never takes the rest."""
    if scenario.opening != "planned" or not company.only_stocks:
        return
    demands = {
        name: scenario.demand[name]
        for name, p in company.products.items()
        if name in scenario.demand and p.lot_size == (1,)
    }
    if opened := [name for name, demand in demands.items() if demand.opening_level % 1 and demand.is_whole]:
        yield (
            f"opens on a fractional level of {named(opened)}, whose demand is whole, so a part of a unit will stay in "
            "stock for ever. Set the demand's start to a whole number"
        )


def _of_split_units(scenario: Scenario, company: Company) -> Iterator[str]:
    buyers = _buyers(scenario) + Counter(scenario.demand.keys())
    shops = (other for other in scenario.company if other is not company and other.only_stocks)
    in_whole_units = {
        link.buys
        for shop in shops
        for (name, product), (bought, material) in zip(shop.products.items(), shop.materials.items(), strict=True)
        if product.lot_size[0] >= 1 and name in scenario.demand and scenario.demand[name].is_whole
        for link in material.links(bought)
    }
    proportional = (name for name, product in company.products.items() if product.allocation == "proportional")
    if split := [name for name in proportional if buyers[name] > 1 and name in in_whole_units]:
        yield (
            f"shares a short shipment of {named(split)} in proportion, so a shop may get part of a unit, which it "
            'cannot sell. Set allocation = "balanced"'
        )


def _idle_in_plan(scenario: Scenario, company: Company) -> Iterator[str]:
    forecast, products = company.forecast, company.products.values()
    if forecast.method == "exponential" and all(product.expected_demand for product in products):
        yield "an exponential forecast, since every product has expected_demand"
    if forecast.method != "exponential" and forecast.alpha is not None:
        yield 'forecast.alpha, since the forecast is a moving average. Set method = "exponential", or remove alpha'
    if company.service_level > 0.5 and forecast.window == 1 and not any(product.sigma for product in products):
        yield "service_level, since a forecast window of 1 shows no spread. Lengthen it, or give the products a sigma"
    if company.service_level == 0.5 and (fixed := [name for name, each in company.products.items() if each.sigma]):
        yield f"the sigma of {named(fixed)}, since a service_level of 0.5 keeps no safety stock"
    # Setting it for the whole chain, first company included, is no mistake.
    counted = {name for other in scenario.company if other.count_backorders for name in bought_by(other)}
    if company.count_backorders and not counted & makers(scenario.company).keys():
        yield "count_backorders, since it buys only from outside suppliers, who deliver in full"
    if company.count_lost_sales and not _only_for_customers(scenario, company):
        yield "count_lost_sales, since none of its products is sold to customers alone"


def _idle_in_items(scenario: Scenario, company: Company) -> Iterator[str]:
    wanted = {*scenario.demand, *_buyers(scenario)}
    if unsold := [name for name in company.products if name not in wanted]:
        yield f"the price of {named(unsold)}, which has no customers and no buyer. Add a demand for it"
    used = {name for product in company.products.values() for name in product.recipe}
    if used and (unused := [name for name in company.materials if name not in used]):
        yield f"the material {named(unused)}, which is in no recipe"
    if small := [name for name, m in company.materials.items() if 0 < m.min_order < (m.order_multiple or 0)]:
        yield f"the min_order of {named(small)}, which is less than one pack"


def _idle_in_supply(scenario: Scenario, company: Company) -> Iterator[str]:
    keeping = [
        (name, item) for name, item in (*company.products.items(), *company.materials.items()) if not item.shelf_life
    ]
    if idle := [name for name, item in keeping if any(item.waste_cost) or item.issue != "oldest"]:
        yield f"the waste_cost or issue of {named(idle)}, which has no shelf_life"
    buyers, products = _buyers(scenario), company.products.items()
    shared = (name for name, product in products if product.allocation != "proportional")
    if alone := [name for name in shared if buyers[name] + (name in scenario.demand) < 2]:
        yield f"the allocation of {named(alone)}, which has only one buyer"
    if unbought := [name for name, product in products if product.cancel_unfilled and not buyers[name]]:
        yield f"cancel_unfilled of {named(unbought)}, which no company buys. For customers, set lost_sales at the top"
