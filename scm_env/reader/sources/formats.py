"""Opens a file of any format that is read, and names the others. Its contents tell the format, not its name."""

import bz2
import gzip
import io
import lzma
import os
import re
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from scm_env import limits
from scm_env.errors import InputError
from scm_env.files.decoding import printable
from scm_env.reader.options import Options, counted, find, listed, quoted, setting
from scm_env.reader.sources.delimited import read_text
from scm_env.reader.sources.grid import Grid, Row
from scm_env.reader.sources.typed import damage_refused, read_parquet, read_workbook, refuse_unpacked

_ZIP, _OLD_WORKBOOK, _PARQUET = b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1\x15"
_PACKED = {rb"\x1f\x8b": gzip, rb"BZh\d1AY&SY": bz2, rb"\xfd7zXZ": lzma}
_UNREAD = {
    rb"\x28\xb5\x2f\xfd": "the file is compressed with zstd. Unpack it, and give the file inside.",
    rb"%PDF-": "the file is a PDF. Export the table as CSV or xlsx.",
    rb"(?s).{257}ustar[\0 ]": "the file is a tar archive. Unpack it, and give the file inside.",
}


@contextmanager
def naming(path: object) -> Iterator[None]:
    """Start each error with the file's name."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path of a file must be a string or a Path, not {type(path).__name__}.")
    try:
        yield
    except InputError as error:
        raise type(error)(printable(f"{os.fspath(path)}: {error}")) from None
    except MemoryError:
        raise InputError(f"{os.fspath(path)}: there is too little memory to read it. Split it up.") from None


def open_grid(path: Path, options: Options, notes: list[str]) -> Grid:
    rows, separator = _open_rows(path, options, notes)
    grid = Grid(_without_empty_rows(rows, notes), separator)
    if not grid.numbers.size:
        raise InputError("the file is empty. It should hold a table.")
    return grid


def _open_rows(path: Path, options: Options, notes: list[str]) -> tuple[Iterator[Row], str | None]:
    """The rows, and their separator if the file is text."""
    decimal = options.decimal_mark or "."
    if os.path.isdir(path) and any(path.rglob("*.parquet")):
        return read_parquet(path, decimal), None
    data, sheet = _read_bytes(path), options.sheet
    with damage_refused():
        if packer := next((module for start, module in _PACKED.items() if re.match(start, data)), None):
            data = packer.open(io.BytesIO(data)).read(limits.DEMAND_FILE_BYTES + 1)
            refuse_unpacked(len(data))
        if data.startswith(_ZIP) and not _is_workbook(data):
            data, sheet = _unzip(data, sheet)
        is_workbook = _is_workbook(data)
    for start, message in _UNREAD.items():
        if re.match(start, data):
            raise InputError(message)

    if is_workbook:
        return read_workbook(data, sheet, decimal, notes), None
    if sheet is not None:
        raise InputError("the file is no workbook, so it has no sheets. Leave out the option sheet (--sheet).")
    if data.startswith(_PARQUET):
        return read_parquet(data, decimal), None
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


def _is_workbook(data: bytes) -> bool:
    if not data.startswith(_ZIP):
        return data.startswith(_OLD_WORKBOOK)
    names = set(map(str.lower, zipfile.ZipFile(io.BytesIO(data)).namelist()))
    if "xl/workbook.xml" not in names and names & {"[content_types].xml", "mimetype"}:
        raise InputError("the file is an office document, but not xlsx or xls. Save the table as xlsx or CSV.")
    return "xl/workbook.xml" in names


def _unzip(data: bytes, sheet: str | int | None) -> tuple[bytes, str | int | None]:
    """The file in an archive, and the sheet still to be chosen. Among several files, `sheet` names one."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = [name for name in archive.namelist() if not re.search(r"/$|(^|/)(\.[^/]*$|__MACOSX/)", name)]
    if not names:
        raise InputError("the archive holds no file.")
    if len(names) > 1 and sheet is None:
        raise InputError(
            f"the archive holds several files: {listed(names)}. Name one, as in {setting('sheet', names[0])}."
        )
    if sheet is not None and (len(names) > 1 or sheet in names):
        names, sheet = [names[find("file", sheet, names)]], None
    member = archive.getinfo(names[0])
    if member.flag_bits & 1:
        raise InputError(f"{quoted(names[0])} in the archive has a password. Unpack it, and give the file inside.")
    refuse_unpacked(member.file_size)
    return archive.open(member).read(member.file_size + 1), sheet


def _without_empty_rows(rows: Iterable[Row], notes: list[str]) -> Iterator[Row]:
    """Leave out empty rows, and comments among the values. Those that break a run of values earn a note."""
    last_value, breaks = None, 0
    for row in rows:
        text = "".join(row.cells).strip()
        if not text or (last_value and text.startswith("# ")):
            continue
        is_value = text[0].isdecimal()
        if is_value and last_value and row.number > last_value + 1:
            breaks += 1
        last_value = row.number if is_value else None
        yield row
    if breaks:
        notes.append(f"Skipped empty rows in {counted(breaks, 'place')}.")
