"""Finds the table among a file's rows: its titles, its header and its body."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from scm_env.errors import InputError
from scm_env.files.exports.cells import VALUES, Kind, Row, kind_of, usual_kind
from scm_env.files.exports.numerals import has_unit, to_number
from scm_env.files.exports.options import counted, find, fold, nearest, quoted
from scm_env.files.exports.words import TOTAL, time_unit

_SAMPLE_ROWS, _SAMPLE_CELLS = 2000, 200_000
_MOST_COLUMNS = 16_384  # as in a spreadsheet
_MOST_TITLES = 50
_SPOILT_NUMBER = re.compile(r"[-+<>~]?(inf(inity)?|\d[\d.,]*\S{0,2}[\d.,]*)", re.I)


@dataclass(frozen=True)
class Table:
    """The first rows are held as a sample, and the rest can be gone through once."""

    headings: list[str]  # empty where a column has no name
    sample: list[Row]
    rest: Iterator[Row]
    is_whole: bool  # whether the sample is all there is

    @classmethod
    def of(cls, headings: list[str], rows: Iterable[Row]) -> "Table":
        rest, sample, cells = iter(rows), [], 0
        for row in rest:
            sample.append(row)
            cells += max(len(row.cells), len(headings))
            if len(sample) >= _SAMPLE_ROWS or (cells >= _SAMPLE_CELLS and len(sample) > 2):
                return cls(headings, sample, rest, is_whole=False)
        return cls(headings, sample, rest, is_whole=True)

    @property
    def names(self) -> list[str]:
        return [self.name(column) for column in range(len(self.headings))]

    def name(self, column: int) -> str:
        return self.headings[column] or f"column {column + 1}"

    def rows(self) -> Iterator[Row]:
        return chain(self.sample, self.rest)

    def texts(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.sample]

    def body_texts(self, column: int) -> list[str]:
        """Like `texts`, without the rows that are plainly totals or footers."""
        return [row.cell(column) for row in self._body]

    @cached_property
    def first_column(self) -> int:
        """Where the table starts, after any empty margin."""
        used = (column for column, heading in enumerate(self.headings) if heading or any(self.body_texts(column)))
        return next(used, 0)

    @cached_property
    def usual_width(self) -> int:
        return Counter(len(row.cells) for row in self._body).most_common(1)[0][0]

    @cached_property
    def _body(self) -> list[Row]:
        least = min(2, len(self.sample[0].filled()))
        rows = [row for row in self.sample if len(row.filled()) >= least]
        return [row for row in rows if not TOTAL.match(row.filled()[0])] or self.sample


def without_empty_rows(rows: Iterable[Row], notes: list[str]) -> Iterator[Row]:
    """Leave out empty rows, and comments among the values. Those that break a run of values earn a note."""
    last_value, breaks = None, 0
    for row in rows:
        text = "".join(row.cells).strip()
        if not text or (last_value and text.startswith("# ")):
            continue
        is_value = text[0].isdecimal()
        if is_value and last_value and row.number > last_value + 1:
            breaks += 1
        last_value = row.number if is_value else None
        yield row
    if breaks:
        notes.append(f"Skipped empty rows in {counted(breaks, 'place')}.")


def find_header(raw: Table, notes: list[str]) -> Table:
    """The table of `raw` rows that runs down the page."""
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
    if above and _names_time(above[0]):
        del above[1:]
    header = max(above, key=lambda row: (min(len(row.filled()), width), _names_time(row)), default=None)
    if header and len(header.cells) == 1 < width and not _names_time(header):
        header = None
    note_titles([row for row in rows[:start] if row is not header], notes)

    if header is None:
        return replace(raw, headings=[""] * width, sample=rows[start:])
    if width == 1 and re.search(r"\d", header.cell(0)):
        notes.append(f"Took row {header.number}, {quoted(header.cell(0))}, for the header.")
    headings = [" ".join(cell.split()) for cell in header.cells[:_MOST_COLUMNS]]
    return Table.of(headings, (row for row in chain(rows[start:], raw.rest) if row.cells != header.cells))


def note_titles(titles: list[Row], notes: list[str]) -> None:
    if titles:
        notes.append(f"Skipped {counted(len(titles), 'title row')}, from {quoted(titles[0].filled()[0])}.")


def _names_time(row: Row) -> bool:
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
        return is_full and Kind.NUMBER in found and found[0] in VALUES and Kind.TEXT not in found

    def is_damaged(row: Row) -> bool:
        if _names_time(row) or (not row.cell(0) and row.filled() == ["0"]):  # pandas heads a series with 0
            return False
        text = row.filled()[0]
        is_spoilt_number = is_plain and (kind_of(text) is Kind.MISSING or _SPOILT_NUMBER.fullmatch(text))
        return bool(is_spoilt_number) or any(kind in VALUES for kind in kinds(row))

    # A title such as "Store,12" may look typical, so a header that names a unit of time has the first say.
    top = rows[: min(_MOST_TITLES, len(rows) - 1)]
    headers = (place for place, row in enumerate(top) if set(kinds(row)) == {Kind.TEXT} and _names_time(row))
    typical = [place for place, row in enumerate(rows) if is_typical(row)]
    typical = typical or [place for place, row in enumerate(rows) if place and any(map(has_unit, row.filled()))]
    first = next(headers, 0)
    below = [place for place in typical if place >= first]
    start = next(iter(below if len(below) * 2 > len(typical) else typical), min(1, len(rows) - 1))
    while start and is_damaged(rows[start - 1]):
        start -= 1
    return start


def select(table: Table, where: Mapping[str, object]) -> Table:
    """The rows of a long file that belong to one series."""
    rows = table.rows()
    for name, value in where.items():
        column = find("column", name, table.names)
        rows = _matching(rows, column, table.name(column), value)
    return Table.of(table.headings, rows)


def _matching(rows: Iterable[Row], column: int, name: str, value: object) -> Iterator[Row]:
    wanted = {fold(value), f"{fold(value)} 00:00:00"}
    is_numeric = isinstance(value, int | float)
    verdicts: dict[str, bool] = {}
    found = False
    for row in rows:
        text = row.cell(column)
        if (matches := verdicts.get(text)) is None:
            matches = fold(text) in wanted or (is_numeric and to_number(text, ".") == value)
            if len(verdicts) < _SAMPLE_CELLS:
                verdicts[text] = matches
        if matches:
            found = True
            yield row
    if not found:
        raise InputError(
            f"no row that the option where (--where) selects has {quoted(value)} in column {quoted(name)}. "
            f"{nearest(value, list(filter(None, verdicts)))}"
        )
