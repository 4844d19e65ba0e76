"""Reports that name an item once, in a heading above its lines."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scm_env.reader.cells.kinds import VALUES, kind_of
from scm_env.reader.cells.words import TOTAL, totalled
from scm_env.reader.layout.table import Table
from scm_env.reader.options import fold
from scm_env.reader.sources.grid import MOST_TITLES, Grid, Mask, Row

_GROUP = "group"  # the heading of the column that a report's groups are given
_MOST_INDENTS = 8


class Groups(NamedTuple):
    """A report without its headings and their totals. `names` has the innermost heading for each row of the grid."""

    lines: Mask
    names: list[str]
    column: int  # in which the first line's heading stands


def find_groups(raw: Table) -> Groups | None:
    """The groups of a report: each has a row with only its name above its lines, and its total by that name below."""
    if not _opens_group(raw):
        return None
    lines, names, columns = np.ones(len(raw.places), bool), [""] * len(raw.places), {}
    unclosed: list[tuple[int, Row]] = []
    for place, row in enumerate(map(raw.row, range(len(raw.places)))):
        name = totalled(fold(row.filled()[0]))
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


def _opens_group(raw: Table) -> bool:
    """A quick look, which spares other files the walk through every row."""
    top = raw.sample[:MOST_TITLES]
    headings = [row for place, row in enumerate(top) if len(row.filled()) == 1 and _is_below_header(raw, place)]
    for heading in headings[:_MOST_INDENTS]:
        texts = raw.column(_indent(heading)).distinct
        if any(TOTAL.search(text) and totalled(fold(text)) in _spellings(heading) for text in texts):
            return True
    return False


def _is_below_header(raw: Table, place: int) -> bool:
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


def with_groups(table: Table, groups: Groups) -> Table:
    """The table's rows, each with its group's name: in the column where that stood if it is free, or in a new one."""
    headings = list(table.headings)
    is_grouped = np.array([bool(groups.names[place]) for place in table.places])
    is_free = groups.column < len(headings) and not table.column(groups.column).test(bool)[is_grouped].any()
    column = groups.column if is_free else len(headings)
    headings[column : column + 1] = [(is_free and headings[column]) or _GROUP]

    def rows() -> Iterator[Row]:
        for place in table.places:
            number, cells = table.grid.row(place)
            cells += [""] * (len(table.headings) - len(cells))
            if not is_free:
                cells.insert(column, "")
            cells[column] = groups.names[place] or cells[column]
            yield Row(number, cells)

    return replace(Table.of(Grid(rows(), table.grid.separator), headings), groups=column)
