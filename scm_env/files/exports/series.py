"""Puts the values in time order, and settles repeated, missing and negative ones."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scm_env import limits
from scm_env.errors import InputError
from scm_env.files.exports.options import KEEP_ORDER, Options, counted, quoted, setting
from scm_env.files.exports.spellings import Integers
from scm_env.files.exports.timeline import Timeline

Floats = NDArray[np.float64]

_MISSING_REMEDY = 'Set the option missing (--missing) to "zero", "interpolate" or "drop"'
_OTHER_DATES = f"name another column with the option date, or set {KEEP_ORDER}"
_LONG_GAP = 6  # times the usual step


def in_time_order(
    values: Floats, rows: Sequence[int], timeline: Timeline, name: str, options: Options, notes: list[str]
) -> pd.Series:
    """One value for each period. `values`, `rows` and the timeline's places run in the file's order."""
    places, firsts = np.unique(timeline.places, return_index=True)
    span = int(places[-1]) + 1
    if (len(places) if options.missing in (None, "drop") else span) > limits.PERIODS:
        raise InputError(
            f"the file spans {counted(span, timeline.period)}, and the limit is {limits.PERIODS:,} periods. "
            "Shorten it, or look for a mistyped date."
        )
    if len(places) < len(values):
        notes.append(f"Added up {len(values):,} rows into {counted(len(places), timeline.period)}.")
    if (np.diff(firsts) < 0).any():
        notes.append("Put the rows in time order.")
    values = _sums(values, np.searchsorted(places, timeline.places), len(places))
    rows = np.asarray(rows)[firsts].tolist()

    if not (values >= 0).any():
        raise InputError(f"column {quoted(name)} has only missing or negative values. Check the option column.")
    if values.max(initial=0, where=values >= 0) > limits.QUANTITY:
        raise InputError(f"column {quoted(name)} adds up to more than {limits.QUANTITY:g}. Use a larger unit.")
    long_gap = _long_gap(rows, places, timeline)
    if options.missing is None:
        if long_gap:
            raise InputError(f"{long_gap} If it is right, {_MISSING_REMEDY.lower()}, {_OTHER_DATES}.")
        _refuse_gaps(values, rows, places, timeline, name)
    elif faults := _faults(values, span):
        values, places = _mend(values, places, options.missing, notes)
        deed = {"zero": "Put 0 for", "interpolate": "Interpolated", "drop": "Dropped"}[options.missing]
        notes.append(f"{deed} {faults}.")
        if long_gap:
            notes.append(f"In {long_gap}")
    index = timeline.dates(places) if timeline.dates else pd.RangeIndex(1, len(values) + 1)
    return pd.Series(values, index=index, name=name)


def refuse_repeats(timeline: Timeline, rows: Sequence[int], labels: Sequence[str], choice: str) -> None:
    """`choice` says how one series might be chosen from several."""
    repeats = pd.Index(timeline.places).duplicated()
    if repeats.any():
        second = int(repeats.argmax())
        first = int((timeline.places == timeline.places[second]).argmax())
        raise InputError(
            f"rows {rows[first]} and {rows[second]} repeat the same period, {quoted(labels[second])}. "
            f"Choose one series with {choice}, or set {setting('repeated', 'sum')} to add them up. "
            "If there should be no repeat, look for a mistyped date."
        )


def _refuse_gaps(values: Floats, rows: Sequence[int], places: Integers, timeline: Timeline, name: str) -> None:
    if (bad := ~(values >= 0)).any():
        at = int(bad.argmax())
        place = f"row {rows[at]}, column {quoted(name)}"
        period = timeline.name(places[at])
        if values[at] < 0:
            raise InputError(
                f"{place}: the demand for {period} is negative, {values[at]:g}. Correct it, or have it "
                f"treated as missing. {_MISSING_REMEDY}."
            )
        count = np.isnan(values).sum()
        raise InputError(f"{place}: the value for {period} is missing ({count:,} in all). {_MISSING_REMEDY}.")
    if (jumps := np.diff(places) > 1).any():
        at = int(jumps.argmax())
        absent = counted(int(places[-1]) + 1 - len(places), timeline.period)
        raise InputError(
            f"column {quoted(timeline.column)}, taken for the dates: {timeline.name(places[at] + 1)} is missing, "
            f"between rows {rows[at]} and {rows[at + 1]} ({absent} in all). {_MISSING_REMEDY}, {_OTHER_DATES}."
        )


def _long_gap(rows: Sequence[int], places: Integers, timeline: Timeline) -> str | None:
    """Describes a gap far longer than the usual step, by the date on the side that has fewer rows."""
    steps = np.diff(places)
    if len(steps) < 2 or steps.max() <= _LONG_GAP * np.sort(steps)[(len(steps) - 1) // 2]:
        return None
    at = int(steps.argmax())
    odd, other = (at, at + 1) if 2 * (at + 1) < len(places) else (at + 1, at)
    return (
        f"column {quoted(timeline.column)}, taken for the dates: {counted(int(steps[at]) - 1, timeline.period)} "
        f"are missing between {timeline.name(places[odd])} in row {rows[odd]} and {timeline.name(places[other])} "
        f"in row {rows[other]}, so a date may be mistyped. Check row {rows[odd]}."
    )


def _sums(values: Floats, places: Integers, span: int) -> Floats:
    """The sum at each place. It is missing if any of its terms is."""
    return np.bincount(places, values, minlength=span).astype(np.float64)


def _faults(values: Floats, span: int) -> str:
    counts = {
        "missing value": np.isnan(values).sum(),
        "negative value": (values < 0).sum(),
        "missing period": span - len(values),
    }
    return " and ".join(counted(int(count), fault) for fault, count in counts.items() if count)


def _mend(values: Floats, places: Integers, missing: str, notes: list[str]) -> tuple[Floats, Integers]:
    span, good = places[-1] + 1, values >= 0
    values, places = values[good], places[good]
    if missing == "drop":
        return values, places
    if missing == "zero":
        return _sums(values, places, span), np.arange(span)
    inner = np.arange(places[0], places[-1] + 1)
    if len(inner) < span:
        notes.append(f"Dropped {counted(span - len(inner), 'period')} at the ends, which cannot be interpolated.")
    return np.interp(inner, places, values), inner
