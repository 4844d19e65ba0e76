"""A scenario's `sales` table: one export for many products, and the file that says when each was on the shelf."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scm_env.errors import InputError, named, suggest
from scm_env.reader.demand import OpenFiles, read_demand_table
from scm_env.reader.options import fold
from scm_env.scenario.loading import reader_arguments

_DAYS = {"day", "working day"}


def read_sales(files: OpenFiles, sales: Any, folder: Path) -> pd.DataFrame:
    """A column for each product that the table lists."""
    products = sales.get("products") if isinstance(sales, dict) else None
    if not products or not isinstance(products, list) or not all(isinstance(name, str) for name in products):
        raise InputError('sales must be a table that lists its products by name, as in products = ["A", "B"].')
    names = pd.Index(map(fold, products))
    if names.has_duplicates:
        raise InputError(f"sales.products: {products[names.duplicated().argmax()]!r} is listed twice. Remove one.")
    try:
        arguments = _arguments(sales, folder)
        where, by = arguments.get("where"), arguments.get("by")
        if by is None and "column" in arguments:
            raise InputError("column goes with by, which names the column of items. Add by, or remove column.")
        if isinstance(where, dict) and by is not None and fold(by) in map(fold, where):
            raise InputError(f"products already chooses the rows by {by!r}. Remove that from where.")
        chosen: dict[str, Any] = {"column" if by is None else "items": products}
        table = files.table(**arguments, **chosen)
    except InputError as error:
        raise InputError(f"sales: {error}") from None
    columns = _places(table, names)
    if absent := [name for name, column in zip(products, columns, strict=True) if column < 0]:
        hint = suggest(absent[0], files.items(**arguments)[0])
        raise InputError(f"sales: {sales['path']} has no item called exactly {named(absent)}. {hint}")
    return table.iloc[:, columns].set_axis(products, axis="columns")


def out_of_stock(
    files: OpenFiles, sales: dict[str, Any], folder: Path, sold: pd.DataFrame, notes: list[str]
) -> dict[str, list[int]]:
    """For each product that was ever off the shelf, those periods of `sold`, from 1."""
    given = sales["in_stock"] if isinstance(sales["in_stock"], dict) else {"path": sales["in_stock"]}
    try:
        shelf = _read_shelf(files, sales, given, folder)
        rows = _periods_within(shelf, sold, given["path"])
    except InputError as error:
        raise InputError(f"sales.in_stock: {error}") from None
    columns = _places(shelf, pd.Index(map(fold, sold)))
    if (columns < 0).all():
        raise InputError(f"sales.in_stock: {given['path']} has none of the products. It has {named(shelf)}.")
    if unlisted := sold.columns[columns < 0].tolist():
        notes.append(f"{given['path']} does not have {named(unlisted)}, which count as always in stock.")
    if uncovered := int((rows < 0).sum()):
        notes.append(f"{given['path']} does not have {uncovered:,} of the periods, which count as in stock.")
    is_off = shelf.to_numpy()[np.ix_(rows, columns)] & np.outer(rows >= 0, columns >= 0)
    notes.append(f"By {given['path']}, items were out of stock in {is_off.mean():.1%} of their periods.")
    return {name: (np.flatnonzero(off) + 1).tolist() for name, off in zip(sold, is_off.T, strict=True) if off.any()}


def _arguments(table: dict[str, Any], folder: Path) -> dict[str, Any]:
    return reader_arguments(read_demand_table, table, folder, own=("products", "in_stock"))


def _places(table: pd.DataFrame, folded: pd.Index) -> np.ndarray:
    """Each name's column, or -1."""
    places = {fold(name): place for place, name in enumerate(table)}
    return np.array([places.get(name, -1) for name in folded])


def _read_shelf(files: OpenFiles, sales: dict[str, Any], given: dict[str, Any], folder: Path) -> pd.DataFrame:
    """It is read with the options of the sales. Its column and its sheet may have other names."""
    unnamed = {key: value for key, value in sales.items() if key not in ("column", "sheet")}
    if unnamed != sales:
        with suppress(InputError):
            return files.off_shelf(**_arguments(sales | given, folder))
    try:
        return files.off_shelf(**_arguments(unnamed | given, folder))
    except InputError as error:
        raise InputError(
            f'{error} Options for this file alone go in the scenario, as in in_stock = {{ path = "…", column = "…" }}.'
        ) from None


def _periods_within(shelf: pd.DataFrame, sold: pd.DataFrame, path: str) -> np.ndarray:
    """For each period of the sales, its row of `shelf`, or -1."""
    steps = {each.attrs["period"] for each in (shelf, sold)}
    is_numbered = any(each.index.dtype.kind == "i" for each in (shelf, sold))
    if is_numbered and len(shelf) == len(sold):
        return np.arange(len(sold))
    if not is_numbered and (len(steps) == 1 or steps == _DAYS):
        rows = shelf.index.get_indexer(sold.index)
        if (rows >= 0).any():
            return rows
    spans = (f"{len(each):,} {each.attrs['period']}s from {each.index[0]}" for each in (shelf, sold))
    raise InputError(f"{path} has {next(spans)}, but the sales have {next(spans)}. Export both on one calendar.")
