"""The form that the search solves: minimise Σ φᵣ(aᵣ·x), where some of the columns x are whole.

Each row's φ is convex and piecewise linear on a bounded interval. A constraint is a row whose φ is 0. Each column has
a row of its own, of the same number.

A row of whole columns takes only multiples of its coefficients' common measure. Its bounds are rounded to that grid,
and its φ is interpolated on it. That changes no plan's cost, but makes the relaxation whole unless something binds.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK
from scm_env.planning.search.memory import PIECES, Search, open_search
from scm_env.records import NONE, signed

_FINEST_GRID = 1e-4  # of a row's largest coefficient
NO_KINKS = (0.0, 0.0, 0.0, 0.0)


@inlined
def begin_form(search: Search) -> None:
    """A form whose columns are continuous and fixed at 0, until `set_column` is called."""
    head = search.head[0]
    head.rows, head.constant = head.columns, 0.0
    for r in range(head.room):
        for j in range(head.columns):
            search.form[r, j] = 0.0
    for j in range(head.columns):
        search.form[j, j] = 1.0
        search.columns[j].tilt = 0.0
        _reset_row(search, j, 0.0, 0.0, 0.0, False)


@inlined
def set_column(search: Search, j: int, most: float, is_whole: bool) -> None:
    row = search.rows[j]
    row.most, row.grid, row.is_discrete = (
        np.floor(most * (1 + 1e-15) + BOUND_SLACK) if is_whole else most,
        is_whole,
        is_whole,
    )


@routine
def add_row(
    workspace: np.ndarray,
    offset: float,
    low: float,
    high: float,
    slope: float,
    kinks: tuple[float, float, float, float],
) -> tuple[int, float]:
    """Take the draft as the quantity offset + a·x, which lies from `low` to `high` and costs `slope` a unit.

    `kinks` are two pairs: a quantity, and the rise in the slope there. Returns the row that stands for the quantity,
    and the quantity in one unit of that row. A multiple of one column is folded into that column's row.
    """
    search = open_search(workspace)
    head, line = search.head[0], search.form[search.head[0].rows]
    count, unit = 0, 0.0
    for j in range(head.columns):
        search.marked[count] = j
        count += line[j] != 0
        unit = max(unit, abs(line[j]))
    head.constant += slope * offset
    if not count:
        head.constant += kinks[1] * max(offset - kinks[0], 0.0) + kinks[3] * max(offset - kinks[2], 0.0)
        return NONE, 0.0

    r, room = signed(search.marked[0]), PIECES - 1 - 2 * (kinks[1] != 0) - 2 * (kinks[3] != 0)
    if count == 1 and line[r] > 0 and search.rows[r].pieces <= room:
        line[r] = 0.0
    else:
        r = _adopt_draft(search, count, unit)
    row, per_unit = search.rows[r], 1 / unit
    low, high = (low - offset) * per_unit, (high - offset) * per_unit
    if row.grid and (low > row.least or high < row.most):
        low = np.ceil((low - BOUND_SLACK - 1e-15 * abs(low)) / row.grid) * row.grid
        high = np.floor((high + BOUND_SLACK + 1e-15 * abs(high)) / row.grid) * row.grid
    row.least, row.most = max(row.least, low), min(row.most, high)
    for s in range(r * PIECES, r * PIECES + row.pieces):
        search.pieces[s].slope += slope * unit
    for i in range(0, 4, 2):
        place, rise = (kinks[i] - offset) * per_unit, kinks[i + 1] * unit
        if not rise:
            continue
        share = place / row.grid - np.floor(place / row.grid) if row.grid else 0.0
        below = np.floor(place / row.grid) * row.grid if row.grid else place
        for side in range(2):
            _add_kink(search, r, below + side * row.grid, rise * (share if side else 1 - share))
    return r, unit


@inlined
def _adopt_draft(search: Search, count: int, unit: float) -> int:
    """Make the draft a row whose largest coefficient is 1, within the bounds that its columns imply."""
    head, line = search.head[0], search.form[search.head[0].rows]
    least, most, grid, is_discrete = 0.0, 0.0, 1.0, True
    for i in range(count):
        column, a = search.rows[search.marked[i]], line[search.marked[i]] / unit
        line[search.marked[i]] = a
        least, most = least + min(a * column.least, a * column.most), most + max(a * column.least, a * column.most)
        is_discrete &= column.is_discrete != 0
        grid = _common_measure(grid, abs(a)) if is_discrete and grid else 0.0
    if grid:
        least, most = np.rint(least / grid) * grid, np.rint(most / grid) * grid
    _reset_row(search, head.rows, least, most, grid, is_discrete)
    head.rows += 1
    return head.rows - 1


@inlined
def _common_measure(grid: float, a: float) -> float:
    """Euclid's algorithm, for a `grid` that divides 1. It gives 0 if the measure is too fine to be of use."""
    if a == 1:
        return grid
    larger, smaller = a, grid
    while True:
        rest = abs(larger - np.rint(larger / smaller) * smaller)
        if rest < 1e-11:
            break
        if rest < _FINEST_GRID:
            return 0.0
        larger, smaller = smaller, rest
    parts = np.rint(1 / smaller)
    return 1 / parts if abs(a * parts - np.rint(a * parts)) <= 1e-14 * a * parts else 0.0


@inlined
def _reset_row(search: Search, r: int, least: float, most: float, grid: float, is_discrete: bool) -> None:
    row, piece = search.rows[r], search.pieces[r * PIECES]
    row.least, row.most, row.grid, row.is_discrete, row.pieces = least, most, grid, is_discrete, 1
    piece.start, piece.slope, piece.intercept = -np.inf, 0.0, 0.0
    search.pieces[r * PIECES + 1].start = np.inf


@inlined
def _add_kink(search: Search, r: int, place: float, rise: float) -> None:
    row, pieces = search.rows[r], search.pieces
    if rise <= 0 or place >= row.most:
        return
    s = r * PIECES
    if place > row.least:
        s = piece_above(search, r, place)
        if pieces[s].start < place:
            row.pieces += 1
            for later in range(r * PIECES + row.pieces, s, -1):
                to, source = pieces[later], pieces[later - 1]
                to.start, to.slope, to.intercept = source.start, source.slope, source.intercept
            s += 1
            pieces[s].start = place
    for later in range(s, r * PIECES + row.pieces):
        pieces[later].slope += rise
        pieces[later].intercept -= rise * place


@inlined
def piece_above(search: Search, r: int, value: float) -> int:
    """The piece of row r's φ that goes on upwards from `value`."""
    s = r * PIECES
    while search.pieces[np.uintp(s + 1)].start <= value:
        s += 1
    return s


@inlined
def piece_below(search: Search, r: int, value: float) -> int:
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


@inlined
def trial_value(search: Search, r: int) -> float:
    """Row r's value at the columns' `trial` values, from the form itself."""
    if r < search.head[0].columns:
        return search.columns[r].trial
    value, line = 0.0, search.form[r]
    for j in range(len(line)):
        value += line[j] * search.columns[j].trial
    return value
