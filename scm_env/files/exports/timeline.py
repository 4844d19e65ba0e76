"""Places dated rows on a line of equal periods: hours, days, working days, weeks, months and so on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scm_env.errors import InputError
from scm_env.files.exports.fiscal import Wrap
from scm_env.files.exports.options import KEEP_ORDER, Options, quoted
from scm_env.files.exports.spellings import (
    DAY,
    SPELLINGS,
    Integers,
    Reading,
    first_days,
    months_of,
    normalise,
    read_as,
    weekdays_of,
)
from scm_env.files.exports.words import time_unit

_DAYFIRST = "dayfirst to true (--dayfirst) or false (--monthfirst)"
_DAY_FIRST, _MONTH_FIRST = {"day month year", "day month"}, {"month day year", "month day"}
# Spellings that take in a mistyped month such as 2019-13, each with the one that was meant.
_MONTH_LOOKALIKES = {"YYYY week": "year month", "week YYYY": "month year", "YYYY+WW": "YYYY+MM", "count": "YYYY+MM"}


@dataclass(frozen=True)
class Timeline:
    """Each label's period, counted from 0, and the way from periods back to dates where there are any."""

    period: str  # "month", "14-day period" and the like
    places: Integers
    dates: Callable[[Integers], pd.Index] | None = None
    column: str = ""  # where the dates were found

    @property
    def irregularity(self) -> int:
        """The periods that have no label, the labels that share one, and one more for an odd length."""
        distinct = len(np.unique(self.places))
        gaps, repeats = int(self.places.max()) + 1 - distinct, len(self.places) - distinct
        return gaps + repeats + self.period[0].isdecimal()

    def name(self, place: int) -> str:
        if self.dates is None:
            return f"period {place + 1:,}"
        return str(self.dates(np.array([place]))[0]).removesuffix(" 00:00:00")


def read_timeline(
    labels: Sequence[str], rows: Sequence[int], headings: list[str], options: Options, notes: list[str]
) -> Timeline:
    """The timeline of distinct `labels`, which first appear in `rows` under `headings`.

    Where several spellings fit, the one with the fewest gaps wins, provided that it cannot be a wrong order.
    """
    texts = [normalise(label) for label in labels]
    column, units = " + ".join(headings), list(map(time_unit, headings))
    # A year that has a column of its own, or is marked FY, need not be a calendar year.
    has_year_column = len(headings) > 1 and ("year" in units or ":" not in labels[0])
    is_year_apart = has_year_column or "fy" in labels[0].lower()
    results = [read_as(spelling, texts, is_year_apart) for spelling in SPELLINGS]
    readings = [result for result in results if isinstance(result, Reading)]
    if not readings:
        misfit = max(result for result in results if isinstance(result, int))
        like = f" like the {quoted(labels[0])} of row {rows[0]}" if misfit else ""
        raise InputError(
            f"row {rows[misfit]}, column {quoted(column)}: {quoted(labels[misfit])} is not a date{like}. "
            f"Correct it, name another column with the option date, or set {KEEP_ORDER}."
        )
    readings = _as_told(readings, options.dayfirst, column)
    timelines = {reading.spelling: _lay_out(reading) for reading in readings}
    spelling = min(timelines, key=lambda spelling: timelines[spelling].irregularity)
    best = timelines.pop(spelling)
    if (typo := _mistyped_month(texts, spelling, best, "month" in units)) is not None:
        raise InputError(
            f"row {rows[typo]}, column {quoted(column)}: {quoted(labels[typo])} is not a month, though other rows "
            "hold months. Correct it. If they all are weeks, write them like 2024-W05."
        )
    if wrap := next(reading.wrap for reading in readings if reading.spelling == spelling):
        late = int(wrap.late.argmax())
        if not _is_fiscal(wrap, is_year_apart, options):
            raise InputError(
                f"row {rows[late]}, column {quoted(column)}: the dates run past December within one year, so "
                f"{quoted(labels[late])} may be in a fiscal year, or out of order. Write calendar years and sort "
                f"the rows by date, or set {KEEP_ORDER}."
            )
        notes.append(
            f"Took the years to be fiscal, and named for the year they start in: read {quoted(labels[late])} "
            f"as {best.name(best.places[late])}."
        )

    for rival_spelling, rival in timelines.items():
        pair = {spelling, rival_spelling}
        is_swap = bool(pair & _DAY_FIRST and pair & _MONTH_FIRST)
        differs = _ranks(best) != _ranks(rival)
        if differs.any() and (is_swap or rival.irregularity == best.irregularity):
            place = int(differs.argmax())
            remedy = f"Set {_DAYFIRST}" if is_swap else f"Write the years in full, or set {KEEP_ORDER}"
            raise InputError(
                f"row {rows[place]}, column {quoted(column)}: dates such as {quoted(labels[place])} give one "
                f"order when read as {spelling}, and another as {rival_spelling}. {remedy}."
            )
        if is_swap:
            notes.append(f"Read the dates as {spelling}. To choose, set {_DAYFIRST}.")
    if best.period.startswith("working"):
        notes.append(f"Took the periods to be {best.period}s, as no row falls on the other days.")
    return replace(best, column=column)


