"""From the tables and the sales to a scenario's data, with a default for all that they leave open."""

import math
import os
from collections import defaultdict
from pathlib import Path
from typing import Any, NamedTuple

from scm_env import limits
from scm_env.errors import InputError, suggest
from scm_env.reader.demand import OpenFiles
from scm_env.reader.options import fold
from scm_env.scenario.advice import horizons_for_batches
from scm_env.scenario.company import AMPLE_JOBS
from scm_env.scenario.mistakes import named
from scm_env.scenario.plant.tables import Items, Keys, read_items
from scm_env.scenario.recorded import read_sales
from scm_env.scenario.schema import Scenario

_PERIODS_A_YEAR = {
    "hour": 8760, "day": 365, "working day": 260, "week": 52, "month": 12, "accounting month": 12, "quarter": 4,
    "year": 1,
}  # fmt: skip
_WINDOWS = {"hour": 24, "day": 28, "working day": 20, "week": 8}
_CARRYING_RATE = 0.25  # of an item's cost, a year
_SHORTAGE_SHARE = 0.2  # of the price
_MANY_PRODUCTS, _NODE_LIMIT = 5, 1000
_LONGEST_BATCH = 8  # periods beyond the lead time. A longer horizon makes plans slow, so it is left to the user


class Draft(NamedTuple):
    data: dict[str, Any]
    scenario: Scenario
    period: str  # its name, such as "week"
    assumed: dict[tuple[str, str], str]  # how each default was chosen, by item and key
    notes: list[str]


def draft(name: str, products: Path, recipes: Path | None, sales: Keys, hours: float | None) -> Draft:
    """`sales` holds the arguments of `read_demand_table`."""
    notes: list[str] = []
    items = read_items(products, recipes, notes, encoding=sales.get("encoding"))
    files = OpenFiles()
    demand = files.table(**sales)
    items = _sold(items, list(demand.columns), os.fspath(products), os.fspath(sales["path"]), notes)
    sales = _choosing(sales, list(items.products))
    demand = read_sales(files, sales, Path())  # without the other items, whose gaps may have shortened it
    period = demand.attrs["period"]
    hours = _checked_hours(items, hours, os.fspath(products))
    assumed = _fill(items, period)
    notes += _of_defaults(assumed)
    wait = max(keys["lead_time"] for keys in items.materials.values())
    company = {
        "name": "plant",
        "hours": hours,
        "horizon": min(wait + 2, limits.HORIZON),
        "service_level": 0.95,
        "forecast": {"method": "moving-average", "window": _WINDOWS.get(period, 6)},
        **({"node_limit": _NODE_LIMIT} if len(items.products) >= _MANY_PRODUCTS else {}),
        "products": items.products,
        "materials": items.materials,
    }
    everything = [*items.products.values(), *items.materials.values()]
    is_given = any(keys.get("initial_backlog") or "in_transit" in keys for keys in everything)
    top = {"format": 1, "periods": len(demand), "control": ["plant"], **({"opening": "given"} if is_given else {})}
    data = top | {"sales": sales, "company": [company]}
    try:
        scenario = Scenario(name=name, **data)
    except InputError as error:
        raise InputError(f"The tables do not make a valid scenario. {error}") from None
    if horizons := horizons_for_batches(scenario, scenario.company[0]):
        company["horizon"] = min(max(horizons.values()), wait + _LONGEST_BATCH, limits.HORIZON)
        scenario = scenario.with_changes({"company.plant.horizon": company["horizon"]})
    return Draft(data, scenario, period, assumed, [*scenario.notes, *notes])


def _choosing(sales: Keys, products: list[str]) -> Keys:
    """The reader's arguments, with `products` in place of any other choice of items."""
    table, by = dict(sales), sales.get("by")
    if by is None:
        table.pop("column", None)
    where = {key: value for key, value in table.pop("where", {}).items() if fold(key) != fold(str(by))}
    return table | ({"where": where} if where else {}) | {"products": products}


