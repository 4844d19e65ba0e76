"""The form that the search solves: minimise Σ φᵣ(aᵣ·x), where some of the columns x are whole.

Each row's φ is convex and piecewise linear on a bounded interval. A constraint is a row whose φ is 0. Each column has
a row of its own, of the same number.

A row of whole columns takes only multiples of its coefficients' common measure. Its bounds are rounded to that grid,
and its φ is interpolated on it. That changes no plan's cost, but makes the relaxation whole unless something binds.

To state a form, call `begin_columns` and `add_columns`, then `begin_rows`. For each row, draft its terms with
`add_term` and call `add_row`. The form counts its own size: what does not fit is left out, and sets `head.is_full`.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK
from scm_env.planning.search.memory import Search, open_search
from scm_env.planning.search.pieces import add_kink, add_slope, clear_cost, has_room_for
from scm_env.records import NONE, signed

_ROUNDING = 1e-15  # relative, of a bound
_FINEST_GRID = 1e-4  # of a row's largest coefficient
_NO_REMAINDER = 1e-11  # in Euclid's algorithm
_ON_GRID = 1e-14  # relative, of a coefficient
NO_KINK = (0.0, 0.0)


@inlined
def begin_columns(search: Search) -> None:
    head = search.head[0]
    head.columns = 0
    head.constant = 0.0


@inlined
def add_columns(search: Search, count: int) -> int:
    """The first of `count` new columns. Nothing is written until `begin_rows` has found room for them all."""
    head = search.head[0]
    head.columns += count
    return head.columns - count


@inlined
def begin_rows(workspace: np.ndarray) -> Search:
    """The search with a form of the columns alone. They are continuous and fixed at 0, until `set_column` is called."""
    head = open_search(workspace).head[0]
    head.rows = head.columns
    head.row_room = min(head.most_rows, head.most_cells // head.columns)
    head.is_full = head.rows >= head.row_room  # the draft needs a row too
    search = open_search(workspace)
    if head.is_full:
        return search
    for j in range(head.columns):
        _clear(search.form[j])
        search.form[j, j] = 1.0
        search.columns[j].tilt = 0.0
        _reset_row(search, j, 0.0, 0.0, 0.0, False)
    _clear(search.form[head.rows])
    return search


@inlined
def set_column(search: Search, j: int, most: float, is_whole: bool) -> None:
    """Let column j run from 0 to `most`."""
    row = search.rows[j]
    row.most = most
    if is_whole:
        row.most = np.floor(most * (1 + _ROUNDING) + BOUND_SLACK)
        row.grid = 1.0
        row.is_discrete = True


@inlined
def add_term(search: Search, j: int, weight: float) -> None:
    """Add a multiple of column j to the draft of the next row."""
    search.form[search.head[0].rows, j] += weight


@inlined
def add_step(search: Search, first: int, k: int, weight: float) -> None:
    """Add to the draft what stage k adds to the cumulative columns from `first`."""
    add_term(search, first + k, weight)
    if k > 0:
        add_term(search, first + k - 1, -weight)


@inlined
def add_row(search: Search, offset: float, low: float, high: float, slope: float) -> None:
    """Take the draft as the quantity offset + a·x, which lies from `low` to `high` and costs `slope` a unit."""
    add_kinked_row(search.workspace, offset, low, high, slope, NO_KINK, NO_KINK)


@routine
def add_kinked_row(
    workspace: np.ndarray,
    offset: float,
    low: float,
    high: float,
    slope: float,
    first_kink: tuple[float, float],
    second_kink: tuple[float, float],
) -> tuple[int, float]:
    """Like `add_row`. A kink is a quantity, and the rise in the slope there.

    Returns the row that stands for the quantity, or NONE if it is constant, and the quantity in one unit of that row.
    A multiple of one column is folded into that column's row.
    """
    search = open_search(workspace)
    head = search.head[0]
    line = search.form[head.rows]
    count, unit = _mark_coefficients(search, line)
    head.constant += slope * offset
    if count == 0:
        head.constant += _cost_of_kink(first_kink, offset) + _cost_of_kink(second_kink, offset)
        return NONE, 0.0

    r = signed(search.marked_columns[0])
    if count == 1 and line[r] > 0 and has_room_for(search, r, _most_pieces(first_kink) + _most_pieces(second_kink)):
        line[r] = 0.0
    elif head.rows + 1 < head.row_room:
        r = _adopt_draft(search, count, unit)
    else:
        head.is_full = True
        _clear(line)
        return NONE, 0.0

    per_unit = 1 / unit
    _tighten(search.rows[r], (low - offset) * per_unit, (high - offset) * per_unit)
    add_slope(search, r, slope * unit)
    for place, rise in (first_kink, second_kink):
        if rise != 0:
            _add_kink_on_grid(search, r, (place - offset) * per_unit, rise * unit)
    return r, unit


@inlined
def add_switch(search: Search, switch: int, first: int, k: int, most: float, cost: float) -> None:
    """A fixed charge, by a big-M row: without its switch, stage k adds nothing to the columns from `first`."""
    add_term(search, switch, 1.0)
    add_row(search, 0.0, 0.0, 1.0, cost)
    add_step(search, first, k, 1.0)
    add_term(search, switch, -most)
    add_row(search, 0.0, -np.inf, 0.0, 0.0)


@inlined
def set_choice(choice: np.record, r: int, unit: float, offset: float, limit: float, direction: int) -> None:
    """With no row, the choice is at its limit."""
    choice.row = r
    choice.unit = unit
    choice.offset = offset
    choice.limit = limit
    choice.direction = direction
    choice.amount = limit
    choice.error = 0.0


@inlined
def _clear(line: np.ndarray) -> None:
    for j in range(len(line)):
        line[j] = 0.0


@inlined
def _mark_coefficients(search: Search, line: np.ndarray) -> tuple[int, float]:
    """Marks the columns that the line uses. Returns their number, and the size of the largest coefficient."""
    count = 0
    largest = 0.0
    for j in range(len(line)):
        search.marked_columns[count] = j
        if line[j] != 0:
            count += 1
        largest = max(largest, abs(line[j]))
    return count, largest


@inlined
def _cost_of_kink(kink: tuple[float, float], quantity: float) -> float:
    place, rise = kink
    return rise * max(quantity - place, 0.0)


@inlined
def _most_pieces(kink: tuple[float, float]) -> int:
    """The pieces that a kink can add: one at the grid's point on either side."""
    return 2 if kink[1] != 0 else 0


