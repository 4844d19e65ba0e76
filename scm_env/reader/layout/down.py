"""The records of a table that runs down the page, without its totals and footers."""

import re
from functools import reduce
from typing import NamedTuple

import numpy as np
import pandas as pd

from scm_env.errors import InputError
from scm_env.reader.calendar.dates import Labels
from scm_env.reader.cells.kinds import VALUES, Kind, kind_of, usual_kind
from scm_env.reader.cells.words import SUBTOTAL, TOTAL, time_unit
from scm_env.reader.layout.columns import Columns, choose_columns, label_columns
from scm_env.reader.layout.records import Records, item_names
from scm_env.reader.layout.table import Table, ends_in_total, matching
from scm_env.reader.options import KEEP_ORDER, Options, counted, find, quoted, setting, where_setting
from scm_env.reader.sources.grid import Floats, Integers, Mask, Memo, Row, Texts

_LABEL_COLUMNS = 5
_AMOUNTS = (Kind.NUMBER, Kind.MISSING)
_UNIT_LETTERS = {"quarter": "Q", "week": "W"}
# Under the heading Quarter or Week, 2024-1 is not January.
_YEAR_AND_PART = {"Q": re.compile(r"(\d{4})\W?([1-4])"), "W": re.compile(r"(\d{4})(?:\W|(?=\d\d))(\d\d?)")}


class _Body(NamedTuple):
    is_data: Mask
    labels: Labels | None
    stamps: Integers  # each row's label


def records_down(whole: Table, options: Options, memo: Memo, notes: list[str]) -> Records:
    is_chosen = matching(whole, options.filters, notes)
    columns = choose_columns(whole.only(is_chosen), options, notes)
    # The calendar is that of all items, but only of the times that were chosen. Without dates there is none to share.
    keys = {find("column", name, whole.names): name for name in options.filters}
    timed = [key for key in keys if not columns.dates or key in columns.dates or whole.tells_time(key)]
    times = {keys[key]: options.filters[keys[key]] for key in timed}
    series = [key for key in (columns.by, *keys) if key is not None and key not in timed]

    def find_body(notes: list[str]) -> _Body:
        return _find_body(whole, matching(whole, times, []), columns, series, notes)

    body = memo.get((whole, options.count, repr((columns.dates or columns, series, times))), find_body, notes)
    is_chosen &= body.is_data
    # A row whose cells have slipped may be an item's, and must not pass for a gap.
    whole.only(body.is_data if options.missing else is_chosen).refuse_overfull_rows(columns.demand)
    if columns.by is not None:
        is_chosen = _without_total_item(whole, is_chosen, columns.by, columns.by in keys, notes)
    if not is_chosen.any():
        raise InputError("the rows hold no demand but totals and footers. Check the options column and where.")

    table, stamps = whole.only(is_chosen), body.stamps[is_chosen]
    values = table.numbers(columns.demand, options, notes) if columns.demand else np.ones((len(stamps), 1))
    is_undated = body.labels is None or not body.labels.texts[stamps[-1]]
    if is_undated and not options.ignores_dates and _has_bare_total(table, values, bool(columns.dates), notes):
        is_chosen[np.flatnonzero(is_chosen)[-1]] = False
        table, stamps, values = whole.only(is_chosen), stamps[:-1], values[:-1]

    choice = _check_sums(table, columns, stamps, options, notes)
    if columns.by is None:
        names = list(map(table.name, columns.demand)) or ["count"]
        items = Texts.of(names, np.tile(np.arange(len(names)), len(values)))
    else:
        items = item_names(whole.labels(columns.by, notes)[is_chosen], notes)
    each = values.shape[1]
    return Records(table.row_numbers.repeat(each), items, values.ravel(), body.labels, stamps.repeat(each), choice)


