"""The tables of products and of recipes, as the scenario keys that they give."""

import math
import os
import re
from difflib import get_close_matches
from typing import Any, NamedTuple

from scm_env.errors import InputError
from scm_env.reader.options import fold
from scm_env.reader.plain import read_plain_table
from scm_env.scenario.company import Material, Product
from scm_env.scenario.mistakes import named

Keys = dict[str, Any]

# A material's key that a product has too is a column with "material_" before it.
_PRODUCT_COLUMNS = [key for key in Product.model_fields if key != "recipe"]
_MATERIAL_COLUMNS = {
    f"material_{key}" if key in Product.model_fields else key: key
    for key in Material.model_fields
    if key not in ("order_delay", "lead_time_chances")
}
_NUMBERED = re.compile(r"(in_transit|expected_demand)_([1-9]\d{0,2})")  # one entry of a list
_OTHER_NAMES = {"sku": "product", "item": "product", "qty": "quantity", "amount": "quantity"}


class Items(NamedTuple):
    """The keys that the tables give, by product and by material."""

    products: dict[str, Keys]
    materials: dict[str, Keys]


class _Row(NamedTuple):
    place: str
    cells: Keys  # those that are not empty


def read_items(
    products: str | os.PathLike[str], recipes: str | os.PathLike[str] | None, notes: list[str], encoding: str | None
) -> Items:
    """A product takes its recipe from `recipes`, or else is made from one unit of a material of its own."""
    rows = _read(products, ["product", "price"], [*_PRODUCT_COLUMNS, *_MATERIAL_COLUMNS], notes, encoding)
    items, names = Items({}, {}), dict[str, str]()
    for place, cells in rows:
        if fold(cells["product"]) in names:
            raise InputError(f"{place}: {cells['product']!r} has a row already. Keep one row for each product.")
        names[fold(cells["product"])] = cells["product"]
        items.products[cells["product"]] = {"recipe": {}} | {k: v for k, v in cells.items() if k in _PRODUCT_COLUMNS}
    if recipes is not None:
        _add_recipes(items, names, recipes, notes, encoding)
    for place, cells in rows:
        name, own = cells["product"], _material_keys(cells)
        if items.products[name]["recipe"] and own:
            raise InputError(
                f"{place}: {name!r} has a recipe, so its materials' terms belong in {os.fspath(recipes or '')}. "
                f"Empty its cells under {named([column for column in cells if column in _MATERIAL_COLUMNS])}."
            )
        if not items.products[name]["recipe"]:
            if (material := f"{name} material") in items.materials:
                raise InputError(f"{place}: {name!r} has no recipe, but {material!r} is in another's. Give it one.")
            items.products[name]["recipe"], items.materials[material] = {material: 1.0}, own
    return items


def _add_recipes(
    items: Items, products: dict[str, str], path: str | os.PathLike[str], notes: list[str], encoding: str | None
) -> None:
    """A material's terms may stand on any of its rows."""
    materials, unknown = dict[str, str](), []
    for place, cells in _read(path, ["product", "material", "quantity"], list(_MATERIAL_COLUMNS), notes, encoding):
        material = materials.setdefault(fold(cells["material"]), cells["material"])
        if fold(material) in products:
            raise InputError(
                f"{place}: {material!r} is both a product and a material. One plant makes its products from bought "
                "materials alone: list those here, or write a scenario of two companies."
            )
        terms = items.materials.setdefault(material, {})
        for key, value in _material_keys(cells).items():
            if terms.setdefault(key, value) != value:
                raise InputError(f"{place}: the {key} of {material!r} is {value}, but {terms[key]} above. Keep one.")
        if fold(cells["product"]) not in products:
            unknown.append(cells["product"])
            continue
        recipe = items.products[products[fold(cells["product"])]]["recipe"]
        if material in recipe:
            raise InputError(f"{place}: the recipe of {cells['product']!r} has {material!r} twice. Keep one row.")
        recipe[material] = cells["quantity"]
    if unknown:
        notes.append(f"{os.fspath(path)}: left out {named(list(dict.fromkeys(unknown)))}, not among the products.")
    if without := [name for name, keys in items.products.items() if not keys["recipe"]]:
        notes.append(f"{os.fspath(path)} has no recipe for {named(without)}, so each gets a material of its own.")


