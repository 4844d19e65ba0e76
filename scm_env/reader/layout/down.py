"""The records of a table that runs down the page, without its totals and footers."""

import re
from collections.abc import Iterator
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from scm_env.errors import InputError
from scm_env.reader.calendar.dates import Labels
from scm_env.reader.calendar.weeks import refuse_calendar_years, spelt_out
from scm_env.reader.cells.kinds import VALUES, Kind, kind_of
from scm_env.reader.cells.words import SUBTOTAL, TOTAL
from scm_env.reader.layout.columns import Columns, choose_columns, label_columns
from scm_env.reader.layout.records import Records, item_names
from scm_env.reader.layout.table import Table, chosen_rows, matching
from scm_env.reader.layout.totals import ends_in_total
from scm_env.reader.layout.units import refuse_mixed_units
from scm_env.reader.options import KEEP_ORDER, Options, counted, find, quoted, setting, where_setting
from scm_env.reader.sources.grid import Floats, Integers, Mask, Memo, Row, Texts

_LABEL_COLUMNS = 5
_AMOUNTS = (Kind.NUMBER, Kind.MISSING)


class _Body(NamedTuple):
    is_data: Mask
    labels: Labels | None
    stamps: Integers  # each row's label


def records_down(whole: Table, options: Options, memo: Memo, notes: list[str]) -> Records:
    is_chosen = chosen_rows(whole, options, notes)
    columns = choose_columns(whole.only(is_chosen), options, notes)
    # The calendar is that of all items, but only of the times that were chosen. Without dates there is none to share.
    keys = {find("column", name, whole.names): name for name in options.filters}
    timed = [key for key in keys if not columns.dates or key in columns.dates or whole.tells_time(key)]
    times = {keys[key]: options.filters[keys[key]] for key in timed}
    series = [key for key in (*columns.by, *keys) if key not in timed]

    def find_body(notes: list[str]) -> _Body:
        return _find_body(whole, matching(whole, times, []), columns, series, notes)

    body = memo.get((whole, options.count, repr((columns.dates or columns, series, times))), find_body, notes)
    is_chosen &= body.is_data
    # A row whose cells have slipped may be an item's, and must not pass for a gap.
    whole.only(body.is_data if options.missing else is_chosen).refuse_overfull_rows(columns.demand)
    for column in columns.by:
        is_named = column in keys or options.items is not None
        is_chosen = _without_total_item(whole, is_chosen, column, is_named, notes)
    if not is_chosen.any():
        raise InputError("the rows hold no demand but totals and footers. Check the options column and where.")

    table, stamps = whole.only(is_chosen), body.stamps[is_chosen]
    values = table.numbers(columns.demand, options, notes) if columns.demand else np.ones((len(stamps), 1))
    is_undated = body.labels is None or not body.labels.texts[stamps[-1]]
    if is_undated and not options.ignores_dates and _has_bare_total(table, values, bool(columns.dates), notes):
        is_chosen[np.flatnonzero(is_chosen)[-1]] = False
        table, stamps, values = whole.only(is_chosen), stamps[:-1], values[:-1]

    choice = _check_sums(table, columns, stamps, options, notes)
    if not columns.by:
        names = list(map(table.name, columns.demand)) or ["count"]
        items = Texts.of(names, np.tile(np.arange(len(names)), len(values)))
    else:
        items = item_names(whole.items(columns.by, notes)[is_chosen], notes)
    each = values.shape[1]
    if options.reads == "amounts" and not options.count:
        refuse_mixed_units(table, items[::each])
    rows, groups = table.row_numbers.repeat(each), whole.name(columns.by[0]) if columns.by == [whole.groups] else None
    return Records(rows, items, values.ravel(), body.labels, stamps.repeat(each), choice, groups)


def _find_body(whole: Table, is_data: Mask, columns: Columns, series: list[int], notes: list[str]) -> _Body:
    labels = _labels(whole, columns.dates, notes)
    is_total = is_data & _are_totals(whole, labels, whole.row(int(is_data.argmax())), series)
    if is_total.any():
        notes.append(
            f"Skipped {counted(int(is_total.sum()), 'totals row')}, from row {whole.row_numbers[is_total][0]}."
        )
    places = np.flatnonzero(is_data & ~is_total)
    end = len(places)
    while end and _is_footer(whole.row(places[end - 1]), labels.at(places[end - 1]), whole.row(places[0]), columns):
        end -= 1
    end = end or len(places)  # Then they are no footers, and their dates must be refused.
    if end < len(places):
        row = whole.row(places[end])
        notes.append(
            f"Skipped {counted(len(places) - end, 'footer row')}, from row {row.number}: {quoted(row.filled()[0])}."
        )
    places, stamps = places[:end], np.full(len(is_data), -1)
    is_data = np.isin(np.arange(len(is_data)), places, kind="table")
    if not columns.dates or not end:
        return _Body(is_data, None, stamps)
    others = list(label_columns(whole, columns.others(whole)))
    refuse_calendar_years(labels[places], whole.row_numbers[places], _groupings(whole, places, series + others))
    leading = _fullest_series(whole, places, labels, series, others)
    order = np.concatenate([leading, places])
    labels = labels[order]
    stamps[order] = labels.codes
    headings, lead = list(map(whole.name, columns.dates)), int(stamps[leading].max()) + 1
    return _Body(is_data, Labels(labels.distinct, whole.row_numbers[order[labels.firsts()]], headings, lead), stamps)


