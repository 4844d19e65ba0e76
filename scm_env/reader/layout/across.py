"""The records of a table whose dates run across the columns."""

import re
from collections.abc import Iterable
from functools import reduce
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from scm_env.errors import InputError
from scm_env.reader.calendar.dates import Labels
from scm_env.reader.calendar.spellings import has_year, spellings_of
from scm_env.reader.calendar.weeks import spelt_out
from scm_env.reader.cells.kinds import VALUES, Kind, are_numeric_dates, kind_of, steps_of, usual_kind
from scm_env.reader.cells.numerals import is_number
from scm_env.reader.cells.words import SUBTOTAL, TOTAL, names_quantity, time_unit
from scm_env.reader.layout.columns import SeveralItemsError, names_measure
from scm_env.reader.layout.header import note_titles
from scm_env.reader.layout.records import Records, item_names
from scm_env.reader.layout.table import Table, by_columns, chosen_rows
from scm_env.reader.layout.totals import ends_in_total, find_totals, rough_numbers
from scm_env.reader.layout.units import refuse_mixed_units
from scm_env.reader.options import Options, counted, find, fold, listed, nearest, quoted, setting
from scm_env.reader.sources.grid import MOST_TITLES, Floats, Grid, Integers, Mask, Row, Texts

_GLANCE = 60  # columns that are enough to tell the layout
_CODE = re.compile(r"[A-Za-z]\W?\d+")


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
    for place, (header, below) in enumerate(pairwise(raw.sample[:MOST_TITLES])):
        if span := _date_span(header, below, raw.sample[:place]):
            break
    else:
        return None
    note_titles(raw.sample[:place], notes)
    notes.append(f"Read the dates across row {header.number}.")
    table = Table(raw.grid, [header.cell(column) for column in range(span.start)], raw.places[place + 1 :])
    dated = [column for column in span if not TOTAL.search(header.cell(column))]
    while kind_of(header.cell(dated[-1])) not in VALUES and table.kind(dated[-1]) is not Kind.NUMBER:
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
    chosen = _series_rows(across, np.flatnonzero(chosen_rows(whole, options, notes)), options, notes)
    naming = [column for column in range(len(whole.headings)) if column != year]
    names = _joined(whole, naming)[chosen]
    name = (len(chosen) == 1 and year is None and names.at(0)) or "demand"
    values = whole.only(chosen).numbers(dated, options, notes, name)
    if len(chosen) > 2 and not any(map(whole.row(chosen[-1]).cell, range(dated[0]))) and ends_in_total(values):
        notes.append(f"Skipped row {whole.row_numbers[chosen[-1]]}, which is the total of the others.")
        chosen, names, values = chosen[:-1], names[:-1], values[:-1]

    rows = whole.row_numbers[chosen]
    names = Texts.of([names.at(place) or f"row {number}" for place, number in enumerate(rows)])
    if options.is_table and (naming or year is None):
        items = item_names(_items(whole, chosen, naming, names, options, notes), notes)
    elif len(chosen) == 1 or year is not None or options.repeated:
        _refuse_doubtful_total(names, options)
        items = Texts.of([name] * len(chosen))
    else:
        found = names.distinct[:12].tolist()
        raise (InputError if any(map(names_measure, found)) else SeveralItemsError)(
            f"several rows could hold the demand, among them {listed(found)}. Name one, as in "
            f"{setting('column', next(filter(names_quantity, found), found[0]))} or with the option where, "
            f"or set {setting('repeated', 'sum')}."
        )
    if options.reads == "amounts":
        refuse_mixed_units(whole.only(chosen), items)
    labels, stamps = _labels(across, chosen, year, options)
    each = np.arange(len(chosen)).repeat(len(dated))
    return Records(rows[each], items[each], values.ravel(), None if options.ignores_dates else labels, stamps)


def _series_rows(across: Across, chosen: Integers, options: Options, notes: list[str]) -> Integers:
    """Of the chosen rows, those that `column` names, or else all but the totals and footers."""
    table, header, dated = across
    labels = _joined(table, range(dated[0]))
    wanted, seen = {fold(name): name for name in options.columns}, set()
    kept: list[int] = []
    empty: list[int] = []  # Among the others, such a row is an item without sales.
    is_named = bool(wanted) or options.items is not None
    totals = np.zeros(len(chosen), bool) if is_named else _are_totals(table.only(chosen), dated, options, notes)
    for place, row, is_total in zip(chosen, map(table.row, chosen), totals, strict=True):
        names = [row.cell(column) for column in range(dated[0])]
        if wanted:
            if found := wanted.keys() & map(fold, [labels.at(place), f"row {row.number}", *names]):
                seen |= found
                kept.append(place)
        elif row.cells == header.cells or ((kept or options.repeated or options.is_table) and is_total):
            continue
        elif any(kind_of(row.cell(column)) is Kind.NUMBER for column in dated):
            kept += [*empty, place]
            empty.clear()
        elif options.items is not None:
            kept.append(place)
        elif options.is_table and kept and not any(map(row.cell, dated)):
            empty.append(place)
        if place in kept[-1:] and any(is_number(cell.strip()) for cell in row.cells[len(header.cells) :]):
            raise InputError(f"row {row.number} has more numbers than row {header.number} has dates. Correct it.")
    if unseen := [name for key, name in wanted.items() if key not in seen]:
        raise InputError(
            f"the dates run across, so the option column names a row, and none is called "
            f"{quoted(unseen[0])}. {nearest(unseen[0], labels[chosen].distinct.tolist())}"
        )
    if not kept:
        raise InputError("the selected rows hold no numbers but totals. Check the options where and repeated.")
    if not wanted and (skipped := [table.row(place).filled()[0] for place in np.setdiff1d(chosen, kept)]):
        notes.append(f"Skipped {counted(len(skipped), 'row')} of totals or without numbers: {listed(skipped)}.")
    return np.array(kept)


