"""Finds the table among a file's rows: its titles, its header and its body."""

import re
from collections import Counter

import numpy as np

from scm_env.errors import InputError
from scm_env.reader.cells.kinds import VALUES, Kind, kind_of, usual_kind
from scm_env.reader.cells.numerals import has_unit
from scm_env.reader.cells.words import time_unit
from scm_env.reader.layout.groups import find_groups, with_groups
from scm_env.reader.layout.table import Table
from scm_env.reader.options import counted, quoted
from scm_env.reader.sources.grid import MOST_TITLES, Row

_MOST_COLUMNS = 16_384  # as in a spreadsheet
_SPOILT_NUMBER = re.compile(r"[-+<>~]?(inf(inity)?|\d[\d.,]*\S{0,2}[\d.,]*)", re.I)


def find_table(raw: Table, notes: list[str]) -> Table:
    """The table of `raw` rows that runs down the page."""
    if not (groups := find_groups(raw)):
        return _below_header(raw, notes)
    notes.append("Skipped the groups' totals, and put each row's heading in a column, by default called \"group\".")
    return with_groups(_below_header(raw.only(groups.lines), notes), groups)


def _below_header(raw: Table, notes: list[str]) -> Table:
    rows = raw.sample
    widths = Counter(len(row.cells) for row in rows if any(kind_of(cell) in VALUES for cell in row.filled()))
    widths = widths or Counter(len(row.cells) for row in rows if any(map(has_unit, row.filled())))
    if not widths:
        raise InputError("there are no numbers in the file. It should hold a column of demand.")
    if max(widths) > _MOST_COLUMNS:
        raise InputError(f"there are more than {_MOST_COLUMNS:,} columns. Put each period in a row.")
    width = widths.most_common(1)[0][0]
    start = _start_of_body(rows, [usual_kind(raw.texts(column)) for column in range(width)])

    # A row of units may come between, so the header is the fuller of the two rows above.
    above = rows[max(start - 2, 0) : start][::-1]
    if above and _heads_time(above[0]):
        del above[1:]
    header = max(above, key=lambda row: (min(len(row.filled()), width), _heads_time(row)), default=None)
    if header and len(header.cells) == 1 < width and not _heads_time(header):
        header = None
    note_titles([row for row in rows[:start] if row is not header], notes)

    if header is None:
        return Table(raw.grid, [""] * width, raw.places[start:])
    if width == 1 and re.search(r"\d", header.cell(0)):
        notes.append(f"Took row {header.number}, {quoted(header.cell(0))}, for the header.")
    headings = [" ".join(cell.split()) for cell in header.cells[:_MOST_COLUMNS]]
    body, named = raw.places[start:], next(column for column, cell in enumerate(header.cells) if cell.strip())
    alike = body[raw.grid.block(body, [named]).test(header.cell(named).__eq__)]
    again = [place for place in alike if raw.grid.row(place).cells == header.cells]
    if len(again) == len(body):
        raise InputError("there are no numbers below the header. It should head a column of demand.")
    return Table(raw.grid, headings, body[~np.isin(body, again)])


def note_titles(titles: list[Row], notes: list[str]) -> None:
    if titles:
        notes.append(f"Skipped {counted(len(titles), 'title row')}, from {quoted(titles[0].filled()[0])}.")


def _heads_time(row: Row) -> bool:
    return any(map(time_unit, row.filled()))


def _start_of_body(rows: list[Row], usual: list[Kind]) -> int:
    """The first row that looks like most, or a damaged row above it, which must not pass for a title."""
    value_columns = [column for column, kind in enumerate(usual) if kind in VALUES]
    is_plain = sum(kind is not Kind.MISSING for kind in usual) == 1

    def kinds(row: Row) -> list[Kind]:
        return [kind_of(row.cell(column)) for column in value_columns]

    def is_typical(row: Row) -> bool:
        found = kinds(row)
        is_full = is_plain or len(row.filled()) > 1
        has_amount = Kind.NUMBER in found or (Kind.DATE in found and Kind.NUMBER not in usual)
        return is_full and has_amount and found[0] in VALUES and Kind.TEXT not in found

    def is_damaged(row: Row) -> bool:
        if _heads_time(row) or (not row.cell(0) and row.filled() == ["0"]):  # pandas heads a series with 0
            return False
        text = row.filled()[0]
        is_spoilt_number = is_plain and (kind_of(text) is Kind.MISSING or _SPOILT_NUMBER.fullmatch(text))
        return bool(is_spoilt_number) or any(kind in VALUES for kind in kinds(row))

    # A title such as "Store,12" may look typical, so a header that names a unit of time has the first say.
    top = rows[: min(MOST_TITLES, len(rows) - 1)]
    headers = (place for place, row in enumerate(top) if set(kinds(row)) == {Kind.TEXT} and _heads_time(row))
    typical = [place for place, row in enumerate(rows) if is_typical(row)]
    typical = typical or [place for place, row in enumerate(rows) if place and any(map(has_unit, row.filled()))]
    first = next(headers, 0)
    below = [place for place in typical if place >= first]
    start = next(iter(below if len(below) * 2 > len(typical) else typical), min(1, len(rows) - 1))
    while start and is_damaged(rows[start - 1]):
        start -= 1
    return start
