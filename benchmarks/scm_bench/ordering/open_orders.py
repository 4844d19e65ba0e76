"""What the list of open orders says of each source."""

from collections import Counter
from typing import Any

import numpy as np

from scm_bench.design.items import known_as, source_key
from scm_bench.ordering.calendar import as_date, read_moments
from scm_bench.ordering.lists import Line
from scm_bench.ordering.position import MOST_NAMED, Names, Position, period_of, sources_by_label
from scm_env import InputError, Scenario
from scm_env.internals import Company, Item, Link, fold, limits, named, suggest


def take_orders(
    position: Position,
    scenario: Scenario,
    lines: list[Line],
    not_planned: list[str],
    starts: np.ndarray | None,
    today: np.datetime64,
    dayfirst: bool | None,
    doubts: list[str],
) -> None:
    """Replace the position's goods under way. An order counts in the period that its date falls in."""
    known = [(c.name, name, (c, link)) for c in scenario.company for name, link in _ordered_as(c)]
    names, dues = Names.of(scenario, known), read_moments(lines, "due", dayfirst)
    position.under_way = {source: [] for source in position.under_way}
    unknown, overdue, seen = [], [], Counter[tuple[Any, ...]]()
    for line in lines:
        item, quantity, due = line.cells["item"], line.cells["quantity"], dues[line.cells["due"]]
        if not (found := names.find(line)):
            unknown.append(line)
            continue
        if quantity < 0:
            raise InputError(f"{line.place}: the quantity of {item!r} is {quantity:g}, but must be at least 0.")
        source, period = _source(line, *found), period_of(line, "due", due, starts)
        if period > limits.LEAD_TIME:
            raise InputError(f"{line.place}: {line.cells['due']} is over {limits.LEAD_TIME} periods away. Correct it.")
        position.add_order(source, quantity, max(period, 1))
        seen[item, source, quantity, due] += 1
        if period < 1 or (starts is not None and not isinstance(due, int) and due < today < starts[1]):
            position.overdue[source] = position.overdue.get(source, 0.0) + quantity
            overdue.append(f"{item} ({quantity:g}, due {f'in period {due}' if isinstance(due, int) else as_date(due)})")

    excused = set(map(fold, not_planned))
    if strange := [line for line in unknown if fold(line.cells["item"]) not in excused]:
        items = list(dict.fromkeys(line.cells["item"] for line in strange))
        raise InputError(
            f"{strange[0].place}: the scenario buys nothing called {named(items, MOST_NAMED)}. "
            f"{suggest(items[0], [name for _, name, _ in known])} Correct the name, or remove the row."
        )
    if overdue:
        doubts.append(
            f"Overdue, and counted as arriving in period 1: {named(overdue, MOST_NAMED)}. "
            "Give each its new date, or remove it if it will not come."
        )
    if alike := [key[0] for key, count in seen.items() if count > 1]:
        doubts.append(f"An open order of {named(alike, MOST_NAMED)} is listed twice or more. Each row is counted.")


def _ordered_as(company: Company) -> list[tuple[str, Link]]:
    """The names of its sources, and for a company that only stocks those of its products too."""
    by_product = zip(known_as(company), company.links, strict=True) if company.only_stocks else ()
    return [*((link.name, link) for link in company.links), *by_product]


def _source(line: Line, company: Company, link: Link) -> Item:
    """Among several sources, the one that the line names by its key or its supplier, or else the material's own."""
    links = company.materials[link.material].links(link.material)
    if len(links) == 1 or not link.is_own:
        return company.name, link.name
    by_label = sources_by_label(links)
    key, supplier = (line.cells.get(column, "").removeprefix("'") for column in ("source", "supplier"))
    if key and fold(key) not in by_label:
        raise InputError(
            f"{line.place}: {line.cells['item']!r} has no source {key!r}. {suggest(key, map(source_key, links[1:]))} "
            "For its own source, empty the cell."
        )
    return company.name, by_label.get(fold(key or supplier), link).name
