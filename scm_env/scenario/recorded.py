"""A scenario's recorded demand: reading its files, and putting every series on one calendar."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scm_env.demand.models import DemandModel, Series
from scm_env.errors import InputError
from scm_env.scenario.loading import reader_arguments
from scm_env.scenario.mistakes import named

if TYPE_CHECKING:
    import pandas as pd

    from scm_env.reader.demand import OpenFiles

_MOST_ALIKE = 3


@dataclass
class _Recorded:
    """One product's series."""

    product: str
    table: dict[str, Any]  # its demand, in the scenario's data
    dates: list[str] | None
    period: str | None = None  # the step's name
    path: str | None = None
    is_part: bool = False  # whether it has no dates, and fewer periods than its file

    def __str__(self) -> str:
        span = f", {self.dates[0]} to {self.dates[-1]}" if self.dates else ", no dates"
        return f"{self.product!r} ({len(self.table['values']):,} {self.period or 'period'}s{span})"


def iso(index: "pd.Index") -> list[str] | None:
    """The start of each period of a reader's index as ISO text, or None if it has no dates."""
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return None
    moments = (index.tz_convert(None) if index.tz else index).to_numpy()
    return np.datetime_as_string(moments, "D" if (moments == moments.astype("M8[D]")).all() else "s").tolist()


def read_files(data: dict[str, Any], folder: Path = Path()) -> list[str]:
    """Replace `sales` and each `file` demand by series that start on one date, so that a scenario stands alone.

    It returns what was assumed or left out.
    """
    demands = data.get("demand", {})
    if not isinstance(demands, dict):
        return []
    in_files = [product for product, table in demands.items() if _kind(table) == "file"]
    if not in_files and "sales" not in data:
        return []
    from scm_env.reader.demand import OpenFiles

    files, dates = OpenFiles(), data["dates"] if isinstance(data.get("dates"), list) else []
    given = [
        _Recorded(product, table, [str(date) for date in dates[: len(table["values"])]])
        for product, table in demands.items()
        if _is_series(table)
    ]
    read = {product: _read_one(files, product, demands[product], folder) for product in in_files}
    if "sales" in data:
        sales = data.pop("sales")
        for product, series in read_sales(files, sales, folder).items():
            if product in demands:
                raise InputError(f"{product!r} is in sales.products, and has a demand of its own too. Remove one.")
            read[str(product)] = series, sales["path"]
    recorded = []
    for product, (series, path) in read.items():
        start = demands.get(product, {}).get("start")
        demands[product] = {"kind": "series", "values": series.tolist(), "start": start}
        period, is_part = series.attrs["period"], series.attrs.get("is_part", False)
        recorded.append(_Recorded(product, demands[product], iso(series.index), period, path, is_part))
    notes = _readers_notes(read)
    data["demand"], data["dates"] = demands, _line_up(given + recorded, notes)
    return notes


def goes_on(before: Mapping[str, DemandModel], demands: Any) -> bool:
    """Whether `demands` has series, and each is one of `before` or its first part, so that the dates still hold."""
    series = {name: t["values"] for name, t in demands.items() if _is_series(t)} if isinstance(demands, dict) else {}
    old = {name: list(model.values) for name, model in before.items() if isinstance(model, Series)}
    return bool(series) and all(values == old.get(name, [])[: len(values)] for name, values in series.items())


def drop_unfit_dates(data: dict[str, Any]) -> list[str]:
    """Remove `dates` that cannot be the series' own, as when a program has put other demand into `to_dict()`."""
    dates, demands = data.get("dates"), data.get("demand")
    if not isinstance(dates, list) or not isinstance(demands, dict):
        return []
    length = min((len(table["values"]) for table in demands.values() if _is_series(table)), default=None)
    if length is not None and length <= len(dates):
        return []
    del data["dates"]
    return [
        f"The {len(dates):,} dates are left out, since the scenario has {length or 0:,} periods of recorded demand."
    ]


def _kind(table: Any) -> Any:
    return table.get("kind") if isinstance(table, dict) else None


def _is_series(table: Any) -> bool:
    return _kind(table) == "series" and isinstance(table.get("values"), list)


def _read_one(files: "OpenFiles", product: str, table: dict[str, Any], folder: Path) -> tuple["pd.Series", str]:
    from scm_env.reader.demand import read_demand

    try:
        arguments = reader_arguments(read_demand, table, folder, own=("kind", "start"))
        series = files.series(**arguments)
        if series.index.dtype.kind == "i" and "where" in table:  # numbered periods, whose numbers the index has lost
            series.attrs["is_part"] = len(series) < len(files.series(**arguments | {"missing": "zero"}))
        return series, table["path"]
    except InputError as error:
        raise InputError(f"demand.{product}: {error}") from None


