"""A draft as a commented TOML file."""

import os
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import tomlkit

from scm_env.scenario.plant.drafting import Draft
from scm_env.scenario.plant.rows import Keys

_MEANINGS = {
    "past": "the sales before period 1, to learn from: a share, a number of {period}s, or period 1's date",
    "cycle": "{period}s in a season. Remove this if sales have no seasons",
    "control": "whose orders an agent sets",
    "lost_sales": "true if customers do not wait. A plant that sells to them then needs count_lost_sales",
    "path": "relative to this file, and read again whenever it is loaded",
    "in_stock": "when each item was on the shelf",
    "hours": "working hours a {period}",
    "horizon": "{period}s in a plan. It batches no further, so high fixed costs need a long one",
    "service_level": "the chance of covering demand, which sets the safety stock",
    "node_limit": "plans are then quick and good, but not proved best. Without it they are exact, and may take minutes",
    "count_lost_sales": "its plans know that unmet demand is gone",
    "count_backorders": "it does not order again what the plant still owes",
    "buys": "the plant's product",
    "recipe": "units of each material in one unit",
    "price": "a unit",
    "purchase_price": "a unit",
    "production_cost": "a unit, without its materials",
    "shortage_cost": "a unit that is late, a {period}, or once if its sale is lost",
    "holding_cost": "a unit in stock, a {period}",
    "safety_penalty": "a unit away from the safety stock, a {period}",
    "lot_size": "what one job makes",
    "job_hours": "what one job takes",
    "capacity": "warehouse room",
    "initial": "in stock when the past ends",
    "shelf_life": "{period}s in which a unit can be used, counting the one in which it enters stock",
    "waste_cost": "a unit that expires, beyond what it cost",
    "sigma": "the spread of demand, in place of its estimate",
    "setup_cost": "in each {period} in which it is made",
    "setup_hours": "in each {period} in which it is made",
    "expected_demand": "your own forecast, by {period} from period 1. The last entry holds from then on",
    "initial_backlog": "owed to customers when the past ends",
    "supplier": "a label for the orders",
    "lead_time": "the {period}s from order to delivery, plus 1: orders leave at a {period}'s close",
    "order_cost": "for each order",
    "min_order": "the least that can be ordered",
    "order_multiple": "a pack",
    "max_order": "the most that can be ordered in a {period}",
    "in_transit": "due in periods 1, 2, ...",
    "current_min": "today's rule: at or below this position,",
    "current_max": "it orders up to this one",
}
_ORDER = {key: position for position, key in enumerate(_MEANINGS)}
_ITEM_TABLES = ("stocks", "products", "materials", "sources")
_WIDEST_LIST = 100
_SHOP = "A shop or warehouse, which buys what it sells."
_TO_ORDER = """A plant that makes to order: it sees each {period}'s demand before it makes anything for it.
# If customers buy only what is already on the shelf, draft it again with --make-to-stock."""
_TO_STOCK = """A plant that makes to stock: its store serves customers from what was made by the {period} before.
# The store pays the plant, which cancels in the chain's profit. The plant's shortage_cost, on what it owes the
# store, does not: it keeps the plant on time."""


def as_toml(draft: Draft, folder: Path) -> str:
    """The text of a file in `folder`. Every default is marked, and each remark is spelt out where it first applies."""
    said: set[tuple[str, str]] = set()

    def is_new(kind: str, remark: str) -> bool:
        is_said = (kind, remark) in said
        said.add((kind, remark))
        return not is_said

    def lines(kind: str, table: Keys) -> Iterator[str]:
        keys = [key for key in table if kind == "sales" or key not in _ITEM_TABLES]
        if kind in _ITEM_TABLES:
            keys.sort(key=lambda key: _ORDER.get(key, len(_ORDER)))
        for key in keys:
            remarks = [_MEANINGS[key].format(period=draft.period)] if key in _MEANINGS and is_new(kind, key) else []
            if how := draft.assumed.get((id(table), key)):
                remarks.append(f"ASSUMED: {how}" if is_new(kind, how) else "ASSUMED")
            spell = _scalar if key == "past" else _value  # A past of 1.0 is all the sales, and one of 1 is a period.
            line = f"{key} = {spell(table[key])}"
            yield f"{line:<26}  # {'. '.join(remarks)}" if remarks else line

    def item_tables(place: str, table: Keys) -> Iterator[str]:
        for kind in _ITEM_TABLES:
            for name, keys in table.get(kind, {}).items():
                inner = f"{place}.{kind}.{_key(name)}"
                yield from ("", f"[{inner}]", *lines(kind, keys), *item_tables(inner, keys))

    top = dict(draft.data)
    sales, companies = top.pop("sales"), top.pop("company")
    paths = {key: _from(folder, sales[key]) for key in ("path", "in_stock") if key in sales}
    about = _TO_STOCK if len(companies) > 1 else _SHOP if "stocks" in companies[0] else _TO_ORDER
    text = [
        f"# {about.format(period=draft.period)}",
        f"# One period is one {draft.period}. Check each value that is marked ASSUMED, since no table gave it.",
        *lines("top", top),
        "",
        "[sales]",
        *lines("sales", sales | paths),
    ]
    for company in companies:
        text += ["", "[[company]]", *lines("company", company), *item_tables("company", company)]
    return "\n".join(text) + "\n"


def _from(folder: Path, path: str | os.PathLike[str]) -> str:
    """The path as seen from `folder`, or in full if a link or another drive is in the way."""
    with suppress(ValueError, OSError):
        if os.path.samefile(folder / (relative := os.path.relpath(path, folder)), path):
            return Path(relative).as_posix()
    return Path(path).resolve().as_posix()


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _value(value: Any) -> str:
    """tomlkit spells each value. Its documents would take minutes for an assortment, so the layout is done here."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if not isinstance(value, list):
        return _scalar(int(value) if isinstance(value, float) and value.is_integer() else value)
    entries = list(map(_value, value))
    if len(line := ", ".join(entries)) < _WIDEST_LIST:
        return f"[{line}]"
    return "[\n" + "".join(f"  {entry},\n" for entry in entries) + "]"


@lru_cache(maxsize=4096, typed=True)
def _scalar(value: str | float) -> str:
    return tomlkit.item(value).as_string()
