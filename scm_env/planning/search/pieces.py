"""A row's cost φ: a convex, piecewise linear function of its value.

Row r's pieces begin at r × PIECES, in rising order. The first starts at −∞, and a sentinel at +∞ follows the last.
Indices are made unsigned where that spares the hottest loops the test for a negative one.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.search.memory import PIECES, Search
from scm_env.records import NONE


@inlined
def clear_cost(search: Search, r: int) -> None:
    piece = search.pieces[r * PIECES]
    piece.start = -np.inf
    piece.slope = 0.0
    piece.intercept = 0.0
    search.pieces[r * PIECES + 1].start = np.inf
    search.rows[r].pieces = 1


@inlined
def add_slope(search: Search, r: int, slope: float) -> None:
    for s in range(r * PIECES, r * PIECES + search.rows[r].pieces):
        search.pieces[s].slope += slope


@inlined
def has_room_for(search: Search, r: int, kinks: int) -> bool:
    return search.rows[r].pieces + kinks < PIECES


@inlined
def add_kink(search: Search, r: int, place: float, rise: float) -> None:
    """Raise the slope by `rise`, from `place` up. The row must have room for the kink."""
    row = search.rows[r]
    if rise <= 0 or place >= row.most:
        return
    first = r * PIECES
    if place > row.least:
        first = piece_above(search, r, place)
        if search.pieces[first].start < place:
            _split(search, r, first, place)
            first += 1
    for s in range(first, r * PIECES + row.pieces):
        search.pieces[s].slope += rise
        search.pieces[s].intercept -= rise * place


@inlined
def _split(search: Search, r: int, s: int, place: float) -> None:
    """Cut piece s in two at `place`."""
    search.rows[r].pieces += 1
    for later in range(r * PIECES + search.rows[r].pieces, s, -1):
        search.pieces[later].start = search.pieces[later - 1].start
        search.pieces[later].slope = search.pieces[later - 1].slope
        search.pieces[later].intercept = search.pieces[later - 1].intercept
    search.pieces[s + 1].start = place


@inlined
def piece_above(search: Search, r: int, value: float) -> int:
    """The piece that goes on upwards from `value`."""
    s = r * PIECES
    while search.pieces[np.uintp(s + 1)].start <= value:
        s += 1
    return s


@inlined
def piece_below(search: Search, r: int, value: float) -> int:
    """The piece that goes on downwards from `value`."""
    s = r * PIECES
    while search.pieces[np.uintp(s + 1)].start < value:
        s += 1
    return s


@inlined
def cost_at(search: Search, r: int, value: float) -> float:
    piece = search.pieces[np.uintp(piece_above(search, r, value))]
    return piece.slope * value + piece.intercept


@inlined
def nearest(row: np.record) -> float:
    """The place in the row's piece that is nearest to its value."""
    return min(max(row.value, row.bottom), row.top)


@inlined
def dual_of(search: Search, row: np.record) -> float:
    return search.pieces[row.piece].slope if row.column == NONE else search.columns[row.column].dual
