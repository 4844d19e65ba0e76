"""The one generator of random chains, for the tests and for comparing one planner with another. It has every key."""

from typing import Any

import numpy as np

from scm_env import Scenario

Table = dict[str, Any]

# The keys that a chain may have. Each level has those of the ones before it.
ONE_PRODUCT, PAPERS, TERMS, SUPPLY = range(4)  # the first is what the paper's shortcut can plan
_RECORDED = 20  # periods of a chain that has a past


def random_chain(seed: int, most_products: int = 6, level: int | None = None) -> Scenario:
    """One to three companies. Half of the numbers are round, which makes ties, and zeros and full stores are common.

    Unless a `level` is given, the seeds take turns at the paper's keys, those of set-ups and order terms, and all.
    """
    draw = _Draw(np.random.default_rng([seed, 6]), PAPERS + seed % 3 if level is None else level)
    most_products = 1 if draw.level == ONE_PRODUCT else most_products
    counts = [draw.whole(1, most_products)]
    while len(counts) < 3 and draw.chance(0.35):
        counts.append(draw.whole(1, min(most_products, 2)))
    companies: list[Table] = []
    on_sale: list[str] = []
    for c, count in reversed(list(enumerate(counts))):
        is_shop = draw.level >= TERMS and draw.chance(0.2)
        companies.append((draw.shop if is_shop else draw.plant)(f"c{c}", count, on_sale))
        products = companies[-1].get("products") or companies[-1]["stocks"]
        on_sale += products
    sold = [name for name in on_sale if name in products or draw.chance(0.3)]
    for name in sold:
        products.get(name, {}).update(draw.some(TERMS, 0.3 * draw.is_given, initial_backlog=draw.amount(8)))
    return Scenario(
        name=f"random-{seed}",
        periods=8 if counts[0] < 4 else 4,
        control=[company["name"] for company in companies if company is companies[-1] or draw.chance(0.7)],
        lost_sales=draw.loses_sales,
        opening="given" if draw.is_given else "planned",
        company=[companies[i] for i in draw.rng.permutation(len(companies))],
        **draw.demands(sold),
    )