def _is_fiscal(wrap: Wrap, is_year_apart: bool, options: Options) -> bool:
    """Among several series, one year also wraps if the first series merely starts late."""
    return is_year_apart and wrap.is_regular and (wrap.years > 1 or not options.repeated)


def _mistyped_month(texts: list[str], spelling: str, timeline: Timeline, is_headed_month: bool) -> int | None:
    """The first of a few labels that keep the rest from being months, unless they make a sound series of weeks."""
    if spelling not in _MONTH_LOOKALIKES:
        return None
    months = SPELLINGS[_MONTH_LOOKALIKES[spelling]]
    misfits = [place for place, text in enumerate(texts) if not months.fullmatch(text)]
    is_few = 0 < len(misfits) <= max(1, len(texts) // 4) < len(texts)
    return misfits[0] if is_few and (is_headed_month or timeline.irregularity >= len(misfits)) else None


def _as_told(readings: list[Reading], dayfirst: bool | None, column: str) -> list[Reading]:
    """The readings that agree with `dayfirst`."""
    if dayfirst is None:
        return readings
    told, other = (_DAY_FIRST, _MONTH_FIRST) if dayfirst else (_MONTH_FIRST, _DAY_FIRST)
    if agreeing := [reading for reading in readings if reading.spelling in told and reading.is_dated]:
        return agreeing
    if allowed := [reading for reading in readings if reading.spelling not in other]:
        return allowed
    raise InputError(
        f"the dates in column {quoted(column)} can only be read as {readings[0].spelling}. "
        "Leave out the option dayfirst (--dayfirst, --monthfirst)."
    )


def _ranks(timeline: Timeline) -> Integers:
    return pd.factorize(timeline.places, sort=True)[0]


def _lay_out(reading: Reading) -> Timeline:
    by_unit = {"second": _by_seconds, "day": _by_days, "month": _by_months, "count": _by_counts}
    timeline = by_unit[reading.unit](reading.ticks)
    return timeline if reading.is_dated else Timeline(timeline.period, timeline.places)


def _steps(ticks: Integers) -> Integers:
    """The distances between neighbours in time."""
    steps = np.diff(np.unique(ticks)).astype(np.int64)
    return steps if steps.size else np.ones(1, np.int64)


def _grid(ticks: Integers) -> tuple[int, int, Integers]:
    """The start and step of the coarsest grid that holds every tick, and each tick's place on it."""
    start, step = int(ticks.min()), int(np.gcd.reduce(_steps(ticks)))
    return start, step, (ticks - start) // step


def _by_counts(counts: Integers) -> Timeline:
    return Timeline("period", _grid(counts)[2])


def _by_seconds(seconds: Integers) -> Timeline:
    """Times of day count only if they keep a beat. Those of single orders do not."""
    start, step, places = _grid(seconds)
    if np.median(_steps(seconds)) != step or step >= DAY or len(np.unique(seconds)) == 1:
        return _by_days(seconds // DAY)
    return Timeline("hour" if step == 3600 else "period", places, lambda at: _index(start + step * at, "s"))


def _by_days(days: Integers) -> Timeline:
    months, steps = months_of(days), _steps(days)
    start, step, places = _grid(days)
    same_day = np.ptp(days - first_days(months)) == 0 or (months_of(days + 1) != months).all()
    one_a_month = len(np.unique(months)) == len(steps) + 1 and steps.min() >= 25
    if one_a_month and (same_day or step < 7):
        return _by_months(months)

    if step == 1 and np.median(steps) <= 8 and steps.min() >= 5:  # weekly, but moved by holidays
        step, places = 7, (days - start + 3) // 7
    elif step == 1 and (week := _working_week(days)):
        first = np.datetime64(start, "D")
        places = np.busday_count(first, days.astype("datetime64[D]"), week)
        name = "working day"
        return Timeline(name, places, lambda at: _index(np.busday_offset(first, at, weekmask=week), "D"))
    name = {1: "day", 7: "week"}.get(step, f"{step}-day period")
    return Timeline(name, places, lambda at: _index(start + step * at, "D"))


def _working_week(days: Integers) -> str | None:
    """The days that are worked, if the dates pass over every weekend or every Sunday."""
    last_weekday = weekdays_of(days).max()
    sundays = np.ptp((days + 3) // 7)
    if last_weekday == 4 and sundays >= 1:
        return "Mon Tue Wed Thu Fri"
    return "Mon Tue Wed Thu Fri Sat" if last_weekday == 5 and sundays >= 2 else None


def _by_months(months: Integers) -> Timeline:
    start, step, places = _grid(months)
    name, frequency = {1: ("month", "M"), 3: ("quarter", "Q"), 12: ("year", "Y")}.get(
        step, (f"{step}-month period", "M")
    )
    return Timeline(
        name, places, lambda at: pd.PeriodIndex.from_ordinals(start + step * at, freq="M").asfreq(frequency)
    )


def _index(ticks: np.ndarray, unit: str) -> pd.Index:
    return pd.DatetimeIndex(ticks.astype(f"datetime64[{unit}]").astype("datetime64[s]"))
