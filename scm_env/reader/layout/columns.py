"""Decides from a table's first rows which columns hold the dates, and which the demand."""

from collections import Counter
from itertools import groupby
from typing import NamedTuple

import numpy as np

from scm_env.errors import InputError
from scm_env.reader.calendar.spellings import has_year, is_clock
from scm_env.reader.cells.kinds import Kind, are_numeric_dates, kind_of, runs_one_way, steps_of, usual_kind
from scm_env.reader.cells.numerals import has_unit, is_number
from scm_env.reader.cells.words import (
    ROW_NUMBER_HEADING,
    TOTAL,
    WEEKDAYS,
    names_identifier,
    names_price,
    names_quantity,
    plain,
    time_unit,
)
from scm_env.reader.layout.table import Table, by_columns
from scm_env.reader.layout.totals import find_totals, rough_numbers
from scm_env.reader.options import KEEP_ORDER, Options, as_list, find, find_all, listed, quoted, setting, where_setting
from scm_env.reader.sources.grid import Floats

_COUNT = "count to true (--count) if each row is one unit"
_SPLIT_DATES = [
    ("year", "month", "day"),
    ("year", "week"),
    ("year", "month"),
    ("year", "quarter"),
    ("year", "date"),
    ("year", "period"),
    ("month", "day"),
    *[(unit,) for unit in ["date", "period", "day", "week", "month", "quarter", "year"]],
]


class SeveralItemsError(InputError):
    """One series was asked of a file that seems to have a column or a row for each of several items."""


class Columns(NamedTuple):
    demand: list[int]  # several if each is an item, and none if rows are counted
    dates: list[int]  # several if a date is split, as into year and month
    by: list[int]  # those that name the items

    def others(self, table: Table) -> list[int]:
        used = {*self.demand, *self.dates, *self.by}
        return [column for column in range(len(table.headings)) if column not in used]


def choose_columns(table: Table, options: Options, notes: list[str]) -> Columns:
    named = find_all("column", options.columns, table.names)
    by = by_columns(table, options)
    filtered = {find("column", name, table.names): len(values) for name, values in options.filters.items()}
    # Among several chosen years, the year is still part of the date.
    fixed = [column for column, count in filtered.items() if count == 1 or not table.tells_time(column)]
    taken = {*named, *by, *fixed}
    free = [column for column in range(table.first_column, len(table.headings)) if column not in taken]

    if options.ignores_dates:
        dates = []
    elif options.date is None:
        dates = _find_dates(table, free, has_demand=bool(named) or options.count)
        dates += [column for column in free if dates and column not in dates and _holds_times(table, column)][:1]
    else:
        dates = [find("column", name, table.names) for name in as_list(options.date)]
    uses = Counter([*named, *by, *dates])
    if both := [column for column in [*named, *by] if uses[column] > 1]:
        raise InputError(f"two of the options column, date and by name {quoted(table.name(both[0]))}. Change one.")
    if by and len(named) > 1:
        raise InputError("with the option by, only one column can hold the demand. Name one.")

    free = [column for column in free if column not in dates]
    demand = named if named or options.count else _find_demand(table, free, options, bool(by), notes)
    if twice := [name for name, count in Counter(map(table.name, demand)).items() if count > 1]:
        raise InputError(f"several columns are called {quoted(twice[0])}. Give each item its own name.")
    if options.date is None and _order_rests_on_rows(table, dates) and not (by and dates):
        _refuse_unread_labels(table, sorted({*free} - {*demand}), has_dates=bool(dates))
    return Columns(demand, dates, by)


def _varying(table: Table | None, columns: list[int]) -> list[int]:
    """The columns that hold more than one date."""
    found = {column: map(kind_of, table.column(column).distinct[:20]) for column in columns} if table else {}
    return [column for column, kinds in found.items() if list(kinds).count(Kind.DATE) > 1]


