"""Rows that leave a value to a row above: the later lines of an order, and the lines of a grouped report."""

import re
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from scm_env.reader.cells.kinds import VALUES, Kind, kind_of, usual_kind
from scm_env.reader.cells.words import TOTAL, is_total, names_identifier, names_order
from scm_env.reader.options import fold
from scm_env.reader.sources.grid import MOST_TITLES, Grid, Mask, Row, Texts

if TYPE_CHECKING:
    from scm_env.reader.layout.table import Table

GROUP = "group"  # the heading of the column that a report's groups are given
_MOST_INDENTS = 8


class Orders(NamedTuple):
    """Each mask has an entry for each row. A total or a footer may be neither."""

    is_first_line: Mask
    is_later_line: Mask


def find_orders(table: "Table") -> Orders | None:
    """The orders of a table that writes some of an order's values on its first line alone.

    One column numbers the orders: later lines repeat the number or leave it out. That counts only if another column
    is filled on most first lines and on no later one, and if each order has one date.
    """
    columns = range(table.first_column, len(table.headings))
    dated = [column for column in columns if table.has_dates(column)]
    dated = dated or [column for column in columns if table.tells_time(column)][-1:]
    for key in columns if dated else ():
        if not (names_order(table.headings[key]) or (key == table.first_column and not table.tells_time(key))):
            continue
        numbers = table.column(key)
        is_first = _is_new(numbers)
        is_written_once = not (numbers.test(bool) & ~is_first).any()
        if is_first.all() or not is_first[0]:
            continue
        if is_written_once and pd.Index(numbers.codes[is_first]).has_duplicates:
            continue
        is_line = _are_lines(table, [column for column in columns if column != key], numbers)
        is_later = is_line & ~is_first
        has_one_date = any(not _is_new(table.column(column))[is_later].any() for column in dated)
        others = (table.column(column).test(bool) for column in columns if column != key)
        is_of_orders = (not filled[is_later].any() and filled[is_first].mean() > 0.5 for filled in others)
        if is_later.any() and has_one_date and any(is_of_orders):
            return Orders(is_first, is_later)
    return None


def _is_new(cells: Texts) -> Mask:
    """Whether each cell is filled, and differs from the last filled one above it."""
    is_new = cells.test(bool)
    is_new[is_new] = np.diff(cells.codes[is_new], prepend=-1) != 0
    return is_new


def _are_lines(table: "Table", columns: list[int], numbers: Texts) -> Mask:
    """A line names something, and is no total of the table or of an order."""
    orders = set(map(fold, numbers.distinct))
    is_named, is_sum = np.zeros((2, len(table.places)), bool)
    for column in columns:
        if usual_kind(table.texts(column)) is not Kind.NUMBER or names_identifier(table.headings[column]):
            cells = table.column(column)
            is_named |= cells.test(bool)
            is_sum |= cells.test(lambda text: TOTAL.search(text) and (is_total(text) or _totalled(text) in orders))
    return is_named & ~is_sum


def _totalled(text: str) -> str | None:
    """The "tea" of "Total Tea", "Total for Tea" or "Tea Total"."""
    match = re.fullmatch(rf"{TOTAL.pattern}:? (for )?(?P<after>.+)|(?P<before>.+) {TOTAL.pattern}", fold(text))
    return match and (match["after"] or match["before"])


class Groups(NamedTuple):
    """A report without its headings and their totals. `names` has the innermost heading for each row of the grid."""

    lines: Mask
    names: list[str]
    column: int  # in which the first line's heading stands


def find_groups(raw: "Table") -> Groups | None:
    """The groups of a report: each has a row with only its name above its lines, and its total by that name below."""
    if not _opens_group(raw):
        return None
    lines, names, columns = np.ones(len(raw.places), bool), [""] * len(raw.places), {}
    unclosed: list[tuple[int, Row]] = []
    for place, row in enumerate(map(raw.row, range(len(raw.places)))):
        name = _totalled(row.filled()[0])
        depths = [depth for depth, (_, heading) in enumerate(unclosed) if name and name in _spellings(heading)]
        if depths:
            start, heading = unclosed[depths[-1]]
            del unclosed[depths[-1] :]
            lines[[start, place]] = False
            names[start:place] = [inner or _spellings(heading)[name or ""] for inner in names[start:place]]
            columns[place] = _indent(heading)
        elif len(row.filled()) == 1 and (unclosed or _is_below_header(raw, place)):
            unclosed.append((place, row))
    return Groups(lines, names, columns[min(columns)]) if columns else None


def _opens_group(raw: "Table") -> bool:
    """A quick look, which spares other files the walk through every row."""
    top = raw.sample[:MOST_TITLES]
    headings = [row for place, row in enumerate(top) if len(row.filled()) == 1 and _is_below_header(raw, place)]
    for heading in headings[:_MOST_INDENTS]:
        texts = raw.column(_indent(heading)).distinct
        if any(TOTAL.search(text) and _totalled(text) in _spellings(heading) for text in texts):
            return True
    return False


def _is_below_header(raw: "Table", place: int) -> bool:
    """A title may stand alone too, but has the header still below it."""
    below = (raw.row(later).filled() for later in range(place, min(place + _MOST_INDENTS, len(raw.places))))
    line = next((cells for cells in below if len(cells) > 1), [])
    return place > 0 and any(kind_of(cell) in VALUES for cell in line)


def _spellings(heading: Row) -> dict[str, str]:
    """The name, by its folded form. Its total may leave out a description in brackets."""
    name = heading.filled()[0]
    return {fold(each): each for each in (name, name.partition(" (")[0])}


def _indent(row: Row) -> int:
    return next(column for column, cell in enumerate(row.cells) if cell.strip())


def with_groups(table: "Table", groups: Groups) -> tuple[Grid, list[str], int]:
    """The table's rows, each with its group's name; their headings; and the column that has the name.

    That is the one in which the name stood, if the lines leave it empty, and otherwise a new one.
    """
    headings = list(table.headings)
    is_grouped = np.array([bool(groups.names[place]) for place in table.places])
    is_free = groups.column < len(headings) and not table.column(groups.column).test(bool)[is_grouped].any()
    column = groups.column if is_free else len(headings)
    headings[column : column + 1] = [(is_free and headings[column]) or GROUP]

    def rows() -> Iterator[Row]:
        for place in table.places:
            number, cells = table.grid.row(place)
            cells += [""] * (len(table.headings) - len(cells))
            if not is_free:
                cells.insert(column, "")
            cells[column] = groups.names[place] or cells[column]
            yield Row(number, cells)

    return Grid(rows(), table.grid.separator), headings, column
