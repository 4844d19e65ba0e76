"""`--demand`: a user's recorded demand in place of a scenario's own, with the chain scaled to its level."""

import os
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from scm_bench.design.holdout import cut_of
from scm_env import InputError, Scenario
from scm_env.internals import (
    checked_demand,
    flows,
    fold,
    iso,
    mean_demand,
    mean_flows,
    read_file_demand,
    scaled_data,
    settle_past,
    suggest,
    turn_order,
)

_MOST_ITEMS = 50  # that each get a chain of their own
_OF_A_RECORD = ("past", "cycle")


class Sales(NamedTuple):
    items: dict[str, np.ndarray]
    source: str
    notes: list[str]
    dates: list[str] | None


def set_apart(changes: Mapping[str, Any], demand: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """The changes to make at once, and those that must wait until the scenario has the user's record."""
    if demand is None or callable(demand):
        return dict(changes), {}
    at_once = {key: value for key, value in changes.items() if key not in _OF_A_RECORD}
    # The periods also bear on the scenario's own mean demand, and so are set both times.
    return at_once, {key: value for key, value in changes.items() if key in (*_OF_A_RECORD, "periods")}


def load_one(
    source: Any, changes: Mapping[str, Any], demand: Any, hold_out: bool = False
) -> tuple[Scenario, list[str]]:
    """For a command that takes one scenario: that, on `demand` if there is one, and the notes on putting it there."""
    at_once, on_record = set_apart(changes, demand)
    scenario = Scenario.load(source, at_once)
    if demand is None:
        return scenario, []
    (scenario, notes), *others = on_demand(scenario, demand, hold_out, on_record)
    if others:
        raise InputError(f"The demand has {len(others) + 1} items, and this takes one. Choose it with --where.")
    return scenario, notes + idle_changes(changes, demand)


def on_demand(
    scenario: Scenario, demand: Any, hold_out: bool = False, on_record: Mapping[str, Any] | None = None
) -> list[tuple[Scenario, list[str]]]:
    """The scenario on this demand, and notes. Only its past, or with `hold_out` its earlier half, sets the scale.

    Items stand for the demands of the same names. A scenario with one other demand is copied for each item.
    `on_record` may give it a `past`, the `periods` that follow it, and a `cycle`.
    """
    scale = partial(_scaled, hold_out=hold_out, on_record=on_record or {})
    sales, products = _sales(demand, list(scenario.demand)), list(scenario.demand)
    if len(products) == len(sales.items) == 1:
        [values] = sales.items.values()
        return [scale(scenario, sales._replace(items={products[0]: values}))]
    named = {fold(item): item for item in sales.items}
    missing = [product for product in products if fold(product) not in named]
    if not missing:
        chosen = {product: sales.items[named[fold(product)]] for product in products}
        if spare := len(sales.items) - len(products):
            sales.notes.append(f"{sales.source} has {spare:,} more item(s), which the scenario does not sell.")
        return [scale(scenario, sales._replace(items=chosen))]
    if len(products) > 1:
        raise InputError(
            f"{scenario.name!r} has {len(products)} demands, and each needs an item of its name. {sales.source} has "
            f"no {missing[0]!r}. {suggest(missing[0], sales.items)} In a long file, --by names the column of items."
        )
    if len(sales.items) > _MOST_ITEMS:
        raise InputError(
            f"{sales.source} has {len(sales.items):,} items, and each would get a copy of {scenario.name!r}. Choose "
            f"up to {_MOST_ITEMS} with --where, or make one plant of them with scm-env scenario --products."
        )
    return [
        scale(
            scenario.with_changes({"name": f"{scenario.name}: {item}"}),
            sales._replace(items={products[0]: values}, source=f"{item!r} in {sales.source}"),
        )
        for item, values in sales.items.items()
    ]


def idle_changes(changes: Mapping[str, Any], demand: Any) -> list[str]:
    """A note for each change to a demand that the user's own replaces."""
    level = "the usual level that agents assume" if callable(demand) else "the factor that scales the chain"
    return [
        f"{key} does not change the demand, which yours replaces. At most it changes {level}."
        for key in changes
        if demand is not None and key.partition(".")[0] == "demand"
    ]


def _sales(demand: Any, products: list[str]) -> Sales:
    """From numbers, a pandas table or series, a path, or a dict of the reader's arguments."""
    source, notes = "The demand", []
    if isinstance(demand, str | os.PathLike):
        demand = {"path": demand}
    if isinstance(demand, Mapping):
        is_wide = len(products) > 1 and not demand.keys() & {"by", "column"}
        arguments, demand = demand, read_file_demand({**demand, **({"column": products} if is_wide else {})})
        path = os.fspath(arguments["path"])
        source = f"{demand.name!r} in {path}" if demand.ndim == 1 and demand.name else path
        notes = [f"{path}: {note}" for note in demand.attrs["notes"]]
    if hasattr(demand, "columns"):
        names = [str(name) for name in demand.columns]
    else:  # columns of bare numbers are in the scenario's order
        names = products if np.array(demand, object).ndim == 2 else [""]
    table = checked_demand(demand, len(names))
    if len({fold(name) for name in names}) < len(names):
        raise InputError(f"{source} has two items of the same name. Rename one.")
    is_in_order = hasattr(demand, "attrs") and demand.index.is_monotonic_increasing and demand.index.is_unique
    return Sales(dict(zip(names, table.T, strict=True)), source, notes, iso(demand.index) if is_in_order else None)


def _scaled(
    scenario: Scenario, sales: Sales, hold_out: bool, on_record: Mapping[str, Any]
) -> tuple[Scenario, list[str]]:
    """Each item's quantities grow as its mean flow does."""
    length = len(next(iter(sales.items.values())))
    data, notes = scenario.to_dict() | dict(on_record), list(sales.notes)
    data["demand"] = {name: {"kind": "series", "values": values.tolist()} for name, values in sales.items.items()}
    data["dates"] = sales.dates
    if data.get("past") is None:
        data["periods"] = min(scenario.periods, length) if hold_out else length
        known = cut_of(length, sales.source) if hold_out else length
    else:
        data["periods"] = on_record.get("periods")
        settle_past(data)
        known = data["past"]
    means, usual = {name: float(values[:known].mean()) for name, values in sales.items.items()}, mean_demand(scenario)
    if not any(means.values()) or not any(usual.values()):
        where = f"{sales.source} is 0 in all of its first {known} periods"
        where = where if any(usual.values()) else "The scenario's demand is 0"
        raise InputError(f"{where}, so there is no level to scale the chain to.")
    overall = sum(means.values()) / sum(usual.values())
    before, after = (
        {**flow, **use} for flow, use in (mean_flows(scenario), flows(turn_order(scenario.company), means))
    )

    for company, table in zip(scenario.company, data["company"], strict=True):
        for kind in ("products", "materials"):
            for name, item in getattr(company, kind).items():
                key = name if kind == "products" else (company.name, name)
                factor = after[key] / before[key] if len(means) > 1 and after[key] and before[key] else overall
                table[kind][name] = scaled_data(item, factor)
                if table[kind][name].pop("expected_demand", None) is not None:
                    notes.append(f"The expected_demand of {name!r} is dropped, since it was for other demand.")
    how = f"by {overall:,.4g}" if len(means) == 1 else "with each item's flow"
    notes.append(
        f"{sales.source} averages {sum(means.values()):,.6g} over its first {known:,} periods, against "
        f"{sum(usual.values()):,.4g} in {scenario.name!r}. Lots, capacities, opening stocks and any fixed costs are "
        f"scaled {how}, even if you set them; prices and costs per unit are not."
    )
    scaled = Scenario(**data)
    return scaled, [*notes, *scaled.notes]
