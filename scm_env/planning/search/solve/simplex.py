"""The form's relaxation, by the dual simplex method for piecewise linear costs, on a dense tableau.

A basic row has the slope of one of its pieces as its dual. Every other row heads a column of the tableau, and lies
where its φ has its dual among its slopes: at a kink or a bound. So every basis is dual feasible under any bounds, and
`head.bound` is always a lower bound on the cost. The relaxation is solved once each basic row lies within its piece.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK
from scm_env.planning.search.memory import DONE, INFEASIBLE, LOST, RESISTS, STOPPED, Search, open_search
from scm_env.planning.search.pieces import cost_at, dual_of, nearest, piece_above, piece_below
from scm_env.planning.search.solve.checksums import bound_error, line_error, note_pivot
from scm_env.records import NONE, signed

_VALUE_ROUNDING = 4e-15  # of the largest row's value
_COST_ROUNDING = 1e-14  # of the sum of the rows' costs, whatever their signs
_SHARE_OF_TIE = 1e-3  # that counts as rounding in any cost
_DUAL_SLACK = 1e-13  # of a job's money
_CANCELLED = 1e-11  # what a subtraction leaves of a number, when it should have left 0
_LEAST_ENTRY = 1e-12  # below which an entry is such a remainder too, and no pivot
# A verdict stands if its checksum misses by no more than these.
_BOUND_ERRORS = 100  # times the rounding in a cost
_SHARE_PAST_CUTOFF = 1e-3  # of the amount by which the bound is past the cutoff
_SHARE_OF_VIOLATION = 0.1  # of the row that cannot be brought within its bounds
# More iterations than these mean that the method is cycling.
_MOST_ITERATIONS = 1000
_MOST_ITERATIONS_A_ROW = 100


@inlined
def effort_to_start(rows: int, columns: int) -> int:
    return 1000 + 4 * rows * columns


@routine
def start(workspace: np.ndarray) -> None:
    """Begin afresh within the rows' present bounds, from the slack basis: the tableau is the form itself."""
    search = open_search(workspace)
    head = search.head[0]
    head.wear = 0.0
    head.pivots = 0
    head.is_stale = False
    head.effort += effort_to_start(head.rows, head.columns)
    for r in range(head.rows):
        for j in range(head.columns):
            search.tableau[r, j] = search.form[r, j]
    for j in range(head.columns):
        search.columns[j].row = j
        search.columns[j].dual = -search.columns[j].tilt
        search.rows[j].column = j
        search.rows[j].value = search.rows[j].low
    for r in range(head.columns, head.rows):
        row = search.rows[r]
        row.column = NONE
        _enter_piece(search, r, piece_above(search, r, row.low))
        dual = search.pieces[row.piece].slope
        if dual != 0:
            line = search.tableau[r]
            for j in range(head.columns):
                search.columns[j].dual -= dual * line[j]
    for j in range(head.columns):
        search.rows[j].value = _resting_place(search, j)
    refresh(workspace)


@routine
def refresh(workspace: np.ndarray) -> None:
    """Work out the values and the bound anew, free of the rounding that updates have gathered."""
    search = open_search(workspace)
    head = search.head[0]
    for j in range(head.columns):
        search.columns[j].trial = search.rows[search.columns[j].row].value
    bound = 0.0
    sum_of_costs = 0.0
    largest_value = 0.0
    for r in range(head.rows):
        row = search.rows[r]
        if row.column == NONE:
            line = search.tableau[r]
            value = 0.0
            for j in range(head.columns):
                value += line[j] * search.columns[j].trial
            row.value = value
        place = nearest(row)
        cost = cost_at(search, r, place)
        bound = bound + cost + dual_of(search, row) * (row.value - place)
        sum_of_costs += abs(cost)
        largest_value = max(largest_value, abs(row.value))
    for j in range(head.columns):
        bound += search.columns[j].tilt * search.rows[j].value
    head.bound = bound
    head.value_error = BOUND_SLACK + _VALUE_ROUNDING * largest_value
    head.cost_error = _SHARE_OF_TIE * head.tie + _COST_ROUNDING * sum_of_costs


