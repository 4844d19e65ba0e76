"""Tables that write some of an order's values, such as its date or status, on its first line alone."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from scm_env.reader.cells.words import TOTAL, is_total, totalled
from scm_env.reader.options import fold
from scm_env.reader.sources.grid import Mask, Texts


class Roles(NamedTuple):
    """A table's columns, by what they may hold."""

    every: Sequence[int]
    numbers: list[int]  # of the orders
    dates: list[int]
    names: list[int]  # anything but amounts


class Orders(NamedTuple):
    """Each mask has an entry for each row. A total or a footer may be neither."""

    is_first_line: Mask
    is_later_line: Mask


def find_orders(cells: Callable[[int], Texts], roles: Roles) -> Orders | None:
    """One column numbers the orders: later lines repeat the number or leave it out.

    That counts only if each order has one date, and another column is filled on most first lines and on no later one.
    """
    for key in roles.numbers if roles.dates else ():
        numbers = cells(key)
        is_first = _is_new(numbers)
        is_written_once = not (numbers.test(bool) & ~is_first).any()
        if is_first.all() or not is_first[0] or (is_written_once and pd.Index(numbers.codes[is_first]).has_duplicates):
            continue
        is_later = ~is_first & _are_lines([cells(column) for column in roles.names if column != key], numbers)
        has_one_date = any(not _is_new(cells(column))[is_later].any() for column in roles.dates)
        others = (cells(column).test(bool) for column in roles.every if column != key)
        is_of_orders = (not filled[is_later].any() and filled[is_first].mean() > 0.5 for filled in others)
        if is_later.any() and has_one_date and any(is_of_orders):
            return Orders(is_first, is_later)
    return None


def _is_new(cells: Texts) -> Mask:
    """Whether each cell is filled, and differs from the last filled one above it."""
    is_new = cells.test(bool)
    is_new[is_new] = np.diff(cells.codes[is_new], prepend=-1) != 0
    return is_new


def _are_lines(names: list[Texts], numbers: Texts) -> Mask:
    """A line names something, and is no total of the table or of an order."""
    orders = set(map(fold, numbers.distinct))
    is_named, is_sum = np.zeros((2, len(numbers.codes)), bool)
    for cells in names:
        is_named |= cells.test(bool)
        is_sum |= cells.test(lambda text: TOTAL.search(text) and (is_total(text) or totalled(fold(text)) in orders))
    return is_named & ~is_sum
