"""Today's position: what the two lists say of each of the scenario's items."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from scm_bench.design.items import known_as, sold_as, source_key
from scm_bench.ordering.calendar import as_date, read_dues
from scm_bench.ordering.lists import Line
from scm_env import InputError, Scenario
from scm_env.internals import Company, Item, Link, fold, limits, named, suggest

_MOST_NAMED = 20


@dataclass
class Position:
    """By company and name. Stock is of products and materials, backlogs of products, and orders of sources."""

    stock: dict[Item, float] = field(default_factory=dict)
    backlog: dict[Item, float] = field(default_factory=dict)
    under_way: dict[Item, list[float]] = field(default_factory=dict)  # due in the periods 1, 2, …
    overdue: dict[Item, float] = field(default_factory=dict)  # the part of that which should have come

    @classmethod
    def stated_in(cls, scenario: Scenario) -> "Position":
        position = cls()
        for company in scenario.company:
            for name, product in company.products.items():
                position.stock[company.name, name] = product.initial
                position.backlog[company.name, name] = product.initial_backlog
            position.stock |= {(company.name, name): material.initial for name, material in company.materials.items()}
            position.under_way |= {(company.name, ln.name): list(ln.terms.in_transit or ()) for ln in company.links}
        return position

    def add_order(self, source: Item, quantity: float, period: int) -> None:
        due = self.under_way[source]
        due += [0.0] * (period - len(due))
        due[period - 1] += quantity


class _Names(NamedTuple):
    """Finds what a line is about, in any letter case."""

    companies: list[str]
    second_names: set[Item]  # the materials that users know by a product's name. Any other item of that name wins
    by_name: dict[str, list[tuple[str, str, Any]]]  # the company, the name as spelt, and what it stands for

    @classmethod
    def of(cls, scenario: Scenario, things: list[tuple[str, str, Any]]) -> "_Names":
        by_name = defaultdict(list)
        for thing in things:
            by_name[fold(thing[1])].append(thing)
        second_names = {(company.name, name) for company in scenario.company for name in sold_as(company)}
        return cls([company.name for company in scenario.company], second_names, dict(by_name))

    def find(self, line: Line) -> Any:
        """None if the item is unknown. The apostrophe that keeps a name text in a spreadsheet may stand before it."""
        item, company = line.cells["item"], line.cells.get("company", "").removeprefix("'")
        found = self.by_name.get(fold(item)) or self.by_name.get(fold(item.removeprefix("'")), [])
        if company and len(self.companies) > 1:
            if fold(company) not in map(fold, self.companies):
                raise InputError(f"{line.place}: there is no company {company!r}. {suggest(company, self.companies)}")
            found = [each for each in found if fold(each[0]) == fold(company)]
        found = [each for each in found if each[1] == item] or found
        found = [each for each in found if each[:2] not in self.second_names] or found
        if len(found) > 1:
            raise InputError(
                f"{line.place}: {item!r} may be {' or '.join(f'{name!r} of {owner!r}' for owner, name, _ in found)}. "
                "Spell it so, and name the company in a column called company."
            )
        return found[0][2] if found else None


def take_stock(
    position: Position, scenario: Scenario, lines: list[Line], title: str, is_zero_left_out: bool, doubts: list[str]
) -> set[str]:
    """Replace the position's stocks and backlogs. Returns the listed names that the scenario lacks, folded."""
    names = _Names.of(scenario, [(*item, item) for item in position.stock])
    listed, unknown = defaultdict(list), []
    for line in lines:
        if item := names.find(line):
            listed[item].append(line)
        else:
            unknown.append(line.cells["item"])
    if twice := [each for each in listed.values() if len(each) > 1]:
        first, second, *_ = twice[0]
        raise InputError(
            f"{title} lists {named((each[0].cells['item'] for each in twice), _MOST_NAMED)} more than once, as in "
            f"{first.place.rpartition(', ')[2]} and {second.place.rpartition(', ')[2]}. Keep one row with the total."
        )

    held_as = {(c.name, sold): (c.name, kept) for c in scenario.company for kept, sold in sold_as(c).items()}
    optional = {*held_as.values(), *(product for product, material in held_as.items() if material in listed)}
    missing = [item for item in position.stock if item not in listed and item not in optional]
    labels = named((".".join(item) if len(scenario.company) > 1 else item[1] for item in missing), _MOST_NAMED)
    strangers = f"{title} has {named(unknown, _MOST_NAMED)}, which the scenario does not have"
    if missing and not (is_zero_left_out and listed):
        raise InputError(
            f"{title} has no row for {labels}. Add a row for each, or, if the list leaves out what has no stock, set "
            f'missing to "zero" (--missing zero).{f" Also, {strangers}." if unknown else ""}'
        )
    if missing:
        doubts.append(f"{title} has no row for {labels}, which count as having no stock.")
    if unknown:
        doubts.append(f"{strangers}. Nothing is planned for them.")

    position.stock, position.backlog = dict.fromkeys(position.stock, 0.0), dict.fromkeys(position.backlog, 0.0)
    negative = []
    for item, [line] in listed.items():
        on_hand, backlog = line.cells["on_hand"], line.cells.get("backlog", 0.0)
        _check_amounts(line, has_customers=item in position.backlog and item[1] in scenario.demand)
        if on_hand < 0:
            on_hand, backlog = 0.0, -on_hand
            negative.append(item[1])
        if backlog:
            position.backlog[item] = backlog
        position.stock[held_as[item] if item in held_as and held_as[item] not in listed else item] = on_hand
    if negative:
        doubts.append(f"Took the negative stock of {named(negative, _MOST_NAMED)} for what customers are owed.")
    return set(map(fold, unknown))