class _Draw:
    def __init__(self, rng: np.random.Generator, level: int) -> None:
        self.rng, self.level = rng, level
        self._zero = rng.choice([0.03, 0.15, 0.5])
        self._lists = rng.choice([0.0, 0.1, 0.4]) if level > ONE_PRODUCT else 0.0
        self.loses_sales, self.is_given = self.chance(0.3), level >= TERMS and self.chance(0.5)

    def chance(self, chance: float) -> bool:
        return bool(self.rng.random() < chance)

    def whole(self, low: int, high: int) -> int:
        return int(self.rng.integers(low, high + 1))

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
        return values if self.chance(0.5) else [values[0]] * self.whole(2, 7) + [values[1] * 2]

    def some(self, level: int, chance: float, **keys: Any) -> Table:
        """Each of the keys with this chance, in a chain of that level or above."""
        return {key: value for key, value in keys.items() if self.level >= level and self.chance(chance)}

    def demands(self, products: list[str]) -> Table:
        if self.level < SUPPLY or not self.is_given or self.chance(0.6):
            return {"demand": {name: self._steps() for name in products}}
        series = {
            name: {"kind": "series", "values": [self.amount(14, 0.1) for _ in range(_RECORDED)]}
            | self.some(SUPPLY, 0.5, out_of_stock=[self.whole(1, 10)])
            for name in products
        }
        dates = [f"2025-01-{day + 1:02}" for day in range(_RECORDED)]
        return {"demand": series, "dates": dates, "past": self.whole(1, 12), **self.some(SUPPLY, 0.5, cycle=3)}

    def _steps(self) -> Table:
        return {"kind": "steps", "levels": [[1, self.amount(10)], [4, self.amount(16)]], "sigma": self.amount(3, 0.4)}

    def store(self, room: float) -> Table:
        capacity = self.amount(room, 0.05) if self.chance(0.4) else np.inf
        initial = capacity if capacity < np.inf and self.chance(0.4) else min(self.amount(room / 2, 0.5), capacity)
        keys: Table = {"holding_cost": self.by_period(1), "capacity": capacity, "initial": initial}
        if self.level >= SUPPLY and self.chance(0.3):
            issue = "newest" if self.chance(0.3) else "oldest"
            keys |= {"shelf_life": self.whole(1, 3), "waste_cost": self.by_period(3), "issue": issue}
        return keys

    def terms(self, is_outside: bool) -> Table:
        late = self.whole(1, 2 if self.level < SUPPLY else 4)
        lead_time, chances = self.whole(1, 2), self.rng.dirichlet(np.ones(self.whole(1, 4)))
        under_way = [self.amount(12) for _ in range(late if self.level >= SUPPLY else min(late, lead_time))]
        outage = {"start": self.rng.choice([0.2, 0.5, 1]), "end": self.rng.choice([0, 0.3, 0.5, 1])}
        return {
            "lead_time": lead_time,
            **({"price": self.by_period(4)} if is_outside else self.some(TERMS, 0.3, order_delay=1)),
            **self.some(ONE_PRODUCT, 0.15, lead_time_chances=chances),
            **self.some(TERMS, 0.3, order_cost=self.amount(20), min_order=self.amount(25)),
            **self.some(TERMS, 0.3, order_multiple=1 + self.amount(9)),
            **self.some(TERMS, 0.4 * self.is_given, in_transit=under_way),
            **self.some(SUPPLY, 0.25, max_order=self.by_period(25, zero=0.1), outage=outage),
            **self.some(SUPPLY, 0.2, usable=[0.6, self.rng.choice([0.6, 1])], supplier="Acme"),
        }

    def material(self, is_outside: bool, products: int, on_sale: list[str]) -> Table:
        keys = self.terms(is_outside) | self.store(40 * products)
        if self.level >= SUPPLY and self.chance(0.4):
            buys = {"buys": str(self.rng.choice(on_sale))} if on_sale and self.chance(0.5) else {}
            keys["sources"] = {"other": self.terms(is_outside=not buys) | buys}
        if self.level >= SUPPLY and self.chance(0.1):
            keys |= {"current_min": 10.0, "current_max": 30.0}
        return keys

    def selling(self) -> Table:
        """The keys that a product and a shop's item share."""
        outlook = self.some(TERMS, 0.15, expected_demand=[self.amount(14) for _ in range(10)])
        return {
            "price": self.by_period(20),
            "shortage_cost": self.by_period(3),
            **(outlook or self.some(SUPPLY, 0.15, season=[0.5 + self.amount(1) for _ in range(3)])),
            **self.some(ONE_PRODUCT, 0.1, sigma=self.amount(3)),
            **self.some(SUPPLY, 0.4, allocation=str(self.rng.choice(["priority", "balanced"]))),
            **self.some(SUPPLY, 0.2, cancel_unfilled=True),
        }

    def product(self, materials: Table) -> Table:
        keys = {
            "recipe": {name: self.amount(2, 0.2) for name in materials},
            "production_cost": self.by_period(3),
            "safety_penalty": self.by_period(2),
            "lot_size": self.by_period(6, least=1, zero=0.1),
            "job_hours": self.by_period(1, least=0.25, zero=0.1),
            **self.selling(),
            **self.store(25),
            **self.some(TERMS, 0.3, setup_cost=self.by_period(15), setup_hours=self.by_period(1.5)),
        }
        if self.level == ONE_PRODUCT:
            keys["safety_penalty"] = min(keys["safety_penalty"], keys["shortage_cost"] + keys["holding_cost"])
        return keys

    def planning(self, name: str) -> Table:
        smoothing = {"method": "exponential", "alpha": self.rng.random()} if self.chance(0.3) else {}
        forecast = {"method": "moving-average", "window": self.whole(1, 4), "include_today": self.chance(0.3)}
        return {
            "name": name,
            "service_level": self.rng.choice([0.5, self.rng.uniform(0.5, 0.99)]),
            "forecast": forecast | smoothing,
            "count_backorders": self.chance(0.5),
            **self.some(TERMS, 0.6 * self.loses_sales, count_lost_sales=True),
        }

    def plant(self, name: str, count: int, on_sale: list[str]) -> Table:
        inside = [item for item in on_sale if self.chance(0.7)]
        outside = [f"{name}-raw{i}" for i in range(self.whole(0 if inside else 1, 2))]
        materials = {item: self.material(item in outside, count, on_sale) for item in inside + outside}
        products = [self.product(materials)]
        while len(products) < count:
            products.append(dict(products[-1]) if self.chance(0.2) else self.product(materials))
        sources = [*materials.values(), *(each for m in materials.values() for each in m.get("sources", {}).values())]
        wait = max(source["lead_time"] + source.get("order_delay", 0) for source in sources)
        return self.planning(name) | {
            "hours": self.by_period(5 * count, zero=0.05),
            "horizon": wait + self.whole(1, 3 if count < 4 else 2),
            "products": {f"{name}-item{i}": product for i, product in enumerate(products)},
            "materials": materials,
        }

    def shop(self, name: str, count: int, on_sale: list[str]) -> Table:
        stocks = {}
        for i in range(count):
            is_outside = i >= len(on_sale) or self.chance(0.3)
            item = self.material(is_outside, 1, on_sale)
            item |= {"purchase_price": item.pop("price")} if is_outside else {"buys": on_sale[i]}
            stocks[f"{name}-item{i}"] = item | self.selling() | {"unit": self.rng.choice([0.5, 1, 2.5])}
        return self.planning(name) | {"stocks": stocks}