@inlined
def set_bounds(search: Search, r: int, low: float, high: float) -> None:
    """Change a row's bounds. The basis stays dual feasible, so `solve` carries on from it."""
    row = search.rows[r]
    before = nearest(row)
    row.low = low
    row.high = high
    if row.column == NONE:
        _enter_piece(search, r, row.piece)
    else:
        _resting_place(search, row.column)
        _move_to_rest(search, row.column)
    after = nearest(row)
    if after != before:
        change = cost_at(search, r, after) - cost_at(search, r, before)
        search.head[0].bound += change - dual_of(search, row) * (after - before)


@routine
def solve(workspace: np.ndarray, cutoff: float) -> int:
    """Raise the bound until the relaxation is solved, or the bound is past `cutoff`. LOST if a check fails."""
    search = open_search(workspace)
    head = search.head[0]
    for _ in range(_MOST_ITERATIONS + _MOST_ITERATIONS_A_ROW * head.rows):
        r = _leaving_row(search)
        is_over = r == NONE or head.bound > cutoff
        if is_over or head.effort > head.most_effort:
            allowed = _BOUND_ERRORS * head.cost_error + _SHARE_PAST_CUTOFF * max(head.bound - cutoff, 0.0)
            if not bound_error(search) <= allowed:
                return LOST
            return DONE if is_over else RESISTS
        if head.effort > head.allowance:
            return STOPPED
        head.effort += 100 + 10 * head.rows
        if not _long_step(search, r):
            violation = abs(search.rows[r].value - nearest(search.rows[r]))
            return INFEASIBLE if line_error(search, r) <= _SHARE_OF_VIOLATION * violation else LOST
    return LOST


@inlined
def _leaving_row(search: Search) -> int:
    """Dantzig's rule: the row that is furthest outside its piece, or NONE."""
    leaving = NONE
    worst = search.head[0].value_error
    for r in range(search.head[0].rows):
        row = search.rows[r]
        violation = max(row.value - row.top, row.bottom - row.value)
        if violation > worst:
            leaving = r
            worst = violation
    return leaving


@inlined
def _long_step(search: Search, r: int) -> bool:
    """One iteration under the long-step rule, which is also called the bound-flipping ratio test.

    Row r is outside its piece. Its dual moves towards the next piece's slope, for as long as that raises the bound.
    Then r either enters that piece, or leaves the basis. False if nothing stops the dual: r cannot keep its bounds.
    """
    head = search.head[0]
    row = search.rows[r]
    line = search.tableau[r]
    if row.value > row.top:
        sign = 1.0
        end = row.top
        next_piece = piece_above(search, r, end)
        is_at_bound = end == row.high
    else:
        sign = -1.0
        end = row.bottom
        next_piece = piece_below(search, r, end)
        is_at_bound = end == row.low
    dual = search.pieces[row.piece].slope
    to_next_piece = np.inf if is_at_bound else sign * (search.pieces[next_piece].slope - dual)
    count = _mark_entries(search, line)

    q = NONE  # the entering column
    entered = NONE  # the piece that its row moves into
    is_feasible = True
    while True:
        column, to_column = _ratio_test(search, line, count, sign)
        step = min(to_column, to_next_piece)
        if step == np.inf:
            is_feasible = False
            break
        violation = sign * (row.value - end)
        head.bound += step * violation
        dual += sign * step
        for i in range(count):
            j = search.marked_columns[i]
            search.columns[j].dual -= sign * step * line[j]
        if to_next_piece <= to_column:
            _enter_piece(search, r, next_piece)
            return True
        to_next_piece -= step

        q = column
        entered, far_end = _adjacent_piece(search, search.columns[q].row, sign * line[q] < 0)
        length = far_end - search.rows[search.columns[q].row].value
        if abs(length * line[q]) >= violation - head.value_error:
            break
        # That piece is too short to bring row r back, so the entering row flips to its far end.
        _rest_at(search, q, far_end)
        _move_to_rest(search, q)
    if q != NONE:
        _pivot(search, r, q, count, end, dual, entered)
    return is_feasible


@inlined
def _mark_entries(search: Search, line: np.ndarray) -> int:
    """Mark and count the columns in which the line has an entry."""
    count = 0
    for j in range(len(line)):
        search.marked_columns[count] = j
        if abs(line[j]) > _LEAST_ENTRY:
            count += 1
    return count


