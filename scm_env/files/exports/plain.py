"""Reads a table that is not demand, such as one of products, with the same formats and numerals."""

import os
from dataclasses import dataclass
from pathlib import Path

from scm_env.files.exports.formats import naming, open_grid
from scm_env.files.exports.grid import Floats
from scm_env.files.exports.options import Options, find
from scm_env.files.exports.table import Table, find_header


@dataclass(frozen=True)
class PlainTable:
    """A column is given by its name or by its number from 1. `notes` lists what was assumed or skipped."""

    headings: list[str]
    rows: list[int]  # their numbers in the file
    notes: list[str]
    _path: str | os.PathLike[str]
    _table: Table
    _options: Options

    def texts(self, column: str | int) -> list[str]:
        with naming(self._path):
            texts = self._table.column(find("column", column, self.headings))
        return texts.distinct[texts.codes].tolist()

    def numbers(self, column: str | int) -> Floats:
        """An empty cell gives NaN."""
        with naming(self._path):
            return self._table.numbers([find("column", column, self.headings)], self._options, self.notes)[:, 0]


def read_plain_table(
    path: str | os.PathLike[str],
    sheet: str | int | None = None,
    decimal: str | None = None,
    thousands: str | None = None,
    encoding: str | None = None,
) -> PlainTable:
    notes: list[str] = []
    with naming(path):
        options = Options(sheet=sheet, decimal=decimal, thousands=thousands, encoding=encoding)
        table = find_header(Table.of(open_grid(Path(path), options, notes)), notes)
        table.refuse_overfull_rows()
    return PlainTable(table.names, table.row_numbers.tolist(), notes, path, table, options)
