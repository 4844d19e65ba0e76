"""From the tables and the sales to a scenario's data."""

import math
import os
from pathlib import Path
from typing import NamedTuple

from scm_env import limits
from scm_env.errors import InputError, named, suggest
from scm_env.reader.demand import OpenFiles
from scm_env.reader.options import fold
from scm_env.scenario import editing
from scm_env.scenario.advice import horizons_for_batches
from scm_env.scenario.company import AMPLE_JOBS
from scm_env.scenario.difficulty import NODE_LIMIT, may_be_hard
from scm_env.scenario.plant.defaults import Defaults, unit_cost
from scm_env.scenario.plant.items import Items, read_items
from scm_env.scenario.plant.materials import sources_of
from scm_env.scenario.plant.periods import Period
from scm_env.scenario.plant.rows import Keys
from scm_env.scenario.recorded import read_files
from scm_env.scenario.sales import read_sales
from scm_env.scenario.schema import Scenario

_LONGEST_BATCH = 8  # periods beyond the lead time. A longer horizon makes plans slow, so it is left to the user
_MOVED_TO_THE_STORE = ("initial", "initial_backlog")
_ALSO_OF_THE_STORE = ("holding_cost", "capacity", "waste_cost", "sigma", "expected_demand")


class Choices(NamedTuple):
    """What the command's flags say, beside the files."""

    hours: float | None = None
    past: int | float | str = 0.5
    cycle: int | None = None  # None for the calendar's, and 1 for no seasons
    lost_sales: bool = False
    make_to_stock: bool = False


class Draft(NamedTuple):
    data: Keys
    scenario: Scenario
    period: str  # its name, such as "week"
    assumed: dict[tuple[int, str], str]  # how each default was chosen, by the `id` of its table and by its key
    notes: list[str]


def draft(name: str, products: Path, recipes: Path | None, sales: Keys, choices: Choices) -> Draft:
    """`sales` holds the arguments of `read_demand_table`, and perhaps `in_stock`."""
    notes: list[str] = []
    files, table = OpenFiles(), os.fspath(products)
    items = read_items(products, recipes, notes, encoding=sales.get("encoding"))
    exported, groups = files.items(**{key: value for key, value in sales.items() if key != "in_stock"})
    items = _sold(items, exported, table, os.fspath(sales["path"]), notes)
    sales = _choosing(sales | ({"by": groups} if groups else {}), list(items.products))
    period = Period.of(read_sales(files, sales, Path()))
    for item, keys in [*items.products.items(), *items.materials.items()]:
        for source in sources_of(keys):
            period.count_days(item, source)
    hours = _checked_hours(items, choices, table)
    defaults = Defaults(period, choices.lost_sales)
    defaults.fill(items)

    companies = _companies(items, hours, period, choices, defaults)
    cycle = period.cycle if choices.cycle is None else choices.cycle
    data = {
        "format": 1,
        "past": choices.past,
        **({"cycle": cycle} if cycle not in (None, 0, 1) else {}),
        "control": [company["name"] for company in companies],
        "lost_sales": choices.lost_sales,
        "sales": sales,
        "company": companies,
    }
    whole = editing.plain(data)
    of_sales = read_files(whole, files=files)
    try:
        scenario = Scenario(name=name, **whole)
    except InputError as error:
        raise InputError(f"The tables do not make a valid scenario. {error}") from None
    if not items.is_shop:  # A shop plans each item apart, over its own lead time.
        scenario = _with_plan(scenario, companies[-1])
    return Draft(data, scenario, period.name, defaults.reasons, [*of_sales, *scenario.notes, *notes, *defaults.notes])


def _choosing(sales: Keys, products: list[str]) -> Keys:
    """The reader's arguments, with `products` in place of any other choice of items."""
    table, by = dict(sales), sales.get("by")
    if by is None:
        table.pop("column", None)
    where = {key: value for key, value in table.pop("where", {}).items() if fold(key) != fold(by)}
    return table | ({"where": where} if where else {}) | {"products": products}


