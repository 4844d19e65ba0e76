"""A bill of materials, as each product's recipe of bought materials."""

import os
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

from scm_env.errors import InputError, named
from scm_env.reader.options import fold
from scm_env.scenario.plant.materials import MATERIAL_COLUMNS, add_terms, material_keys
from scm_env.scenario.plant.rows import Keys, Row, Tables, refuse_mixed_units, require

Recipe = dict[str, float]
_DIGITS = 12  # that a sum or product of quantities keeps


def read_recipes(
    tables: Tables, path: str | os.PathLike[str], products: list[str]
) -> tuple[dict[str, Recipe], dict[str, Keys]]:
    """The recipes of those `products` that have one, and the keys of all that is bought."""
    notes: list[str] = []
    rows = _with_products(tables.rows(path, ["product", "material", "quantity"], list(MATERIAL_COLUMNS)), notes)
    sold = {fold(name): name for name in products}
    names = dict(sold)
    for row in rows:
        for key in ("product", "material"):
            row.cells[key] = names.setdefault(fold(row.cells[key]), row.cells[key])
    refuse_mixed_units(rows, "material")
    _refuse_indented(rows)
    bills = _bills(rows, notes)
    materials: dict[str, Keys] = {}
    for row in rows:
        name = row.cells["material"]
        _refuse_made_and_bought(row, is_sold=fold(name) in sold, is_made=name in bills)
        if name not in bills:
            add_terms(materials.setdefault(name, {}), name, row)

    parts = [name for name in dict.fromkeys(row.cells["material"] for row in rows) if name in bills]
    if parts:
        notes.append(f"replaced {named(parts)} by what they are made of. Their hours and costs count as the products'.")
    if unknown := [name for name in bills if fold(name) not in sold and name not in parts]:
        notes.append(f"left out {named(unknown)}, not among the products.")
    if without := [name for name in products if name not in bills]:
        notes.append(f"there is no recipe for {named(without)}, so each gets a material of its own.")
    tables.notes += [f"{os.fspath(path)}: {note}" for note in notes]
    recipes = _exploded(bills, os.fspath(path))
    return {name: recipes[name] for name in products if name in recipes}, materials


def _with_products(rows: list[Row], notes: list[str]) -> list[Row]:
    """A bill may name its product only once: on its first line, or on a line of its own above it."""
    written = [fold(row.cells["product"]) for row in rows if "product" in row.cells]
    if len(set(written)) == len(written) < len(rows):
        notes.append("gave each product the lines below it that name none.")
        lines, product = list[Row](), dict[str, str]()
        for row, below in zip(rows, [*rows[1:], rows[0]], strict=True):
            product = {"product": row.cells["product"]} if "product" in row.cells else product
            if row.cells != product or "product" in below.cells:
                lines.append(row._replace(cells=row.cells | product))
        rows = lines
    for row in rows:
        require(row, "product", "material")
    return rows


def _refuse_indented(rows: list[Row]) -> None:
    """Taken line by line, such a bill would count a part and also what the part is made of."""
    levels: dict[str, str] = {}
    for row in rows:
        if row.level and levels.setdefault(row.cells["product"], row.level) != row.level:
            raise InputError(
                f"{row.place}: the lines of {row.cells['product']!r} are on several levels. "
                "On each line, give as the product the part that the material goes into."
            )


def _refuse_made_and_bought(row: Row, is_sold: bool, is_made: bool) -> None:
    name = row.cells["material"]
    if is_sold:
        raise InputError(
            f"{row.place}: {name!r} is both a product and a material. One plant makes its products from bought "
            "materials alone: list those here, or write a scenario of two companies."
        )
    if is_made and (terms := [key for key, value in material_keys(row).items() if value]):
        raise InputError(
            f"{row.place}: {name!r} has a recipe of its own, and also a {terms[0]}. "
            "If it is made, empty that cell. If it is bought, remove its recipe."
        )


def _bills(rows: list[Row], notes: list[str]) -> dict[str, Recipe]:
    """A material's lines in one bill add up, unless they name different suppliers: those are ways to buy one need."""
    lines = defaultdict[tuple[str, str], list[Row]](list)
    for row in rows:
        lines[row.cells["product"], row.cells["material"]].append(row)
    bills, added = defaultdict[str, Recipe](dict), []
    for (product, material), each in lines.items():
        suppliers = {fold(row.cells["supplier"]) for row in each if "supplier" in row.cells}
        for row in each[:1] if len(suppliers) > 1 else each:
            require(row, "quantity")
        amounts = [row.cells["quantity"] for row in each if "quantity" in row.cells]
        if len(suppliers) > 1 and (len(suppliers) < len(each) or len(set(amounts)) > 1):
            raise InputError(
                f"{each[-1].place}: {product!r} has {material!r} from several suppliers. Give each supplier one row, "
                "and the whole quantity on the first."
            )
        bills[product][material] = amounts[0] if len(suppliers) > 1 else sum(amounts)
        if len(each) > 1 and len(suppliers) <= 1:
            added.append(f"{material} in {product}")
    if added:
        notes.append(f"added up the rows of {named(added)}.")
    return dict(bills)


def _exploded(bills: dict[str, Recipe], source: str) -> dict[str, Recipe]:
    """Each bill with its sub-assemblies replaced by what they are made of."""
    try:
        order = [name for name in TopologicalSorter(bills).static_order() if name in bills]
    except CycleError as error:
        circle = " goes into ".join(map(repr, error.args[1]))
        raise InputError(f"{source}: {circle}. Remove one of those rows.") from None
    recipes: dict[str, Recipe] = {}
    for name in order:
        needs = defaultdict[str, float](float)
        for part, count in bills[name].items():
            for material, amount in recipes.get(part, {part: 1.0}).items():
                needs[material] += count * amount
        recipes[name] = {material: float(f"{amount:.{_DIGITS}g}") for material, amount in needs.items()}
    return recipes