def _are_totals(table: Table, dated: list[int], options: Options, notes: list[str]) -> Mask:
    """Colgate Total is a product, but North Total beside an empty cell may be a sum."""
    names, is_suspect = [], []
    for row in map(table.row, range(len(table.places))):
        cells = [row.cell(column) for column in range(dated[0])]
        name = next(filter(TOTAL.fullmatch, cells), " ".join(cells).strip())
        names.append(name)
        is_suspect.append(bool(TOTAL.match(name) or (SUBTOTAL.fullmatch(name) and not cells[-1])))

    def amounts() -> Floats:
        return rough_numbers(table.grid.block(table.places, dated), options.decimal_mark).reshape(-1, len(dated))

    return find_totals(names, np.array(is_suspect), amounts, notes)


def _refuse_doubtful_total(names: Texts, options: Options) -> None:
    """Among rows that are added up, it would count demand twice."""
    asked = set(map(fold, chain(options.columns, *options.filters.values())))
    for name in filter(TOTAL.match, names.distinct):
        if len(names.codes) > 1 and not any(TOTAL.match(each) and each in fold(name) for each in asked):
            raise InputError(
                f"{quoted(name)} sounds like a total, but is not the sum of the rows next to it. "
                "Remove it, or list the rows to add up in the option where (--where)."
            )


def _joined(table: Table, columns: Iterable[int]) -> Texts:
    return reduce(Texts.join, (table.labels(column, []) for column in columns), Texts.of([""] * len(table.places)))


def _items(
    table: Table, chosen: Integers, naming: list[int], joined: Texts, options: Options, notes: list[str]
) -> Texts:
    """The column `by`, or else the first that tells the rows apart as well as all of them together do."""
    if options.by is not None:
        return table.items(by_columns(table, options), notes)[chosen]
    counts_rows = {column: table.texts(column)[:2] in (["0", "1"], ["1", "2"]) for column in naming}
    for column in sorted(naming, key=counts_rows.__getitem__):
        names = table.labels(column, notes)[chosen]
        if len(names.distinct) == len(joined.distinct) and all(names.distinct):
            if len(naming) > 1:
                notes.append(f"Named the items after column {quoted(table.name(column))}.")
            return names
    return joined


def _labels(across: Across, chosen: Integers, year: int | None, options: Options) -> tuple[Labels, Integers]:
    """The file's dates, and which of them each chosen cell has."""
    table, header, dated = across
    parts = Texts.of([header.cell(column) for column in dated])
    if year is None and table.headings:  # The last cell before the dates may say what they are.
        parts = spelt_out(parts, table.headings[-1])
    if year is None:
        rows = np.full(len(parts.distinct), header.number)
        return Labels(parts.distinct, rows, ["dates"], len(rows)), np.tile(parts.codes, len(chosen))
    years = table.labels(year, [])
    named = {*map(fold, options.columns)} & {*map(fold, years.distinct)}
    is_limited = named or any(find("column", name, table.names) == year for name in options.filters)
    order = np.append(chosen, np.flatnonzero(years.test(has_year) & (not is_limited))).repeat(len(dated))
    labels = years[order].join(parts[np.arange(len(order)) % len(dated)])
    stamps, rows = labels.codes[: len(chosen) * len(dated)], table.row_numbers[order[labels.firsts()]]
    return Labels(labels.distinct, rows, [table.name(year), "dates"], int(stamps.max()) + 1), stamps


def _date_span(row: Row, below: Row, above: list[Row]) -> range | None:
    """The columns in which `row` has dates, if there are numbers below them."""
    dated = _columns_of(row, Kind.DATE)
    if len(dated) < 2:
        dated = _numbered_periods(row, below, above)
    if usual_kind(below.cell(column) for column in dated) is not Kind.NUMBER:
        return None
    if any(_columns_of(earlier, Kind.DATE) == dated for earlier in above):
        return None  # These are columns of dates.
    has_dates_down = has_year(below.cell(0)) if not row.cell(0) else time_unit(row.cell(0)) is not None
    is_calendar = time_unit(row.cell(0)) == "year" or (len(below.cell(0)) == 4 and has_year(below.cell(0)))
    if _CODE.fullmatch(row.cell(dated[0])) and kind_of(below.cell(0)) in VALUES and has_dates_down and not is_calendar:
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
    steps = steps_of(texts)
    are_days = all("serial" in spellings_of(text) for text in texts) and (
        steps == {7} or {31} < steps <= {*range(28, 32)}
    )
    return numbered if (0 not in numbered and steps in ({1}, {-1})) or are_days or are_numeric_dates(texts) else []


def _year_column(table: Table) -> int | None:
    """In a calendar, with months or quarters across, the column that has each row's year."""
    for column, heading in enumerate(table.headings):
        first = table.sample[0].cell(column)
        if time_unit(heading) == "year" or (not heading and len(first) == 4 and has_year(first)):
            return column
    return None
