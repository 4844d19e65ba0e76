"""The rows of a table of products or of recipes, as the keys that their columns give."""

import math
import os
import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from scm_env import limits
from scm_env.errors import InputError, named
from scm_env.reader.cells.numerals import currency_of, is_number
from scm_env.reader.cells.words import holds_units, unit_of
from scm_env.reader.options import JOINERS, fold, tidy
from scm_env.reader.plain import PlainTable, as_key, read_plain_table

Keys = dict[str, Any]

LEAD_TIME = "periods from an order, placed at a period's close, to the first period that can use it"
_NAMES = ("product", "material", "supplier")
_NUMBERED = re.compile(r"(in_transit|expected_demand)_([1-9]\d{0,2})")  # one entry of a list
_OTHER_NAMES = {
    "sku": "product", "item": "product", "qty": "quantity", "amount": "quantity", "component": "material",
    "vendor": "supplier", "supplier_name": "supplier",
}  # fmt: skip
# Only a material has these keys, so "material_" before them changes nothing.
_MATERIALS_ALONE = {"lead_time", "lead_time_days", "order_cost", "min_order", "order_multiple", "max_order", "supplier"}
_SPREADSHEET_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")


class Row(NamedTuple):
    place: str
    cells: Keys  # those that are not empty
    units: list[str]  # of measure
    level: str  # in an indented bill of materials


class Tables:
    """Reads the tables of one draft, whose money must all be in one currency."""

    def __init__(self, encoding: str | None, notes: list[str]) -> None:
        self.notes, self._encoding = notes, encoding
        self._priced: dict[str, str] = {}  # where each currency was first seen

    def rows(self, path: str | os.PathLike[str], required: Sequence[str], optional: Sequence[str]) -> list[Row]:
        """The `required` columns must be there, but their cells may be empty."""
        known, source = {*required, *optional, *_OTHER_NAMES}, os.fspath(path)
        table = read_plain_table(path, lambda text: as_key(text) in known, self._encoding)
        units = _unit_columns(table)
        headings = ["" if position in units else heading for position, heading in enumerate(table.headings, 1)]
        levels = _texts_under(table, "level") or [""] * len(table.rows)
        rows = [
            Row(f"{source}, row {number}", {}, [cell for cell in cells if cell], level)
            for number, level, *cells in zip(table.rows, levels, *map(table.texts, units), strict=True)
        ]
        for key, position in _columns(headings, required, optional, source, self.notes).items():
            texts = table.texts(position)
            if key in _NAMES:
                _put_names(rows, key, texts)
            else:
                _put_numbers(rows, key, texts, table.numbers(position).tolist())
                self._check_currencies(rows, texts)
        codes = [currency_of(text.upper()) or text.upper() for text in _texts_under(table, "currency")]
        self._check_currencies(rows, codes, are_codes=True)
        self.notes += [f"{source}: {note}" for note in dict.fromkeys(table.notes)]
        return rows

    def _check_currencies(self, rows: list[Row], texts: list[str], are_codes: bool = False) -> None:
        for row, text in zip(rows, texts, strict=False):
            if currency := (text if are_codes else currency_of(text)):
                self._priced.setdefault(currency, row.place)
            if len(self._priced) > 1:
                first, place = next(iter(self._priced.items()))
                raise InputError(f"{row.place} has money in {currency!r}, and {place} in {first!r}. Convert to one.")


def require(row: Row, *keys: str) -> None:
    for key in keys:
        if key not in row.cells:
            raise InputError(f"{row.place}: {key} is empty. Fill it in, or remove the row.")


def refuse_mixed_units(rows: list[Row], key: str) -> None:
    """The rows that have one name under `key` must have one unit of measure, in all columns that give one."""
    first: dict[str, str] = {}
    for row in rows:
        name = row.cells[key]
        for unit in filter(unit_of, row.units):
            if unit_of(other := first.setdefault(fold(name), unit)) != unit_of(unit):
                raise InputError(
                    f"{row.place}: {name!r} is counted both in {other!r} and in {unit!r}. "
                    "Give all its quantities and prices in one unit."
                )


def _unit_columns(table: PlainTable) -> list[int]:
    """Their numbers from 1. A column of numbers that is headed "unit" is the key of that name."""
    columns = ((position, heading, table.texts(position)) for position, heading in enumerate(table.headings, 1))
    return [
        position
        for position, heading, texts in columns
        if holds_units(heading, texts) or (as_key(heading) == "unit" and not any(map(is_number, texts)))
    ]


