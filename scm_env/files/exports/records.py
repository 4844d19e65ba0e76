"""Goes once through a table, and keeps only each row's number, date and demand."""

import re
from array import array
from dataclasses import dataclass, field
from functools import lru_cache
from sys import intern

from scm_env import limits
from scm_env.errors import InputError
from scm_env.files.exports.cells import VALUES, Kind, Row, kind_of, usual_kind
from scm_env.files.exports.columns import Columns
from scm_env.files.exports.options import Options, counted, quoted, where_setting
from scm_env.files.exports.table import Table
from scm_env.files.exports.words import TOTAL, time_unit

_MOST_FOOTERS = 1000
_LABEL_COLUMNS = 5
_UNIT_LETTERS = {"quarter": "Q", "week": "W"}
# Under the heading Quarter or Week, 2024-1 is not January.
_YEAR_AND_PART = {"Q": re.compile(r"(\d{4})\W?([1-4])"), "W": re.compile(r"(\d{4})(?:\W|(?=\d\d))(\d\d?)")}


@dataclass
class Records:
    rows: "array[int]" = field(default_factory=lambda: array("I"))
    labels: list[str] = field(default_factory=list)  # the dates as written; empty strings if there are none
    texts: list[str] = field(default_factory=list)  # the demand as written

    def append(self, row: int, label: str, text: str) -> None:
        self.rows.append(row)
        # Equal texts share their memory. Long numbers seldom recur, so interning them would only cost.
        self.labels.append(intern(label))
        self.texts.append(intern(text) if len(text) < 7 else text)

    def pop(self) -> tuple[int, str, str]:
        return self.rows.pop(), self.labels.pop(), self.texts.pop()


def collect(table: Table, columns: Columns, separator: str | None, options: Options, notes: list[str]) -> Records:
    """The rows of data, without totals and footers. Rows of a workbook have no `separator`."""
    records, totals, overfull = Records(), array("I"), None
    letters = [_UNIT_LETTERS.get(time_unit(table.headings[column]) or "", "") for column in columns.dates]
    is_summed = bool(options.repeated and columns.dates)
    names = [column for column in columns.others(table) if is_summed and usual_kind(table.texts(column)) is Kind.TEXT]
    first, width = table.sample[0], len(table.headings)

    for row in table.rows():
        label = _label(row, columns.dates, letters)
        if _is_total(row, label, first):
            totals.append(row.number)
            continue
        for column in names:
            _refuse_summing_total(row, first, column, table)
        if separator and not overfull and len(row.cells) > width and _overflows(row, table, columns.demand):
            overfull = row
        is_note = not columns.dates and _is_note(row, first)
        records.append(row.number, label, row.cell(0 if is_note else columns.demand))
        if not is_summed and len(records.rows) > limits.PERIODS + _MOST_FOOTERS:
            raise InputError(
                f"there are more than {limits.PERIODS:,} periods, which is the limit. Shorten the file, "
                "or if it has several rows for a period, set the option where or repeated."
            )

    if totals:
        notes.append(f"Skipped {counted(len(totals), 'totals row')}, from row {totals[0]}.")
    _drop_footers(records, bool(columns.dates), notes)
    if not records.rows:
        raise InputError(f"column {quoted(table.name(columns.demand))} holds no numbers. Check the option column.")
    if overfull and overfull.number <= records.rows[-1]:  # A footer may hold any number of commas.
        raise InputError(
            f"row {overfull.number} has {len(overfull.cells)} cells, but the table has "
            f"{counted(width, 'column')}. Name every column, and put quotation marks around any value "
            "that holds the separator, such as a number with a comma."
        )
    return records


def _label(row: Row, dates: list[int], letters: list[str]) -> str:
    """The row's date. Under the headings Year and Week, 2024 and 5 become "2024 W5"."""
    if len(dates) > 1:
        parts = zip(letters, map(row.cell, dates), strict=True)
        return " ".join(letter + part if part.isdecimal() else part for letter, part in parts).strip()
    label = row.cell(dates[0]) if dates else ""
    if any(letters) and (match := _YEAR_AND_PART[letters[0]].fullmatch(label)):
        return f"{match[1]} {letters[0]}{match[2]}"
    return label


def _is_total(row: Row, label: str, first: Row) -> bool:
    """A word such as Total marks one: in place of the date or the row number, or in a row with no date."""
    if label:
        if not (label[0] + label[-1]).isdecimal() and TOTAL.search(label):
            return True
        return row.cell(0).isalpha() and first.cell(0).isdecimal() and bool(TOTAL.match(row.cell(0)))
    if len(row.cells) == 1 and row.cell(0).isalpha():
        return False  # The total is on the next row, and must not pass for demand.
    for column, cell in enumerate(row.cells[:_LABEL_COLUMNS]):  # The word may also name the whole series.
        if TOTAL.match(cell.strip()) and not TOTAL.match(first.cell(column)):
            return True
    return False


def _refuse_summing_total(row: Row, first: Row, column: int, table: Table) -> None:
    """A long file may hold a series called Total beside its parts."""
    if _names_total(row.cell(column)) != _names_total(first.cell(column)):
        total = row if _names_total(row.cell(column)) else first
        raise InputError(
            f"row {total.number} is a total, so adding up the rows would count demand twice. "
            f"Use {where_setting(table.name(column), total.cell(column))}."
        )


@lru_cache(maxsize=4096)
def _names_total(text: str) -> bool:
    return bool(TOTAL.fullmatch(text))


def _is_note(row: Row, first: Row) -> bool:
    """Whether a row starts with words that stand alone, or stand where the row number should."""
    return _is_prose(row.cell(0)) and (first.cell(0).isdecimal() or len(row.filled()) == 1 < len(first.filled()))


def _overflows(row: Row, table: Table, demand: int) -> bool:
    """Whether a row's extra cells hold something, or come of a comma that cut its demand in two."""
    if "".join(row.cells[len(table.headings) :]).strip():
        return True
    return len(row.cells) > table.usual_width and row.cell(demand + 1).isdecimal()


def _drop_footers(records: Records, is_dated: bool, notes: list[str]) -> None:
    count = 0
    while records.rows and _is_footer(records.labels[-1], records.texts[-1], is_dated):
        count += 1
        row, label, text = records.pop()
    if count:
        notes.append(f"Skipped {counted(count, 'footer row')}, from row {row}: {quoted(label or text)}.")


def _is_footer(label: str, text: str, is_dated: bool) -> bool:
    """A last row that has a number and a mistyped date is no footer: it must be refused."""
    if not is_dated:
        return _is_prose(text)
    if kind_of(label) in VALUES:
        return False
    return kind_of(text) is not Kind.NUMBER or (_is_prose(label) and (":" in label or not re.search(r"\d", label)))


def _is_prose(text: str) -> bool:
    return len(text) > 3 and not text[0].isdecimal() and kind_of(text) is Kind.TEXT
