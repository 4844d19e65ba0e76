"""The spellings of dates, and what a column of labels means in each of them."""

import math
import re
from array import array
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from scm_env.reader.calendar.fiscal import Wrap, find_wrap
from scm_env.reader.cells.words import DATE_WORDS, MONTHS, plain
from scm_env.reader.sources.grid import Floats, Integers

DAY = 86_400  # seconds
MONTH = 30.4375  # days

_PARTS = {
    "year": r"(?P<year>\d{4}|\d\d?)",
    "YYYY": r"(?P<year>1[89]\d\d|2[01]\d\d)",
    "Y": r"(?P<year_count>\d)",
    "quarter": r"0?(?P<quarter>[1-4])",
    "month": rf"(?P<month>0?[1-9]|1[0-2]|{'|'.join(MONTHS)})",
    "name": rf"(?P<month>{'|'.join(MONTHS)})",
    "MM": r"(?P<month>0[1-9]|1[0-2])",
    "week": r"(?P<week>0?[1-9]|[1-4]\d|5[0-3])",
    "WW": r"(?P<week>[0-5]\d)",
    "day": r"(?P<day>0?[1-9]|[12]\d|3[01])",
    "DD": r"(?P<day>[0-3]\d)",
    "serial": r"(?P<serial>[2-5]\d{4})",
    "count": r"(?P<count>\d{1,12})",
}

# Written as `normalise` leaves them; "+" joins parts that touch. Among equals, the earliest is preferred.
_TEMPLATES = [
    *["month day year", "day month year", "year month day", "YYYY+MM+DD", "serial"],
    *["Y month", "year month", "month year", "year m month", "m month year", "YYYY+MM"],
    *["year q quarter", "q quarter year", "quarter q year", "YYYY quarter q"],
    *["year w week", "w week year", "YYYY week", "week YYYY", "YYYY+WW", "YYYY"],
    *["name", "q quarter", "month day", "day month", "count", "w count", "m count", "p count"],
]
SPELLINGS = {
    template: re.compile(
        re.sub(r"\w+", lambda word: _PARTS.get(word[0], word[0]), template.replace("+", "\0")).replace("\0", "")
    )
    for template in _TEMPLATES
}

_COUNTED = {"w count": "week", "m count": "month"}

_TIME = re.compile(
    r"[t\s](\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:(z|utc|gmt|(?:utc|gmt)?([-+])(\d\d?):?(\d\d)?)"
    r"|[a-z]{1,4}t|mes?z|msk)?$",  # An abbreviation such as PST or CEST fixes no offset, as several zones may share it.
    re.I,
)
_TOKEN = re.compile(r"[0-9]+|[^\W0-9_年月日]+")
_LONGEST_LABEL = 60


@dataclass(frozen=True)
class Reading:
    """One meaning of a column's labels: for each a tick, which counts units from 1970 if `is_dated`."""

    spelling: str
    unit: Literal["day", "month", "count"]
    ticks: Integers
    is_dated: bool = True
    length: float = 1  # the days that one label spells
    wrap: Wrap | None = None  # If there is one, the ticks follow it.
    clocks: Floats | None = None  # for each label, what `read_clock` gives
    counts: str | None = None  # what a count counts, such as "week", if the label or its heading says

    def of(self, labels: Integers) -> "Reading":
        wrap = self.wrap and self.wrap._replace(late=self.wrap.late[labels])
        clocks = None if self.clocks is None else self.clocks[labels]
        return replace(self, ticks=self.ticks[labels], wrap=wrap, clocks=clocks)


def is_clock(label: str) -> bool:
    """Whether a label is only a time of day."""
    return ":" in label[:3] and bool(_TIME.match(" " + label))


def split_clock(label: str) -> tuple[str, str]:
    """A label's date, and its time of day if it has one."""
    time = _TIME.search(label) if ":" in label and len(label) <= _LONGEST_LABEL else None
    return (label[: time.start()], time[0]) if time else (label, "")


def read_clock(text: str) -> tuple[float, float]:
    """The seconds since midnight, and those of the UTC offset or else NaN."""
    if not (time := _TIME.match(text)):
        return 0, math.nan
    hours, minutes, seconds, half, zone, sign, zone_hours, zone_minutes = time.groups("")
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    offset = int(f"{sign}1") * (int(zone_hours or 0) * 3600 + int(zone_minutes or 0) * 60) if zone else math.nan
    return hour * 3600 + int(minutes) * 60 + float(seconds.replace(",", ".") or 0), offset


def normalise(label: str) -> str:
    """The numbers and words of a label's date, without punctuation: "3rd Jan. 2024 0:01" gives "3 jan 2024"."""
    if len(label) > _LONGEST_LABEL or is_clock(label) or label.startswith("#"):  # #2024 numbers an order
        return ""
    tokens = _TOKEN.findall(split_clock(plain(label))[0])
    return " ".join(word for token in tokens if (word := DATE_WORDS.get(token, token)))