def _find_dates(table: Table, free: list[int], has_demand: bool) -> list[int]:
    whole: list[int] = []
    units: dict[str, int] = {}
    for column in free:
        texts, unit = table.texts(column), time_unit(table.headings[column])
        kind = usual_kind(texts)
        if table.has_dates(column):
            whole.append(column)
            continue
        if kind is Kind.DATE and not names_identifier(table.headings[column]):
            unit = unit or "date"
        if unit and kind is not Kind.MISSING and not _are_weekdays(texts) and not _holds_times(table, column):
            units.setdefault(unit, column)

    whole = _varying(table, whole) or _varying(table.whole, whole) or ([] if units else whole[:1])
    if len(whole) > 1:
        names = [table.name(column) for column in whole]
        raise InputError(f"several columns hold dates: {listed(names)}. Name one, as in {setting('date', names[0])}.")
    if whole:
        # Beside a column of years, a short label such as "Jan 5" holds no year.
        is_short = "year" in units and not any(len(text) > 6 for text in table.body_texts(whole[0]))
        return [units["year"], *whole] if is_short else whole
    for split in _SPLIT_DATES:
        if units.keys() >= set(split):
            is_complete = has_year(table.body_texts(units[split[-1]])[0])
            return [units[unit] for unit in (split[-1:] if is_complete else split)]
    is_spare = has_demand or any(table.kind(column) is Kind.NUMBER for column in free[1:])
    return free[:1] if free and is_spare and are_numeric_dates(table.body_texts(free[0])) else []


def _holds_times(table: Table, column: int) -> bool:
    is_named = time_unit(table.headings[column]) is not None
    return is_named and all(map(is_clock, table.body_texts(column)))


def _are_weekdays(texts: list[str]) -> bool:
    return sum(plain(text) in WEEKDAYS for text in texts) * 2 > len(texts)


def _find_demand(table: Table, free: list[int], options: Options, is_long: bool, notes: list[str]) -> list[int]:
    numeric = [column for column in free if _could_be_demand(table, column)]
    counters = [column for column in numeric if _numbers_rows(table, column)]
    untimed = [column for column in numeric if not time_unit(table.headings[column])]
    likely = [column for column in untimed if column not in counters]
    if not likely:  # Demand may happen to count up, unless its heading says that these are row numbers.
        likely = [column for column in untimed if not _has_counter_heading(table, column)]
    # Cells such as "12 pcs" are refused once their column is chosen. A price must not be taken in their place.
    with_units = [column for column in sorted({*free} - {*numeric}) if _holds_units(table, column)]
    named = [column for column in with_units if names_quantity(table.headings[column])]
    likely = sorted(likely + named) or with_units
    if options.is_table and not is_long and len(likely) > 1:
        return _item_columns(table, free, likely, options, notes)
    if len(likely) == 1:
        _refuse_non_quantity(table, likely[0], options)
        skipped = [table.name(column) for column in counters if column not in likely]
        notes.extend(f"Took {quoted(name)} for row numbers." for name in skipped)
        return likely
    if not likely:
        raise InputError(
            f"no column holds numbers that could be demand. The columns are {listed(table.names)}. "
            f"Name one with the option column (--column), or set {_COUNT}."
        )
    names = [table.name(column) for column in likely]
    example = next(filter(names_quantity, names), "NAME")
    hint = f" If a comma marks decimals, set {setting('decimal', ',')}." if table.headings == ["", ""] else ""
    raise (InputError if any(map(names_measure, names)) else SeveralItemsError)(
        f"several columns could hold the demand: {listed(names)}. Name one, as in {setting('column', example)}.{hint}"
    )


def names_measure(heading: str) -> bool:
    """Whether a heading tells what was measured, and so names no item."""
    return names_quantity(heading) or names_price(heading) or names_identifier(heading)


def _item_columns(table: Table, free: list[int], numeric: list[int], options: Options, notes: list[str]) -> list[int]:
    """The columns of numbers, and the named empty ones among them, but no totals."""
    if codes := [table.name(column) for column in numeric if names_identifier(table.headings[column])]:
        raise InputError(
            f"column {quoted(codes[0])} seems to hold codes. If they name the items, set {setting('by', codes[0])}. "
            "If each column is an item, list them in the option column (--column)."
        )
    inner = [column for column in free if numeric[0] < column < numeric[-1] and table.headings[column]]
    items = sorted({*numeric, *(column for column in inner if table.kind(column) is Kind.MISSING)})
    names = [table.headings[column] for column in items]

    def amounts() -> Floats:
        cells = table.grid.block(table.places, items)
        return rough_numbers(cells, options.decimal_mark).reshape(-1, len(items)).T

    is_total = find_totals(names, np.array([bool(TOTAL.match(name)) for name in names]), amounts, notes)
    items = items if is_total.all() else np.array(items)[~is_total].tolist()
    if skipped := [table.name(column) for column in sorted({*free} - {*items}) if table.headings[column]]:
        notes.append(f"Took these columns to be no items: {listed(skipped)}.")
    return items


