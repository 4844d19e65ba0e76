"""Places dates on a line of equal periods: hours, days, working days, weeks, months and so on.

No date is moved to make a step fit. A period holds its dates, or is indexed by them.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from scm_env.errors import InputError
from scm_env.reader.calendar.spellings import DAY, MONTH, Reading, first_days, months_of, weekdays_of
from scm_env.reader.options import setting
from scm_env.reader.sources.grid import Integers

_HOUR = 3600
_LENGTHS = {"day": 1, "week": 7, "month": MONTH, "quarter": 3 * MONTH, "year": 12 * MONTH}
_CHANCE = 0.001  # below which it is no accident that the dates keep a step, or miss every weekend


@dataclass(frozen=True)
class Timeline:
    """Each label's period, counted from 0, and the way from periods back to dates where there are any."""

    period: str  # "month", "14-day period" and the like
    places: Integers
    days: Integers  # each label's, from 1970
    dates: Callable[[Integers], pd.Index] | None = None
    length: float = 1  # of a period, in days
    margins: tuple[int, int] = (0, 0)  # the days of the periods just before and after the file
    is_loose: bool = False  # whether the dates only come near to their step
    notes: tuple[str, ...] = ()
    rows: Integers = field(default_factory=lambda: np.zeros(0, np.int64))  # each label's first
    column: str = ""  # where the dates were found

    @property
    def irregularity(self) -> int:
        """The periods that have no label, the labels that share one, and one more for an odd length."""
        distinct = len(pd.unique(self.places))
        gaps, repeats = int(self.places.max()) + 1 - distinct, len(self.places) - distinct
        return gaps + repeats + self.period[0].isdecimal()

    def name(self, place: int) -> str:
        if self.dates is None:
            return f"period {place + 1:,}"
        return str(self.dates(np.array([place]))[0]).removesuffix(" 00:00:00")


def lay_out(reading: Reading) -> Timeline:
    """The timeline of the longest step that fits every date."""
    if reading.unit == "count":
        _, step, places = _grid(reading.ticks)
        name = {(reading.counts, 1): reading.counts, ("month", 3): "quarter"}.get((reading.counts, step))
        return Timeline(name or "period", places, reading.ticks)
    if reading.unit == "month":
        return _by_months(reading.ticks)
    if not reading.is_dated:
        return replace(_by_days(reading.ticks), dates=None, notes=())
    return _by_days(reading.ticks) if reading.clocks is None else _by_times(reading.ticks, *reading.clocks.T)


def by_period(steps: Timeline, spelled_length: float, period: str, notes: list[str]) -> Timeline:
    """The same labels in calendar periods. Each label spells a time of `spelled_length` days."""
    if steps.dates is None and steps.period == period:
        return steps
    if steps.dates is None:
        raise InputError(
            f"the option period needs dates with their years. "
            f"To add up rows of one label, set {setting('repeated', 'sum')}."
        )
    length, count = _LENGTHS[period], len(pd.unique(steps.places))
    if steps.period == "accounting month" and period == "month":
        return steps
    if steps.period == "accounting month" and length > MONTH:
        raise InputError(f"accounting months do not add up to a calendar {period}. Leave out the option period.")
    is_evident = (
        not steps.is_loose and count >= (3 if steps.period in _LENGTHS else 6) and count * 2 > steps.places.max()
    )
    if max(spelled_length, steps.length * is_evident) > length:
        raise InputError(
            f"the file steps by the {steps.period}, which cannot be split into {period}s. "
            "Set a longer period (--period)."
        )
    if steps.length > 1 and length % steps.length:
        notes.append(f"The dates step by the {steps.period}. Each row counts whole in the {period} of its date.")

    def ticks_of(days: Integers) -> Integers:
        if length < MONTH:
            return (days + 3 * (period == "week")) // int(length)
        return months_of(days) // round(length / MONTH)

    ticks = ticks_of(steps.days)
    start = int(ticks.min())

    def dates(places: Integers) -> pd.Index:
        if length < MONTH:
            return _index((start + places) * int(length) - 3 * (period == "week"), "D")
        return pd.PeriodIndex.from_ordinals(start + places, freq=period[0].upper())

    timeline = Timeline(period, ticks - start, steps.days, dates, length)
    ends = zip([start, ticks.max()], ticks_of(np.array(steps.margins)), strict=True)
    if parts := dict.fromkeys(timeline.name(end - start) for end, beyond in ends if end == beyond):
        notes.append(f"The file covers only part of the {period} of {' and of '.join(parts)}. Part periods are kept.")
    return timeline


