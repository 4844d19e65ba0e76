"""What the stock list says of each of the scenario's items."""

from collections import Counter, defaultdict

import numpy as np

from scm_bench.design.items import sold_as
from scm_bench.ordering.calendar import read_moments
from scm_bench.ordering.lists import Line
from scm_bench.ordering.position import MOST_NAMED, Names, Position, period_of, sources_by_label
from scm_env import InputError, Scenario
from scm_env.internals import Item, fold, named, suggest

_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


class StockList:
    """Its lines by item. An item may have a line for each date on which a part of it expires."""

    def __init__(self, scenario: Scenario, lines: list[Line], title: str, doubts: list[str]) -> None:
        self._scenario, self._title, self._doubts = scenario, title, doubts
        self._kept = {
            (c.name, name): each for c in scenario.company for name, each in (c.products | c.materials).items()
        }
        names = Names.of(scenario, [(*item, item) for item in self._kept])
        self._listed: dict[Item, list[Line]] = defaultdict(list)
        self.unknown: list[str] = []
        for line in lines:
            if item := names.find(line):
                self._listed[item].append(line)
            else:
                self.unknown.append(line.cells["item"])
        # A company that only stocks holds each item as its material.
        self._held_as = {(c.name, sold): (c.name, kept) for c in scenario.company for kept, sold in sold_as(c).items()}

    def _where_kept(self, item: Item) -> Item:
        return self._held_as[item] if item in self._held_as and self._held_as[item] not in self._listed else item

    def check_each_once(self, is_zero_left_out: bool) -> None:
        twice = []
        for lines in self._listed.values():
            dates = Counter(line.cells.get("expires") for line in lines)
            if repeated := [line for line in lines if dates[line.cells.get("expires")] > 1]:
                twice.append(repeated)
        if twice:
            first, second, *_ = (line.place.rpartition(", ")[2] for line in twice[0])
            raise InputError(
                f"{self._title} lists {named((each[0].cells['item'] for each in twice), MOST_NAMED)} more than once, "
                f"as in {first} and {second}. Keep one row with the total."
            )
        optional = {*self._held_as.values(), *(sold for sold, kept in self._held_as.items() if kept in self._listed)}
        missing = [item for item in self._kept if item not in self._listed and item not in optional]
        labels = named((".".join(item) if len(self._scenario.company) > 1 else item[1] for item in missing), MOST_NAMED)
        strangers = f"{self._title} has {named(self.unknown, MOST_NAMED)}, which the scenario does not have"
        if missing and not (is_zero_left_out and self._listed):
            raise InputError(
                f"{self._title} has no row for {labels}. Add a row for each, or, if the list leaves out what has no "
                f'stock, set missing to "zero" (--missing zero).{f" Also, {strangers}." if self.unknown else ""}'
            )
        if missing:
            self._doubts.append(f"{self._title} has no row for {labels}, which count as having no stock.")
        if self.unknown:
            self._doubts.append(f"{strangers}. Nothing is planned for them.")

    def take_amounts(self, position: Position) -> None:
        """Replace the position's stocks and backlogs."""
        position.stock, position.backlog = dict.fromkeys(position.stock, 0.0), dict.fromkeys(position.backlog, 0.0)
        negative = []
        for item, lines in self._listed.items():
            for line in lines:
                on_hand, backlog = line.cells["on_hand"], line.cells.get("backlog", 0.0)
                _check_amounts(line, has_customers=item in position.backlog and item[1] in self._scenario.demand)
                if on_hand < 0:
                    on_hand, backlog = 0.0, -on_hand
                    negative.append(item[1])
                if backlog:
                    position.backlog[item] += backlog
                position.stock[self._where_kept(item)] += on_hand
        if negative:
            self._doubts.append(
                f"Took the negative stock of {named(negative, MOST_NAMED)} for what customers are owed."
            )

    def take_counts(self, position: Position) -> None:
        """What is `at_dock`, and what was `made`, `lost` and `expired` in the last period."""
        for item, line, column in self._with("at_dock", "made", "lost", "expired"):
            amount, amounts = line.cells[column], position.counts.setdefault(column, {})
            owner = {"at_dock": self._held_as.get(item, item), "expired": self._where_kept(item)}.get(column, item)
            if amount < 0:
                raise InputError(f"{line.place}: {column} of {item[1]!r} is {amount:g}, but must be at least 0.")
            is_possible, lacking = {
                "at_dock": (owner not in position.backlog, "is not bought"),
                "made": (item in position.backlog, "is not a product"),
                "lost": (self._scenario.lost_sales and item[1] in self._scenario.demand, "loses no sales"),
                "expired": (self._kept[owner].shelf_life, "has no shelf_life"),
            }[column]
            if amount and not is_possible:
                raise InputError(
                    f"{line.place}: {column} is {amount:g}, but {item[1]!r} {lacking} in the scenario. Correct one."
                )
            amounts[owner] = amounts.get(owner, 0.0) + amount

    def take_dates(self, position: Position, starts: np.ndarray | None, dayfirst: bool | None) -> None:
        """Stock lasts to the end of the period in which it `expires`, and no longer than if it were new."""
        dated = self._with("expires")
        moments = read_moments([line for _, line, _ in dated], "expires", dayfirst)
        lasting, expired = [], []
        for item, line, _ in dated:
            kept, quantity = self._where_kept(item), max(line.cells["on_hand"], 0.0)
            period = period_of(line, "expires", moments[line.cells["expires"]], starts)
            life = self._kept[kept].shelf_life
            if period < 1 and quantity:
                position.stock[kept] = max(position.stock[kept] - quantity, 0.0)
                expired.append(f"{item[1]} ({quantity:g})")
            elif life:
                by_period = position.expiring.setdefault(kept, defaultdict(float))
                by_period[min(max(period, 1), life)] += quantity
            else:
                lasting.append(item[1])
        if expired:
            self._doubts.append(f"Left out, since it expires before period 1: {named(expired, MOST_NAMED)}.")
        if lasting:
            self._doubts.append(
                f"{named(dict.fromkeys(lasting), MOST_NAMED)} counts as keeping for ever. To use its dates, give it a "
                "shelf_life."
            )

    def take_outages(self, position: Position) -> None:
        """A cell of `down` says yes or no of the item's own source, or names its sources that are down."""
        materials = {(c.name, name): each for c in self._scenario.company for name, each in c.materials.items()}
        for item, line, _ in self._with("down"):
            position.down = position.down or set()
            (company, name), text = self._held_as.get(item, item), line.cells["down"]
            links = materials[company, name].links(name) if (company, name) in materials else []
            by_label = dict.fromkeys(_YES, links[0]) | sources_by_label(links) if links else {}
            for label in [text] if fold(text) in by_label else [] if fold(text) in _NO else text.split(","):
                link = by_label.get(fold(label.strip()))
                if not link or not link.terms.outage:
                    raise InputError(
                        f"{line.place}: down is {text!r}, but {item[1]!r} has no such source with an outage. "
                        f"{suggest(label, by_label)} For a planned shutdown, set its max_order to 0."
                    )
                position.down.add((company, link.name))

    def _with(self, *columns: str) -> list[tuple[Item, Line, str]]:
        """The cells of these columns that are filled in."""
        lines = ((item, line) for item, each in self._listed.items() for line in each)
        return [(item, line, column) for item, line in lines for column in columns if column in line.cells]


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