def read_sales(files: "OpenFiles", sales: Any, folder: Path) -> "pd.DataFrame":
    """A column for each product that a scenario's `sales` table lists."""
    from scm_env.reader.demand import read_demand_table
    from scm_env.reader.options import fold

    products = sales.get("products") if isinstance(sales, dict) else None
    if not products or not isinstance(products, list) or not all(isinstance(name, str) for name in products):
        raise InputError('sales must be a table that lists its products by name, as in products = ["A", "B"].')
    for i, name in enumerate(products):
        if fold(name) in map(fold, products[:i]):
            raise InputError(f"sales.products: {name!r} is listed twice. Remove one.")
    try:
        arguments = reader_arguments(read_demand_table, sales, folder, own=("products",))
        where, by = arguments.get("where") or {}, arguments.get("by")
        if by is None and "column" in arguments:
            raise InputError("column goes with by, which names the column of items. Add by, or remove column.")
        if isinstance(where, dict) and by is not None and fold(str(by)) in (fold(str(key)) for key in where):
            raise InputError(f"products already chooses the rows by {by!r}. Remove that from where.")
        if isinstance(where, dict):
            arguments |= {"column": products} if by is None else {"where": where | {by: products}}
        table = files.table(**arguments)
    except InputError as error:
        raise InputError(f"sales: {error}") from None
    columns = {fold(column): column for column in table.columns}
    if absent := [name for name in products if fold(name) not in columns]:
        raise InputError(f"sales: {sales['path']} has no item called exactly {named(absent)}. Correct products.")
    return table[[columns[fold(name)] for name in products]].set_axis(products, axis="columns")


def _readers_notes(read: dict[str, tuple["pd.Series", str]]) -> list[str]:
    """Each note once, with its file, and with its products unless it is about all of the file's.

    Notes that differ only in their numbers are shown a few times, and then counted.
    """
    about, of_file = defaultdict(list), defaultdict(list)
    for product, (series, path) in read.items():
        of_file[path].append(product)
        for note in dict.fromkeys(series.attrs["notes"]):
            about[path, note].append(product)
    alike = defaultdict(list)
    for (path, note), products in about.items():
        place = path if products == of_file[path] else f"{path}, for {named(products)}"
        alike[path, re.sub(r"[\d,]+", "", note)].append((f"{place}: {note}", products))
    notes = []
    for (path, _), group in alike.items():
        notes += [note for note, _ in group[:_MOST_ALIKE]]
        if others := [product for _, products in group[_MOST_ALIKE:] for product in products]:
            notes.append(f"{path}: The same holds, with other numbers, for {named(others)}.")
    return notes


def _line_up(recorded: list[_Recorded], notes: list[str]) -> list[str] | None:
    """Cut each dated series to begin with the span that all of them share, and return that span's dates."""
    dated = {each.product: each.dates for each in recorded if each.dates}
    series = [each for each in recorded if each.dates]
    _check_undated([each for each in recorded if not each.dates], series, notes)
    if not series:
        return None
    late = max(series, key=lambda each: dated[each.product][0])
    early = min(series, key=lambda each: dated[each.product][-1])
    first, last = dated[late.product][0], dated[early.product][-1]
    stepped = [each for each in series if each.period]
    for each in stepped:
        if each.period != stepped[0].period:
            raise InputError(
                f"The demands {stepped[0]} and {each} have different steps. Give both the same period, "
                'and missing = "zero" if a period without rows had no demand.'
            )
    if first > last:
        raise InputError(f"The demands {early} and {late} have no date in common. Export both for the same dates.")
    shared = [date for date in dated[late.product] if date <= last]
    for each in series:
        if odd := {date for date in dated[each.product] if first <= date <= last} ^ set(shared):
            raise InputError(
                f"The demands {late} and {each} are on different calendars: only one of them has {min(odd)}. "
                'Give both the same period, and fill gaps with missing = "zero" or "interpolate".'
            )
    if longer := [each.product for each in series if len(dated[each.product]) > len(shared)]:
        notes.append(
            f"The recorded demands share only {first} to {last}, so the other dates of {named(longer)} are left out, "
            f'and period 1 is {first}. If a date without rows had no demand, add missing = "zero".'
        )
    for each in series:
        del each.table["values"][: dated[each.product].index(first)]
    return shared


def _check_undated(undated: list[_Recorded], dated: list[_Recorded], notes: list[str]) -> None:
    """A file without dates can only be lined up by position, which is a guess unless the lengths agree."""
    in_files = [each for each in undated + dated if each.path]
    for each in undated:
        length = len(each.table["values"])
        unlike = [o for o in in_files if o is not each and (each.is_part or len(o.table["values"]) != length)]
        if each.path and (other := next((o for o in unlike if o.dates or o.path == each.path), None)):
            raise InputError(
                f"The demands {each} and {other} cannot be lined up. Name the column of dates with date, "
                'add missing = "zero" if a period without rows had no demand, or export both for the same periods.'
            )
    if undated and len(undated + dated) > 1:
        notes.append(f"There are no dates for {named([each.product for each in undated])}, so each starts in period 1.")
