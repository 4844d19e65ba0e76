"""The form's relaxation, by a dual simplex method that knows the pieces of each φ.

A basic row has the slope of one of its pieces as its dual. Every other row heads a column of the tableau, and lies
where its φ has its dual among its slopes: at a kink or a bound. So every basis is dual feasible under any bounds, and
`head.bound` is always a lower bound on the cost. The relaxation is solved once each basic row lies within its piece.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK
from scm_env.planning.search.formulate.form import cost_at, dual_of, nearest, piece_above, piece_below
from scm_env.planning.search.memory import DONE, INFEASIBLE, LOST, STOPPED, Search, open_search
from scm_env.planning.search.solve.checksums import bound_error, line_error, note_pivot
from scm_env.records import NONE, signed

_DUAL_SLACK = 1e-13  # of a job's money
_CANCELLED = 1e-11  # what a subtraction leaves of a number, when it should have left 0
_LEAST_ENTRY = 1e-12  # below which an entry is such a remainder too, and no pivot


@routine
def start(workspace: np.ndarray) -> None:
    """Begin afresh within the rows' present bounds, with the form's own columns as the tableau's."""
    search = open_search(workspace)
    head, rows, columns = search.head[0], search.rows, search.columns
    for r in range(head.rows):
        for j in range(head.columns):
            search.tableau[r, j] = search.form[r, j]
    head.wear = 0.0
    head.pivots, head.spent = 0, head.spent + 1000 + 4 * head.rows * head.columns
    for j in range(head.columns):
        columns[j].row, columns[j].dual, rows[j].column, rows[j].value = j, -columns[j].tilt, j, rows[j].low
    for r in range(head.columns, head.rows):
        rows[r].column = NONE
        _enter_piece(search, r, piece_above(search, r, rows[r].low))
        dual, line = search.pieces[rows[r].piece].slope, search.tableau[r]
        for j in range(head.columns if dual else 0):
            columns[j].dual -= dual * line[j]
    for j in range(head.columns):
        rows[j].value = _resting_place(search, j)
    refresh(workspace)


@routine
def refresh(workspace: np.ndarray) -> None:
    """Work out the values and the bound anew, free of the rounding that updates have gathered."""
    search = open_search(workspace)
    head, rows, columns = search.head[0], search.rows, search.columns
    bound = size = largest = 0.0
    for j in range(head.columns):
        columns[j].trial = rows[columns[j].row].value
    for r in range(head.rows):
        row = rows[r]
        if row.column == NONE:
            value, line = 0.0, search.tableau[r]
            for j in range(head.columns):
                value += line[j] * columns[j].trial
            row.value = value
        place = nearest(row)
        cost = cost_at(search, r, place)
        bound, size = bound + cost + dual_of(search, row) * (row.value - place), size + abs(cost)
        largest = max(largest, abs(row.value))
    for j in range(head.columns):
        bound += columns[j].tilt * rows[j].value
    head.bound, head.slack, head.noise = bound, BOUND_SLACK + 4e-15 * largest, 1e-3 * head.tie + 1e-14 * size


@inlined
def set_bounds(search: Search, r: int, low: float, high: float) -> None:
    row = search.rows[r]
    before = nearest(row)
    row.low, row.high = low, high
    if row.column == NONE:
        _enter_piece(search, r, row.piece)
    else:
        _resting_place(search, row.column)
        _move(search, row.column)
    after = nearest(row)
    if after != before:
        change = cost_at(search, r, after) - cost_at(search, r, before)
        search.head[0].bound += change - dual_of(search, row) * (after - before)


@routine
def solve(workspace: np.ndarray, cutoff: float) -> int:
    """Raise the bound until the relaxation is solved, or the bound is past `cutoff`. LOST if a check fails."""
    search = open_search(workspace)
    head = search.head[0]
    for _ in range(1000 + 100 * head.rows):
        r, worst = NONE, head.slack
        for i in range(head.rows):
            row = search.rows[i]
            excess = max(row.value - row.top, row.bottom - row.value)
            if excess > worst:
                r, worst = i, excess
        if r == NONE or head.bound > cutoff:
            return DONE if bound_error(search) <= 100 * head.noise + 1e-3 * max(head.bound - cutoff, 0.0) else LOST
        if head.spent > head.allowance:
            return STOPPED
        head.spent += 100 + 10 * head.rows
        if not _mend(search, r):
            row = search.rows[r]
            return INFEASIBLE if line_error(search, r) <= 0.1 * abs(row.value - nearest(row)) else LOST
    return LOST