@inlined
def _adopt_draft(search: Search, count: int, unit: float) -> int:
    """Make the draft a row whose largest coefficient is 1, within the bounds that its columns imply."""
    head = search.head[0]
    line = search.form[head.rows]
    least = 0.0
    most = 0.0
    grid = 1.0
    is_discrete = True
    for i in range(count):
        j = search.marked_columns[i]
        column = search.rows[j]
        a = line[j] / unit
        line[j] = a
        least += min(a * column.least, a * column.most)
        most += max(a * column.least, a * column.most)
        if not column.is_discrete:
            is_discrete = False
            grid = 0.0
        if grid:
            grid = _common_measure(grid, abs(a))
    if grid:
        least = np.rint(least / grid) * grid
        most = np.rint(most / grid) * grid
    _reset_row(search, head.rows, least, most, grid, is_discrete)
    head.rows += 1
    _clear(search.form[head.rows])
    return head.rows - 1


@inlined
def _common_measure(grid: float, a: float) -> float:
    """Euclid's algorithm, for a `grid` that divides 1. It gives 0 if the measure is too fine to be of use."""
    if a == 1:
        return grid
    larger = a
    smaller = grid
    while True:
        remainder = abs(larger - np.rint(larger / smaller) * smaller)
        if remainder < _NO_REMAINDER:
            break
        if remainder < _FINEST_GRID:
            return 0.0
        larger = smaller
        smaller = remainder
    parts = np.rint(1 / smaller)
    return 1 / parts if abs(a * parts - np.rint(a * parts)) <= _ON_GRID * a * parts else 0.0


@inlined
def _reset_row(search: Search, r: int, least: float, most: float, grid: float, is_discrete: bool) -> None:
    row = search.rows[r]
    row.least = least
    row.most = most
    row.grid = grid
    row.is_discrete = is_discrete
    clear_cost(search, r)


@inlined
def _tighten(row: np.record, low: float, high: float) -> None:
    """Keep the row within these bounds too, rounded inwards to its grid: a Chvátal–Gomory cut."""
    if row.grid and (low > row.least or high < row.most):
        low = np.ceil((low - BOUND_SLACK - _ROUNDING * abs(low)) / row.grid) * row.grid
        high = np.floor((high + BOUND_SLACK + _ROUNDING * abs(high)) / row.grid) * row.grid
    row.least = max(row.least, low)
    row.most = min(row.most, high)
    if 0 < row.least - row.most <= BOUND_SLACK + _ROUNDING * abs(row.least):  # they meet, but for rounding
        row.most = row.least


@inlined
def _add_kink_on_grid(search: Search, r: int, place: float, rise: float) -> None:
    """Share a kink between the grid's points on either side, so that the cost at each point stays as it is."""
    grid = search.rows[r].grid
    below = place
    share_above = 0.0
    if grid:
        below = np.floor(place / grid) * grid
        share_above = place / grid - np.floor(place / grid)
    for point, share in ((below, 1 - share_above), (below + grid, share_above)):
        add_kink(search, r, point, rise * share)
