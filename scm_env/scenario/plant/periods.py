"""What the length of a period settles: the season, the forecast's window, a year's costs, and waits in days."""

import math
import re
from typing import NamedTuple

import pandas as pd

from scm_env.errors import InputError
from scm_env.scenario.plant.rows import Keys

_ROUNDING = 1e-9


class Period(NamedTuple):
    name: str
    a_year: float | None = None  # how many there are, if that is known
    cycle: int | None = None
    window: int = 6
    days: tuple[float, float] | None = None  # the fewest and the most that one has

    @classmethod
    def of(cls, demand: pd.DataFrame) -> "Period":
        """The period of a table from the reader."""
        name = demand.attrs["period"]
        if name == "working day":
            worked = 6 if isinstance(demand.index, pd.DatetimeIndex) and demand.index.day_of_week.max() == 5 else 5
            return cls(name, 52 * worked, worked, 4 * worked, (7 / worked, 7 / worked))
        if several := re.fullmatch(r"(\d+)-(day|month) period", name):
            count = int(several[1])
            year, fewest, most = (364, 1, 1) if several[2] == "day" else (12, 30, 31)
            cycle = year // count if year % count == 0 and year > count else None
            return cls(name, year / count, cycle, days=(count * fewest, count * most))
        return next((period for period in _NAMED if period.name == name), cls(name))

    def count_days(self, item: str, keys: Keys) -> None:
        """Replace the keys that are in days by those in periods, rounded to the safe side."""
        for key in ("lead_time", "shelf_life"):
            if (days := keys.pop(f"{key}_days", None)) is None:
                continue
            if self.days is None:
                raise InputError(
                    f"{item!r} has a {key}_days, but the sales do not say how long a period is. Give {key}."
                )
            if key in keys:
                raise InputError(f"{item!r} has both a {key} and a {key}_days. Keep one.")
            if key == "lead_time":  # The order leaves at a period's close, and serves the first to open after it.
                keys[key] = 1 + math.ceil(days / self.days[1] - _ROUNDING)
            elif days >= self.days[0]:
                keys[key] = math.floor(days / self.days[0] + _ROUNDING)
            else:
                raise InputError(f"{item!r} keeps {days:g} days, less than one {self.name}. Set a shorter --period.")


_NAMED = [
    Period("hour", 8760, cycle=24, window=24, days=(1 / 24, 1 / 24)),
    Period("day", 365, cycle=7, window=28, days=(1, 1)),
    Period("week", 52, cycle=52, window=8, days=(7, 7)),
    Period("month", 12, cycle=12, days=(30, 31)),
    Period("accounting month", 12, cycle=12, days=(30, 31)),
    Period("quarter", 4, cycle=4, days=(90, 92)),
    Period("year", 1, days=(365, 366)),
]