def _sold(items: Items, exported: list[str], table: str, export: str, notes: list[str]) -> Items:
    """The products that are in both files, and their materials."""
    in_export, in_table = set(map(fold, exported)), set(map(fold, items.products))
    products = {name: keys for name, keys in items.products.items() if fold(name) in in_export}
    if not products:
        first = next(iter(items.products))
        raise InputError(
            f"No product of {table}, such as {first!r}, is in {export}. {suggest(first, exported[:20])} "
            '--by names its column. Repeat --by for names such as "North/Tea", which join several.'
        )
    if len(products) > limits.ITEMS and not items.is_shop:
        raise InputError(
            f"{table} has {len(products):,} products, and a plant at most {limits.ITEMS}. Keep one line's. "
            "If they are bought and sold as they are, give their cost in a column called purchase_price."
        )
    if unsold := [name for name in items.products if name not in products]:
        notes.append(f"Left out, since they are in {table} but not in {export}: {named(unsold, limits.ITEMS)}.")
    if unlisted := [name for name in exported if fold(name) not in in_table]:
        notes.append(f"Left out, since they are in {export} but not in {table}: {named(unlisted, 20)}.")
    used = {material for keys in products.values() for material in keys.get("recipe", ())}
    return Items(products, {name: keys for name, keys in items.materials.items() if name in used})


def _checked_hours(items: Items, choices: Choices, table: str) -> float:
    """Hours and the times of jobs mean something only together."""
    hours = choices.hours
    if items.is_shop and (hours is not None or choices.make_to_stock):
        flag = "--make-to-stock" if choices.make_to_stock else "--hours"
        raise InputError(f"{table} has a purchase_price, so nothing is made. Leave out {flag}.")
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


def _companies(items: Items, hours: float, period: Period, choices: Choices, defaults: Defaults) -> list[Keys]:
    """The one that serves the customers comes first."""
    plan = {"service_level": 0.95, "forecast": {"method": "moving-average", "window": period.window}}
    selling = {"count_lost_sales": True} if choices.lost_sales else {}
    if items.is_shop:
        return [{"name": "shop", **plan, **selling, "stocks": items.products}]
    wait = max(source["lead_time"] for keys in items.materials.values() for source in sources_of(keys))
    plant = {"name": "plant", "hours": hours, "horizon": min(wait + 2, limits.HORIZON)}
    if not choices.make_to_stock:
        return [plant | plan | selling | {"products": items.products, "materials": items.materials}]
    stocks = {name: _move_to_store(items, name, defaults) for name in items.products}
    made = {stocks[name]["buys"]: keys for name, keys in items.products.items()}
    store = {"name": "store", **plan, **selling, "count_backorders": True, "stocks": stocks}
    return [store, plant | plan | {"products": made, "materials": items.materials}]


def _move_to_store(items: Items, name: str, defaults: Defaults) -> Keys:
    """The store's item, which takes over the product's customers and stock. The product is then sold to the store."""
    product = items.products[name]
    price, cost = product.pop("price"), unit_cost(items, product)
    item = {"buys": f"{name} made", "price": price, "shortage_cost": product["shortage_cost"], "lead_time": 1}
    item |= {key: product.pop(key) for key in _MOVED_TO_THE_STORE if key in product}
    item |= {key: product[key] for key in _ALSO_OF_THE_STORE if key in product}
    for key in item:
        if how := defaults.reasons.get((id(product), key)):
            defaults.reasons[id(item), key] = how
    if "shelf_life" in product:  # Goods are new again at their buyer, so the plant must keep none.
        item |= {"shelf_life": product["shelf_life"], "order_multiple": product["lot_size"]}
        product["shelf_life"] = 1
    defaults.assume(product, "price", max(cost, (cost + price) / 2), "the plant and its store share the margin equally")
    if not product["shortage_cost"]:  # or the plant would put off the store's orders for ever
        del product["shortage_cost"]
        defaults.assume_late(product, price)
    return item


def _with_plan(scenario: Scenario, keys: Keys) -> Scenario:
    """Give the plant, whose table is `keys`, a horizon for its batches, and a node limit if its plans may be hard."""
    plant = scenario.company[-1]
    if horizons := horizons_for_batches(scenario, plant):
        wait = max(link.terms.wait for link in plant.links)
        keys["horizon"] = min(max(horizons.values()), wait + _LONGEST_BATCH, limits.HORIZON)
        scenario = scenario.with_changes({"company.plant.horizon": keys["horizon"]})
    if may_be_hard(scenario.company[-1]):
        keys["node_limit"] = NODE_LIMIT
        scenario = scenario.with_changes({"company.plant.node_limit": NODE_LIMIT})
    return scenario
