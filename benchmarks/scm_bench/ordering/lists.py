"""Reading a stock list or a list of open orders, from a file or a DataFrame."""

import math
import os
import re
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeAlias

import pandas as pd

from scm_env import InputError
from scm_env.internals import as_key, limits, named, read_plain_table, tidy

ListSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

_ITEM = ("item", "sku", "item_code", "item_no", "item_number", "product_code", "product", "material", "article")
_QUALIFYING = re.compile(r"received|delivered|status|cancel|allocated|reserved|committed|blocked|expir|^(uom|unit)$")
_NUMBERS = ("on_hand", "backlog", "quantity", "at_dock", "made", "lost", "expired")
# A heading that is nearly one of these is usually something else.
_OFTEN_NEAR = {"supplier", "at_dock", "made", "lost", "down"}


class Form(NamedTuple):
    """The columns of one kind of list, each with the headings that it may have."""

    name: str
    required: dict[str, tuple[str, ...]]
    optional: dict[str, tuple[str, ...]]


STOCK = Form(
    "stock",
    {
        "item": _ITEM,
        "on_hand": ("on_hand", "onhand", "qty_on_hand", "quantity_on_hand", "on_hand_qty", "stock", "quantity", "qty"),
    },
    {
        "backlog": ("backlog", "backorders", "back_orders", "backordered"),
        "expires": ("expires", "expiry", "expiry_date", "best_before", "use_by"),
        **{key: (key,) for key in ("company", "at_dock", "down", "made", "lost", "expired")},
    },
)
OPEN_ORDERS = Form(
    "open_orders",
    {
        "item": _ITEM,
        "quantity": ("quantity", "qty", "open_quantity", "open_qty", "outstanding"),
        "due": ("due", "due_date", "delivery_date", "eta"),
    },
    {"company": ("company",), "source": ("source",), "supplier": ("supplier", "vendor")},
)


class Line(NamedTuple):
    place: str  # the list and the row, for a message
    cells: dict[str, Any]  # by column. An optional one that is empty is left out


def title(source: ListSource, form: Form) -> str:
    """What messages call the list."""
    return form.name if isinstance(source, pd.DataFrame) else os.fspath(source)


def read_list(source: ListSource, form: Form, encoding: str | None, notes: list[str], doubts: list[str]) -> list[Line]:
    if not isinstance(source, pd.DataFrame | str | os.PathLike):
        raise InputError(f"{form.name} is a file's path or a DataFrame, not a {type(source).__name__}.")
    known = {heading for headings in (form.required | form.optional).values() for heading in headings}
    table: Any
    if isinstance(source, pd.DataFrame):
        table = _Frame(source)
    else:
        table = read_plain_table(source, lambda text: as_key(text) in known, encoding, may_be_empty=True)
    name = title(source, form)
    lines = [Line(f"{name}, row {row}", {}) for row in table.rows]
    if not lines and not table.headings:
        return []
    columns = _columns(table.headings, form, name, notes)
    for key, position in columns.items():
        if lines:
            _fill(lines, key, table.texts(position), table.numbers(position) if key in _NUMBERS else None)
    unread = (heading for position, heading in enumerate(table.headings, 1) if position not in columns.values())
    if qualifying := [heading for heading in unread if _QUALIFYING.search(as_key(heading))]:
        doubts.append(f"{name}: {named(qualifying)} is not read. Each row counts in full, in the units of the sales.")
    notes += [f"{name}: {note}" for note in dict.fromkeys(table.notes)]
    lines = [line for line in lines if line.cells.get("quantity") != 0]  # such an order has been delivered
    for line in lines:
        if empty := [key for key in form.required if key not in line.cells]:
            of_item = f" of {line.cells['item']!r}" if "item" in line.cells else ""
            raise InputError(f"{line.place}: {empty[0]}{of_item} is empty. Fill it in.")
    return lines


def _fill(lines: list[Line], key: str, texts: list[str], numbers: Any) -> None:
    for row, (line, text) in enumerate(zip(lines, map(tidy, texts), strict=True)):
        if numbers is not None and abs(numbers[row]) <= limits.QUANTITY:
            line.cells[key] = float(numbers[row])
        elif numbers is not None and text.strip("-–—"):
            raise InputError(f"{line.place}: {key} is {text!r}. Give a number of units.")
        elif numbers is None and text:
            line.cells[key] = text


def _columns(headings: list[str], form: Form, name: str, notes: list[str]) -> dict[str, int]:
    """Each column's number from 1. Of several that could name the item, the first choice does."""
    spelt, columns, found = list(map(as_key, headings)), form.required | form.optional, {}
    for key, choices in columns.items():
        places = [place for choice in choices for place, each in enumerate(spelt) if each == choice]
        if len(places) > 1 and (key != "item" or spelt[places[0]] == spelt[places[1]]):
            both = named(headings[place] for place in places)
            raise InputError(f"{name}: each of the columns {both} could be {key}. Keep one, or rename the others.")
        if places:
            found[key] = places[0] + 1
    others = [heading for position, heading in enumerate(headings, 1) if heading and position not in found.values()]
    for heading in others:
        unused = [choice for key in columns.keys() - found.keys() - _OFTEN_NEAR for choice in columns[key]]
        if near := get_close_matches(as_key(heading), unused, n=1, cutoff=0.8):
            raise InputError(f"{name}: there is no column {heading!r}. Did you mean {near[0]!r}? Rename it.")
    if absent := [key for key in form.required if key not in found]:
        raise InputError(f"{name} needs a column called {absent[0]!r}. It has {named(filter(None, headings), 12)}.")
    if others:
        notes.append(f"{name}: ignored the column(s) {named(others, 20)}.")
    return found


class _Frame:
    """A DataFrame, read as a `PlainTable` is. A named index counts as a column."""

    def __init__(self, frame: pd.DataFrame) -> None:
        self.rows, self.notes = list(range(1, len(frame) + 1)), list[str]()
        self._frame = frame.reset_index() if any(frame.index.names) and frame.index.name not in frame else frame
        self.headings = list(map(str, self._frame.columns))

    def texts(self, position: int) -> list[str]:
        return list(map(_as_written, self._frame.iloc[:, position - 1].tolist()))

    def numbers(self, position: int) -> list[float]:
        return list(map(_as_number, self.texts(position)))


def _as_written(cell: Any) -> str:
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, pd.Period):
        return str(cell.start_time)
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


def _as_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
