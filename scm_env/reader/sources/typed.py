"""The rows of files whose cells have types, workbooks and Parquet, as the text that a CSV file would hold."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable
from python_calamine import CalamineWorkbook, SheetTypeEnum

from scm_env import limits
from scm_env.errors import InputError, MissingExtraError, needs_extra
from scm_env.reader.options import find, listed, quoted, setting
from scm_env.reader.sources.grid import MOST_VALUES, Row

_SAMPLE_ROWS = 200
_FILLED_CELL = re.compile(rb"""[<:]c\s[^>]*?\br=["']([A-Z]+)(\d+)["'][^>]*(?<!/)>""")


@contextmanager
def damage_refused() -> Iterator[None]:
    """The libraries raise errors of many kinds, and calamine's panics are not even an `Exception`."""
    try:
        yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except MissingExtraError as error:
        raise InputError(str(error)) from error
    except BaseException as error:
        raise InputError(
            f"the file is damaged or has a password ({quoted(error)}). Save it again as .xlsx, .xls or CSV."
        ) from error


def refuse_unpacked(size: int) -> None:
    if size > limits.DEMAND_FILE_BYTES:
        raise InputError(
            f"the file unpacks to more than the limit of {limits.DEMAND_FILE_BYTES // 10**6} MB. "
            "Keep only the rows and columns that you need."
        )


def read_workbook(data: bytes, name: str | int | None, decimal: str, notes: list[str]) -> Iterator[Row]:
    with damage_refused():
        if data.startswith(b"PK"):
            _refuse_vast_sheets(zipfile.ZipFile(io.BytesIO(data)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        if name is not None:
            titles = [titles[find("sheet", name, titles)]]
        elif len(titles) > 1:
            titles = [title for title in titles if _has_table(book.get_sheet_by_name(title))] or titles
            if len(titles) > 1:
                raise InputError(
                    f"several sheets could hold the table: {listed(titles)}. "
                    f"Name one, as in {setting('sheet', titles[0])}."
                )
            notes.append(f"Read sheet {quoted(titles[0])}, as the others hold no table of numbers.")
        yield from _rows(book.get_sheet_by_name(titles[0]), decimal)


def _refuse_vast_sheets(archive: zipfile.ZipFile) -> None:
    """calamine sets memory aside for the whole rectangle around a sheet's cells, and aborts if there is too little."""
    refuse_unpacked(sum(member.file_size for member in archive.infolist()))
    for member in archive.infolist():
        width = height = 0
        for cell in _FILLED_CELL.finditer(archive.open(member).read(member.file_size + 1)):
            width, height = max(width, _column_number(cell[1])), max(height, int(cell[2]))
        if width * height > MOST_VALUES:
            raise InputError(
                f"a sheet spans {height:,} rows and {width:,} columns, past the limit of {MOST_VALUES:,} cells. "
                "Delete any stray cell far from the table, or save the table as CSV."
            )


def _column_number(letters: bytes) -> int:
    return letters[-1] - 64 + (26 * _column_number(letters[:-1]) if len(letters) > 1 else 0)


def _has_table(sheet: Any) -> bool:
    """A cover sheet may hold a number or a date, but not several."""
    cells = (cell for row in islice(_rows(sheet, "."), _SAMPLE_ROWS) for cell in row.cells)
    return sum(cell[:1].isdecimal() for cell in cells) > 2


def _rows(sheet: Any, decimal: str) -> Iterator[Row]:
    """calamine leaves out the empty columns on the left, and fills every row up to the longest."""
    for number, values in enumerate(sheet.iter_rows() if sheet.start else (), 1):
        while values and values[-1] == "":
            values.pop()
        yield Row(number, [""] * sheet.start[1] + [_as_text(value, decimal) for value in values])


def read_parquet(data: bytes, decimal: str) -> Iterator[Row]:
    """The names of the columns are row 1."""
    with damage_refused():
        with needs_extra("parquet", "Reading Parquet"):
            from pyarrow import parquet

        facts = parquet.read_metadata(io.BytesIO(data))
        refuse_unpacked(sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups)))
        refuse_unpacked(facts.num_rows * facts.num_columns * 8)
        texts = [column.path for column in facts.schema if column.physical_type == "BYTE_ARRAY"]
        frame = parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read().to_pandas()
        frame = frame.reset_index(drop=frame.index.names == [None] and frame.index.dtype.kind in "iu")
        columns = []
        for _, column in frame.items():
            is_nested = column.dtype == object and not all(map(is_hashable, column))
            codes, values = pd.factorize(column.map(str) if is_nested else column)
            values = values.to_numpy() if values.dtype.kind == "f" else values  # float32 keeps its short form
            columns.append(np.array([*(_as_text(value, decimal) for value in values), ""], object)[codes])
    yield Row(1, list(map(str, frame.columns)))
    yield from map(Row, range(2, len(frame) + 2), map(list, zip(*columns, strict=True)))


def _as_text(value: object, decimal: str) -> str:
    if not isinstance(value, float | np.floating | Decimal):
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = str(value).removesuffix(".0")
    # A fourth decimal keeps a stored 1.234 from being taken for thousands.
    return (text + "0" if text[-4:-3] == "." and "e" not in text else text).replace(".", decimal)
