"""Today's position, and how a line of either list names a part of it."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from scm_bench.design.items import sold_as, source_key
from scm_bench.ordering.lists import Line
from scm_env import InputError, Scenario
from scm_env.internals import Chain, Item, Link, State, fold, suggest

MOST_NAMED = 20


@dataclass
class Position:
    """By company and name. Stock is of products and materials, backlogs of products, and orders of sources."""

    stock: dict[Item, float] = field(default_factory=dict)
    backlog: dict[Item, float] = field(default_factory=dict)
    under_way: dict[Item, list[float]] = field(default_factory=dict)  # due in the periods 1, 2, …
    overdue: dict[Item, float] = field(default_factory=dict)  # the part of that which should have come
    expiring: dict[Item, dict[int, float]] = field(default_factory=dict)  # stock by its last period. The rest is new
    down: set[Item] | None = None  # the sources in an outage, if the list tells
    last_entries: list[tuple[str, Any, str, float]] = field(default_factory=list)  # of lists: part, name, key, value
    counts: dict[str, dict[Item, float]] = field(default_factory=dict)  # "at_dock", "made", "lost" and "expired"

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

    def on_hand(self, material: Item) -> float:
        return self.stock[material] + self.counts.get("at_dock", {}).get(material, 0.0)

    def add_order(self, source: Item, quantity: float, period: int) -> None:
        due = self.under_way[source]
        due += [0.0] * (period - len(due))
        due[period - 1] += quantity

    def close(self, chain: Chain, state: State) -> None:
        """Write into the opening what the scenario has no keys for. Material that does not fit waits at the dock."""
        layout, model = chain.layout, chain.model
        for column, name in (("made", "made"), ("lost", "unmet")):
            state.products[name] = [self.counts.get(column, {}).get(item, 0.0) for item in layout.products]
        state.materials["dock"] = list(map(self.on_hand, layout.materials)) - state.materials["stock"]
        state.sources["is_down"] = [source in (self.down or ()) for source in layout.sources]
        places = {part: {name: i for i, name in enumerate(getattr(layout, part))} for part in ("products", "sources")}
        places["companies"] = {name: turns[0] for name, turns in zip(layout.companies, layout.turns, strict=True)}
        for part, name, key, value in self.last_entries:
            model.values[getattr(model, part)[places[part][name]][key] - 1] = value
        for items, records, now in (
            (layout.products, model.products, state.products),
            (layout.materials, model.materials, state.materials),
        ):
            now["expired"] = [self.counts.get("expired", {}).get(item, 0.0) for item in items]
            for item, record in zip(items, records, strict=True):
                new = record.ages_start + record.shelf_life  # where the opening has put all of the stock
                for period, quantity in sorted(self.expiring.get(item, {}).items()):
                    quantity = min(quantity, state.ages[new])  # the newest may be waiting at the dock
                    state.ages[new] -= quantity
                    state.ages[record.ages_start + period] += quantity


class Names(NamedTuple):
    """Finds what a line is about, in any letter case."""

    companies: list[str]
    second_names: set[Item]  # the materials that users know by a product's name. Any other item of that name wins
    by_name: dict[str, list[tuple[str, str, Any]]]  # the company, the name as spelt, and what it stands for

    @classmethod
    def of(cls, scenario: Scenario, things: list[tuple[str, str, Any]]) -> "Names":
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


def sources_by_label(links: list[Link]) -> dict[str, Link]:
    """A material's sources by their folded keys and suppliers. A key comes first, and then the first supplier."""
    by_supplier = {fold(link.terms.supplier): link for link in links[::-1] if link.terms.supplier}
    return by_supplier | {fold(source_key(link)): link for link in links[1:]}


def period_of(line: Line, column: str, moment: int | np.datetime64, starts: np.ndarray | None) -> int:
    """A date counts for the period that it falls in."""
    if isinstance(moment, int):
        return moment
    if starts is None:
        raise InputError(
            f"{line.place}: {column} is a date, but the sales have no calendar that goes on. Give a period from 1."
        )
    return int(np.searchsorted(starts, moment, side="right"))