def _sold(items: Items, columns: list[str], table: str, export: str, notes: list[str]) -> Items:
    """The products that are in both files, and their materials."""
    in_export, in_table = set(map(fold, columns)), set(map(fold, items.products))
    products = {name: keys for name, keys in items.products.items() if fold(name) in in_export}
    if not products:
        first = next(iter(items.products))
        hint = suggest(first, columns[:20])
        raise InputError(f"No product of {table}, such as {first!r}, is in {export}. {hint} --by names its column.")
    if len(products) > limits.ITEMS:
        raise InputError(
            f"{table} has {len(products):,} products, and a plant at most {limits.ITEMS}. Keep one line's."
        )
    if unsold := [name for name in items.products if name not in products]:
        notes.append(f"Left out, since they are in {table} but not in {export}: {named(unsold, limits.ITEMS)}.")
    if unlisted := [name for name in columns if fold(name) not in in_table]:
        notes.append(f"Left out, since they are in {export} but not in {table}: {named(unlisted, 20)}.")
    used = {material for keys in products.values() for material in keys["recipe"]}
    return Items(products, {name: keys for name, keys in items.materials.items() if name in used})


def _checked_hours(items: Items, hours: float | None, table: str) -> float:
    """Hours and the times of jobs mean something only together."""
    if hours is None:
        if any("job_hours" in keys or keys.get("setup_hours") for keys in items.products.values()):
            raise InputError(f"{table} gives the hours that jobs take. Add --hours, the working hours in a period.")
        return AMPLE_JOBS
    if not 0 < hours < math.inf:
        raise InputError(f"--hours must be a number above 0, not {hours:g}.")
    if untimed := [name for name, keys in items.products.items() if "job_hours" not in keys]:
        raise InputError(
            f"{table} has no job_hours for {named(untimed)}. Give the hours that one lot takes, "
            "or leave out both job_hours and --hours for a plant that has time for everything."
        )
    return hours


def _fill(items: Items, period: str) -> dict[tuple[str, str], str]:
    """Give every missing key its default, and say how each was chosen."""
    assumed = {}
    rate = _CARRYING_RATE / _PERIODS_A_YEAR.get(period, 12)
    share = f"{_CARRYING_RATE:.0%} a year" if period in _PERIODS_A_YEAR else f"{rate:.1%} a period"

    def assume(name: str, keys: Keys, key: str, value: float, how: str) -> None:
        if key not in keys:
            keys[key], assumed[name, key] = value if isinstance(value, int) else float(f"{value:.3g}"), how

    lists_deliveries = any("in_transit" in keys for keys in items.materials.values())
    for name, keys in items.materials.items():
        if lists_deliveries and "in_transit" not in keys:  # or it would get a steady flow that nobody ordered
            keys["in_transit"], assumed[name, "in_transit"] = [0], "nothing is under way"
        assume(name, keys, "price", 0, "material is free")
        assume(name, keys, "lead_time", 1, f"material takes 1 {period} to arrive")
        assume(name, keys, "holding_cost", rate * keys["price"], f"holding material costs {share} of its price")
    for name, keys in items.products.items():
        assume(name, keys, "production_cost", 0, "making costs nothing beyond the material")
        cost = keys["production_cost"] + sum(f * items.materials[m]["price"] for m, f in keys["recipe"].items())
        value, of = (cost, "cost") if cost else (keys["price"], "price")
        assume(name, keys, "holding_cost", rate * value, f"holding a product costs {share} of its {of}")
        late = f"a unit that is late costs {_SHORTAGE_SHARE:.0%} of its price a {period}"
        assume(name, keys, "shortage_cost", _SHORTAGE_SHARE * keys["price"], late)
        assume(name, keys, "lot_size", 1, "a lot is 1 unit")
        assume(name, keys, "job_hours", 1, "the plant has time for everything")
        keys.setdefault("safety_penalty", 0)
    return assumed


def _of_defaults(assumed: dict[tuple[str, str], str]) -> list[str]:
    keys = defaultdict(list)
    for (name, key), how in assumed.items():
        keys[key, how].append(name)
    return [f"Assumed that {how} ({key} of {len(names)} item(s))." for (key, how), names in keys.items()]
