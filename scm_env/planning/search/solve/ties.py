"""The tie rule, a lexicographic optimum: among plans that are equally good, settle the choices one at a time."""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.search.memory import DONE, UP, Search, open_search
from scm_env.planning.search.solve.branching import branch_and_bound
from scm_env.records import NONE

_LEAST_STEP = 1e-7  # by which a choice without a grid counts as having moved
_VALUE_ERRORS = 200  # or this many times the rounding in a value, which is twice what a plan's check allows
_GRID_SLACK = 1e-4  # of a step of the grid
_FIRST_TILT = 1e-5  # of a job's money
_LAST_TILT = 1e-9


@routine
def settle_ties(workspace: np.ndarray) -> int:
    """Turn the best plan into the one that the tie rule picks."""
    search = open_search(workspace)
    head = search.head[0]
    ceiling = head.incumbent + head.tie + 2 * head.cost_error  # a plan that costs less is tied
    for i in range(head.choices):
        choice = search.choices[i]
        if choice.row == NONE:
            continue
        row = search.rows[choice.row]
        limit = (choice.limit - choice.offset) / choice.unit
        if row.is_discrete:
            status = _bisect(search, row, max(limit, row.least), ceiling)
            row.most = min(row.most, max(_down_to_grid(row, row.chosen), _down_to_grid(row, limit)))
        else:
            status = _tilt(search, choice.row, choice.direction, limit, ceiling)
            if choice.direction == UP:
                row.least = min(row.chosen, row.most)
            else:
                row.most = max(row.chosen, row.least)
        if status != DONE:
            return status
    return DONE


@inlined
def _bisect(search: Search, row: np.record, least: float, ceiling: float) -> int:
    """Lower a discrete row. Ask in turn for a tied plan in which it is any lower, and for one halfway to `least`."""
    head = search.head[0]
    most = row.most
    asks_for_half = False
    status = DONE
    while status == DONE and row.chosen > least + head.value_error:
        step = row.grid or max(_LEAST_STEP, _VALUE_ERRORS * head.value_error)
        any_lower = _down_to_grid(row, row.chosen) - step
        asked = any_lower
        if asks_for_half:
            asked = min(_down_to_grid(row, (least + row.chosen) / 2), any_lower)
        row.most = max(asked, row.least)
        head.incumbent = ceiling
        status = branch_and_bound(search.workspace)
        if not head.has_plan:
            if row.most >= any_lower:
                break
            least = row.most
        asks_for_half = not asks_for_half
    row.most = most
    return status


@inlined
def _tilt(search: Search, j: int, direction: int, limit: float, ceiling: float) -> int:
    """Move a continuous column by making that a little cheaper. A bound would spend the tie on shaving it."""
    head = search.head[0]
    row = search.rows[j]
    column = search.columns[j]
    before = row.chosen
    for r in range(head.rows):
        search.rows[r].kept = search.rows[r].chosen
    tilt = _FIRST_TILT * head.job_money
    status = DONE
    while status == DONE and tilt > _LAST_TILT * head.job_money and abs(before - limit) > head.value_error:
        column.tilt = -direction * tilt
        head.incumbent = ceiling + column.tilt * before
        head.is_stale = True
        status = branch_and_bound(search.workspace)
        loss = head.incumbent - column.tilt * row.chosen - ceiling
        column.tilt = 0.0
        head.is_stale = True
        if loss <= 0 or not head.has_plan:
            break
        # The tilt bought a worse plan. Halve it, from the level at which that plan breaks even.
        moved = max(abs(row.chosen - before), _LEAST_STEP)
        tilt = min(tilt, (loss + head.tie) / moved) / 2
        for r in range(head.rows):
            search.rows[r].chosen = search.rows[r].kept
    return status


@inlined
def _down_to_grid(row: np.record, value: float) -> float:
    return np.floor(value / row.grid + _GRID_SLACK) * row.grid if row.grid else value
