"""Tells a total from an item whose name only sounds like one, such as Total Care Mouthwash."""

import re
from collections.abc import Callable, Sequence
from itertools import compress

import numpy as np

from scm_env.reader.cells.numerals import to_number
from scm_env.reader.cells.words import is_total
from scm_env.reader.options import listed
from scm_env.reader.sources.grid import Floats, Mask, Texts

_MEAN = re.compile(r"\b(average|avg|mean)\b", re.I)
_ROUNDED_SUM = 0.005  # the share by which a total of rounded amounts may be off
_ROUNDED_MEAN = 0.5


def find_totals(names: Sequence[str], is_suspect: Mask, amounts: Callable[[], Floats], notes: list[str]) -> Mask:
    """Of the suspects, those whose name says nothing else, or whose amounts add up those just before or after them.

    `amounts` gives a row for each name, and is only called if the names leave a doubt.
    """
    found = np.array([suspect and is_total(name) for name, suspect in zip(names, is_suspect, strict=True)], bool)
    if (found == is_suspect).all():
        return found
    rows = amounts()
    for place in np.flatnonzero(is_suspect & ~found).tolist():
        is_mean = bool(_MEAN.search(names[place]))
        before, after = np.flatnonzero(~found[:place])[::-1], place + 1 + np.flatnonzero(~is_suspect[place + 1 :])
        found[place] = any(_adds_up(rows[place], rows[side], is_mean) for side in (before, after))
    if items := list(compress(names, is_suspect & ~found)):
        notes.append(f"Took these for items, as their amounts do not add up others: {listed(items)}.")
    return found


def _adds_up(row: Floats, others: Floats, is_mean: bool) -> bool:
    """Whether `row` is the sum, or the mean, of the first few `others`."""
    sums = others.cumsum(axis=0)
    if is_mean:
        means = sums / np.arange(1, len(sums) + 1)[:, None]
        fits = np.isclose(means, row, rtol=0, atol=_ROUNDED_MEAN)[1:]
    else:
        fits = np.isclose(sums, row, rtol=_ROUNDED_SUM, atol=0)
    return bool(row.any() and fits.all(axis=1).any())


def rough_numbers(cells: Texts, decimal: str | None) -> Floats:
    """The cells' values, with 0 for all that are no numbers. Unless told, the mark is the one that reads the most."""
    readings = [[to_number(text, mark) for text in cells.distinct] for mark in decimal or ".,"]
    return np.array([value or 0.0 for value in min(readings, key=lambda values: values.count(None))])[cells.codes]


def ends_in_total(values: Floats) -> bool:
    """Whether the last row of numbers is the sum of the others."""
    return len(values) > 1 and np.allclose(values[-1], np.nansum(values[:-1], axis=0), rtol=1e-9, atol=0)
