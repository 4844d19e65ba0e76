"""Reads a table that is not demand, such as one of products, with the same formats and numerals."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scm_env.errors import InputError
from scm_env.reader.cells.words import TOTAL
from scm_env.reader.layout.header import note_titles
from scm_env.reader.layout.table import Table
from scm_env.reader.options import Options, find, quoted
from scm_env.reader.sources.formats import naming, open_grid
from scm_env.reader.sources.grid import MOST_TITLES, Floats

# The reader's remedies name options, which only a demand file takes. Here the file itself has to change.
_REMEDIES = {
    r"Correct it, or (set decimal=|empty the cell and set).*": "Correct it.",
    r"Set (decimal|thousands)=.*": "Write it without a thousands mark, or with a fourth decimal.",
    r"If that is wrong, set (decimal|thousands)=.*": "If that is wrong, drop its mark or add a fourth decimal.",
    r"Name one, as in sheet=.*": "Save this table in a file of its own.",
}


@dataclass(frozen=True)
class PlainTable:
    """A column is given by its name or by its number from 1. `notes` lists what was assumed or skipped."""

    headings: list[str]
    rows: list[int]  # their numbers in the file
    notes: list[str]
    _path: str | os.PathLike[str]
    _table: Table

    def texts(self, column: str | int) -> list[str]:
        with naming(self._path):
            texts = self._table.column(self._place(column))
        return texts.distinct[texts.codes].tolist()

    def numbers(self, column: str | int) -> Floats:
        """An empty cell gives NaN."""
        with naming(self._path), _without_options(self.notes):
            return self._table.numbers([self._place(column)], Options(), self.notes)[:, 0]

    def _place(self, column: str | int) -> int:
        """A number is a position, even if another column has it as its heading."""
        return column - 1 if isinstance(column, int) else find("column", column, self.headings)


def as_key(heading: str) -> str:
    """A heading as a key: "Lead time (days)" and "leadTimeDays" give lead_time_days."""
    return re.sub(r"[\W_]+|(?<=[a-z])(?=[A-Z])", "_", heading).casefold().strip("_")


def read_plain_table(
    path: str | os.PathLike[str],
    is_heading: Callable[[str], bool],
    encoding: str | None = None,
    may_be_empty: bool = False,
) -> PlainTable:
    """The header is the row with the most known headings, so that a faulty first row cannot pass for a title."""
    notes: list[str] = []
    with naming(path), _without_options(notes):
        raw = Table.of(open_grid(Path(path), Options(encoding=encoding), notes))
        top = raw.sample[:MOST_TITLES]
        header = max(top, key=lambda row: sum(map(is_heading, row.filled())))
        start = top.index(header)
        note_titles(top[:start], notes)
        body = [place for place in raw.places[start + 1 :] if raw.grid.row(place).cells != header.cells]
        if body and TOTAL.fullmatch((last := raw.grid.row(body[-1])).filled()[0]):
            notes.append(f"Skipped row {last.number}, {quoted(last.filled()[0])}.")
            del body[-1]
        if not body and not may_be_empty:
            raise InputError("there are no rows below the headings.")
        table = Table(raw.grid, [" ".join(cell.split()) for cell in header.cells], raw.places[np.array(body, int)])
        table.refuse_overfull_rows(amounts=range(len(header.cells)))
    return PlainTable(table.names, table.row_numbers.tolist(), notes, path, table)


@contextmanager
def _without_options(notes: list[str]) -> Iterator[None]:
    def reworded(message: str) -> str:
        for pattern, remedy in _REMEDIES.items():
            message = re.sub(pattern, remedy, message)
        return message

    try:
        yield
    except InputError as error:
        raise InputError(reworded(str(error))) from None
    notes[:] = map(reworded, notes)
