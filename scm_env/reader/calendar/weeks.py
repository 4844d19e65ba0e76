"""Numbered weeks and quarters, whose labels may pass for months or carry the wrong year."""

import re
from collections.abc import Iterable
from datetime import date

import numpy as np

from scm_env.errors import InputError
from scm_env.reader.calendar.spellings import SPELLINGS, normalise
from scm_env.reader.cells.words import part_of_year
from scm_env.reader.options import quoted
from scm_env.reader.sources.grid import Integers, Texts

_YEAR_FIRST = {"Q": r"(?P<year>\d{4})\W?(?P<part>[1-4])", "W": r"(?P<year>\d{4})(?:\W|(?=\d\d))(?P<part>\d\d?)"}
_YEAR_LAST = re.compile(r"(?P<part>\d\d?)\W(?P<year>\d{4})")
_MOST = {"Q": 4, "W": 53}
_WEEK_SPELLINGS = [pattern for pattern in SPELLINGS.values() if {"year", "week"} <= pattern.groupindex.keys()]
_NEAR = 2  # weeks


def spelt_out(cells: Texts, heading: str, is_year_apart: bool = False) -> Texts:
    """Under the heading Week, 01/2024 is no month, and becomes "2024 W01". Beside a column of years, 5 becomes "W5"."""
    if not (unit := part_of_year(heading)):
        return cells
    letter = unit[0].upper()
    if is_year_apart:
        return cells.map(lambda text: letter + text if text.isdecimal() else text)
    matches = {text: re.fullmatch(_YEAR_FIRST[letter], text) or _YEAR_LAST.fullmatch(text) for text in cells.distinct}
    if any(int(match["part"]) > _MOST[letter] for match in matches.values() if match):
        return cells  # Quarters may be named for their first months.
    return cells.map(lambda text: f"{match['year']} {letter}{match['part']}" if (match := matches[text]) else text)


def year_and_week(label: str) -> tuple[int, int] | None:
    text = normalise(label)
    match = next(filter(None, (pattern.fullmatch(text) for pattern in _WEEK_SPELLINGS)), None)
    return (int(match["year"]), int(match["week"])) if match and len(match["year"]) == 4 else None


def lacking_week(label: str) -> str:
    """A sentence that says so, if the label names a week 53 that its year does not have."""
    year, week = year_and_week(label) or (0, 0)
    if week != 53 or not year or date(year, 12, 28).isocalendar().week == 53:
        return ""
    return f" Weeks are read as ISO weeks, and {year} has no ISO week 53. For other weeks, write their first days."


def refuse_calendar_years(labels: Texts, rows: Integers, groupings: Iterable[Integers]) -> None:
    """30 December 2024 is in ISO week 1 of 2025. Beside its calendar year, that would move it back by a year.

    It shows where the rows are in time order but for such strays, as a whole or within the groups of a grouping.
    """
    if not all(map(year_and_week, labels.distinct[:3])):
        return
    years, weeks = np.array([year_and_week(label) or (1, _NEAR) for label in labels.distinct]).T
    shifts = np.array(list(map(_shift_at_new_year, years.tolist(), weeks.tolist())))
    written, meant = ((year * 52 + weeks)[labels.codes] for year in (years, years + shifts))
    for groups in groupings:
        order = np.argsort(groups, kind="stable")
        for directed in (order, order[::-1]):
            if (stray := _first_stray(written[directed], meant[directed], groups[directed])) is not None:
                place = directed[stray]
                raise InputError(
                    f"row {rows[place]}: {quoted(labels.at(place))} stands among the weeks of a year "
                    f"{'later' if meant[place] > written[place] else 'earlier'}. The file seems to pair ISO weeks with "
                    "calendar years, which differ around New Year. Write the week's ISO year, or give the dates."
                )


def _shift_at_new_year(year: int, week: int) -> int:
    """The ISO year less the calendar year, if some days at either end of `year` are in this week of another."""
    ends = (date(max(year, 1), *day).isocalendar() for day in [(1, 1), (12, 31)])
    return next((end.year - year for end in ends if end.week == week and end.year != year), 0)


def _first_stray(written: Integers, meant: Integers, groups: Integers) -> int | None:
    """The first row that is out of order as written, provided that each group is in order as it may be meant."""
    is_run = np.append(True, (np.diff(written) != 0) | (np.diff(groups) != 0))
    written, meant, groups = written[is_run], meant[is_run], groups[is_run]
    is_joined = np.diff(groups) == 0
    ends_year = (meant > written) & np.append(False, is_joined & (np.abs(meant[1:] - written[:-1]) <= _NEAR))
    opens_year = (meant < written) & np.append(is_joined & (np.abs(written[1:] - meant[:-1]) <= _NEAR), False)
    is_stray = ends_year | opens_year
    if is_stray.any() and (np.diff(written[~is_stray]) >= 0)[np.diff(groups[~is_stray]) == 0].all():
        return int(np.flatnonzero(is_run)[is_stray.argmax()])
    return None
