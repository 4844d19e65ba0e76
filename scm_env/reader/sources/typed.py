"""The rows of files whose cells have types, workbooks and Parquet, as the text that a CSV file would hold."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from importlib import import_module
from itertools import islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype, is_hashable
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from scm_env import limits
from scm_env.errors import InputError, MissingExtraError, needs_extra
from scm_env.reader.cells.kinds import are_numeric_dates
from scm_env.reader.options import find, listed, quoted, setting
from scm_env.reader.sources.grid import MOST_VALUES, Row

_SAMPLE_ROWS = 200
_ERROR_OR_FORMULA = re.compile(rb"""\st=["']e["']|[<:]f[\s>/]""")
_TEXT_TYPES = ("str", "inlineStr")  # A formula of such a type may rightly give nothing.
_NO_RESULT = "#UNCALCULATED!"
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
        archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
        if archive:
            _refuse_vast_sheets(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        title = _choose_sheet(book, name, notes)
        errors = _error_cells(archive, title) if archive else {}
        if not archive:
            notes.append("In an .xls file, an error such as #N/A is read as an empty cell. Save as .xlsx to find any.")
        for number, cells in _rows(book.get_sheet_by_name(title), decimal):
            yield Row(number, _with_errors(cells, errors.pop(number, {})))
        yield from (Row(number, _with_errors([], errors[number])) for number in sorted(errors))


def _choose_sheet(book: CalamineWorkbook, name: str | int | None, notes: list[str]) -> str:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    titles = [sheet.name for sheet in sheets]
    if name is not None or len(titles) == 1:
        return titles[0 if name is None else find("sheet", name, titles)]
    shown = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    tables = [title for title in titles if _has_table(book.get_sheet_by_name(title))]
    titles = [title for title in tables if title in shown] or tables or titles
    if len(titles) > 1:
        raise InputError(
            f"several sheets could hold the table: {listed(titles)}. Name one, as in {setting('sheet', titles[0])}."
        )
    notes.append(f"Read sheet {quoted(titles[0])}, as the others are hidden or hold no table of numbers.")
    return titles[0]


def _error_cells(archive: zipfile.ZipFile, title: str) -> dict[int, dict[int, str]]:
    """By row and column, the errors such as #N/A and the formulas without a result. calamine gives them as empty."""
    members = {name.lower(): name for name in archive.namelist()}
    sheets = ElementTree.fromstring(archive.read(members["xl/workbook.xml"])).iterfind(".//{*}sheet")
    sheet = next(sheet for sheet in sheets if sheet.get("name") == title)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read(members["xl/_rels/workbook.xml.rels"]))
    target = next(each.attrib["Target"] for each in links if each.get("Id") == link)
    text = archive.read(members[posixpath.join("/xl", target).lstrip("/").lower()])
    errors: dict[int, dict[int, str]] = {}
    if not _ERROR_OR_FORMULA.search(text):
        return errors
    number = column = 0
    for event, element in ElementTree.iterparse(io.BytesIO(text), ["start", "end"]):
        tag = element.tag.rpartition("}")[2]
        if (event, tag) == ("start", "row"):
            number, column = int(element.get("r", number + 1)), 0
        elif (event, tag) == ("end", "row"):
            element.clear()
        elif (event, tag) == ("end", "c"):
            column = _column_number(element.get("r", "").rstrip("0123456789").encode()) or column + 1
            result, has_formula = element.findtext("{*}v"), element.find("{*}f") is not None
            if element.get("t") == "e" or (has_formula and not result and element.get("t") not in _TEXT_TYPES):
                errors.setdefault(number, {})[column - 1] = result or _NO_RESULT
    return errors


def _with_errors(cells: list[str], errors: dict[int, str]) -> list[str]:
    for column, error in errors.items():
        cells += [""] * (column + 1 - len(cells))
        cells[column] = error
    return cells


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
    return letters[-1] - 64 + 26 * _column_number(letters[:-1]) if letters else 0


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


def read_parquet(source: bytes | Path, decimal: str) -> Iterator[Row]:
    """A file's bytes, or a folder of files. The names of the columns are row 1."""
    with damage_refused():
        with needs_extra("parquet", "Reading Parquet"):
            import_module("pyarrow")
        # Until pandas has registered its types, a column of periods comes back as bare numbers.
        import_module("pandas.core.arrays.arrow.extension_types")
        table = _parquet_folder(source) if isinstance(source, Path) else _parquet_file(source)
        frame = _with_index(table.to_pandas(integer_object_nulls=True))  # As floats, long item numbers would merge.
        # Among numbers alone, a row of nulls is a period without a value. An empty row would be skipped.
        null = "" if any(map(_holds_labels, (column for _, column in frame.items()))) else "NA"
        columns = []
        for _, column in frame.items():
            is_nested = column.dtype == object and not all(map(is_hashable, column))
            codes, values = pd.factorize(column.map(str) if is_nested else column)
            values = values.to_numpy() if values.dtype.kind == "f" else values  # float32 keeps its short form
            columns.append(np.array([*(_as_text(value, decimal) for value in values), null], object)[codes])
    yield Row(1, list(map(str, frame.columns)))
    yield from map(Row, range(2, len(frame) + 2), map(list, zip(*columns, strict=True)))


def _parquet_file(data: bytes) -> Any:
    from pyarrow import parquet

    facts = parquet.read_metadata(io.BytesIO(data))
    _refuse_large_parquet([facts])
    texts = [column.path for column in facts.schema if column.physical_type == "BYTE_ARRAY"]
    return parquet.ParquetFile(io.BytesIO(data), read_dictionary=texts).read()


def _parquet_folder(folder: Path) -> Any:
    """Folders such as item=007 give a column. It is read as text, or 007 would become 7."""
    import pyarrow
    from pyarrow import dataset

    files = sorted(folder.rglob("*.parquet"))
    keys = dict.fromkeys(part.partition("=")[0] for part in files[0].relative_to(folder).parent.parts if "=" in part)
    texts = dataset.partitioning(pyarrow.schema([(key, pyarrow.string()) for key in keys]), flavor="hive")
    parts = dataset.dataset(list(map(str, files)), partitioning=texts, partition_base_dir=str(folder))
    _refuse_large_parquet([part.metadata for part in parts.get_fragments()])
    return parts.to_table()


def _refuse_large_parquet(files: list[Any]) -> None:
    refuse_unpacked(
        sum(file.row_group(group).total_byte_size for file in files for group in range(file.num_row_groups))
    )
    refuse_unpacked(sum(file.num_rows * file.num_columns * 8 for file in files))


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """The index as the first columns, unless it only numbers the rows or a column repeats it."""
    index = frame.index
    if index.names == [None] and index.dtype.kind in "iu":
        are_dates = len(index) > 0 and are_numeric_dates(list(map(str, index[:_SAMPLE_ROWS])))
        return frame.reset_index(names="") if are_dates else frame
    for level in reversed(range(index.nlevels)):
        values = index.get_level_values(level)
        if not any(values.equals(pd.Index(column)) and values.name in (name, None) for name, column in frame.items()):
            frame.insert(0, values.name or "index", values, allow_duplicates=True)
    return frame


def _holds_labels(column: pd.Series) -> bool:
    return infer_dtype(column) not in ("integer", "floating", "decimal", "empty")


def _as_text(value: object, decimal: str) -> str:
    if isinstance(value, pd.Period):  # A week prints as a span, and a fiscal quarter like one of the calendar.
        return str(value if value.freqstr in ("M", "Q-DEC", "Y-DEC") else value.start_time)
    if not isinstance(value, float | np.floating | Decimal):
        return value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text = re.sub(r"(\.\d*[1-9])0+$|\.0*$", r"\1", f"{value:f}") if isinstance(value, Decimal) else str(value)
    text = text.removesuffix(".0")
    # A fourth decimal keeps a stored 1.234 from being taken for thousands.
    return (text + "0" if text[-4:-3] == "." and "e" not in text else text).replace(".", decimal)