def _material_keys(cells: Keys) -> Keys:
    return {_MATERIAL_COLUMNS[column]: value for column, value in cells.items() if column in _MATERIAL_COLUMNS}


def _read(
    path: str | os.PathLike[str], required: list[str], optional: list[str], notes: list[str], encoding: str | None
) -> list[_Row]:
    known, source = {*required, *optional, *_OTHER_NAMES}, os.fspath(path)
    table = read_plain_table(path, lambda text: _spelt(text) in known, encoding)
    columns = _columns(table.headings, required, optional, source, notes)
    rows = [_Row(f"{source}, row {number}", {}) for number in table.rows]
    for key, position in columns.items():
        texts = table.texts(position)
        values = texts if key in ("product", "material") else table.numbers(position).tolist()
        for row, text, value in zip(rows, texts, values, strict=True):
            if text and not (isinstance(value, float) and math.isnan(value)):
                _put(row, key, value)
            elif text.strip("-–—"):
                raise InputError(f"{row.place}: {key} is {text!r}. Give a number, or empty the cell.")
            elif key in required:
                raise InputError(f"{row.place}: {key} is empty. Fill it in, or remove the row.")
    notes += [f"{source}: {note}" for note in dict.fromkeys(table.notes)]
    return rows


def _put(row: _Row, key: str, value: Any) -> None:
    if isinstance(value, float) and value < 0:
        raise InputError(f"{row.place}: {key} is {value:g}, but must be at least 0.")
    if key == "lead_time" and (value < 1 or not value.is_integer()):
        raise InputError(f"{row.place}: lead_time is {value:g}, but must be a whole number of periods, 1 or more.")
    if entry := _NUMBERED.fullmatch(key):
        values, position = row.cells.setdefault(entry[1], []), int(entry[2])
        if entry[1] == "expected_demand" and len(values) < position - 1:
            raise InputError(f"{row.place}: {key} is given, but not the period before it. Fill that in.")
        values += [0.0] * (position - 1 - len(values)) + [value]
    elif not (key == "order_multiple" and value == 0):  # a spreadsheet's way of saying that there is no pack
        row.cells[key] = int(value) if key == "lead_time" else value


def _spelt(heading: str) -> str:
    return re.sub(r"[\W_]+", "_", heading.casefold()).strip("_")


def _columns(
    headings: list[str], required: list[str], optional: list[str], source: str, notes: list[str]
) -> dict[str, int]:
    """Each known column's number from 1, with a list's entries in their order."""
    known, found, unknown = [*required, *optional], dict[str, int](), []
    spelt = list(map(_spelt, headings))
    for position, (heading, key) in enumerate(zip(headings, spelt, strict=True), 1):
        if _OTHER_NAMES.get(key) in required and _OTHER_NAMES[key] not in spelt:
            key = _OTHER_NAMES[key]
        if f"material_{key}" in known and key not in known:  # among recipes, a plain "price" is the material's
            key = f"material_{key}"
        key = "in_transit_1" if key == "in_transit" else key
        if key in found or (key.startswith("expected_demand_") and "expected_demand" in spelt):
            raise InputError(f"{source}: the column {heading!r} gives what another column gives. Keep one.")
        if key in known or ((entry := _NUMBERED.fullmatch(key)) and entry[1] in known):
            found[key] = position
        elif key == "order_delay":
            raise InputError(f"{source}: this plant buys from outside, so add each order_delay to its lead_time.")
        elif near := get_close_matches(key, [name for name in known if name not in spelt], n=1, cutoff=0.8):
            raise InputError(f"{source}: there is no key {heading!r}. Did you mean {near[0]!r}? Rename the column.")
        elif heading:
            unknown.append(heading)
    if absent := [key for key in required if key not in found]:
        raise InputError(f"{source} needs a column called {absent[0]!r}. It has {named(headings)}.")
    if unknown:
        notes.append(f"{source}: ignored the column(s) {named(unknown)}.")
    return dict(sorted(found.items(), key=lambda item: int(e[2]) if (e := _NUMBERED.fullmatch(item[0])) else 0))
