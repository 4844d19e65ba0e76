"""The products and materials that the tables describe."""

import os
from typing import NamedTuple

from scm_env.errors import InputError, named
from scm_env.reader.options import fold
from scm_env.scenario.plant.materials import MATERIAL_COLUMNS, add_terms, material_keys
from scm_env.scenario.plant.recipes import read_recipes
from scm_env.scenario.plant.rows import Keys, Row, Tables, refuse_mixed_units, require

_OF_ALL_STOCK = ["holding_cost", "capacity", "initial", "shelf_life", "shelf_life_days", "waste_cost"]
_OF_ALL_SALES = ["price", "shortage_cost", "sigma", "expected_demand", "initial_backlog"]
_OF_MAKING = ["production_cost", "safety_penalty", "lot_size", "job_hours", "setup_cost", "setup_hours"]
_OF_A_PLANT_ONLY = [*_OF_MAKING, *(column for column in MATERIAL_COLUMNS if column.startswith("material_"))]


class Items(NamedTuple):
    """The keys that the tables give. A shop's products have those of their purchase too, and it has no materials."""

    products: dict[str, Keys]
    materials: dict[str, Keys]

    @property
    def is_shop(self) -> bool:
        return not self.materials

    @property
    def bought(self) -> dict[str, Keys]:
        return self.materials or self.products


def read_items(
    products: str | os.PathLike[str], recipes: str | os.PathLike[str] | None, notes: list[str], encoding: str | None
) -> Items:
    """A table with purchase prices describes a shop, and any other a plant."""
    tables = Tables(encoding, notes)
    optional = [*_OF_ALL_SALES, *_OF_ALL_STOCK, *_OF_MAKING, *MATERIAL_COLUMNS, "purchase_price", "unit"]
    rows = _by_product(tables.rows(products, ["product", "price"], optional), notes)
    if not any("purchase_price" in row.cells for each in rows.values() for row in each):
        return _of_plant(rows, recipes, tables)
    if recipes is not None:
        raise InputError(f"{os.fspath(products)} has a purchase_price, so nothing is made. Leave out --recipes.")
    return Items({name: _of_shop(name, each) for name, each in rows.items()}, {})


def _by_product(rows: list[Row], notes: list[str]) -> dict[str, list[Row]]:
    """A product has one row, or one for each of its suppliers."""
    found, names, owed = dict[str, list[Row]](), dict[str, str](), []
    for row in rows:
        require(row, "product")
        name = names.setdefault(fold(row.cells["product"]), row.cells["product"])
        earlier = found.setdefault(name, [])
        suppliers = {fold(each.cells.get("supplier", "")) for each in (*earlier, row)} - {""}
        if earlier and len(suppliers) <= len(earlier):
            raise InputError(
                f"{row.place}: {row.cells['product']!r} has a row already. Keep one row for each product, "
                "or name another supplier on each of its rows, in a column called supplier."
            )
        if not earlier:
            require(row, "price")
        if row.cells.get("initial", 0) < 0:
            _owe_negative_stock(row)
            owed.append(name)
        earlier.append(row)
    refuse_mixed_units(rows, "product")
    if owed:
        notes.append(f"Took the negative stock of {named(dict.fromkeys(owed))} for a backlog that customers are owed.")
    return found


def _owe_negative_stock(row: Row) -> None:
    if row.cells.get("initial_backlog"):
        raise InputError(
            f"{row.place}: initial is negative, and there is an initial_backlog too. "
            "Put all that customers are owed in initial_backlog, and 0 in initial."
        )
    row.cells["initial_backlog"] = -row.cells.pop("initial")


def _own_keys(name: str, rows: list[Row], keys: list[str]) -> Keys:
    """The rows of further suppliers may repeat these or leave them out."""
    found: Keys = {}
    for row in rows:
        for key in filter(row.cells.__contains__, keys):
            if found.setdefault(key, row.cells[key]) != row.cells[key]:
                raise InputError(f"{row.place}: the {key} of {name!r} is {row.cells[key]}, but {found[key]} above.")
    return found


def _of_shop(name: str, rows: list[Row]) -> Keys:
    terms: Keys = {}
    for row in rows:
        if made := [key for key in _OF_A_PLANT_ONLY if row.cells.get(key)]:
            raise InputError(
                f"{row.place}: {made[0]} is for a plant, but purchase_price makes this a table of goods that are "
                "bought and sold as they are. Remove one of them. A plant's materials have a material_price, "
                "and a supplier's pack is order_multiple."
            )
        require(row, "purchase_price")
        cells = {key: value for key, value in row.cells.items() if key not in _OF_A_PLANT_ONLY}
        add_terms(terms, name, row._replace(cells=cells | {"material_price": cells["purchase_price"]}))
    purchase_price = terms.pop("price")
    return _own_keys(name, rows, [*_OF_ALL_SALES, *_OF_ALL_STOCK, "unit"]) | terms | {"purchase_price": purchase_price}


def _of_plant(rows: dict[str, list[Row]], path: str | os.PathLike[str] | None, tables: Tables) -> Items:
    """A product takes its recipe from the table of recipes, or else is made from one unit of a material of its own."""
    recipes, materials = ({}, {}) if path is None else read_recipes(tables, path, list(rows))
    products = {}
    for name, each in rows.items():
        if name in recipes:
            _refuse_terms_beside_recipe(name, each, os.fspath(path or ""))
        else:
            material = f"{name} material"
            if material in materials:
                raise InputError(f"{each[0].place}: {name!r} has no recipe, but {material!r} is in another's. Add one.")
            recipes[name], materials[material] = {material: 1.0}, {}
            for row in each:
                add_terms(materials[material], material, row)
        products[name] = {"recipe": recipes[name]} | _own_keys(name, each, _OF_ALL_SALES + _OF_ALL_STOCK + _OF_MAKING)
    return Items(products, materials)


def _refuse_terms_beside_recipe(name: str, rows: list[Row], recipes: str) -> None:
    for row in rows:
        if material_keys(row).keys() - {"supplier"} or len(rows) > 1:
            raise InputError(
                f"{row.place}: {name!r} has a recipe, so its materials' terms belong in {recipes}. "
                f"Empty its cells under {named(column for column in row.cells if column in MATERIAL_COLUMNS)}."
            )
