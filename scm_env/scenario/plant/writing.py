"""A draft as a commented TOML file."""

import json
import os
import re
import textwrap
from contextlib import suppress
from pathlib import Path
from typing import Any

from scm_env.scenario.plant.drafting import Draft

_MEANINGS = {
    "periods": "{period}s in an episode",
    "control": "the company whose orders an agent sets",
    "opening": "start from the stocks, backlogs and deliveries below",
    "path": "relative to this file, and read again whenever it is loaded",
    "hours": "working hours a {period}",
    "horizon": "{period}s in a plan. It batches no further, so high fixed costs need a long one",
    "service_level": "the chance of covering demand, which sets the safety stock",
    "node_limit": "a hard plan is cut off here, at the best one found. Remove this for exact plans, which are slower",
    "recipe": "units of each material in one unit",
    "price": "a unit",
    "production_cost": "a unit, without its materials",
    "shortage_cost": "a unit that customers wait for, a {period}",
    "holding_cost": "a unit in stock, a {period}",
    "safety_penalty": "a unit away from the safety stock, a {period}",
    "lot_size": "what one job makes",
    "job_hours": "what one job takes",
    "capacity": "warehouse room",
    "initial": "opening stock",
    "sigma": "the spread of demand, in place of its estimate",
    "setup_cost": "in each {period} in which it is made",
    "setup_hours": "in each {period} in which it is made",
    "expected_demand": "your own forecast, by {period}. The last entry holds from then on",
    "initial_backlog": "owed to customers at the start",
    "lead_time": "{period}s from order to delivery",
    "order_cost": "for each order",
    "min_order": "the least that can be ordered",
    "order_multiple": "a pack",
    "in_transit": "due in the first {period}s",
}


def as_toml(draft: Draft, folder: Path) -> str:
    """The text of a file in `folder`. A key's meaning is given where it first appears, and every default is marked."""
    explained: set[tuple[str, str]] = set()

    def lines(kind: str, table: dict[str, Any], item: str = "") -> list[str]:
        found = []
        for key in sorted(table, key=[*_MEANINGS, *table].index) if item else table:
            remarks = [_MEANINGS[key].format(period=draft.period)] if key in _MEANINGS else []
            remarks = remarks if (kind, key) not in explained else []
            remarks += [f"ASSUMED: {draft.assumed[item, key]}"] if (item, key) in draft.assumed else []
            explained.add((kind, key))
            line = f"{key} = {_value(table[key])}"
            found.append(f"{line:<26}  # {'. '.join(remarks)}" if remarks else line)
        return found

    top = dict(draft.data)
    sales, company = top.pop("sales"), dict(top.pop("company")[0])
    items = {kind: company.pop(kind) for kind in ("products", "materials")}
    text = [
        f"# A plant, made from a table of products and their sales. One period is one {draft.period}.",
        "# Check each value that is marked ASSUMED, since the tables did not give it.",
        *lines("top", top),
        "# lost_sales = true         # if customers do not wait. Then also add count_lost_sales = true to the company",
        "",
        "[sales]",
        *lines("sales", sales | {"path": _from(folder, sales["path"])}),
        "",
        "[[company]]",
        *lines("company", company),
    ]
    for kind, tables in items.items():
        for name, keys in tables.items():
            text += ["", f"[company.{kind}.{_key(name)}]", *lines(kind, keys, name)]
    return "\n".join(text) + "\n"


def _from(folder: Path, path: str | os.PathLike[str]) -> str:
    """The path as seen from `folder`, or in full if a link or another drive is in the way."""
    with suppress(ValueError, OSError):
        if os.path.samefile(folder / (relative := os.path.relpath(path, folder)), path):
            return Path(relative).as_posix()
    return Path(path).resolve().as_posix()


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_value(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        entries = [_value(item) for item in value]
        if sum(len(entry) + 2 for entry in entries) < 100:
            return f"[{', '.join(entries)}]"
        return "[\n" + textwrap.indent(",\n".join(entries), "  ") + ",\n]"
    return json.dumps(int(value) if isinstance(value, float) and value.is_integer() else value, ensure_ascii=False)
