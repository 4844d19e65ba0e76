"""What agents read from a scenario about the materials that they control."""

from collections import defaultdict

import numpy as np

from scm_env import InputError, Scenario
from scm_env.internals import Company, Material, Terms, mean_flows, turn_order


class Controlled:
    """The materials under control, in the order of the action: one with several sources has an entry for each."""

    def __init__(self, scenario: Scenario) -> None:
        companies, use = turn_order(scenario.company), mean_flows(scenario)[1]
        controlling = [company for company in companies if company.name in scenario.control]
        links = [(company.name, link) for company in controlling for link in company.links]
        self.items = tuple((company, link.name) for company, link in links)
        self.materials = tuple((company, link.material) for company, link in links)
        self.names = tuple(".".join(item) for item in self.items)
        self.is_own = np.array([link.is_own for _, link in links])
        # An unused material has no scale of its own, and any will do.
        self.mean_use = np.array([use[item] or 1.0 for item in self.materials])
        self._first_x = sum(len(company.materials) + 2 * len(company.products) for company in companies)

        sources, periods = [link.terms for _, link in links], scenario.past or scenario.periods
        kept = {(c.name, name): material for c in controlling for name, material in c.materials.items()}
        by_job, stockists = _taken_by_a_job(controlling), {c.name for c in controlling if c.only_stocks}
        self.wait = np.array([source.wait for source in sources])
        self.longest_delay = _longest_delay(scenario)
        # The unit in which a company that only stocks sells the material, or 0 in a plant.
        self.sold_in = np.array([min(by_job[item]) if item[0] in stockists else 0.0 for item in self.materials])
        # The source's pack; or else what a job takes of the material, if that is always the same; or else 0.
        self.usable_unit = np.array([
            source.order_multiple or (min(by_job[item]) if len(by_job[item]) == 1 else 0.0)
            for source, item in zip(sources, self.materials, strict=True)
        ])  # fmt: skip
        self.economic_order = np.array([
            _economic_order(source, kept[item], use, periods)
            for source, item, use in zip(sources, self.materials, self.mean_use, strict=True)
        ])  # fmt: skip
        in_whole_units = _flows_are_whole(scenario)
        self.is_whole = np.array([in_whole_units or (each.order_multiple or 0.5).is_integer() for each in sources])

    def __len__(self) -> int:
        return len(self.names)

    @property
    def finest(self) -> np.ndarray:
        """A column of the smallest steps that a search takes: whole numbers, where the flows are."""
        return np.where(self.is_whole, np.maximum(self.mean_use // 128, 1), self.mean_use / 64)[:, np.newaxis]

    def x(self, observation: np.ndarray) -> np.ndarray:
        """A row of x(t) and x(t − 1) for each material."""
        values, end = np.asarray(observation, np.float64), self._first_x + 2 * len(self)
        if values.ndim != 1 or len(values) < end:
            raise InputError(f"The observation has the shape {values.shape}, but this scenario's is ({end},).")
        return values[self._first_x : end].reshape(-1, 2)


def _longest_delay(scenario: Scenario) -> int:
    """The longest sum of order delays and lead times from a controlled order down to the customers."""
    onward: dict[str, int] = {}  # from the shipping of each item
    longest = 0
    for company in turn_order(scenario.company):
        after = max(onward.get(name, 0) for name in company.products)
        for link in company.links:
            if link.buys:
                onward[link.buys] = max(onward.get(link.buys, 0), after + link.terms.lead_time)
            if company.name in scenario.control:
                longest = max(longest, after + link.terms.wait)
    return longest


def _taken_by_a_job(companies: list[Company]) -> dict[tuple[str, str], set[float]]:
    """For each material, the amounts that one job may take of it."""
    amounts: dict[tuple[str, str], set[float]] = defaultdict(set)
    for company in companies:
        for product in company.products.values():
            for name, f in product.recipe.items():
                amounts[company.name, name].update(f * lot for lot in product.lot_size if f)
    return amounts


def _economic_order(source: Terms, material: Material, use: float, periods: int) -> float:
    """Harris's order quantity, or the least order if that is more. It is 0 where small orders cost no more."""
    if not source.order_cost:
        return source.min_order
    holding_cost = max(float(np.mean(material.holding_cost)), 2 * source.order_cost / (use * periods**2))
    return max(np.sqrt(2 * source.order_cost * use / holding_cost), source.min_order)


def _flows_are_whole(scenario: Scenario) -> bool:
    amounts = (f for company in scenario.company for p in company.products.values() for f in p.recipe.values())
    return all(model.is_whole for model in scenario.demand.values()) and all(f.is_integer() for f in amounts)
