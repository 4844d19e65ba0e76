"""The records of a table whose dates run across the columns."""

from functools import reduce
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scm_env.errors import InputError
from scm_env.files.exports.cells import VALUES, Kind, are_numeric_dates, kind_of, steps_of, usual_kind
from scm_env.files.exports.columns import names_measure
from scm_env.files.exports.dates import Labels
from scm_env.files.exports.grid import Grid, Integers, Mask, Row, Texts
from scm_env.files.exports.options import (
    Options,
    SeveralItemsError,
    counted,
    find,
    fold,
    listed,
    nearest,
    quoted,
    setting,
)
from scm_env.files.exports.records import Records, item_names
from scm_env.files.exports.spellings import has_year, spellings_of
from scm_env.files.exports.table import Table, ends_in_total, matching, note_titles
from scm_env.files.exports.words import ROW_NUMBER_HEADING, SUBTOTAL, TOTAL, names_quantity, time_unit

_MOST_TITLES = 50
_GLANCE = 60  # columns that are enough to tell the layout
_CODES = [["p count"], ["m count"], ["w count"]]


class Across(NamedTuple):
    table: Table  # Its headings are those of the columns before the dates.
    header: Row
    dated: list[int]  # the columns of the dates


def upright(raw: Table) -> Table:
    """A file that is one line of numbers, perhaps after a name, as a column. Any other is left as it is."""
    row = raw.row(0)
    if len(raw.places) > 1:
        return raw
    cells = row.cells if row.cell(len(row.cells) - 1) else row.cells[:-1]
    name = row.cell(0) if kind_of(row.cell(0)) is Kind.TEXT else ""
    kinds = set(map(kind_of, row.filled()[:_GLANCE]))
    if len(cells) < 3 or Kind.DATE in kinds or Kind.NUMBER not in kinds:
        return raw
    column = (Row(row.number, [cell.strip() or "NA"]) for cell in cells[bool(name) :])
    return Table.of(Grid(column, raw.grid.separator), [name])


def find_dates_across(raw: Table, notes: list[str]) -> Across | None:
    for place, (header, below) in enumerate(pairwise(raw.sample[:_MOST_TITLES])):
        if span := _date_span(header, below, raw.sample[:place]):
            break
    else:
        return None
    note_titles(raw.sample[:place], notes)
    notes.append(f"Read the dates across row {header.number}.")
    table = Table(raw.grid, [header.cell(column) for column in range(span.start)], raw.places[place + 1 :])
    dated = [column for column in span if not TOTAL.search(header.cell(column))]
    while kind_of(header.cell(dated[-1])) not in VALUES and usual_kind(table.texts(dated[-1])) is not Kind.NUMBER:
        dated.pop()
    others = sorted(set(range(span.start, len(header.cells))) - set(dated))
    if skipped := [header.cell(column) for column in others if header.cell(column)]:
        notes.append(f"Skipped the columns that are no dates: {listed(skipped)}.")
    return Across(table, header, dated)


def records_across(across: Across, options: Options, notes: list[str]) -> Records:
    whole, header, dated = across
    if options.count:
        raise InputError("the dates run across, so there are no rows to count. Leave out the option count (--count).")
    year = None if has_year(header.cell(dated[0])) else _year_column(whole)
    naming = [column for column in range(len(whole.headings)) if column != year]
    is_chosen = _series_rows(across, matching(whole, options.filters, notes), options, notes)
    table = whole.only(is_chosen)
    for row in map(table.row, np.flatnonzero(table.grid.widths[table.places] > len(header.cells))):
        if any(kind_of(cell.strip()) is Kind.NUMBER for cell in row.cells[len(header.cells) :]):
            raise InputError(f"row {row.number} has more numbers than row {header.number} has dates. Correct it.")
    names = _joined(whole, naming, notes if options.is_table else [])[is_chosen]
    is_one = len(table.places) == 1 and year is None
    name = (is_one and names.at(0)) or "demand"
    values = table.numbers(dated, options, notes, name)
    if len(values) > 2 and not any(map(table.row(-1).cell, range(dated[0]))) and ends_in_total(values):
        notes.append(f"Skipped row {table.row_numbers[-1]}, which is the total of the others.")
        is_chosen[np.flatnonzero(is_chosen)[-1]] = False
        table, names, values = whole.only(is_chosen), names[:-1], values[:-1]

    if options.is_table and (year is None or any(names.distinct)):
        items = _items(whole, is_chosen, naming, names, options, notes)
    elif len(values) == 1 or year is not None or options.repeated:
        items = Texts.of([name] * len(values))
    else:
        rows = [names.at(place) or f"row {number}" for place, number in enumerate(table.row_numbers)]
        example = next(filter(names_quantity, rows), rows[0])
        raise (InputError if any(map(names_measure, rows)) else SeveralItemsError)(
            f"several rows could hold the demand, among them {listed(rows[:12])}. Name one, as in "
            f"{setting('column', example)} or with the option where, or set {setting('repeated', 'sum')}."
        )
    labels, stamps = _labels(across, is_chosen, year, options)
    each = np.arange(len(values)).repeat(len(dated))
    return Records(
        table.row_numbers[each], items[each], values.ravel(), None if options.ignores_dates else labels, stamps
    )