def spellings_of(label: str) -> list[str]:
    text = normalise(label)
    return [spelling for spelling, pattern in SPELLINGS.items() if pattern.fullmatch(text)]


def has_year(label: str) -> bool:
    return any("year" in SPELLINGS[spelling].groupindex for spelling in spellings_of(label))


def read_as(spelling: str, texts: Sequence[str], is_year_apart: bool, lead: int) -> Reading | int:
    """What the normalised `texts` mean in one spelling, or else the position of the first that misfits."""
    pattern, numbers = SPELLINGS[spelling], array("q")
    for place, text in enumerate(texts):
        if not (match := pattern.fullmatch(text)):
            return place
        numbers.extend([MONTHS.get(part) or int(part) for part in match.groups("0")])
    parts = dict(zip(pattern.groupindex, np.array(numbers).reshape(len(texts), -1).T, strict=True))
    if "year" in parts:
        parts["year"] = _full_years(parts["year"])
    wrap = None
    year = "year_count" if is_year_apart and "year_count" in parts else "year"
    if year in parts and (is_year_apart or "day" not in parts):  # A full date gives its calendar year.
        wrap = _wrap_of(parts[year], parts, lead)
    if wrap:
        parts[year] = parts[year] + wrap.late
    reading = _read_parts(spelling, parts, len(texts))
    return replace(reading, wrap=wrap) if isinstance(reading, Reading) else reading


def _wrap_of(years: Integers, parts: dict[str, Integers], lead: int) -> Wrap | None:
    if "day" in parts:
        return find_wrap(years, parts["month"] * 31 + parts["day"], 12 * 31, lead)
    for unit, length in [("quarter", 4), ("month", 12), ("week", 53)]:
        if unit in parts:
            return find_wrap(years, parts[unit], length, lead)
    return None


def _read_parts(spelling: str, parts: dict[str, Integers], count: int) -> Reading | int:
    if "count" in parts:
        return Reading(spelling, "count", parts["count"], is_dated=False, counts=_COUNTED.get(spelling))
    if "serial" in parts:  # a spreadsheet's count of days, in which 1970 begins at 25,569
        return Reading(spelling, "day", parts["serial"] - 25_569)
    if "week" in parts:
        return _read_weeks(spelling, parts["year"], parts["week"])

    januaries = np.ones(count, np.int64)
    months = parts["quarter"] * 3 - 3 if "quarter" in parts else parts.get("month", januaries) - 1
    if "year" not in parts:
        return _read_yearless(spelling, months, parts)
    months = months + (parts["year"] - 1970) * 12
    if "day" not in parts:
        return Reading(
            spelling, "month", months, length=MONTH * (3 if "quarter" in parts else 1 if "month" in parts else 12)
        )
    days = first_days(months) + parts["day"] - 1
    if (unreal := months_of(days) != months).any():
        return int(unreal.argmax())
    return Reading(spelling, "day", days)


def first_days(months: Integers) -> Integers:
    return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)


def months_of(days: Integers) -> Integers:
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(np.int64)


def weekdays_of(days: Integers) -> Integers:
    """Monday is 0."""
    return (days + 3) % 7


def _full_years(years: Integers) -> Integers:
    """Give two-digit years the centuries that keep them closest together, and end them by 2049."""
    short = np.unique(years[years < 100])
    if not short.size or (years == 100).any():  # A calendar may also count from the year 1.
        return years
    last = short[np.diff(short, append=short[0] + 100).argmax()]
    return np.where(years < 100, last + (2000 if last < 50 else 1900) - (last - years) % 100, years)


def _read_weeks(spelling: str, years: Integers, weeks: Integers) -> Reading | int:
    """ISO weeks: the first holds 4 January, and each belongs to the year of its Thursday."""
    fourths = first_days((years - 1970) * 12) + 3
    mondays = fourths - weekdays_of(fourths) + 7 * (weeks - 1)
    if (unreal := months_of(mondays + 3) // 12 + 1970 != years).any():
        return int(unreal.argmax())
    return Reading(spelling, "day", mondays, length=7)


def _read_yearless(spelling: str, months: Integers, parts: dict[str, Integers]) -> Reading:
    """Labels such as "Nov", "Dec", "Jan", each of which is taken to be within half a year of the last."""
    years = parts.get("year_count", np.unwrap(months, period=12).astype(np.int64) // 12)
    if "day" not in parts:
        return Reading(spelling, "count", years * 12 + months, is_dated=False, counts="month")
    leap_days = (months == 1) & (parts["day"] == 29)
    years = years + (2 - years[leap_days.argmax()] if leap_days.any() else 3)  # 1972 is a leap year
    return Reading(spelling, "day", first_days(years * 12 + months) + parts["day"] - 1, is_dated=False)
