"""The rows of an xlsx workbook, as the text that a CSV file would hold."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import openpyxl

from scm_env import limits
from scm_env.errors import InputError
from scm_env.files.exports.cells import Row
from scm_env.files.exports.options import Options, find, listed, quoted, setting

_SAMPLE_ROWS = 200
_LAST_ROW = 1_048_576  # of any sheet


def read_workbook(data: bytes, options: Options, notes: list[str]) -> Iterator[Row]:
    with _damage_refused():
        unpacked = sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > limits.DEMAND_FILE_BYTES:
            raise InputError(
                f"the workbook unpacks to {unpacked:,} bytes, and the limit is "
                f"{limits.DEMAND_FILE_BYTES // 10**6} MB. Save the sheet that you need as CSV."
            )
        sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
        if options.sheet is not None:
            sheet = sheets[find("sheet", options.sheet, [sheet.title for sheet in sheets])]
        else:
            sheet = _only_sheet_with_numbers(sheets)
            if len(sheets) > 1:
                notes.append(f"Read sheet {quoted(sheet.title)}, as the others hold no table of numbers.")
    return _rows(sheet, options.decimal_mark or ".")


@contextmanager
def _damage_refused() -> Iterator[None]:
    """openpyxl passes on whatever its zip and XML parsers raise, and warns of styles that it drops."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(
            f"the file is damaged, or is not a workbook ({quoted(error)}). Save it again as xlsx or CSV."
        ) from error


def _only_sheet_with_numbers(sheets: list[Any]) -> Any:
    if len(sheets) == 1:
        return sheets[0]
    tables = [sheet for sheet in sheets if _has_table(sheet)] or sheets
    if len(tables) > 1:
        titles = [sheet.title for sheet in tables]
        raise InputError(
            f"several sheets could hold the demand: {listed(titles)}. Name one, as in {setting('sheet', titles[0])}."
        )
    return tables[0]


def _has_table(sheet: Any) -> bool:
    """A cover sheet may hold a number or a date, but not several."""
    cells = (cell for row in islice(_rows(sheet, "."), _SAMPLE_ROWS) for cell in row.cells)
    return sum(cell[:1].isdecimal() for cell in cells) > 2


def _rows(sheet: Any, decimal: str) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would cut the table short.
    rows = enumerate(islice(sheet.iter_rows(values_only=True), _LAST_ROW), 1)
    while True:
        with _damage_refused():
            batch = list(islice(rows, _SAMPLE_ROWS))
        if not batch:
            return
        for number, values in batch:
            yield Row(number, [_as_text(value, decimal) for value in values])


def _as_text(value: object, decimal: str) -> str:
    if not isinstance(value, float):
        return "" if value is None else str(value)
    text = repr(value).removesuffix(".0")
    # A fourth decimal keeps a stored 1.234 from being taken for thousands.
    return (text + "0" if text[-4:-3] == "." and "e" not in text else text).replace(".", decimal)
