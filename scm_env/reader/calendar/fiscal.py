"""Years whose rows run in order past December, as fiscal years from April to March do."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Wrap(NamedTuple):
    late: NDArray[np.bool_]  # the labels that belong to the calendar year after the one that they name
    years: int  # how many years wrap
    is_regular: bool  # whether every year keeps that order


def find_wrap(years: NDArray[np.int64], parts: NDArray[np.int64], length: int, lead: int) -> Wrap | None:
    """`parts` are the labels' months, weeks or days within their `years`, which have about `length` of them.

    The order of the first `lead` labels decides for all.
    """
    every, years, parts = parts, years[:lead], parts[:lead]
    steps = np.diff(years * 2 * length + parts)
    if (steps >= 0).all() or (steps <= 0).all():
        return None
    order = np.argsort(years, kind="stable")
    runs = np.split(parts[order], np.flatnonzero(np.diff(years[order])) + 1)
    for directed in (runs, [run[::-1] for run in runs]):  # The newest row may come first.
        if ends := [int(run[-1]) for run in directed if _wraps(run, length)]:
            end = max(ends)
            is_regular = all((np.diff(run + 2 * length * (run <= end)) >= 0).all() for run in directed)
            is_no_chance = ends.count(end) > 1 or min(map(len, runs)) > 5  # A short shuffled year may wrap too.
            if is_regular or (is_no_chance and ends.count(end) * 2 >= len(runs)):
                return Wrap(every <= end, len(ends), is_regular)
    return None


def _wraps(run: NDArray[np.int64], length: int) -> bool:
    """Whether a year's parts rise but for one short step over New Year, and stop before they come round."""
    falls = np.diff(run)[np.diff(run) < 0]
    return bool(len(falls) == 1 and run[-1] < run[0] and falls[0] + length < length / 2)