def _refuse_non_quantity(table: Table, column: int, options: Options) -> None:
    """In a list of orders, the only numbers may be the orders' own, or prices."""
    heading, texts = table.headings[column], table.body_texts(column)
    runs = [text for text, _ in groupby(texts)]
    is_serial = len(runs) >= 8 and runs_one_way(runs) and (not heading or len(runs) < len(texts))
    is_code = names_identifier(heading) or (options.sums and is_serial and not names_quantity(heading))
    if (is_code and len(table.headings) > 2) or (options.sums and (names_identifier(heading) or names_price(heading))):
        raise InputError(
            f"the only numbers are in column {quoted(table.name(column))}, and do not look like quantities. "
            f"Set {_COUNT}, or {setting('column', table.name(column))} if they are the demand."
        )


def _could_be_demand(table: Table, column: int) -> bool:
    kinds = [kind_of(text) for text in table.texts(column) if kind_of(text) is not Kind.MISSING]
    if not kinds:  # Its numbers may begin further down. A price must not be taken for an item's empty quantity.
        heading = table.headings[column]
        rows = (names_quantity(heading) and table.whole) or table
        return bool(heading) and any(map(is_number, rows.column(column).distinct))
    return kinds.count(Kind.NUMBER) * 4 >= len(kinds)


def _holds_units(table: Table, column: int) -> bool:
    texts = [text for text in table.body_texts(column) if kind_of(text) is Kind.TEXT]
    return sum(map(has_unit, texts)) * 2 > len(texts)


def _has_counter_heading(table: Table, column: int) -> bool:
    return bool(table.headings[column] and ROW_NUMBER_HEADING.fullmatch(table.headings[column]))


def _numbers_rows(table: Table, column: int) -> bool:
    texts = [text for text in table.body_texts(column) if kind_of(text) is Kind.NUMBER]
    is_first = column == table.first_column
    if _has_counter_heading(table, column) or (is_first and any(table.headings) and not table.headings[column]):
        return all(map(str.isdecimal, texts)) and len(set(texts)) == len(texts)
    is_telling = len(texts) >= 8 or not table.headings[column]
    return is_first and is_telling and steps_of(texts) == {1} and texts[0] in ("0", "1")


def label_columns(table: Table, columns: list[int]) -> dict[int, list[str]]:
    """The columns of text that vary and are never empty, each with its distinct values."""
    labels = {}
    for column in columns:
        texts = table.body_texts(column)
        if all(texts) and len(set(texts)) > 1 and _holds_names(table, column, texts):
            labels[column] = list(dict.fromkeys(texts))
    return labels


def _holds_names(table: Table, column: int, texts: list[str]) -> bool:
    """Codes such as P1 look like periods."""
    kind = usual_kind(texts)
    is_name = kind is Kind.TEXT or (kind is Kind.DATE and not table.tells_time(column))
    return is_name and not _are_weekdays(texts) and not is_clock(texts[0])


def _order_rests_on_rows(table: Table, dates: list[int]) -> bool:
    """Whether there are no dates, or only ones like "Jan" that come round again without a year."""
    if len(dates) != 1:
        return not dates
    runs = [text for text, _ in groupby(table.body_texts(dates[0]))]
    return kind_of(runs[0]) is Kind.DATE and not has_year(runs[0]) and len(set(runs)) < len(runs)


def _refuse_unread_labels(table: Table, others: list[int], has_dates: bool) -> None:
    """Without years to order the rows by, a column of text may hide several series or unknown dates."""
    for column, values in label_columns(table, others).items():
        name = table.name(column)
        if len(values) < len(table.body_texts(column)):
            raise InputError(
                f"column {quoted(name)} suggests several series: {listed(values)}. "
                f"Choose one with {where_setting(name, values[0])}, or set {KEEP_ORDER}."
            )
        if not has_dates:
            raise InputError(
                f"column {quoted(name)} has labels such as {quoted(values[0])}, which are not known dates. "
                f"Write them like 2024-01-31, or set {KEEP_ORDER}."
            )