def _steps(ticks: Integers) -> Integers:
    """The distances between neighbours in time."""
    steps = np.diff(np.sort(pd.unique(ticks))).astype(np.int64)
    return steps if steps.size else np.ones(1, np.int64)


def _grid(ticks: Integers) -> tuple[int, int, Integers]:
    """The start and step of the coarsest grid that holds every tick, and each tick's place on it."""
    start, step = int(ticks.min()), int(np.gcd.reduce(_steps(ticks)))
    return start, step, (ticks - start) // step


def _by_times(days: Integers, times: np.ndarray, offsets: np.ndarray) -> Timeline:
    """Times of day count only if they keep a beat. Those of single orders do not."""
    local = days * DAY + np.rint(times).astype(np.int64)  # A spreadsheet's hours drift to 21:59:59.999.
    clock = local % DAY
    changes = np.ptp(offsets) > 0  # It is NaN unless every time has an offset.
    instants = local - offsets.astype(np.int64) if changes else local
    start, step, places = _grid(instants)
    is_daily = step > 22 * _HOUR or (np.ptp(clock) == 0 and not changes) or np.ptp(instants) == 0
    if not is_daily and np.median(_steps(instants)) == step:
        margins = (int(local.min()) - step) // DAY, (int(local.max()) + step) // DAY

        def dates(at: Integers) -> pd.Index:
            return _index(start + step * at, "s").tz_localize("UTC" if changes else None)

        notes = ("The UTC offset changes, so the times are given in UTC.",) if changes else ()
        name = "hour" if step == _HOUR else "period"
        return Timeline(name, places, local // DAY, dates, step / DAY, margins, notes=notes)

    # East of Greenwich, a midnight written in UTC falls on the day before, and moves by an hour in summer.
    hours, next_days = set(pd.unique(clock) / _HOUR), (local + DAY * 7 // 12) // DAY
    are_firsts = (
        len(hours) <= 2 and not (clock % 900).any() and (months_of(next_days - 1) != months_of(next_days)).all()
    )
    is_utc = (offsets == 0).all() and (hours in ({22, 23}, {21, 22}) or are_firsts)
    if (is_utc or hours == {0, 23}) and (next_days != days).any() and _steps(instants).min() > 22 * _HOUR:
        timeline = _by_days(next_days)
        example = _index(local[next_days != days][:1], "s")[0]
        note = f"Took the times for local midnights written in UTC: {example} starts the next day."
        return replace(timeline, notes=(note, *timeline.notes))
    return _by_days(days)


def _by_days(days: Integers) -> Timeline:
    start, step, places = _grid(days)
    distinct = np.sort(pd.unique(days))
    if len(distinct) > 1 and (timeline := _monthly(days, distinct, step) or _moved_weeks(days, distinct, step)):
        return timeline
    if len(distinct) * 2 <= places.max() and step ** (1 - len(distinct)) > _CHANCE:  # a few sales, in step by accident
        step, places = 1, days - start
    if step == 1 and (week := _working_week(distinct)):
        first = np.datetime64(start, "D")
        places = np.busday_count(first, days.astype("datetime64[D]"), week)
        before, after = np.busday_offset(first, [-1, places.max() + 1], weekmask=week).astype(np.int64)

        def dates(at: Integers) -> pd.Index:
            return _index(np.busday_offset(first, at, weekmask=week), "D")

        note = "Took the file to step by the working day, as no row falls on the other days."
        return Timeline("working day", places, days, dates, 1, (before, after), notes=(note,))
    name, margins = {1: "day", 7: "week"}.get(step, f"{step}-day period"), (start - step, distinct[-1] + step)
    return Timeline(name, places, days, lambda at: _index(start + step * at, "D"), step, margins)


def _monthly(days: Integers, distinct: Integers, step: int) -> Timeline | None:
    """Months are told by one day of the month, by whole weeks (4-4-5), or by a date that wanders a little."""
    months, steps = months_of(distinct), np.diff(distinct)
    spread = min(np.ptp(distinct - first_days(months)), np.ptp(first_days(months + 1) - distinct))
    if spread == 0:
        return _by_months(months_of(days))
    if step == 7 and len(steps) >= 3 and steps.min() >= 28 and np.median(steps) <= 35:
        return _on_own_dates("accounting month", days, distinct, MONTH, "have four or five weeks each")
    signs = [spread <= 4, np.diff(months).max() <= 1 or len(set(np.diff(months))) == 1 < len(steps), len(steps) >= 5]
    if step < 7 and steps.min() >= 25 and np.diff(months).all() and sum(signs) >= 2:
        note = f"Took each date for its month. If they are single days, set {setting('period', 'day')}."
        return replace(_by_months(months_of(days)), days=days, is_loose=True, notes=(note,))
    return None


def _moved_weeks(days: Integers, distinct: Integers, step: int) -> Timeline | None:
    """Weeks of which a few were moved by a holiday."""
    steps = np.diff(distinct)
    keeps_its_weekday = np.bincount(distinct % 7).max() >= 0.75 * len(distinct)
    if step == 1 and steps.min() >= 5 and np.median(steps) <= 8 and keeps_its_weekday:
        return _on_own_dates("week", days, distinct, 7, "are a day or two off here and there")
    return None


def _on_own_dates(period: str, days: Integers, distinct: Integers, length: float, how: str) -> Timeline | None:
    """Periods of nearly one length keep their dates. A missing one is a whole number of weeks after the one before."""
    known = np.append(0, np.rint(np.diff(distinct) / length).cumsum()).astype(np.int64)
    if not np.diff(known).all():  # two dates would share a period
        return None

    def dates(at: Integers) -> pd.Index:
        before = np.searchsorted(known, at, "right") - 1
        return _index(distinct[before] + 7 * np.rint((at - known[before]) * length / 7).astype(np.int64), "D")

    places, margins = known[np.searchsorted(distinct, days)], (distinct[0] - int(length), distinct[-1] + int(length))
    note = f"Took the periods to be {period}s, which {how}. If they are single days, set {setting('period', 'day')}."
    return Timeline(period, places, days, dates, length, margins, is_loose=True, notes=(note,))


def _working_week(days: Integers) -> str | None:
    """The days that are worked, if the dates pass over every weekend or every Sunday, and not by chance."""
    worked, sundays = int(weekdays_of(days).max()) + 1, np.ptp((days + 3) // 7)
    is_telling = len(days) * 2 > np.ptp(days) * worked / 7 + 1 or (worked / 7) ** len(days) < _CHANCE
    return "1" * worked + "0" * (7 - worked) if worked in (5, 6) and sundays >= worked - 4 and is_telling else None


def _by_months(months: Integers) -> Timeline:
    start, step, places = _grid(months)
    name, unit = {1: ("month", "M"), 3: ("quarter", "Q"), 12: ("year", "Y")}.get(step, (f"{step}-month period", "M"))
    before, after = first_days(np.array([start - step, months.max() + step]))

    def dates(at: Integers) -> pd.Index:
        return pd.PeriodIndex.from_ordinals(start + step * at, freq="M").asfreq(unit)

    return Timeline(name, places, first_days(months), dates, step * MONTH, (before, after))


def _index(ticks: np.ndarray, unit: str) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(ticks.astype(f"datetime64[{unit}]").astype("datetime64[s]"))
