"""Amounts in different units must not be added up."""

import numpy as np
import pandas as pd

from scm_env.errors import InputError
from scm_env.reader.cells.words import holds_units, unit_of
from scm_env.reader.layout.table import Table
from scm_env.reader.options import quoted, where_setting
from scm_env.reader.sources.grid import Texts


def refuse_mixed_units(table: Table, items: Texts) -> None:
    """`items` names the item that each row counts towards."""
    for column, heading in enumerate(table.headings):
        if not holds_units(heading, table.texts(column)):
            continue
        written = table.column(column)
        rows = np.flatnonzero(written.test(unit_of))
        units = written.map(unit_of).codes[rows]
        usual = pd.Series(units).groupby(items.codes[rows]).transform("first").to_numpy()
        if (units != usual).any():
            odd = rows[(units != usual).argmax()]
            first = rows[(items.codes[rows] == items.codes[odd]).argmax()]
            raise InputError(
                f"{quoted(items.at(odd))} is counted in {quoted(written.at(first))} in row {table.row_numbers[first]}, "
                f"and in {quoted(written.at(odd))} in row {table.row_numbers[odd]}. Convert the amounts to one unit, "
                f"or choose one with {where_setting(heading, written.at(first))}."
            )