@inlined
def _ratio_test(search: Search, line: np.ndarray, count: int, sign: float) -> tuple[int, float]:
    """The column whose dual first reaches a slope, and the step until then.

    As in Harris's test, the duals have a little slack, so that the largest entry wins among near ties.
    """
    slack = _DUAL_SLACK * search.head[0].job_money
    first = NONE
    first_room = np.inf
    first_entry = 1.0
    for i in range(count):
        j = search.marked_columns[i]
        column = search.columns[j]
        entry = sign * line[j]
        room = max(column.dual - column.slope_below if entry > 0 else column.slope_above - column.dual, 0.0)
        if (room + slack) * first_entry < (first_room + slack) * abs(entry):
            first = signed(j)
            first_room = room
            first_entry = abs(entry)
    return first, first_room / first_entry


@inlined
def _adjacent_piece(search: Search, r: int, is_upwards: bool) -> tuple[int, float]:
    """The piece that a resting row moves into, and that piece's far end within the row's bounds."""
    row = search.rows[r]
    if is_upwards:
        piece = piece_above(search, r, row.value)
        return piece, min(search.pieces[piece + 1].start, row.high)
    piece = piece_below(search, r, row.value)
    return piece, max(search.pieces[piece].start, row.low)


@inlined
def _pivot(search: Search, r: int, q: int, count: int, end: float, dual: float, entered: int) -> None:
    """Row r comes to rest at `end` and heads column q, whose row becomes basic in the piece `entered`."""
    head = search.head[0]
    row = search.rows[r]
    column = search.columns[q]
    line = search.tableau[r]
    inverse = 1 / line[q]
    updated = _eliminate(search, r, np.uintp(q), count, inverse, (end - row.value) * inverse)
    for j in range(head.columns):
        line[j] = 0.0
    line[q] = 1.0

    search.rows[column.row].column = NONE
    _enter_piece(search, column.row, entered)
    row.value = end
    row.column = q
    column.row = r
    column.dual = dual
    _rest_at(search, q, end)
    note_pivot(search, inverse)
    head.pivots += 1
    head.effort += 2 * updated * count


@inlined
def _eliminate(search: Search, r: int, q: np.uintp, count: int, inverse: float, shift: float) -> int:
    """The Gauss–Jordan step on the other rows, as column q moves by `shift`. Returns how many of them it changed."""
    line = search.tableau[r]
    updated = 0
    for i in range(search.head[0].rows):
        search.marked_rows[updated] = i
        if search.tableau[i, q] != 0 and i != r:
            updated += 1
    for i in search.marked_rows[:updated]:
        other = search.tableau[i]
        search.rows[i].value += other[q] * shift
        factor = other[q] * inverse
        for place in range(count):
            j = search.marked_columns[place]
            before = other[j]
            after = before - factor * line[j]
            other[j] = after if abs(after) > _CANCELLED * abs(before) else 0.0
        other[q] = factor
    return updated


@inlined
def _move_to_rest(search: Search, q: int) -> None:
    """Bring the row that heads column q to its place, and with it all that depend on it."""
    row = search.rows[search.columns[q].row]
    shift = row.top - row.value
    if shift != 0:
        for i in range(search.head[0].rows):
            search.rows[i].value += search.tableau[np.uintp(i), np.uintp(q)] * shift
        row.value = row.top


@inlined
def _resting_place(search: Search, q: int) -> float:
    """Where the row that heads column q must lie, given its dual. It moves no further than it has to."""
    column = search.columns[q]
    row = search.rows[column.row]
    slack = _DUAL_SLACK * search.head[0].job_money
    place = min(max(row.value, row.low), row.high)
    while True:
        _rest_at(search, q, place)
        if column.dual > column.slope_above + slack:
            place = min(search.pieces[piece_above(search, column.row, place) + 1].start, row.high)
        elif column.dual < column.slope_below - slack:
            place = max(search.pieces[piece_below(search, column.row, place)].start, row.low)
        else:
            return place


@inlined
def _rest_at(search: Search, q: int, place: float) -> None:
    """Give the row that heads column q its place, and note the slopes on either side of it."""
    column = search.columns[q]
    row = search.rows[column.row]
    row.bottom = place
    row.top = place
    column.slope_below = search.pieces[piece_below(search, column.row, place)].slope if place > row.low else -np.inf
    column.slope_above = search.pieces[piece_above(search, column.row, place)].slope if place < row.high else np.inf


@inlined
def _enter_piece(search: Search, r: int, piece: int) -> None:
    row = search.rows[r]
    row.piece = piece
    row.bottom = min(max(search.pieces[piece].start, row.low), row.high)
    row.top = min(max(search.pieces[piece + 1].start, row.low), row.high)
