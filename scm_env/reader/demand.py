"""Reads demand from a user's file, as one series or as a table of items."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scm_env.errors import InputError
from scm_env.files.decoding import printable
from scm_env.reader.cells.words import as_digit
from scm_env.reader.layout.across import find_dates_across, records_across, upright
from scm_env.reader.layout.down import records_down
from scm_env.reader.layout.header import find_table
from scm_env.reader.layout.records import Records, place_in_time
from scm_env.reader.layout.table import Table
from scm_env.reader.options import Options
from scm_env.reader.series import tabulate
from scm_env.reader.sources.formats import naming, open_grid
from scm_env.reader.sources.grid import Memo


def read_demand(
    path: str | os.PathLike[str],
    column: str | int | None = None,
    where: Mapping[str, object] | None = None,
    date: str | int | Sequence[str | int] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    missing: str | None = None,
    *,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    repeated: str | None = None,
    period: str | None = None,
    count: bool = False,
    returns: str | None = None,
) -> pd.Series:
    """Read a series of demand from a CSV, TSV, text, xlsx, xls or Parquet file, which may be compressed.

    Most files need no options. Where a guess could be wrong, the error names the one that settles it.

    Args:
        path: The file.
        column: The column of demand, by name or by number from 1. If the dates run across, the row.
        where: The rows to keep, such as `{"Make": "Toyota"}` or `{"Make": ["Toyota", "Lexus"]}`.
        date: The column of dates, a list such as `["Year", "Month"]`, or "none" for the file's order.
        sheet: The workbook's sheet, or the archive's file, by name or by number from 1.
        decimal: The decimal mark, "." or ",".
        thousands: The thousands mark: ".", ",", "'" or " ".
        missing: "zero", "interpolate" or "drop", for missing values, missing periods and negative values.
            With "zero", the series has the step and the span of the whole file.
        dayfirst: Whether 01/02/2024 is 1 February.
        encoding: The code page of a file that is neither Unicode nor Western European.
        repeated: "sum" to add up the rows of one date.
        period: "day", "week" (from Monday), "month", "quarter" or "year", to add up the rows of each.
        count: Whether each row is one unit of demand.
        returns: "net" to have a negative amount cancel the latest earlier demand.

    Returns:
        The demand as float64 in time order, named after its column and indexed by date, or from 1 if the
        file has no dates. `.attrs["period"]` names the step, and `.attrs["notes"]` lists what was assumed.

    Raises:
        InputError: The file or an option is wrong, or the file can be read in more than one way.
    """
    arguments = locals()
    return OpenFiles().series(**arguments)


def read_demand_table(
    path: str | os.PathLike[str],
    by: str | int | Sequence[str | int] | None = None,
    column: str | int | Sequence[str | int] | None = None,
    where: Mapping[str, object] | None = None,
    date: str | int | Sequence[str | int] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    missing: str | None = None,
    *,
    dayfirst: bool | None = None,
    encoding: str | None = None,
    repeated: str | None = None,
    period: str | None = None,
    count: bool = False,
    returns: str | None = None,
) -> pd.DataFrame:
    """Read the demand for many items from one file, all on one calendar.

    `path`, `where`, `date`, `sheet`, `decimal`, `thousands`, `dayfirst`, `encoding`, `repeated`, `period`, `count`
    and `returns` are as in `read_demand`.

    Args:
        by: The column that names the items, or a list of columns whose cells are joined by "/". Without it, the file
            has a column, a row or a report's group for each item.
        column: With `by`, the column of demand. Without it, the items to keep: one, or a list.
        missing: "zero" fills every gap. "interpolate" keeps the span that all items share, and "drop" the periods.

    Returns:
        A float64 column for each item, in the file's order, with the index and `.attrs` of `read_demand`.

    Raises:
        InputError: The file or an option is wrong, or the file can be read in more than one way.
    """
    arguments = locals()
    return OpenFiles().table(**arguments)


class OpenFiles:
    """Reads like `read_demand` and `read_demand_table`, but goes through each file and its dates only once."""

    def __init__(self) -> None:
        self._memo = Memo()

    def series(self, path: str | os.PathLike[str], **arguments: Any) -> pd.Series:
        with naming(path):
            options = Options(**arguments)
            if options.by is not None or len(options.columns) > 1:
                raise InputError("one series is read here. Leave out the option by, and name only one column.")
            return self._read(Path(path), options).iloc[:, 0]

    def table(self, path: str | os.PathLike[str], **arguments: Any) -> pd.DataFrame:
        with naming(path):
            return self._read(Path(path), Options(**arguments, is_table=True))

    def items(self, path: str | os.PathLike[str], **arguments: Any) -> tuple[list[str], str | None]:
        """The columns that `table` would give, whatever is wrong with their amounts.

        With them comes the column that names them, if they are a report's groups.
        """
        with naming(path):
            records = self._records(Path(path), Options(**arguments, is_table=True, reads="names"), [])
        return records.items.distinct.tolist(), records.groups

    def off_shelf(self, path: str | os.PathLike[str], **arguments: Any) -> pd.DataFrame:
        """Whether each item was out of stock at some time in each period. Where the file is silent, it was not."""
        arguments |= {"missing": "zero", "repeated": "sum", "returns": None, "count": False}
        return self.table(path, **arguments, reads="shelf") > 0

    def _read(self, path: Path, options: Options) -> pd.DataFrame:
        notes: list[str] = []
        records = self._records(path, options, notes)
        if options.reads == "shelf":
            records = _off_shelf(records)
        timeline, stamps = place_in_time(records, options, self._memo, notes)
        demand = tabulate(records, timeline, stamps, options, notes)
        demand.attrs = {"notes": list(map(printable, notes)), "period": timeline.period}
        return demand

    def _records(self, path: Path, options: Options, notes: list[str]) -> Records:
        memo, has_flags = self._memo, options.reads == "shelf"

        def open_table(notes: list[str]) -> Table:
            grid = open_grid(path, options, notes)
            if has_flags:
                grid.replace(as_digit)
            return upright(Table.of(grid))

        form = options.sheet, options.encoding, options.decimal, options.thousands, options.names_columns, options.count
        raw = memo.get((path, has_flags, *form), open_table, notes)
        if across := memo.get((raw, "across"), lambda notes: find_dates_across(raw, notes), notes):
            return records_across(across, options, notes)
        table = raw if raw.headings else memo.get((raw, "down"), lambda notes: find_table(raw, notes), notes)
        return records_down(table, options, memo, notes)


def _off_shelf(records: Records) -> Records:
    """1 where an item was off the shelf, from a file that has 1 where it was on it."""
    if (is_odd := ~np.isin(np.nan_to_num(records.values), (0, 1))).any():
        row, value = records.rows[is_odd][0], records.values[is_odd][0]
        raise InputError(f"row {row} has {value:g}. Say whether the item was on the shelf by true or false, or 1 or 0.")
    return replace(records, values=(records.values == 0).astype(float))