def _labels(across: Across, is_chosen: Mask, year: int | None, options: Options) -> tuple[Labels, Integers]:
    """The file's dates, and which of them each chosen cell has."""
    table, header, dated = across
    parts, count = Texts.of([header.cell(column) for column in dated]), int(is_chosen.sum())
    if year is None:
        rows = np.full(len(parts.distinct), header.number)
        return Labels(parts.distinct, rows, ["dates"], len(rows)), np.tile(parts.codes, count)
    is_filtered = any(find("column", name, table.names) == year for name in options.filters)
    others = np.flatnonzero(
        table.column(year).test(lambda text: has_year(text) and not is_filtered and not options.columns)
    )
    order = np.concatenate([np.flatnonzero(is_chosen), others]).repeat(len(dated))
    labels = table.column(year)[order].join(parts[np.arange(len(order)) % len(dated)])
    stamps, rows = labels.codes[: count * len(dated)], table.row_numbers[order[labels.firsts()]]
    return Labels(labels.distinct, rows, [table.name(year), "dates"], int(stamps.max()) + 1), stamps


def _joined(table: Table, columns: list[int], notes: list[str]) -> Texts:
    blank = Texts.of([""], np.zeros(len(table.places), np.int64))
    return reduce(Texts.join, (table.labels(column, notes) for column in columns), blank)


def _items(
    table: Table, is_chosen: Mask, naming: list[int], joined: Texts, options: Options, notes: list[str]
) -> Texts:
    """The column `by`, or else the first that tells the rows apart as well as all of them together do."""
    if options.by is not None:
        return item_names(table.labels(find("column", options.by, table.names), notes)[is_chosen], notes)
    filtered = [find("column", name, table.names) for name, values in options.filters.items() if len(values) == 1]
    for column in sorted(
        naming,
        key=lambda column: (
            column in filtered,
            usual_kind(table.texts(column)) is Kind.NUMBER
            and bool(ROW_NUMBER_HEADING.fullmatch(table.headings[column] or "#")),
        ),
    ):
        names = table.labels(column, [])[is_chosen]
        if len(names.distinct) == len(joined.distinct) and all(names.distinct):
            notes += [f"Named the items after column {quoted(table.name(column))}."] * (len(naming) > 1)
            return item_names(names, notes)
    numbers = table.row_numbers[is_chosen]
    return item_names(Texts.of([joined.at(place) or f"row {number}" for place, number in enumerate(numbers)]), notes)


def _date_span(row: Row, below: Row, above: list[Row]) -> range | None:
    """The columns in which `row` has dates, if there are numbers below them."""
    dated = _columns_of(row, Kind.DATE)
    if len(dated) < 2:
        dated = _numbered_periods(row, below, above)
    if usual_kind(below.cell(column) for column in dated) is not Kind.NUMBER:
        return None
    if any(_columns_of(earlier, Kind.DATE) == dated for earlier in above):
        return None  # These are columns of dates.
    is_dated_down = time_unit(row.cell(0)) not in (None, "year") and kind_of(below.cell(0)) in VALUES
    if spellings_of(row.cell(dated[0]))[-1:] in _CODES and (
        is_dated_down or (not row.cell(0) and kind_of(below.cell(0)) is Kind.DATE and has_year(below.cell(0)))
    ):
        return None  # P1 and P2 are products.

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


def _series_rows(across: Across, is_chosen: Mask, options: Options, notes: list[str]) -> Mask:
    """Of the chosen rows, those that `column` names, or else all but the totals and footers."""
    table, header, dated = across
    places, naming = np.flatnonzero(is_chosen), range(dated[0])
    labels = _joined(table, list(naming), [])
    if options.columns:
        cells = [
            labels,
            *(table.labels(column, []) for column in naming),
            Texts.of([f"row {n}" for n in table.row_numbers]),
        ]
        folded, is_named = [texts.map(fold) for texts in cells], np.zeros_like(is_chosen)
        for name in options.columns:
            found = is_chosen & np.any([(texts.distinct == fold(name))[texts.codes] for texts in folded], axis=0)
            if not found.any():
                raise InputError(
                    f"the dates run across, so the option column names a row, and none is called "
                    f"{quoted(name)}. {nearest(name, labels[places].distinct.tolist())}"
                )
            is_named |= found
        return is_named

    is_data, is_total = np.zeros_like(is_chosen), np.zeros_like(is_chosen)
    for place in places:
        row = table.row(place)
        is_subtotal = SUBTOTAL.fullmatch(labels.at(place)) and not row.cell(dated[0] - 1)
        is_total[place] = bool(
            is_subtotal
            or any(TOTAL.match(row.cell(column)) for column in naming[:1])
            or any(TOTAL.fullmatch(row.cell(column)) for column in naming)
        )
        is_data[place] = row.cells != header.cells and any(kind_of(row.cell(column)) is Kind.NUMBER for column in dated)
    if (is_data & ~is_total).any():
        is_data &= ~is_total
    elif not is_data.any() or options.repeated:
        raise InputError("the selected rows hold no numbers but totals. Check the options where and repeated.")
    if options.is_table:  # An item without any sales may have an empty row among the others.
        inner = slice(int(is_data.argmax()), len(is_data) - int(is_data[::-1].argmax()))
        is_empty = ~table.grid.block(table.places[inner], dated).test(
            lambda text: kind_of(text) is not Kind.MISSING
        ).reshape(-1, len(dated)).any(axis=1)
        is_data[inner] |= is_empty & (is_chosen & ~is_total)[inner]
    if (skipped := np.flatnonzero(is_chosen & ~is_data)).size:
        firsts = [table.row(place).filled()[0] for place in skipped]
        notes.append(
            f"Skipped {counted(len(firsts), 'row')}, from row {table.row_numbers[skipped[0]]}: {listed(firsts)}."
        )
    return is_data