def _texts_under(table: PlainTable, word: str) -> list[str]:
    """The cells of a column such as "Level" or "BOM level", or none."""
    headings = enumerate(map(as_key, table.headings), 1)
    fits = re.compile(rf"(bom_|price_)?{word}(_code)?").fullmatch
    return next((table.texts(position) for position, heading in headings if fits(heading)), [])


def _put_names(rows: list[Row], key: str, texts: list[str]) -> None:
    for row, name in zip(rows, map(tidy, texts), strict=True):
        name = JOINERS.sub("", name)
        if not name.isprintable() or _SPREADSHEET_ERROR.fullmatch(name):
            raise InputError(f"{row.place}: {key} is {name!r}, which cannot be a name. Retype it.")
        if name.strip("-–—"):
            row.cells[key] = name


def _put_numbers(rows: list[Row], key: str, texts: list[str], values: list[float]) -> None:
    for row, text, value in zip(rows, texts, values, strict=True):
        if not math.isnan(value):
            _put(row, key, value)
        elif text.strip("-–—"):
            raise InputError(f"{row.place}: {key} is {text!r}. Give a number, or empty the cell.")


def _put(row: Row, key: str, value: float) -> None:
    is_count = key == "lead_time" or key.endswith("shelf_life")
    if value < 0 and key != "initial":
        remedy = " Count the stock again, or write 0." if key.endswith("initial") else ""
        raise InputError(f"{row.place}: {key} is {value:g}, but must be at least 0.{remedy}")
    if is_count and (value < 1 or not value.is_integer()):
        meaning = f" It counts the {LEAD_TIME}." if key == "lead_time" else ""
        raise InputError(
            f"{row.place}: {key} is {value:g}, but must be a whole number of periods, 1 or more.{meaning} "
            f"To give days, call the column {key}_days."
        )
    if entry := _NUMBERED.fullmatch(key):
        values, position = row.cells.setdefault(entry[1], []), int(entry[2])
        if entry[1] == "expected_demand" and len(values) < position - 1:
            raise InputError(f"{row.place}: {key} is given, but not the period before it. Fill that in.")
        values += [0.0] * (position - 1 - len(values)) + [value]
    elif value or key not in ("order_multiple", "max_order"):  # 0 is a spreadsheet's way of saying that there is none
        row.cells[key] = int(value) if is_count else value


def _columns(
    headings: list[str], required: Sequence[str], optional: Sequence[str], source: str, notes: list[str]
) -> dict[str, int]:
    """Each known column's number from 1, with a list's entries in their order."""
    known, found, unknown = [*required, *optional], dict[str, int](), []
    spelt = list(map(as_key, headings))
    for position, (heading, key) in enumerate(zip(headings, spelt, strict=True), 1):
        if _OTHER_NAMES.get(key) in known and _OTHER_NAMES[key] not in spelt:
            key = _OTHER_NAMES[key]
        if f"material_{key}" in known and key not in known:  # among recipes, a plain "price" is the material's
            key = f"material_{key}"
        elif key not in known and key.removeprefix("material_") in _MATERIALS_ALONE & set(known):
            key = key.removeprefix("material_")
        key = "in_transit_1" if key == "in_transit" else key
        if key in found or (key.startswith("expected_demand_") and "expected_demand" in spelt):
            raise InputError(f"{source}: the column {heading!r} gives what another column gives. Keep one.")
        if key in known or ((entry := _NUMBERED.fullmatch(key)) and entry[1] in known):
            found[key] = position
        elif heading:
            _refuse_near_miss(heading, [name for name in known if name not in spelt], source)
            unknown.append(heading)
    if absent := [key for key in required if key not in found]:
        raise InputError(f"{source} needs a column called {absent[0]!r}. It has {named(filter(None, headings), 12)}.")
    if unknown:
        notes.append(f"{source}: ignored the column(s) {named(unknown, limits.ITEMS)}.")
    return dict(sorted(found.items(), key=lambda item: int(e[2]) if (e := _NUMBERED.fullmatch(item[0])) else 0))


def _refuse_near_miss(heading: str, unused: list[str], source: str) -> None:
    """A column that was probably meant as a key must not be ignored."""
    key = as_key(heading)
    if key == "order_delay":
        raise InputError(f"{source}: all is bought from outside here, so add each order_delay to its lead_time.")
    if re.match(r"lead_?time", key) and {"lead_time", "lead_time_days"} <= set(unused):
        raise InputError(
            f"{source}: there is no key {heading!r}. Give the days from order to delivery in a column called "
            f"lead_time_days, or in one called lead_time the {LEAD_TIME}."
        )
    if near := get_close_matches(key, [name for name in unused if name not in ("supplier", "unit")], n=1, cutoff=0.8):
        raise InputError(f"{source}: there is no key {heading!r}. Did you mean {near[0]!r}? Rename the column.")
