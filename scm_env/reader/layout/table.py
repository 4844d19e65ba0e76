"""A table's rows and columns, and those of them that the options choose."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from scm_env.errors import InputError
from scm_env.reader.calendar.spellings import has_year
from scm_env.reader.cells.kinds import Kind, kind_of, usual_kind
from scm_env.reader.cells.numerals import is_number, read_numbers, to_number
from scm_env.reader.cells.words import (
    SUBTOTAL,
    is_total,
    names_identifier,
    names_line,
    names_order,
    names_time,
    time_unit,
)
from scm_env.reader.layout.orders import Orders, Roles, find_orders
from scm_env.reader.options import Options, as_list, counted, find, find_all, fold, nearest, quoted
from scm_env.reader.sources.grid import Floats, Grid, Integers, Mask, Row, Texts

_SAMPLE_ROWS, _SAMPLE_CELLS = 2000, 200_000


@dataclass(frozen=True, eq=False)
class Table:
    """Some rows of a grid. The layout is decided from the first of them, the sample."""

    grid: Grid
    headings: list[str]  # empty where a column has no name
    places: Integers  # of its rows in the grid
    whole: "Table | None" = None  # the table from which they were chosen
    groups: int | None = None  # the column that names each row's group, in a grouped report
    _columns: dict[int, Texts] = field(default_factory=dict)

    @classmethod
    def of(cls, grid: Grid, headings: Sequence[str] = ()) -> "Table":
        return cls(grid, list(headings), np.arange(len(grid.numbers)))

    def only(self, rows: Mask | Integers) -> "Table":
        return Table(self.grid, self.headings, self.places[rows], self.whole or self, self.groups)

    @cached_property
    def sample(self) -> list[Row]:
        cells = np.maximum(self.grid.widths[self.places[:_SAMPLE_ROWS]], len(self.headings)).cumsum()
        return list(map(self.row, range(min(len(cells), max(3, int(cells.searchsorted(_SAMPLE_CELLS)) + 1)))))

    @property
    def row_numbers(self) -> Integers:
        return self.grid.numbers[self.places]

    @property
    def names(self) -> list[str]:
        return [self.name(column) for column in range(len(self.headings))]

    def name(self, column: int) -> str:
        return self.headings[column] or f"column {column + 1}"

    def row(self, place: int | np.integer) -> Row:
        return self.grid.row(self.places.item(place))

    def column(self, column: int) -> Texts:
        if column not in self._columns:
            self._columns[column] = self.grid.block(self.places, [column])
        return self._columns[column]

    def carried(self, column: int, notes: list[str]) -> Texts:
        """A column in which the later lines of each order have the value of its first, if none of them has its own."""
        cells = self.column(column)
        if "" not in cells.distinct or names_line(self.headings[column]) or not (orders := self._orders):
            return cells
        if cells.test(bool)[orders.is_later_line].any():
            return cells
        _note_once(f"Gave each order's lines the {quoted(self.name(column))} of its first line.", notes)
        rows = np.arange(len(self.places))
        return cells[np.where(orders.is_later_line, np.maximum.accumulate(rows * orders.is_first_line), rows)]

    @cached_property
    def _orders(self) -> Orders | None:
        every, headings = range(self.first_column, len(self.headings)), self.headings
        timed = list(filter(self.tells_time, every))
        roles = Roles(
            every,
            numbers=[each for each in every if names_order(headings[each]) or (each == every[0] and each not in timed)],
            dates=list(filter(self.has_dates, timed)) or timed[-1:],
            names=[each for each in every if self.kind(each) is not Kind.NUMBER or names_identifier(headings[each])],
        )
        return find_orders(self.column, roles)

    def items(self, columns: Sequence[int], notes: list[str]) -> Texts:
        """What these columns call each row together, such as "North/Tea"."""
        names = reduce(lambda left, right: left.join(right, "/"), (self.labels(column, notes) for column in columns))
        return names.map(lambda name: name if name.strip("/") else "")

    def labels(self, column: int, notes: list[str]) -> Texts:
        """A column that names the rows. A pivot table writes each name once, so there it is carried down."""
        cells = self.column(column)
        if "" in cells.distinct and self._orders:
            return self.carried(column, notes)
        if "" not in cells.distinct or not cells.at(0) or column + 1 >= len(self.headings):
            return cells
        is_named, outer = cells.test(bool), [self.column(left) for left in range(self.first_column, column)]
        is_new = sum((left.test(bool) for left in outer), np.zeros(len(is_named), int)) > 0  # an outer group starts
        is_subtotal = np.any([left.test(SUBTOTAL.fullmatch) for left in outer], axis=0)
        is_time = time_unit(self.headings[column + 1])  # Beside a bare amount, an empty name is a total's.
        is_inner = (
            ~is_named & ~is_new & self.column(column + 1).test(lambda text: text and (is_time or not is_number(text)))
        )
        names = (is_new.cumsum() * len(cells.distinct) + cells.codes)[is_named]
        if not is_inner.any() or (is_new & ~is_named & ~is_subtotal)[:-1].any() or pd.Index(names).has_duplicates:
            return cells
        _note_once(f"Carried each name in column {quoted(self.name(column))} down to the empty cells below it.", notes)
        return cells[np.maximum.accumulate(np.arange(len(is_named)) * (is_named | is_new))]

    def numbers(self, columns: Sequence[int], options: Options, notes: list[str], name: str = "") -> Floats:
        """The values of these columns, a row for each row. The rest of the file may show the decimal mark."""
        if options.reads == "names":
            return np.full((len(self.places), len(columns)), np.nan)

        def locate(cell: int) -> str:
            row, column = divmod(cell, len(columns))
            return f"row {self.row_numbers[row]}, column {quoted(name or self.name(columns[column]))}"

        whole = self.whole or self
        near = (row.filled() for table in (self, whole) for row in table.sample)
        below = (whole.column(column).distinct for column in columns[:1])
        neighbours = chain(chain.from_iterable(near), chain.from_iterable(below))
        values = read_numbers(
            self.grid.block(self.places, columns), locate, neighbours, self.grid.separator, options, notes
        )
        return values.reshape(-1, len(columns))

    def refuse_overfull_rows(self, amounts: Sequence[int] = ()) -> None:
        """Extra cells must be empty, and must not come of a comma that cut an amount in two."""
        width, widths = len(self.headings), self.grid.widths[self.places]
        if not self.grid.separator or not (widths > width).any():
            return
        usual = max(width, int(np.bincount(widths).argmax()))
        is_padded = self.grid.block(self.places, range(width, usual)).test(bool).reshape(len(widths), -1).any(axis=1)
        for row in map(self.row, np.flatnonzero(is_padded | (widths > usual))):
            if "".join(row.cells[width:]).strip() or any(row.cell(column + 1).isdecimal() for column in amounts):
                raise InputError(
                    f"row {row.number} has {len(row.cells)} cells, but the table has {counted(width, 'column')}. "
                    "Name every column, and put quotation marks around any value that holds the separator, "
                    "such as a number with a comma."
                )

    def kind(self, column: int) -> Kind:
        return usual_kind(self.texts(column))

    def has_dates(self, column: int) -> bool:
        """Whether the column holds dates with their years."""
        texts = self.texts(column)
        return usual_kind(texts) is Kind.DATE and has_year(next(text for text in texts if kind_of(text) is Kind.DATE))

    def tells_time(self, column: int) -> bool:
        return names_time(self.headings[column]) or self.has_dates(column)

    def texts(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.sample]

    def body_texts(self, column: int) -> list[str]:
        """Like `texts`, without the rows that are plainly totals or footers."""
        return [row.cell(column) for row in self._body]

    @cached_property
    def first_column(self) -> int:
        """Where the table starts, after any empty margin."""
        used = (column for column, heading in enumerate(self.headings) if heading or any(self.body_texts(column)))
        return next(used, 0)

    @cached_property
    def _body(self) -> list[Row]:
        least = min(2, len(self.sample[0].filled()))
        rows = [row for row in self.sample if len(row.filled()) >= least]
        return [row for row in rows if not is_total(row.filled()[0])] or self.sample


def _note_once(note: str, notes: list[str]) -> None:
    if note not in notes:
        notes.append(note)


def chosen_rows(table: Table, options: Options, notes: list[str]) -> Mask:
    """The rows that `where` selects, of the items that are wanted."""
    is_chosen = matching(table, options.filters, notes)
    if options.items is None:
        return is_chosen
    names, wanted = table.items(by_columns(table, options), notes), set(map(fold, options.items))
    is_wanted = is_chosen & names.test(lambda name: fold(name) in wanted)
    if not is_wanted.any():
        hint = nearest(options.items[0], list(filter(None, names[is_chosen].distinct)))
        raise InputError(f"there is no item {quoted(options.items[0])}. {hint}")
    return is_wanted


def by_columns(table: Table, options: Options) -> list[int]:
    """The columns that name the items. In a grouped report, the groups do unless the options say otherwise."""
    is_told = options.by is not None or options.repeated or len(options.columns) > 1
    if table.groups is not None and options.is_table and not is_told:
        return [table.groups]
    return find_all("column", [] if options.by is None else as_list(options.by), table.names)


def matching(table: Table, filters: Mapping[str, list[Any]], notes: list[str]) -> Mask:
    """The rows that have one of the wanted values in each of the named columns."""
    is_chosen = np.ones(len(table.places), bool)
    for name, values in filters.items():
        column = find("column", name, table.names)
        cells, heading = table.labels(column, notes), quoted(table.name(column))
        codes: dict[object, list[int]] = {}
        for code, text in enumerate(cells.distinct):
            for key in {_key(text), to_number(text, ".")} - {None}:
                codes.setdefault(key, []).append(code)
        found = [
            codes.get(_key(value), []) + codes.get(None if isinstance(value, str) else value, []) for value in values
        ]
        is_blank = is_chosen & (cells.distinct == "")[cells.codes]
        is_found = is_chosen & np.isin(cells.codes, list(chain(*found)))
        if not all(found) or not is_found.any():
            value = values[found.index(min(found, key=len))]
            raise InputError(
                f"no row that the option where (--where) selects has {quoted(value)} in column {heading}. "
                f"{nearest(value, list(filter(None, cells[is_chosen].distinct)))}"
            )
        if (blank := table.only(is_blank & ~is_found)).places.size and len(blank.row(0).filled()) > 1:
            notes.append(
                f"Left out {counted(len(blank.places), 'row')} with nothing in column {heading}, "
                f"from row {blank.row_numbers[0]}."
            )
        is_chosen = is_found
    return is_chosen


def _key(value: object) -> str:
    return fold(value).removesuffix(" 00:00:00")
