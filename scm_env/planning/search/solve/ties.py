"""The tie rule: among plans that are equally good, settle the form's choices one at a time."""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.search.memory import DONE, open_search
from scm_env.planning.search.solve.branching import STALE, explore
from scm_env.records import NONE

_LEAST_STEP = 1e-7  # by which a choice without a grid counts as having moved
_FIRST_TILT, _LAST_TILT = 1e-5, 1e-9  # of a job's money


@routine
def settle(workspace: np.ndarray, choices: int) -> int:
    """Turn the best plan into the one that the tie rule picks."""
    search = open_search(workspace)
    head, status = search.head[0], DONE
    ceiling = head.best + head.tie + 2 * head.noise
    for i in range(choices):
        choice = search.choices[i]
        if choice.row != NONE and status == DONE:
            row, limit = search.rows[choice.row], (choice.limit - choice.offset) / choice.unit
            if row.is_discrete:
                status = _lower(workspace, choice.row, max(limit, row.least), ceiling)
                row.most = min(row.most, max(_on_grid(row, row.chosen), _on_grid(row, limit)))
            else:
                status = _tilt(workspace, choice.row, choice.direction, limit, ceiling)
                if choice.direction > 0:
                    row.least = min(row.chosen, row.most)
                else:
                    row.most = max(row.chosen, row.least)
    return status


@inlined
def _lower(workspace: np.ndarray, r: int, least: float, ceiling: float) -> int:
    """Ask in turn for a tied plan in which the row is any lower, and for one in which it is halfway to `least`."""
    search = open_search(workspace)
    head, row = search.head[0], search.rows[r]
    most, halves, status = row.most, False, DONE
    while status == DONE and row.chosen > least + head.slack:
        any_lower = _on_grid(row, row.chosen) - (row.grid or max(_LEAST_STEP, 200 * head.slack))
        row.most = max(min(_on_grid(row, (least + row.chosen) / 2), any_lower) if halves else any_lower, row.least)
        head.best = ceiling
        status = explore(workspace)
        if not head.has_plan:
            least = row.most if row.most < any_lower else np.inf
        halves = not halves
    row.most = most
    return status


@inlined
def _tilt(workspace: np.ndarray, j: int, direction: int, limit: float, ceiling: float) -> int:
    """Move a continuous column by making that a little cheaper. A bound would spend the tie on shaving it."""
    search = open_search(workspace)
    head, row, column = search.head[0], search.rows[j], search.columns[j]
    tilt, before, status = _FIRST_TILT * head.money, row.chosen, DONE
    for r in range(head.rows):
        search.rows[r].kept = search.rows[r].chosen
    while status == DONE and tilt > _LAST_TILT * head.money and abs(before - limit) > head.slack:
        column.tilt = -direction * tilt
        head.best, head.pivots = ceiling + column.tilt * before, STALE
        status = explore(workspace)
        loss, column.tilt, head.pivots = head.best - column.tilt * row.chosen - ceiling, 0.0, STALE
        if loss <= 0 or not head.has_plan:
            break
        # The tilt bought a worse plan. Halve it, from the level at which that plan breaks even.
        tilt = min(tilt, (loss + head.tie) / max(abs(row.chosen - before), _LEAST_STEP)) / 2
        for r in range(head.rows):
            search.rows[r].chosen = search.rows[r].kept
    return status


@inlined
def _on_grid(row: np.record, value: float) -> float:
    return np.floor(value / row.grid + 1e-4) * row.grid if row.grid else value
