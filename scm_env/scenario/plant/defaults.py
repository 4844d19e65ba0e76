"""A default for each key that the tables leave open, with a record of how it was chosen."""

from collections import Counter

from scm_env.scenario.plant.items import Items
from scm_env.scenario.plant.materials import sources_of
from scm_env.scenario.plant.periods import Period
from scm_env.scenario.plant.rows import Keys

_CARRYING_RATE = 0.25  # of an item's cost, a year
_SHORTAGE_SHARE = 0.2  # of the price


class Defaults:
    """`reasons` says how each default was chosen, by the `id` of its table and by its key."""

    def __init__(self, period: Period, lost_sales: bool) -> None:
        self.reasons: dict[tuple[int, str], str] = {}
        self._period, self._lost_sales = period.name, lost_sales
        self._rate = _CARRYING_RATE / (period.a_year or 12)
        self._share = f"{_CARRYING_RATE:.0%} a year" if period.a_year else f"{self._rate:.1%} a period"

    @property
    def notes(self) -> list[str]:
        counts = Counter((key, how) for (_, key), how in self.reasons.items())
        return [f"Assumed that {how} ({key} of {count:,} item(s))." for (key, how), count in counts.items()]

    def assume(self, keys: Keys, key: str, value: float | list[int], how: str) -> None:
        if key not in keys:
            keys[key] = float(f"{value:.3g}") if isinstance(value, float) else value
            self.reasons[id(keys), key] = how

    def fill(self, items: Items) -> None:
        sources = [source for keys in items.bought.values() for source in sources_of(keys)]
        lists_deliveries = any("in_transit" in source for source in sources)
        for source in sources:
            self.assume(source, "lead_time", 1, f"an order arrives before the next {self._period} opens")
            if lists_deliveries:  # or it would get a steady flow that nobody ordered
                self.assume(source, "in_transit", [0], "nothing is under way")
        for keys in items.materials.values():
            self.assume(keys, "price", 0, "material is free")
            held = f"holding material costs {self._share} of its price"
            self.assume(keys, "holding_cost", self._rate * keys["price"], held)
        for keys in items.products.values():
            if not items.is_shop:
                self.assume(keys, "production_cost", 0, "making costs nothing beyond the material")
                self.assume(keys, "lot_size", 1, "a lot is 1 unit")
                self.assume(keys, "job_hours", 1, "the plant has time for everything")
                keys.setdefault("safety_penalty", 0)
            cost = unit_cost(items, keys)
            value, of = (cost, "cost") if cost else (keys["price"], "price")
            self.assume(keys, "holding_cost", self._rate * value, f"holding a product costs {self._share} of its {of}")
            if self._lost_sales:
                self.assume(keys, "shortage_cost", 0, "a lost sale costs nothing beyond its margin")
            self.assume_late(keys, keys["price"])

    def assume_late(self, keys: Keys, price: float) -> None:
        late = f"a unit that is late costs {_SHORTAGE_SHARE:.0%} of its price a {self._period}"
        self.assume(keys, "shortage_cost", _SHORTAGE_SHARE * price, late)


def unit_cost(items: Items, product: Keys) -> float:
    if items.is_shop:
        return product["purchase_price"]
    materials = (amount * items.materials[name]["price"] for name, amount in product["recipe"].items())
    return product["production_cost"] + sum(materials)
