"""A scenario's recorded demand: reading its files, and putting every series on one calendar."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from scm_env.demand.models import DemandModel, Series
from scm_env.errors import InputError, named
from scm_env.scenario.loading import reader_arguments

if TYPE_CHECKING:
    import pandas as pd

    from scm_env.reader.demand import OpenFiles

_MOST_ALIKE = 3


@dataclass
class _Recorded:
    """The series of one or more products, which have the same periods."""

    tables: dict[str, dict[str, Any]]  # each product's demand, in the scenario's data
    dates: list[str] | None
    period: str | None = None  # the step's name
    path: str | None = None
    notes: Sequence[str] = ()  # the reader's
    is_part: bool = False  # whether it has no dates, and fewer periods than its file

    @property
    def length(self) -> int:
        return len(next(iter(self.tables.values()))["values"])

    def drop_first(self, periods: int) -> None:
        for table in self.tables.values() if periods else ():
            del table["values"][:periods]
            if "out_of_stock" in table:
                table["out_of_stock"] = [period - periods for period in table["out_of_stock"] if period > periods]

    def __str__(self) -> str:
        span = f", {self.dates[0]} to {self.dates[-1]}" if self.dates else ", no dates"
        return f"{named(self.tables)} ({self.length:,} {self.period or 'period'}s{span})"


def iso(index: "pd.Index") -> list[str] | None:
    """The start of each period of a reader's index as ISO text, or None if it has no dates."""
    import pandas as pd

    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return None
    moments = (index.tz_convert(None) if index.tz else index).to_numpy()
    return np.datetime_as_string(moments, "D" if (moments == moments.astype("M8[D]")).all() else "s").tolist()


def read_files(data: dict[str, Any], folder: Path = Path(), files: "OpenFiles | None" = None) -> list[str]:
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

    files, dates = files or OpenFiles(), data["dates"] if isinstance(data.get("dates"), list) else []
    given = [
        _Recorded({product: table}, [str(date) for date in dates[: len(table["values"])]])
        for product, table in demands.items()
        if is_series(table)
    ]
    read = [_read_one(files, product, demands[product], folder) for product in in_files]
    if "sales" in data:
        read.append(_read_many(files, data.pop("sales"), folder))
        if twice := [product for product in read[-1].tables if product in demands]:
            raise InputError(f"{twice[0]!r} is in sales.products, and has a demand of its own too. Remove one.")
    for each in read:
        demands |= each.tables
    notes = _readers_notes(read)
    data["demand"], data["dates"] = demands, _line_up(given + read, notes)
    return _unplayed(data, min(each.length for each in given + read)) + notes


def _unplayed(data: dict[str, Any], recorded: int) -> list[str]:
    """An export grows, and the scenario's `periods` does not. With a past, the scenario itself says so."""
    periods = data.get("periods")
    if data.get("past") is not None or not isinstance(periods, int) or periods >= recorded:
        return []
    return [
        f"The files have {recorded:,} periods, but periods is {periods:,}, so an episode leaves out the last "
        f"{recorded - periods:,}. Raise periods, or replace it by past = 0.5, which follows the files as they grow."
    ]


def goes_on(before: Mapping[str, DemandModel], demands: Any) -> bool:
    """Whether `demands` has series, and each is one of `before` or its first part, so that the dates still hold."""
    series = {name: t["values"] for name, t in demands.items() if is_series(t)} if isinstance(demands, dict) else {}
    old = {name: list(model.values) for name, model in before.items() if isinstance(model, Series)}
    return bool(series) and all(values == old.get(name, [])[: len(values)] for name, values in series.items())


def drop_unfit_dates(data: dict[str, Any]) -> list[str]:
    """Remove `dates` that cannot be the series' own, as when a program has put other demand into `to_dict()`."""
    dates, demands = data.get("dates"), data.get("demand")
    if not isinstance(dates, list) or not isinstance(demands, dict):
        return []
    length = min((len(table["values"]) for table in demands.values() if is_series(table)), default=None)
    if length is not None and length <= len(dates):
        return []
    del data["dates"]
    return [
        f"The {len(dates):,} dates are left out, since the scenario has {length or 0:,} periods of recorded demand."
    ]


def _kind(table: Any) -> Any:
    return table.get("kind") if isinstance(table, dict) else None


def is_series(table: Any) -> bool:
    return _kind(table) == "series" and isinstance(table.get("values"), list)


