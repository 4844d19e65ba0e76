"""Random chains that are hard on a planner, for comparing one with another."""

from typing import Any

import numpy as np

from scm_env import Scenario

Table = dict[str, Any]


def random_chain(seed: int, most_products: int = 6) -> Scenario:
    """One or two companies. Half of the numbers are round, which makes ties, and zeros and full stores are common.

    Every second chain has set-ups, order terms and the other keys of a real plant as well.
    """
    draw = _Draw(np.random.default_rng([seed, 6]), has_terms=seed % 2 == 1)
    counts = [int(draw.rng.integers(1, most_products + 1))]
    if draw.chance(0.3):
        counts.append(int(draw.rng.integers(1, 3)))
    companies: list[Table] = []
    on_sale: list[str] = []
    for c, count in reversed(list(enumerate(counts))):
        companies.append(draw.company(f"c{c}", count, on_sale))
        on_sale = list(companies[-1]["products"])
    demand = {
        name: {"kind": "steps", "levels": [[1, draw.amount(10)], [4, draw.amount(16)]], "sigma": draw.amount(3, 0.4)}
        for name in on_sale
    }
    lost_sales = draw.chance(0.3)
    companies[-1]["count_lost_sales"] = draw.has_terms and lost_sales and draw.chance(0.7)
    opening = "given" if draw.has_terms and draw.chance(0.5) else "planned"
    control = [company["name"] for company in companies]
    return Scenario(
        periods=8 if counts[0] < 4 else 4,
        control=control,
        lost_sales=lost_sales,
        opening=opening,
        demand=demand,
        company=companies,
    )


class _Draw:
    def __init__(self, rng: np.random.Generator, has_terms: bool) -> None:
        self.rng, self.has_terms = rng, has_terms
        self._zero, self._lists = rng.choice([0.03, 0.15, 0.5]), rng.choice([0.0, 0.1, 0.4])

    def chance(self, chance: float) -> bool:
        return bool(self.rng.random() < chance)

    def amount(self, high: float, zero: float | None = None) -> float:
        value = self.rng.uniform(0, high)
        if self.chance(self._zero if zero is None else zero):
            return 0.0
        return float(np.ceil(2 * value) / 2 if self.chance(0.5) else round(value, 3))

    def by_period(self, high: float, least: float = 0.0, zero: float | None = None) -> float | list[float]:
        """One value, or a new one in each period, or a jump."""
        values = [least + self.amount(high, zero) for _ in range(10)]
        if not self.chance(self._lists):
            return values[0]
        return values if self.chance(0.5) else [values[0]] * int(self.rng.integers(2, 8)) + [values[1] * 2]

    def some(self, chance: float, **keys: Any) -> Table:
        return {key: value for key, value in keys.items() if self.has_terms and self.chance(chance)}

    def store(self, room: float) -> Table:
        capacity = self.amount(room, 0.05) if self.chance(0.4) else np.inf
        initial = capacity if capacity < np.inf and self.chance(0.4) else min(self.amount(room / 2, 0.5), capacity)
        return {"holding_cost": self.by_period(1), "capacity": capacity, "initial": initial}

    def material(self, is_outside: bool, products: int) -> Table:
        terms = self.some(0.3, order_cost=self.amount(20), min_order=self.amount(25), order_multiple=1 + self.amount(9))
        source = {"price": self.by_period(4)} if is_outside else self.some(0.3, order_delay=1)
        return {"lead_time": int(self.rng.integers(1, 3)), **self.store(40 * products), **source, **terms}

    def product(self, materials: Table) -> Table:
        return {
            "recipe": {name: self.amount(2, 0.2) for name in materials},
            "price": self.by_period(20),
            "production_cost": self.by_period(3),
            "shortage_cost": self.by_period(3),
            "safety_penalty": self.by_period(2),
            "lot_size": self.by_period(6, least=1, zero=0.1),
            "job_hours": self.by_period(1, least=0.25, zero=0.1),
            **self.store(25),
            **self.some(0.3, setup_cost=self.by_period(15), setup_hours=self.by_period(1.5)),
            **self.some(0.15, expected_demand=[self.amount(14) for _ in range(10)]),
        }

    def company(self, name: str, count: int, on_sale: list[str]) -> Table:
        outside = [f"{name}-raw{i}" for i in range(self.rng.integers(0 if on_sale else 1, 3))]
        materials = {item: self.material(item in outside, count) for item in on_sale + outside}
        products = [self.product(materials)]
        while len(products) < count:
            products.append(products[-1] if self.chance(0.2) else self.product(materials))
        wait = max(material["lead_time"] + material.get("order_delay", 0) for material in materials.values())
        return {
            "name": name,
            "hours": self.by_period(5 * count, zero=0.05),
            "horizon": wait + int(self.rng.integers(1, 4 if count < 4 else 3)),
            "service_level": self.rng.choice([0.5, self.rng.uniform(0.5, 0.99)]),
            "forecast": {"method": "moving-average", "window": int(self.rng.integers(1, 5))},
            "count_backorders": self.chance(0.5),
            "products": {f"{name}-item{i}": product for i, product in enumerate(products)},
            "materials": materials,
        }
