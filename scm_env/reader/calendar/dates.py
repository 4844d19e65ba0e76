"""Decides which spelling a file's dates are in."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scm_env.errors import InputError
from scm_env.reader.calendar.fiscal import Wrap
from scm_env.reader.calendar.spellings import SPELLINGS, Reading, normalise, read_as, read_clock, split_clock
from scm_env.reader.calendar.timeline import Timeline, lay_out
from scm_env.reader.calendar.weeks import lacking_week
from scm_env.reader.cells.words import part_of_year, plain, time_unit
from scm_env.reader.options import KEEP_ORDER, Options, quoted
from scm_env.reader.sources.grid import Integers, Texts

_DAYFIRST = "dayfirst to true (--dayfirst) or false (--monthfirst)"
_DAY_FIRST, _MONTH_FIRST = {"day month year", "day month"}, {"month day year", "month day"}
# Spellings that take in a mistyped month such as 2019-13, each with the one that was meant.
_MONTH_LOOKALIKES = {"YYYY week": "year month", "week YYYY": "month year", "YYYY+WW": "YYYY+MM", "count": "YYYY+MM"}


@dataclass(frozen=True, eq=False)
class Labels:
    """A file's distinct dates, as written."""

    texts: NDArray[np.object_]
    rows: Integers  # where each first appears
    headings: list[str]
    lead: int  # The first so many are in the order of one series' rows.

    @property
    def column(self) -> str:
        return " + ".join(self.headings)

    def of(self, places: Integers) -> "Labels":
        """Some of them: either in the order of a series' rows, or in their own with the leading ones."""
        lead = int((places < self.lead).sum()) if (np.diff(places) > 0).all() else len(places)
        return Labels(self.texts[places], self.rows[places], self.headings, lead or len(places))


def read_dates(written: Labels, options: Options, notes: list[str]) -> tuple[Reading, Timeline]:
    """Where several spellings fit, the one with the fewest gaps wins, provided that it cannot be a wrong order."""
    labels, rows, headings, column = written.texts, written.rows, written.headings, written.column
    units = list(map(time_unit, headings))
    days, times = (Texts.of(part) for part in zip(*(split_clock(plain(label)) for label in labels), strict=True))
    days = days.map(normalise)
    texts, firsts, lead = days.distinct.tolist(), days.firsts(), int(days.codes[: written.lead].max()) + 1
    clocks = np.array(list(map(read_clock, times.distinct)))[times.codes] if any(times.distinct) else None
    # A year that has a column of its own, or is marked FY, need not be a calendar year.
    has_year_column = len(headings) > 1 and ("year" in units or ":" not in labels[0])
    is_year_apart = has_year_column or "fy" in labels[0].lower()
    results = [read_as(spelling, texts, is_year_apart, lead) for spelling in SPELLINGS]
    counts = units[-1] if units[-1] in ("day", "week", "month", "quarter") else None
    readings = [
        replace(result.of(days.codes), clocks=clocks, counts=result.counts or counts)
        for result in results
        if isinstance(result, Reading)
    ]
    if not readings:
        misfit = firsts[max(result for result in results if isinstance(result, int))]
        like = f" like the {quoted(labels[0])} of row {rows[0]}" if misfit else ""
        raise InputError(
            f"row {rows[misfit]}, column {quoted(column)}: {quoted(labels[misfit])} is not a date{like}."
            f"{lacking_week(labels[misfit])} "
            f"Correct it, name another column with the option date, or set {KEEP_ORDER}."
        )
    readings = _as_told(readings, options.dayfirst, column)
    timelines = {reading.spelling: lay_out(reading) for reading in readings}
    spelling = min(timelines, key=lambda spelling: timelines[spelling].irregularity)
    best, reading = timelines.pop(spelling), next(reading for reading in readings if reading.spelling == spelling)
    if (typo := _mistyped_month(texts, spelling, best, "month" in units)) is not None:
        typo = firsts[typo]
        raise InputError(
            f"row {rows[typo]}, column {quoted(column)}: {quoted(labels[typo])} is not a month, though other rows "
            "hold months. Correct it. If they all are weeks, write them like 2024-W05."
        )
    has_days = reading.unit == "day" and reading.is_dated
    if part_of_year(headings[-1]) == "week" and best.period in ("month", "quarter") and not has_days:
        raise InputError(
            f"column {quoted(column)} is headed as weeks, but {quoted(labels[0])} reads as a month. "
            "Write weeks like 2024-W05, or change the heading."
        )
    if wrap := reading.wrap:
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
        if "month" in units and "month" in spelling and "week" in rival_spelling:
            continue
        pair = {spelling, rival_spelling}
        is_swap = bool(pair & _DAY_FIRST and pair & _MONTH_FIRST)
        is_close = rival.irregularity <= 10 * best.irregularity
        differs = _ranks(best) != _ranks(rival)
        if differs.any() and (is_swap or rival.irregularity == best.irregularity):
            place = int(differs.argmax())
            remedy = f"Set {_DAYFIRST}" if is_swap else f"Write the years in full, or set {KEEP_ORDER}"
            raise InputError(
                f"row {rows[place]}, column {quoted(column)}: dates such as {quoted(labels[place])} give one "
                f"order when read as {spelling}, and another as {rival_spelling}. {remedy}."
            )
        if is_swap and options.period and (best.days != rival.days).any() and is_close:
            raise InputError(
                f"column {quoted(column)}: the dates can be read as {spelling} or as {rival_spelling}, and the "
                f"totals by {options.period} depend on which. Set {_DAYFIRST}."
            )
        if is_swap:
            notes.append(f"Read the dates as {spelling}. To choose, set {_DAYFIRST}.")
    return reading, best


def _is_fiscal(wrap: Wrap, is_year_apart: bool, options: Options) -> bool:
    """Among several series, one year also wraps if the first series merely starts late."""
    return is_year_apart and wrap.is_regular and (wrap.years > 1 or not options.sums)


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
