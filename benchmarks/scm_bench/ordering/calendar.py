"""The dates of the periods that follow a record, and the dates that people write."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from scm_bench.ordering.lists import Line
from scm_env import InputError
from scm_env.internals import DAY, Reading, limits, normalise, read_as, read_clock, split_clock

_AHEAD = limits.HORIZON + 1  # periods, which cover every wait
_RECENT_STEPS, _LONGEST_PATTERN = 36, 12  # a year of accounting months is the longest that repeats
_PERIOD_NUMBER = re.compile(r"-?\d{1,3}([.,]0*)?")
_DAY_FIRST, _MONTH_FIRST = "day month year", "month day year"
_OTHER_SPELLINGS = ("year month day", "YYYY+MM+DD", "serial", "year w week", "w week year")
_ONE_DAY = np.timedelta64(DAY, "s")


def coming_starts(dates: Sequence[str] | None, are_ends: bool = False) -> np.ndarray | None:
    """The starts of the periods 1, 2, … after recorded ones with these dates. None if they show no pattern.

    The dates are the periods' first days, unless they `are_ends` or each is the last day of a month.
    """
    if not dates or len(dates) < 2:
        return None
    recent = np.array([pd.Timestamp(date).tz_localize(None) for date in dates[-_RECENT_STEPS - 1 :]], "M8[s]")
    if not are_ends and not (recent + _ONE_DAY == recent.astype("M8[M]") + 1).all():
        return _continued(recent)
    first_days = recent + _ONE_DAY
    later = _continued(first_days)
    return None if later is None else np.concatenate([first_days[-1:], later[:-1]])


def _continued(recent: np.ndarray) -> np.ndarray | None:
    """By whole months, by the days of the week that are worked, or by a pattern of steps that repeats."""
    steps, ahead, months = np.diff(recent), np.arange(1, _AHEAD + 1), recent.astype("M8[M]")
    if len(set(np.diff(months))) == 1 and len(set(recent - months)) == 1:
        return months[-1] + ahead * (months[-1] - months[-2]) + (recent[-1] - months[-1])
    if steps.min() == _ONE_DAY:
        days = recent.astype("M8[D]")
        worked = np.isin(np.arange(7), pd.DatetimeIndex(days).day_of_week) | (steps.max() == _ONE_DAY)
        return np.busday_offset(days[-1], ahead, weekmask=worked.tolist()) + (recent[-1] - days[-1])
    for length in range(1, _LONGEST_PATTERN + 1):
        if (length == 1 or len(steps) >= 2 * length) and (steps[length:] == steps[:-length]).all():
            return recent[-1] + np.resize(steps[-length:], _AHEAD).cumsum()
    return None


def as_date(moment: np.datetime64) -> str:
    """In ISO form, with its time only if that is not midnight."""
    return str(np.datetime_as_string(moment, "auto" if moment != moment.astype("M8[D]") else "D"))


def read_moments(lines: Sequence[Line], column: str, dayfirst: bool | None) -> dict[str, int | np.datetime64]:
    """Each text of a column, as a period's number or a moment."""
    texts = {line.cells[column]: f"{line.place}: {column} is {line.cells[column]!r}" for line in lines[::-1]}
    numbers = {text: int(re.split("[.,]", text)[0]) for text in texts if _PERIOD_NUMBER.fullmatch(text)}
    meanings = {text: _meanings(text) for text in texts if text not in numbers}
    for text, found in meanings.items():
        if not found:
            raise InputError(f"{texts[text]}. Give a date with its year, such as 2025-03-31, or a period from 1.")
    if dayfirst is None:  # a date such as 31/03/2025 settles it for the whole list
        told = {next(iter(found)) for found in meanings.values() if len(found) == 1} & {_DAY_FIRST, _MONTH_FIRST}
        ruled_out = {_DAY_FIRST, _MONTH_FIRST} - told if len(told) == 1 else set()
    else:
        ruled_out = {_MONTH_FIRST if dayfirst else _DAY_FIRST}
    moments = {}
    for text, found in meanings.items():
        if ruled_out and found.keys() & {_DAY_FIRST, _MONTH_FIRST}:
            found = {key: found[key] for key in found.keys() & {_DAY_FIRST, _MONTH_FIRST} - ruled_out}
        if not found:
            raise InputError(
                f"{texts[text]}, but the dates are read with the "
                f"{'day' if _MONTH_FIRST in ruled_out else 'month'} first. Write it like 2025-03-31."
            )
        if len(choices := sorted(set(found.values()))) > 1:
            raise InputError(
                f"{texts[text]}, which may be {' or '.join(map(as_date, choices))}. "
                "Set dayfirst to true (--dayfirst) or false (--monthfirst), or write it like 2025-03-31."
            )
        moments[text] = choices[0]
    return numbers | moments


def _meanings(text: str) -> dict[str, np.datetime64]:
    """The moment that it names in each spelling that fits. A year of two digits is taken to stand last."""
    seconds, _ = read_clock(split_clock(text)[1])
    words, found = normalise(text), dict[str, np.datetime64]()
    for spelling in (_DAY_FIRST, _MONTH_FIRST, *_OTHER_SPELLINGS):
        if found and spelling in _OTHER_SPELLINGS and not re.fullmatch(r"\d\d-\d\d-\d\d", text):
            break
        if isinstance(reading := read_as(spelling, [words], is_year_apart=False, lead=1), Reading):
            found[spelling] = np.datetime64(int(reading.ticks[0]) * DAY + int(seconds), "s")
    if re.search("[a-z]{3}", words):  # a month's name leaves no doubt, and tells nothing of the other dates
        return {"named": next(iter(found.values()))} if found else {}
    return found