def _check_amounts(line: Line, has_customers: bool) -> None:
    item, on_hand, backlog = line.cells["item"], line.cells["on_hand"], line.cells.get("backlog", 0.0)
    if backlog < 0:
        raise InputError(f"{line.place}: the backlog of {item!r} is {backlog:g}, but must be at least 0.")
    if on_hand < 0 and (backlog or not has_customers):
        remedy = "Put all that customers are owed in backlog" if has_customers else "Count it again"
        raise InputError(f"{line.place}: on_hand of {item!r} is {on_hand:g}. {remedy}, or write 0.")
    if backlog and not has_customers:
        raise InputError(
            f"{line.place}: {item!r} has a backlog, but no customers. A plan cannot begin with debts between "
            "companies: write 0, and leave what has not been shipped out of the open orders."
        )


def take_orders(
    position: Position,
    scenario: Scenario,
    lines: list[Line],
    not_planned: set[str],
    starts: np.ndarray | None,
    today: np.datetime64,
    dayfirst: bool | None,
    doubts: list[str],
) -> None:
    """Replace the position's goods under way. An order counts in the period that its date falls in."""
    known = [(c.name, name, (c, link)) for c in scenario.company for name, link in _ordered_as(c)]
    names, dues = _Names.of(scenario, known), read_dues({ln.cells["due"]: ln.place for ln in lines[::-1]}, dayfirst)
    position.under_way = {source: [] for source in position.under_way}
    unknown, overdue, seen = [], [], Counter[tuple[Any, ...]]()
    for line in lines:
        item, quantity, due = line.cells["item"], line.cells["quantity"], dues[line.cells["due"]]
        if not (found := names.find(line)):
            unknown.append(line)
            continue
        if quantity < 0:
            raise InputError(f"{line.place}: the quantity of {item!r} is {quantity:g}, but must be at least 0.")
        source, period = _source(line, *found), _period(line, due, starts)
        position.add_order(source, quantity, max(period, 1))
        seen[item, source, quantity, due] += 1
        if period < 1 or (starts is not None and not isinstance(due, int) and due < today < starts[1]):
            position.overdue[source] = position.overdue.get(source, 0.0) + quantity
            overdue.append(f"{item} ({quantity:g}, due {f'in period {due}' if isinstance(due, int) else as_date(due)})")

    if strange := [line for line in unknown if fold(line.cells["item"]) not in not_planned]:
        items = list(dict.fromkeys(line.cells["item"] for line in strange))
        raise InputError(
            f"{strange[0].place}: the scenario buys nothing called {named(items, _MOST_NAMED)}. "
            f"{suggest(items[0], [name for _, name, _ in known])} Correct the name, or remove the row."
        )
    if overdue:
        doubts.append(
            f"Overdue, and counted as arriving in period 1: {named(overdue, _MOST_NAMED)}. "
            "Give each its new date, or remove it if it will not come."
        )
    if alike := [key[0] for key, count in seen.items() if count > 1]:
        doubts.append(f"An open order of {named(alike, _MOST_NAMED)} is listed twice or more. Each row is counted.")


def _ordered_as(company: Company) -> list[tuple[str, Link]]:
    """The names of its sources, and for a company that only stocks those of its products too."""
    by_product = zip(known_as(company), company.links, strict=True) if company.only_stocks else ()
    return [*((link.name, link) for link in company.links), *by_product]


def _source(line: Line, company: Company, link: Link) -> Item:
    """Among several sources, the one that the line names by its key or its supplier, or else the material's own."""
    links = company.materials[link.material].links(link.material)
    if len(links) == 1 or not link.is_own:
        return company.name, link.name
    by_key = {source_key(each): each for each in links[1:]}
    by_label = {fold(each.terms.supplier): each for each in links[::-1] if each.terms.supplier}
    by_label |= {fold(key): each for key, each in by_key.items()}
    key, supplier = (line.cells.get(column, "").removeprefix("'") for column in ("source", "supplier"))
    if key and fold(key) not in by_label:
        raise InputError(
            f"{line.place}: {line.cells['item']!r} has no source {key!r}. {suggest(key, by_key)} "
            "For its own source, empty the cell."
        )
    return company.name, by_label.get(fold(key or supplier), link).name


def _period(line: Line, due: int | np.datetime64, starts: np.ndarray | None) -> int:
    if isinstance(due, int):
        return due
    if starts is None:
        raise InputError(
            f"{line.place}: due is a date, but the sales have no calendar that goes on. Give a period from 1."
        )
    period = int(np.searchsorted(starts, due, side="right"))
    if period > limits.LEAD_TIME:
        raise InputError(f"{line.place}: {as_date(due)} is over {limits.LEAD_TIME} periods away. Correct the date.")
    return period
