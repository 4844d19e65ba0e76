"""Reads a series of demand from a user's file: bytes → rows → table → columns → records → series."""

import math
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from scm_env import limits
from scm_env.errors import InputError
from scm_env.files.exports.across import read_across
from scm_env.files.exports.cells import Row
from scm_env.files.exports.columns import Columns, choose_columns, label_columns
from scm_env.files.exports.delimited import read_text
from scm_env.files.exports.formats import refuse_other_binary
from scm_env.files.exports.numerals import infer_decimal_mark, read_numbers
from scm_env.files.exports.options import KEEP_ORDER, Options, where_setting
from scm_env.files.exports.records import Records, collect
from scm_env.files.exports.series import Floats, in_time_order, refuse_repeats
from scm_env.files.exports.table import Table, find_header, select, without_empty_rows
from scm_env.files.exports.timeline import Timeline, read_timeline

_ZIP = b"PK\x03\x04"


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
) -> pd.Series:
    """Read a series of demand from a CSV, TSV, text or xlsx file.

    Most files need no options. Where a guess could be wrong, the error names the one that settles it.

    Args:
        path: The file.
        column: The column of demand, by name or by number from 1. If the dates run across, the row.
        where: The rows to keep in a file of several series, such as `{"Make": "Toyota"}`.
        date: The column of dates, a list such as `["Year", "Month"]`, or "none" for the file's order.
        sheet: The workbook's sheet, by name or by number from 1.
        decimal: The decimal mark, "." or ",".
        thousands: The thousands mark: ".", ",", "'" or " ".
        missing: "zero", "interpolate" or "drop", for missing values, missing periods and negative values.
        dayfirst: Whether 01/02/2024 is 1 February.
        encoding: The code page of a file that is neither Unicode nor Western European.
        repeated: "sum" to add up the rows of one period.

    Returns:
        The demand as float64 in time order, named after its column and indexed by date, or from 1 if the
        file has no dates. `.attrs["notes"]` lists what was assumed or skipped.

    Raises:
        InputError: The file or an option is wrong, or the file can be read in more than one way.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path of a demand file must be a string or a Path, not {type(path).__name__}.")
    try:
        options = Options(column, where, date, sheet, decimal, thousands, missing, dayfirst, encoding, repeated)
        return _read(Path(path), options)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    except MemoryError:
        raise InputError(f"{os.fspath(path)}: there is too little memory to read it. Split it up.") from None


def _read(path: Path, options: Options) -> pd.Series:
    notes: list[str] = []
    rows, separator = _open(path, options, notes)
    table, columns = _find_table(rows, options, notes)
    records = collect(table, columns, separator, options, notes)
    values = _read_values(records, table, columns, separator, options, notes)
    values = _without_bare_total(values, records, columns, options, notes)
    records.texts.clear()  # In a large file they hold most of the memory.
    timeline = _read_dates(records, table, columns, options, notes)
    series = in_time_order(values, records.rows, timeline, table.name(columns.demand), options, notes)
    series.attrs["notes"] = notes
    return series


def _open(path: Path, options: Options, notes: list[str]) -> tuple[Iterator[Row], str | None]:
    """The file's rows, and its separator if it is text. Its contents tell the format, not its name."""
    data = _read_bytes(path)
    refuse_other_binary(data)
    if data.startswith(_ZIP):
        from scm_env.files.exports.workbook import read_workbook  # openpyxl is slow to import

        return read_workbook(data, options, notes), None
    if options.sheet is not None:
        raise InputError("the file is text, so it has no sheets. Leave out the option sheet (--sheet).")
    return read_text(data, options, notes)


def _read_bytes(path: Path) -> bytes:
    most = limits.DEMAND_FILE_BYTES
    try:
        with path.expanduser().open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = b"" if size > most else file.read(size or most + 1)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"the file cannot be opened ({reason}). Check the path.") from None
    if max(size, len(data)) > most:
        raise InputError(f"the file is past the limit of {most // 10**6} MB. Keep only the rows that you need.")
    return data


def _find_table(rows: Iterator[Row], options: Options, notes: list[str]) -> tuple[Table, Columns]:
    raw = Table.of([], without_empty_rows(rows, notes))
    if not raw.sample:
        raise InputError("the file is empty. It should hold a column of demand.")
    if across := read_across(raw, options, notes):
        return across
    table = select(find_header(raw, notes), options.where or {})
    return table, choose_columns(table, options, notes)


def _read_values(
    records: Records, table: Table, columns: Columns, separator: str | None, options: Options, notes: list[str]
) -> Floats:
    name, others = table.name(columns.demand), columns.others(table)
    neighbours = (row.cell(column) for row in table.sample for column in others)
    texts, rows = records.texts, records.rows
    mark = options.decimal_mark or infer_decimal_mark(
        texts, rows, name, neighbours, separator, options.thousands, notes
    )
    return read_numbers(texts, rows, name, mark)


def _without_bare_total(
    values: Floats, records: Records, columns: Columns, options: Options, notes: list[str]
) -> Floats:
    """A last row with no date that equals the sum of the rest is a total, though no word says so."""
    rest, last = values[:-1], values[-1]
    if records.labels[-1] or options.ignores_dates or not math.isclose(last, np.nansum(rest), rel_tol=1e-9):
        return values
    if columns.dates and rest.size:
        notes.append(f"Skipped row {records.pop()[0]}, which is the total of the others.")
        return rest
    if (rest > 0).sum() > 3:
        raise InputError(
            f"row {records.rows[-1]} equals the sum of the rows above it. If it is a total, remove it. "
            f"If not, set {KEEP_ORDER}."
        )
    return values


def _read_dates(records: Records, table: Table, columns: Columns, options: Options, notes: list[str]) -> Timeline:
    if not columns.dates:
        if not options.ignores_dates:
            notes.append("Found no dates, so kept the rows in the file's order.")
        return Timeline("period", np.arange(len(records.rows)))

    codes, labels = pd.factorize(np.array(records.labels, dtype=object))
    if len(labels) > limits.PERIODS:
        raise InputError(f"there are more than {limits.PERIODS:,} dates, which is the limit. Shorten the file.")
    first_rows = np.asarray(records.rows)[np.unique(codes, return_index=True)[1]].tolist()
    timeline = read_timeline(labels, first_rows, list(map(table.name, columns.dates)), options, notes)
    timeline = replace(timeline, places=timeline.places[codes])

    if not options.repeated:
        choices = (
            where_setting(table.name(column), values[0])
            for column, values in label_columns(table, columns.others(table)).items()
        )
        refuse_repeats(timeline, records.rows, records.labels, next(choices, "the option where (--where)"))
    return timeline
