"""Branch and bound on the form, best bound first with diving: from the most promising open node, go down to a plan or
a dead end. There is only one tableau, which carries on from wherever the last node left it.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK
from scm_env.planning.search.memory import DONE, INFEASIBLE, LOST, RESISTS, Search, open_search
from scm_env.planning.search.pieces import cost_at
from scm_env.planning.search.solve import simplex, tree
from scm_env.planning.search.solve.checksums import line_error, trial_value
from scm_env.records import NONE, signed

# These steer the search, and cannot change a proved plan.
_LEAST_PENALTY = 0.1  # of a job's money: a branch that seems free on one side is judged by the other
_LARGEST_PENALTY = 1e30  # stands for an infeasible side, so that scores stay finite
_RATHER_DOWN = 10  # a dive rounds down unless that costs this many times more, since hours left over get used
_PIVOTS_A_ROW = 50  # after which the tableau is made anew

_VALUE_ERRORS = 100  # a check of a row's value allows this many times the rounding in one
_COST_ERRORS = 1000  # and a check of a plan's cost allows the money for this many
_SHARE_OF_COSTS = 1e-9  # and this share of its rows' costs
_COARSE_ERROR = 2 * BOUND_SLACK  # in values, which means that the root began far from its answer
_LEAST_MOVE = 1e-3  # of a row without a grid, between two plans with different jobs
_LEAST_RATE = 1e-200  # in place of 0, which times inf is not a number


@routine
def branch_and_bound(workspace: np.ndarray) -> int:
    """Find the cheapest plan within the rows' `least` and `most`, if it costs less than `head.incumbent`.

    It goes into the rows' `chosen` values. `head.saw_tie` tells whether another may be as good. If the search takes its
    best plan at a limit, `head.gap` tells how much cheaper another may be.
    """
    search = open_search(workspace)
    head = search.head[0]
    head.has_plan = False
    head.saw_tie = False
    head.gap = 0.0
    tree.plant_root(search)
    while head.open_nodes > 0:
        node = tree.pop(search)
        if _is_cut_off(search, search.nodes[node].bound):
            continue
        if _is_at_limit(search) and _may_stop(search):
            head.gap = head.incumbent - min(search.nodes[node].bound, tree.least_open_bound(search))
            break
        _go_to(workspace, node)
        status = _dive(workspace, node)
        if status != DONE and status != INFEASIBLE:
            return status
    return DONE


@inlined
def _is_at_limit(search: Search) -> bool:
    head = search.head[0]
    return head.nodes_left <= 0 or head.effort > head.most_effort


@inlined
def _may_stop(search: Search) -> bool:
    """Under a node limit the search still goes on until there is a plan."""
    head = search.head[0]
    return head.takes_best != 0 and head.incumbent < np.inf


@inlined
def _cutoff(search: Search) -> float:
    """The bound past which a node holds neither a better plan nor a tied one."""
    head = search.head[0]
    return head.incumbent + head.tie + head.cost_error


@inlined
def _is_cut_off(search: Search, bound: float) -> bool:
    """Whether no better plan has this bound. One that is as good is noted, and left to the tie rule."""
    head = search.head[0]
    if bound < head.incumbent - head.cost_error:
        return False
    if bound <= _cutoff(search):
        head.saw_tie = True
    return True


@routine
def _go_to(workspace: np.ndarray, node: int) -> None:
    """Give each row the bounds that the node and its ancestors set."""
    search = open_search(workspace)
    head = search.head[0]
    for r in range(head.rows):
        row = search.rows[r]
        row.next_low = row.least
        row.next_high = row.most
    while node != NONE:
        change = search.nodes[node]
        row = search.rows[change.row]
        row.next_low = max(row.next_low, change.low)
        row.next_high = min(row.next_high, change.high)
        node = change.parent

    if head.is_stale or head.pivots > _PIVOTS_A_ROW * head.rows:
        for r in range(head.rows):
            row = search.rows[r]
            row.low = row.next_low
            row.high = row.next_high
        simplex.start(workspace)
        return
    for r in range(head.rows):
        row = search.rows[r]
        if row.low != row.next_low or row.high != row.next_high:
            simplex.set_bounds(search, r, row.next_low, row.next_high)


@routine
def _dive(workspace: np.ndarray, node: int) -> int:
    """Solve the node, branch, and go on with one child. A node whose check fails is tried again, on a new tableau."""
    search = open_search(workspace)
    head = search.head[0]
    failures = 0
    while failures < 2 and tree.has_room_to_branch(search):
        if failures > 0:
            simplex.start(workspace)
        if _is_at_limit(search):
            if not head.takes_best:
                return RESISTS
            if _may_stop(search):
                tree.push(search, node, head.bound)
                return DONE

        status = _solve_node(search)
        if status == RESISTS:  # its bound so far holds, and the node is left open above
            failures = 0
            continue
        if status == LOST:
            failures += 1
            continue
        if status != DONE or _is_cut_off(search, head.bound):
            return status

        node, free = _fix_by_reduced_costs(search, node)
        r, down, up = _choose_row(search, free)
        if r == NONE:
            return _take_plan(workspace, free)
        if line_error(search, r) > _VALUE_ERRORS * head.value_error:
            failures += 1
            continue
        node = _branch(search, node, r, down, up)
        if node == NONE:
            return DONE
        failures = 0
    return LOST


@inlined
def _solve_node(search: Search) -> int:
    head = search.head[0]
    head.nodes_left -= 1
    status = simplex.solve(search.workspace, _cutoff(search))
    is_root = head.nodes == 1
    if status == DONE and is_root and head.value_error > _COARSE_ERROR:
        simplex.refresh(search.workspace)
        status = simplex.solve(search.workspace, _cutoff(search))
    return status


@inlined
def _branch(search: Search, node: int, r: int, down: float, up: float) -> int:
    """Round row r one way, and leave the other way open. Returns the child to go on with, or NONE."""
    head = search.head[0]
    row = search.rows[r]
    below = np.floor(row.value)
    first = (row.low, below, head.bound + down)
    second = (below + 1, row.high, head.bound + up)
    if _RATHER_DOWN * up < down or _is_cut_off(search, head.bound + down):
        first, second = second, first

    low, high, bound = first
    if _is_cut_off(search, bound):
        return NONE
    other_low, other_high, other_bound = second
    if not _is_cut_off(search, other_bound):
        tree.push(search, tree.add_node(search, node, r, other_low, other_high), other_bound)
    simplex.set_bounds(search, r, low, high)
    return tree.add_node(search, node, r, low, high)


@inlined
def _fix_by_reduced_costs(search: Search, node: int) -> tuple[int, int]:
    """Reduced-cost fixing: a resting row stays where it is if one step of its grid, either way, passes the cutoff.

    Marks the columns that stay free. Returns the node that holds the fixings, and the number of those columns.
    """
    head = search.head[0]
    room = _cutoff(search) - head.bound
    free = 0
    for j in range(head.columns):
        column = search.columns[j]
        row = search.rows[column.row]
        if room < np.inf and row.low < row.high and row.grid:
            low = row.value if (column.dual - column.slope_below) * row.grid > room else row.low
            high = row.value if (column.slope_above - column.dual) * row.grid > room else row.high
            if low == high:
                row.low = low
                row.high = high
                column.slope_below = -np.inf
                column.slope_above = np.inf
                node = tree.add_node(search, node, column.row, low, high)
        search.marked_columns[free] = j
        if row.low < row.high:
            free += 1
    return node, free


@inlined
def _choose_row(search: Search, free: int) -> tuple[int, float, float]:
    """The fractional row with the largest product of penalties, and those penalties. NONE if all are whole."""
    head = search.head[0]
    count = 0
    for r in range(head.rows):
        row = search.rows[r]
        search.marked_rows[count] = r
        is_fractional = abs(row.value - np.rint(row.value)) > head.value_error
        if row.grid == 1 and is_fractional:
            count += 1
    head.effort += 2 * free * count

    least = _LEAST_PENALTY * head.job_money
    best = (NONE, 0.0, 0.0)
    best_score = -1.0
    for r in search.marked_rows[:count]:
        fraction = search.rows[r].value - np.floor(search.rows[r].value)
        down, up = _penalties(search, search.tableau[r], free, fraction)
        score = min(down + least, _LARGEST_PENALTY) * min(up + least, _LARGEST_PENALTY)
        if score > best_score:
            best = (signed(r), down, up)
            best_score = score
    return best


@inlined
def _penalties(search: Search, line: np.ndarray, free: int, fraction: float) -> tuple[float, float]:
    """Driebeek and Tomlin's penalties: the least that rounding a row down, and up, will cost.

    To round it, some column must move. One with a grid moves by a step of it at least.
    """
    down = np.inf
    up = np.inf
    for i in range(free):
        j = search.marked_columns[i]
        column = search.columns[j]
        per_unit = 1 / abs(line[j])  # inf if the column has no say
        grid = search.rows[np.uintp(column.row)].grid
        to_lower = max(column.dual - column.slope_below, _LEAST_RATE)
        to_raise = max(column.slope_above - column.dual, _LEAST_RATE)
        rate_down = to_raise if line[j] < 0 else to_lower
        rate_up = to_lower if line[j] < 0 else to_raise
        down = min(down, rate_down * max(fraction * per_unit, grid))
        up = min(up, rate_up * max((1 - fraction) * per_unit, grid))
    return down, up


@routine
def _take_plan(workspace: np.ndarray, free: int) -> int:
    """Keep the relaxation's whole answer, once the form has confirmed that it is feasible and costs that much."""
    search = open_search(workspace)
    head = search.head[0]
    cost = 0.0
    for j in range(head.columns):
        row = search.rows[j]
        column = search.columns[j]
        column.trial = np.rint(row.value) if row.is_discrete else row.value
        cost += column.tilt * column.trial
    slack = _VALUE_ERRORS * head.value_error
    sum_of_costs = 0.0
    for r in range(head.rows):
        row = search.rows[r]
        row.chosen = trial_value(search, r)
        if not row.least - slack <= row.chosen <= row.most + slack:
            return LOST
        cost_of_row = cost_at(search, r, row.chosen)
        cost += cost_of_row
        sum_of_costs += abs(cost_of_row)
    allowed = head.tie + _SHARE_OF_COSTS * sum_of_costs + _COST_ERRORS * head.value_error * head.job_money
    if abs(cost - head.bound) > allowed:
        return LOST

    head.saw_tie = cost >= head.incumbent - head.tie - head.cost_error or _is_dual_degenerate(search, free)
    head.incumbent = cost
    head.has_plan = True
    head.effort += head.rows * head.columns
    return DONE


@inlined
def _is_dual_degenerate(search: Search, free: int) -> bool:
    """Whether a free column can move at no more cost than a tie, which may lead to a plan that is as good."""
    head = search.head[0]
    for i in range(free):
        column = search.columns[search.marked_columns[i]]
        rate = min(column.dual - column.slope_below, column.slope_above - column.dual)
        move = search.rows[column.row].grid or _LEAST_MOVE
        if rate * move <= head.tie + head.cost_error:
            return True
    return False
