"""Branch and bound on the form: from the open node with the least bound, dive until a plan or a dead end.

A node is a change of one row's bounds, and points to its parent. There is only one tableau, which carries on from
wherever the last node left it.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.search.formulate.form import cost_at, trial_value
from scm_env.planning.search.memory import (
    DONE,
    INFEASIBLE,
    LOST,
    NODES,
    RESISTS,
    SPARE_NODES,
    Search,
    open_search,
)
from scm_env.planning.search.solve import simplex
from scm_env.planning.search.solve.checksums import line_error
from scm_env.records import NONE, signed

# These three steer the search, and cannot change a proved plan.
_LEAST_PENALTY = 0.1  # of a job's money: a branch that seems free on one side is judged by the other
_RATHER_DOWN = 10  # a dive rounds down unless that costs this many times more, since hours left over get used
_DEPTH_BONUS = 1e-3  # of a job's money: under a node limit, deeper nodes go first, as they are nearer to a plan
_PIVOTS_A_ROW = 50  # after which the tableau is made anew
STALE = 2**62  # as the number of pivots, it has the next node begin afresh
_LEAST_MOVE = 1e-3  # of a row without a grid, between two plans with different jobs
_NEAR_0 = 1e-200  # which times inf is inf


@routine
def explore(workspace: np.ndarray) -> int:
    """Find the cheapest plan within the rows' `least` and `most`, if it costs less than `head.best`.

    It goes into the rows' `chosen` values. `head.saw_tie` tells whether another may be as good.
    """
    search = open_search(workspace)
    head = search.head[0]
    head.nodes = head.open = head.has_plan = head.saw_tie = 0
    head.gap = 0.0
    _push(search, _add_node(search, NONE, 0, search.rows[0].least, search.rows[0].most), -np.inf)
    while head.open:
        node = _pop(search)
        if _is_cut_off(search, search.nodes[node].bound):
            continue
        if head.nodes_left <= 0 and head.takes_best and head.best < np.inf:
            head.gap = head.best - _least_bound(search, node)
            break
        _go_to(workspace, node)
        status = _dive(workspace, node)
        if status != DONE and status != INFEASIBLE:
            return status
    return DONE


@routine
def _go_to(workspace: np.ndarray, node: int) -> None:
    search = open_search(workspace)
    head, rows = search.head[0], search.rows
    for r in range(head.rows):
        rows[r].next_low, rows[r].next_high = rows[r].least, rows[r].most
    while node != NONE:
        change = search.nodes[node]
        row, node = rows[change.row], change.parent
        row.next_low, row.next_high = max(row.next_low, change.low), min(row.next_high, change.high)
    is_stale = head.pivots > _PIVOTS_A_ROW * head.rows
    for r in range(head.rows):
        row = rows[r]
        if is_stale:
            row.low, row.high = row.next_low, row.next_high
        elif row.low != row.next_low or row.high != row.next_high:
            simplex.set_bounds(search, r, row.next_low, row.next_high)
    if is_stale:
        simplex.start(workspace)


@routine
def _dive(workspace: np.ndarray, node: int) -> int:
    search = open_search(workspace)
    head, status, is_second_try = search.head[0], DONE, False
    while True:
        if status == LOST and not is_second_try:  # a check has failed, so this node gets a new tableau
            simplex.start(workspace)
        elif status == LOST or head.nodes + head.columns + 2 > NODES + SPARE_NODES:
            return LOST
        is_second_try = status == LOST
        if head.nodes_left <= 0 and not head.takes_best:
            return RESISTS
        if head.nodes_left <= 0 and head.best < np.inf:
            _push(search, node, head.bound)
            return DONE
        head.nodes_left -= 1
        status = simplex.solve(workspace, head.best + head.tie + head.noise)
        if status == DONE and head.nodes == 1 and head.slack > 2e-9:  # it began far from its answer
            simplex.refresh(workspace)
            status = simplex.solve(workspace, head.best + head.tie + head.noise)
        if status == LOST:
            continue
        if status != DONE or _is_cut_off(search, head.bound):
            return status

        node, free = _fix_by_duals(search, node)
        r, down, up = _choose_row(search, free)
        if r == NONE:
            return _take_plan(workspace, free)
        if line_error(search, r) > 100 * head.slack:
            status = LOST
            continue
        row = search.rows[r]
        below = np.floor(row.value)
        first, second = (row.low, below, head.bound + down), (below + 1, row.high, head.bound + up)
        if _RATHER_DOWN * up < down or _is_cut_off(search, first[2]):
            first, second = second, first
        if _is_cut_off(search, first[2]):
            return DONE
        if not _is_cut_off(search, second[2]):
            _push(search, _add_node(search, node, r, second[0], second[1]), second[2])
        node = _add_node(search, node, r, first[0], first[1])
        simplex.set_bounds(search, r, first[0], first[1])


@inlined
def _is_cut_off(search: Search, bound: float) -> bool:
    """Whether no better plan has this bound. One that is as good is noted, and left to the tie rule."""
    head = search.head[0]
    if bound < head.best - head.noise:
        return False
    head.saw_tie |= bound <= head.best + head.tie + head.noise
    return True


@inlined
def _fix_by_duals(search: Search, node: int) -> tuple[int, int]:
    """Forbid each move off a kink whose first step costs too much. Marks and counts the columns that stay free."""
    head, free = search.head[0], 0
    room = head.best + head.tie + head.noise - head.bound
    for j in range(head.columns):
        column = search.columns[j]
        row = search.rows[column.row]
        if room < np.inf and row.low < row.high and row.grid:
            low = row.value if (column.dual - column.left) * row.grid > room else row.low
            high = row.value if (column.right - column.dual) * row.grid > room else row.high
            if low == high:
                row.low, row.high, column.left, column.right = low, high, -np.inf, np.inf
                node = _add_node(search, node, column.row, low, high)
        search.marked[free] = j
        free += row.low < row.high
    return node, free


@inlined
def _choose_row(search: Search, free: int) -> tuple[int, float, float]:
    """The whole row to branch on, and the least that rounding it down and up will cost. NONE if all are whole."""
    head = search.head[0]
    chosen, best_score, best_down, best_up = NONE, -1.0, 0.0, 0.0
    floor, cap = _LEAST_PENALTY * head.money, 1e30
    count = 0
    for r in range(head.rows):
        row, search.marked_rows[count] = search.rows[r], r
        count += (row.grid == 1) & (abs(row.value - np.rint(row.value)) > head.slack)
    for r in search.marked_rows[:count]:
        part = search.rows[r].value - np.floor(search.rows[r].value)
        down, up = _penalties(search, search.tableau[r], free, part)
        score = min(down + floor, cap) * min(up + floor, cap)
        if score > best_score:
            chosen, best_score, best_down, best_up = signed(r), score, down, up
    head.spent += 2 * free * count
    return chosen, best_down, best_up


@inlined
def _penalties(search: Search, line: np.ndarray, free: int, part: float) -> tuple[float, float]:
    """To round a row, some column must move. One with a grid moves by a step of it at least."""
    down = up = np.inf
    for i in range(free):
        entry = line[search.marked[i]]
        column, per_unit = search.columns[search.marked[i]], 1 / abs(entry)  # inf if the column has no say
        grid = search.rows[np.uintp(column.row)].grid
        rates = max(column.dual - column.left, _NEAR_0), max(column.right - column.dual, _NEAR_0)
        down = min(down, rates[np.uintp(entry < 0)] * max(part * per_unit, grid))
        up = min(up, rates[np.uintp(entry >= 0)] * max((1 - part) * per_unit, grid))
    return down, up


@routine
def _take_plan(workspace: np.ndarray, free: int) -> int:
    """Keep the relaxation's whole answer, once the form has confirmed that it is feasible and costs that much."""
    search = open_search(workspace)
    head, rows, columns = search.head[0], search.rows, search.columns
    cost = size = 0.0
    for j in range(head.columns):
        columns[j].trial = np.rint(rows[j].value) if rows[j].is_discrete else rows[j].value
        cost += columns[j].tilt * columns[j].trial
    for r in range(head.rows):
        row, value = rows[r], trial_value(search, r)
        if not row.least - 100 * head.slack <= value <= row.most + 100 * head.slack:
            return LOST
        row.chosen, part = value, cost_at(search, r, value)
        cost, size = cost + part, size + abs(part)
    if abs(cost - head.bound) > head.tie + 1e-9 * size + 1000 * head.slack * head.money:
        return LOST

    head.saw_tie = head.has_plan and cost >= head.best - head.tie - head.noise
    head.best, head.has_plan, head.spent = cost, True, head.spent + head.rows * head.columns
    for i in range(free):
        column = columns[search.marked[i]]
        rate = min(column.dual - column.left, column.right - column.dual)
        head.saw_tie |= rate * (rows[column.row].grid or _LEAST_MOVE) <= head.tie + head.noise
    return DONE