def _find_body(whole: Table, is_data: Mask, columns: Columns, series: list[int], notes: list[str]) -> _Body:
    labels = _labels(whole, columns.dates)
    is_total = is_data & _are_totals(whole, labels, whole.row(int(is_data.argmax())))
    if is_total.any():
        notes.append(
            f"Skipped {counted(int(is_total.sum()), 'totals row')}, from row {whole.row_numbers[is_total][0]}."
        )
    places = np.flatnonzero(is_data & ~is_total)
    end = len(places)
    while end and _is_footer(whole.row(places[end - 1]), labels.at(places[end - 1]), whole.row(places[0]), columns):
        end -= 1
    if end < len(places):
        row = whole.row(places[end])
        notes.append(
            f"Skipped {counted(len(places) - end, 'footer row')}, from row {row.number}: {quoted(row.filled()[0])}."
        )
    places, stamps = places[:end], np.full(len(is_data), -1)
    is_data = np.isin(np.arange(len(is_data)), places, kind="table")
    if not columns.dates or not end:
        return _Body(is_data, None, stamps)
    leading = _fullest_series(whole, places, labels, series, list(label_columns(whole, columns.others(whole))))
    order = np.concatenate([leading, places])
    labels = labels[order]
    stamps[order] = labels.codes
    headings, lead = list(map(whole.name, columns.dates)), int(stamps[leading].max()) + 1
    return _Body(is_data, Labels(labels.distinct, whole.row_numbers[order[labels.firsts()]], headings, lead), stamps)


def _labels(table: Table, dates: list[int]) -> Texts:
    """Each row's date. Under the headings Year and Week, 2024 and 5 become "2024 W5"."""

    def part(column: int) -> Texts:
        if not (letter := _UNIT_LETTERS.get(time_unit(table.headings[column]) or "")):
            return table.column(column)
        if len(dates) > 1:
            return table.column(column).map(lambda text: letter * text.isdecimal() + text)
        fits = _YEAR_AND_PART[letter].fullmatch
        return table.column(column).map(
            lambda text: f"{match[1]} {letter}{match[2]}" if (match := fits(text)) else text
        )

    return reduce(Texts.join, map(part, dates)) if dates else Texts.of([""], np.zeros(len(table.places), np.int64))


def _fullest_series(table: Table, places: Integers, labels: Texts, series: list[int], others: list[int]) -> Integers:
    """The rows of the series that has the most dates. In their order a fiscal year shows, and a late start does not."""
    for column in dict.fromkeys(series + others):
        dates, groups = labels.codes[places], table.labels(column, []).codes[places]
        counts = np.bincount(pd.unique(groups * len(labels.distinct) + dates) // len(labels.distinct))
        if column in series or counts.max() >= 0.9 * len(pd.unique(dates)):
            places = places[groups == counts.argmax()]
    return places


def _are_totals(table: Table, labels: Texts, first: Row) -> Mask:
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
            is_total[is_bare] |= bare.column(column).test((SUBTOTAL if is_dated else TOTAL).match) & ~is_alone
    return is_total


def _is_footer(row: Row, label: str, first: Row, columns: Columns) -> bool:
    """A last row that has a number and a mistyped date is no footer: it must be refused."""
    if not columns.dates:
        is_note = first.cell(0).isdecimal() or len(row.filled()) == 1 < len(first.filled())
        return any(_is_prose(row.cell(column)) for column in [0] * is_note + columns.demand[:1])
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
        if usual_kind(table.texts(column)) is Kind.TEXT:  # A long file may hold a series called Total beside its parts.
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
    if is_repeated and columns.by is None and not options.repeated:
        if options.is_table:
            raise InputError(
                f"the dates repeat, and column {quoted(name)} may name the items. Set {setting('by', name)}, "
                f"or if each column is an item, {setting('repeated', 'sum')}."
            )
        if options.sums:
            notes.append(f"Added the rows up whatever their {quoted(name)}. To choose, set the option where (--where).")
    return where_setting(name, labels[column][0])