def _read_one(files: "OpenFiles", product: str, table: dict[str, Any], folder: Path) -> _Recorded:
    from scm_env.reader.demand import read_demand

    try:
        arguments = reader_arguments(read_demand, table, folder, own=("kind", "start"))
        series = files.series(**arguments)
        is_numbered = series.index.dtype.kind == "i"  # The index has lost the periods' own numbers.
        is_part = (
            is_numbered and "where" in table and len(series) < len(files.series(**arguments | {"missing": "zero"}))
        )
    except InputError as error:
        raise InputError(f"demand.{product}: {error}") from None
    tables = {product: {"kind": "series", "values": series.tolist(), "start": table.get("start")}}
    return _Recorded(tables, iso(series.index), series.attrs["period"], table["path"], series.attrs["notes"], is_part)


def _read_many(files: "OpenFiles", sales: Any, folder: Path) -> _Recorded:
    from scm_env.scenario.sales import out_of_stock, read_sales

    sold = read_sales(files, sales, folder)
    notes, columns = list(sold.attrs["notes"]), sold.to_numpy().T.tolist()
    tables = {product: {"kind": "series", "values": values} for product, values in zip(sold, columns, strict=True)}
    if "in_stock" in sales:
        for product, periods in out_of_stock(files, sales, folder, sold, notes).items():
            tables[product]["out_of_stock"] = periods
    return _Recorded(tables, iso(sold.index), sold.attrs["period"], sales["path"], notes)


def _readers_notes(read: list[_Recorded]) -> list[str]:
    """Each note once, with its file, and with its products unless it is about all of the file's.

    Notes that differ only in their numbers are shown a few times, and then counted.
    """
    about, of_file = defaultdict[Any, list[str]](list), defaultdict[Any, list[str]](list)
    for each in read:
        of_file[each.path] += each.tables
        for note in dict.fromkeys(each.notes):
            about[each.path, note] += each.tables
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
    dated = [(each, each.dates) for each in recorded if each.dates]
    _check_undated(recorded, notes)
    if not dated:
        return None
    late, calendar = max(dated, key=lambda pair: pair[1][0])
    early, (*_, last) = min(dated, key=lambda pair: pair[1][-1])
    first = calendar[0]
    stepped = [each for each, _ in dated if each.period]
    for each in stepped:
        if each.period != stepped[0].period:
            raise InputError(
                f"The demands {stepped[0]} and {each} have different steps. Give both the same period, "
                'and missing = "zero" if a period without rows had no demand.'
            )
    if first > last:
        raise InputError(f"The demands {early} and {late} have no date in common. Export both for the same dates.")
    shared = [date for date in calendar if date <= last]
    for each, dates in dated:
        if odd := {date for date in dates if first <= date <= last}.symmetric_difference(shared):
            raise InputError(
                f"The demands {late} and {each} are on different calendars: only one of them has {min(odd)}. "
                'Give both the same period, and fill gaps with missing = "zero" or "interpolate".'
            )
    if longer := [product for each, dates in dated if len(dates) > len(shared) for product in each.tables]:
        notes.append(
            f"The recorded demands share only {first} to {last}, so the other dates of {named(longer)} are left out, "
            f'and the record begins on {first}. If a date without rows had no demand, add missing = "zero".'
        )
    for each, dates in dated:
        each.drop_first(dates.index(first))
    return shared


def _check_undated(recorded: list[_Recorded], notes: list[str]) -> None:
    """A file without dates can only be lined up by position, which is a guess unless the lengths agree."""
    undated = [each for each in recorded if not each.dates]
    in_files = [each for each in recorded if each.path]
    # Two of each kind are enough to compare with, as one of them is not the series itself.
    kinds = defaultdict(list)
    for each in in_files:
        kinds[each.path, each.length, bool(each.dates)].append(each)
    samples = [each for kind in kinds.values() for each in kind[:2]]
    for each in (each for each in in_files if not each.dates):
        unlike = [other for other in samples if other is not each and (each.is_part or other.length != each.length)]
        if other := next((other for other in unlike if other.dates or other.path == each.path), None):
            raise InputError(
                f"The demands {each} and {other} cannot be lined up. Name the column of dates with date, "
                'add missing = "zero" if a period without rows had no demand, or export both for the same periods.'
            )
    if undated and len(recorded) > 1:
        products = [product for each in undated for product in each.tables]
        notes.append(f"There are no dates for {named(products)}, so each starts in the record's first period.")