def _labels(table: Table, dates: list[int], notes: list[str]) -> Texts:
    """Each row's date. Under the headings Year and Week, 2024 and 5 become "2024 W5"."""
    parts = (spelt_out(table.carried(column, notes), table.headings[column], len(dates) > 1) for column in dates)
    return reduce(Texts.join, parts) if dates else Texts.of([""], np.zeros(len(table.places), np.int64))


def _groupings(table: Table, places: Integers, columns: list[int]) -> Iterator[Integers]:
    """The ways in which the rows may be sorted before their dates: by nothing, or by ever more of the columns."""
    together = Texts.of([""] * len(places))
    yield together.codes
    for column in columns:
        names = table.labels(column, [])[places]
        together = together.join(names)
        yield from (names.codes, together.codes)


def _fullest_series(table: Table, places: Integers, labels: Texts, series: list[int], others: list[int]) -> Integers:
    """The rows of the series that has the most dates. In their order a fiscal year shows, and a late start does not."""
    for column in dict.fromkeys(series + others):
        dates, groups = labels.codes[places], table.labels(column, []).codes[places]
        counts = np.bincount(pd.unique(groups * len(labels.distinct) + dates) // len(labels.distinct))
        if column in series or counts.max() >= 0.9 * len(pd.unique(dates)):
            places = places[groups == counts.argmax()]
    return places


def _are_totals(table: Table, labels: Texts, first: Row, series: list[int]) -> Mask:
    """A word such as Total marks one: in place of the date or the row number, or in a row with no date."""
    is_total = labels.test(lambda label: label and not (label[0] + label[-1]).isdecimal() and TOTAL.search(label))
    is_bare = ~labels.test(bool)
    if first.cell(0).isdecimal():
        is_total |= ~is_bare & table.column(0).test(lambda text: text.isalpha() and TOTAL.match(text))
    bare, is_dated = table.only(is_bare), not is_bare.all()
    # Below a word that stands alone comes the total, which must not pass for demand.
    is_alone = (table.grid.widths[bare.places] == 1) & bare.column(0).test(str.isalpha)
    for column in range(_LABEL_COLUMNS):
        if not TOTAL.match(first.cell(column)):  # The word may also name the whole series.
            marks_total = SUBTOTAL.match if is_dated else TOTAL.fullmatch if column in series else TOTAL.match
            is_total[is_bare] |= bare.column(column).test(marks_total) & ~is_alone
    return is_total


def _is_footer(row: Row, label: str, first: Row, columns: Columns) -> bool:
    """A last row that has a number and a mistyped date is no footer: it must be refused."""
    if not columns.dates:
        is_note = first.cell(0).isdecimal() or len(row.filled()) == 1 < len(first.filled())
        return any(_is_prose(row.cell(column)) for column in columns.demand[:1]) or (is_note and _is_prose(row.cell(0)))
    if kind_of(label) in VALUES:
        return False
    kinds = (kind_of(row.cell(column)) for column in range(len(first.cells)) if kind_of(first.cell(column)) in _AMOUNTS)
    has_amount = Kind.NUMBER in kinds if columns.demand else len(row.filled()) >= len(first.filled())
    return not has_amount or (_is_prose(label) and (":" in label or not re.search(r"\d", label)))


def _is_prose(text: str) -> bool:
    return len(text) > 3 and not text[0].isdecimal() and kind_of(text) is Kind.TEXT


def _without_total_item(table: Table, is_chosen: Mask, by: int, is_named: bool, notes: list[str]) -> Mask:
    is_total = is_chosen & table.labels(by, []).test(TOTAL.fullmatch)
    if is_named or not is_total.any() or (is_total == is_chosen).all():
        return is_chosen
    notes.append(f"Skipped the item {quoted(table.labels(by, []).at(int(is_total.argmax())))}, which is a total.")
    return is_chosen & ~is_total


def _has_bare_total(table: Table, values: Floats, is_dated: bool, notes: list[str]) -> bool:
    """A last row with no date that equals the sum of the rest is a total, though no word says so."""
    row = table.row_numbers[-1]
    if ends_in_total(values) and is_dated:
        notes.append(f"Skipped row {row}, which is the total of the others.")
        return True
    if ends_in_total(values) and (values[:-1] > 0).sum() > 3:
        raise InputError(
            f"row {row} equals the sum of the rows above it. If it is a total, remove it. If not, set {KEEP_ORDER}."
        )
    return False


def _check_sums(table: Table, columns: Columns, stamps: Integers, options: Options, notes: list[str]) -> str:
    """Make sure that the rows of a period can be added up. Returns how one series might be chosen instead."""
    others = columns.others(table)
    for column in others if options.sums and columns.dates else ():
        if table.kind(column) is Kind.TEXT:  # A long file may hold a series called Total beside its parts.
            is_total = table.column(column).test(TOTAL.fullmatch)
            if is_total.any() and not is_total.all():
                total = table.row(int(is_total.argmax()))
                raise InputError(
                    f"row {total.number} is a total, so adding up the rows would count demand twice. "
                    f"Use {where_setting(table.name(column), total.cell(column))}."
                )
    if not (labels := label_columns(table, others)):
        return "the option where (--where)"
    column = min(labels, key=lambda column: len(labels[column]))
    name, is_repeated = table.name(column), bool(columns.dates) and pd.Index(stamps).has_duplicates
    if is_repeated and not columns.by and not options.repeated:
        if options.is_table:
            raise InputError(
                f"the dates repeat, and column {quoted(name)} may name the items. Set {setting('by', name)}, "
                f"or if each column is an item, {setting('repeated', 'sum')}."
            )
        if options.sums:
            notes.append(f"Added the rows up whatever their {quoted(name)}. To choose, set the option where (--where).")
    return where_setting(name, labels[column][0])
