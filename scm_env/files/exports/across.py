"""Turns a table whose dates run across the columns into one with a row for each period."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

from scm_env.errors import InputError
from scm_env.files.exports.cells import (
    Kind,
    Row,
    are_numeric_dates,
    kind_of,
    steps_of,
    usual_kind,
)
from scm_env.files.exports.columns import Columns
from scm_env.files.exports.options import Options, fold, listed, nearest, quoted, setting
from scm_env.files.exports.spellings import has_year
from scm_env.files.exports.table import Table, note_titles, select
from scm_env.files.exports.words import TOTAL, names_quantity, time_unit

_MOST_TITLES = 50
_GLANCE = 60  # columns that are enough to tell the layout


def read_across(raw: Table, options: Options, notes: list[str]) -> tuple[Table, Columns] | None:
    """The table turned upright, or None if it does not run across."""
    if len(raw.sample) == 1:
        return _single_row(raw.sample[0])
    for place, (header, below) in enumerate(pairwise(raw.sample[:_MOST_TITLES])):
        if span := _date_span(header, below, raw.sample[:place]):
            break
    else:
        return None
    note_titles(raw.sample[:place], notes)
    notes.append(f"Read the dates across row {header.number}.")
    if after := Row(0, header.cells[span.stop :]).filled():
        notes.append(f"Skipped the columns after the last date: {listed(after)}.")

    headings = [header.cell(column) for column in range(span.start)]
    table = select(replace(raw, headings=headings, sample=raw.sample[place + 1 :]), options.where or {})
    year = None if has_year(header.cell(span.start)) else _year_column(table)
    rows = _series_rows(table, span, options, notes)
    first_rows = list(islice(rows, 12))
    if len(first_rows) > 1 and year is None and not options.repeated:
        names = [_label(row, span) or f"row {row.number}" for row in first_rows]
        example = next(filter(names_quantity, names), names[0])
        raise InputError(
            f"several rows could hold the demand, among them {listed(names)}. Name one, as in "
            f"{setting('column', example)} or with the option where, or set {setting('repeated', 'sum')}."
        )
    is_named = len(first_rows) == 1 and year is None
    name = (is_named and _label(first_rows[0], span)) or "demand"
    dates = ["dates"] if year is None else [table.name(year), "dates"]
    upright = Table.of([*dates, name], _unpivot(header, chain(first_rows, rows), span, year))
    return upright, Columns(demand=len(dates), dates=[] if options.ignores_dates else list(range(len(dates))))


def _single_row(row: Row) -> tuple[Table, Columns] | None:
    """A file that is one line of numbers, perhaps after a name."""
    cells = row.cells if row.cell(len(row.cells) - 1) else row.cells[:-1]
    name = row.cell(0) if kind_of(row.cell(0)) is Kind.TEXT else ""
    kinds = set(map(kind_of, row.filled()[:_GLANCE]))
    if len(cells) < 3 or Kind.DATE in kinds or Kind.NUMBER not in kinds:
        return None
    return Table.of([name], (Row(row.number, [cell]) for cell in cells[bool(name) :])), Columns(0, [])


def _date_span(row: Row, below: Row, above: list[Row]) -> range | None:
    """The columns in which `row` has dates, if there are numbers below them."""
    dated = _columns_of(row, Kind.DATE)
    if len(dated) < 2:
        dated = _numbered_periods(row, below, above)
    if usual_kind(below.cell(column) for column in dated) is not Kind.NUMBER:
        return None
    if any(_columns_of(earlier, Kind.DATE) == dated for earlier in above):
        return None  # These are columns of dates.

    def could_be_date(column: int) -> bool:
        """A mistyped date at either end must be refused, not left out."""
        text = row.cell(column)
        return not TOTAL.match(text) and (any(map(str.isdecimal, text)) or kind_of(text) is Kind.DATE)

    start = dated[0] - (dated[0] > 1 and could_be_date(dated[0] - 1))
    return range(start, 1 + next(filter(could_be_date, reversed(range(len(row.cells)))), dated[-1]))


def _columns_of(row: Row, kind: Kind) -> list[int]:
    return [column for column in range(min(len(row.cells), _GLANCE)) if kind_of(row.cell(column)) is kind]


def _numbered_periods(row: Row, below: Row, above: list[Row]) -> list[int]:
    """Bare numbers are periods only in the table's first row, if they are dates or count on from a name."""
    numbered = _columns_of(row, Kind.NUMBER)
    texts = [row.cell(column) for column in numbered]
    is_first = all(len(title.filled()) < len(numbered) for title in above)
    if len(numbered) < 3 or not is_first or Kind.DATE in (kind_of(row.cell(0)), kind_of(below.cell(0))):
        return []
    is_counting = 0 not in numbered and steps_of(texts) in ({1}, {-1})
    return numbered if is_counting or are_numeric_dates(texts) else []


def _year_column(table: Table) -> int | None:
    """In a calendar, with months or quarters across, the column that has each row's year."""
    for column, heading in enumerate(table.headings):
        first = table.sample[0].cell(column)
        if time_unit(heading) == "year" or (not heading and len(first) == 4 and has_year(first)):
            return column
    return None


def _label(row: Row, span: range) -> str:
    return " ".join(Row(row.number, row.cells[: span.start]).filled())


def _series_rows(table: Table, span: range, options: Options, notes: list[str]) -> Iterator[Row]:
    """The rows that `column` names, or else all but the totals and footers."""
    labels: list[str] = []
    found = False
    for row in table.rows():
        label = _label(row, span)
        if len(labels) < _MOST_TITLES:
            labels.append(label)
        if options.column is not None:
            names = [label, f"row {row.number}", *row.cells[: span.start]]
            if fold(options.column) not in map(fold, names):
                continue
        elif ((found or options.repeated) and TOTAL.match(label)) or not any(
            kind_of(cell.strip()) is Kind.NUMBER for cell in row.cells[span.start : span.stop]
        ):
            if len(labels) < _MOST_TITLES:
                notes.append(f"Skipped row {row.number}, {quoted(row.filled()[0])}.")
            continue
        found = True
        yield row
    if not found and options.column is not None:
        raise InputError(
            f"the dates run across, so the option column names a row, and none is called "
            f"{quoted(options.column)}. {nearest(options.column, labels)}"
        )
    if not found:
        raise InputError("the selected rows hold no numbers but totals. Check the options where and repeated.")


def _unpivot(header: Row, rows: Iterator[Row], span: range, year: int | None) -> Iterator[Row]:
    for row in rows:
        if any(kind_of(cell.strip()) is Kind.NUMBER for cell in row.cells[len(header.cells) :]):
            raise InputError(f"row {row.number} has more numbers than row {header.number} has dates. Correct it.")
        prefix = [] if year is None else [row.cell(year)]
        for column in span:
            yield Row(row.number, [*prefix, header.cell(column), row.cell(column)])