@inlined
def _least_bound(search: Search, node: int) -> float:
    bound = search.nodes[node].bound
    for i in range(search.head[0].open):
        bound = min(bound, search.nodes[search.heap[i]].bound)
    return bound


@inlined
def _add_node(search: Search, parent: int, r: int, low: float, high: float) -> int:
    head = search.head[0]
    node = search.nodes[head.nodes]
    node.parent, node.row, node.low, node.high = parent, r, low, high
    node.depth = 0 if parent == NONE else search.nodes[parent].depth + 1
    head.nodes += 1
    return head.nodes - 1


@inlined
def _push(search: Search, node: int, bound: float) -> None:
    """Open a node. Once memory is short the newest goes first, so that the spare nodes can be used again."""
    head, heap, nodes = search.head[0], search.heap, search.nodes
    bonus = head.takes_best * _DEPTH_BONUS * head.money * nodes[node].depth
    nodes[node].bound, nodes[node].key = bound, bound - bonus if node < NODES else -1e200 * node
    place, head.open = head.open, head.open + 1
    while place and nodes[heap[(place - 1) // 2]].key >= nodes[node].key:
        heap[place], place = heap[(place - 1) // 2], (place - 1) // 2
    heap[place] = node


@inlined
def _pop(search: Search) -> int:
    head, heap, nodes = search.head[0], search.heap, search.nodes
    head.open -= 1
    first, last, place = signed(heap[0]), heap[head.open], 0
    while 2 * place + 1 < head.open:
        child = 2 * place + 1
        child += child + 1 < head.open and nodes[heap[child + 1]].key < nodes[heap[child]].key
        if nodes[last].key < nodes[heap[child]].key:
            break
        heap[place], place = heap[child], child
    heap[place] = last
    head.nodes = min(head.nodes, max(first + 1, NODES))
    return first