@inlined
def _mend(search: Search, r: int) -> bool:
    """Move the dual of a row that is outside its piece towards the next piece's slope, as far as that pays.

    False if nothing stops it, since the row cannot be brought within its bounds.
    """
    head, row, line, columns = search.head[0], search.rows[r], search.tableau[r], search.columns
    sign = 1.0 if row.value > row.top else -1.0
    end = row.top if sign > 0 else row.bottom
    piece = piece_above(search, r, end) if sign > 0 else piece_below(search, r, end)
    dual = search.pieces[row.piece].slope
    own_step = np.inf if end == (row.high if sign > 0 else row.low) else sign * (search.pieces[piece].slope - dual)
    count = 0
    for j in range(head.columns):
        search.marked[count] = j
        count += abs(line[j]) > _LEAST_ENTRY

    q = entered = NONE
    is_feasible = True
    while True:
        column, step = _ratio_test(search, line, count, sign)
        if min(step, own_step) == np.inf:
            is_feasible = False
            break
        q, step = (NONE, own_step) if own_step <= step else (column, step)
        excess = sign * (row.value - end)
        head.bound, dual, own_step = head.bound + step * excess, dual + sign * step, own_step - step
        for i in range(count):
            columns[search.marked[i]].dual -= sign * step * line[search.marked[i]]
        if q == NONE:
            _enter_piece(search, r, piece)
            break

        # The row that heads column q leaves its kink. It passes over a piece that is too short to mend row r.
        other = search.rows[columns[q].row]
        if sign * line[q] > 0:
            entered = piece_below(search, columns[q].row, other.value)
            far = max(search.pieces[entered].start, other.low)
        else:
            entered = piece_above(search, columns[q].row, other.value)
            far = min(search.pieces[entered + 1].start, other.high)
        if abs((far - other.value) * line[q]) >= excess - head.slack:
            break
        _note_slopes(search, q, far)
        _move(search, q)
    if q != NONE:
        _pivot(search, r, q, count, end, dual, entered)
    return is_feasible


@inlined
def _ratio_test(search: Search, line: np.ndarray, count: int, sign: float) -> tuple[int, float]:
    """The column whose dual first reaches a slope, and the step until then. Among near ties the largest entry wins."""
    q, room, size, slack = NONE, np.inf, 1.0, _DUAL_SLACK * search.head[0].money
    for i in range(count):
        column, entry = search.columns[search.marked[i]], sign * line[search.marked[i]]
        free = max(column.dual - column.left if entry > 0 else column.right - column.dual, 0.0)
        if (free + slack) * size < (room + slack) * abs(entry):
            q, room, size = signed(search.marked[i]), free, abs(entry)
    return q, room / size


@inlined
def _pivot(search: Search, r: int, q: int, count: int, end: float, dual: float, entered: int) -> None:
    """Row r comes to rest at `end` and heads column q, whose row becomes basic in the piece `entered`."""
    head, row, column, line = search.head[0], search.rows[r], search.columns[q], search.tableau[r]
    inverse = 1 / line[q]
    shift, updated = (end - row.value) * inverse, 0
    for i in range(head.rows):
        search.marked_rows[updated] = i
        updated += (search.tableau[i, np.uintp(q)] != 0) & (i != r)
    for i in search.marked_rows[:updated]:
        other = search.tableau[i]
        search.rows[i].value += other[np.uintp(q)] * shift
        factor = other[np.uintp(q)] * inverse
        for place in range(count):
            j = search.marked[place]
            before = other[j]
            after = before - factor * line[j]
            other[j] = after if abs(after) > _CANCELLED * abs(before) else 0.0
        other[np.uintp(q)] = factor
    for j in range(head.columns):
        line[j] = 0.0
    line[q] = 1.0
    search.rows[column.row].column = NONE
    _enter_piece(search, column.row, entered)
    row.value, row.column, column.row, column.dual = end, q, r, dual
    _note_slopes(search, q, end)
    note_pivot(search, inverse)
    head.pivots, head.spent = head.pivots + 1, head.spent + 2 * updated * count


@inlined
def _move(search: Search, q: int) -> None:
    """Bring the row that heads column q to its place, and with it all that depend on it."""
    row = search.rows[search.columns[q].row]
    shift = row.top - row.value
    if shift:
        for i in range(search.head[0].rows):
            search.rows[i].value += search.tableau[np.uintp(i), np.uintp(q)] * shift
        row.value = row.top


@inlined
def _resting_place(search: Search, q: int) -> float:
    """Where the row that heads column q must lie, given its dual. It moves no further than it has to."""
    column, slack = search.columns[q], _DUAL_SLACK * search.head[0].money
    row = search.rows[column.row]
    place = min(max(row.value, row.low), row.high)
    while True:
        _note_slopes(search, q, place)
        if column.dual > column.right + slack:
            place = min(search.pieces[piece_above(search, column.row, place) + 1].start, row.high)
        elif column.dual < column.left - slack:
            place = max(search.pieces[piece_below(search, column.row, place)].start, row.low)
        else:
            return place


@inlined
def _note_slopes(search: Search, q: int, place: float) -> None:
    column = search.columns[q]
    row = search.rows[column.row]
    row.bottom = row.top = place
    column.left = search.pieces[piece_below(search, column.row, place)].slope if place > row.low else -np.inf
    column.right = search.pieces[piece_above(search, column.row, place)].slope if place < row.high else np.inf


@inlined
def _enter_piece(search: Search, r: int, piece: int) -> None:
    row = search.rows[r]
    row.piece = piece
    row.bottom = min(max(search.pieces[piece].start, row.low), row.high)
    row.top = min(max(search.pieces[piece + 1].start, row.low), row.high)
