"""A material's keys, gathered from the rows that name it. Each further supplier becomes a further source."""

from scm_env.errors import InputError
from scm_env.reader.options import fold
from scm_env.scenario.plant.rows import Keys, Row

_OF_A_SUPPLIER = [
    "supplier", "price", "lead_time", "lead_time_days", "order_cost", "min_order", "order_multiple", "max_order",
    "in_transit",
]  # fmt: skip
_LIKE_A_PRODUCTS = ["price", "holding_cost", "capacity", "initial", "shelf_life", "shelf_life_days", "waste_cost"]

# The key that each column gives. One that a product has too is a column with "material_" before it.
MATERIAL_COLUMNS = {
    f"material_{key}" if key in _LIKE_A_PRODUCTS else key: key
    for key in [*_OF_A_SUPPLIER, *_LIKE_A_PRODUCTS, "current_min", "current_max"]
}


def material_keys(row: Row) -> Keys:
    return {MATERIAL_COLUMNS[column]: value for column, value in row.cells.items() if column in MATERIAL_COLUMNS}


def add_terms(material: Keys, name: str, row: Row) -> None:
    """Each key may stand on any of the material's rows. The first supplier that is named is its own source."""
    given = material_keys(row)
    source = _source(material, name, row, given)
    for key, value in given.items():
        table = source if key in _OF_A_SUPPLIER else material
        if table.setdefault(key, value) != value and key != "supplier":
            raise InputError(
                f"{row.place}: the {key} of {name!r} is {value}, but {table[key]} above. Keep one."
                + (" For a second supplier, name both in a column called supplier." if key in _OF_A_SUPPLIER else "")
            )
    if source is not material and "price" not in source:
        raise InputError(f"{row.place}: {given['supplier']!r} is a further supplier of {name!r}, and needs its price.")


def _source(material: Keys, name: str, row: Row, given: Keys) -> Keys:
    """The table that takes the row's terms of supply."""
    supplier = given.get("supplier")
    if supplier is None and "sources" in material and given.keys() & _OF_A_SUPPLIER:
        raise InputError(f"{row.place}: {name!r} has several suppliers. Name the one whose terms these are.")
    if supplier is None or fold(supplier) == fold(material.get("supplier", supplier)):
        return material
    sources = material.setdefault("sources", {})
    return sources.setdefault(next((key for key in sources if fold(key) == fold(supplier)), supplier), {})


def sources_of(material: Keys) -> list[Keys]:
    """The material's own table, and then those of its further sources."""
    return [material, *material.get("sources", {}).values()]
