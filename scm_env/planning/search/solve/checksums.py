"""Checks of the tableau against the form, so that gathered rounding cannot cut off the best plan.

Each row has a `probe`: its value, by the form itself, at one arbitrary point. A true tableau and true duals hold at
that point as at any other. Testing that takes one pass over the rows, where working them out anew would take many.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.search.formulate.form import cost_at, dual_of, nearest, trial_value
from scm_env.planning.search.memory import Search

_HARMLESS_WEAR = 1000  # a few pivots of ordinary size leave nothing to check


@inlined
def note_pivot(search: Search, size: float) -> None:
    """Add to the tableau's wear, and set the probes once it calls for checks."""
    head, rows, columns = search.head[0], search.rows, search.columns
    before, head.wear = head.wear, head.wear + max(abs(size), 1 / abs(size))
    if not before < _HARMLESS_WEAR <= head.wear:
        return
    for j in range(head.columns):
        columns[j].trial = 1 + j * 6.180339887 - 10 * int(j * 0.6180339887)  # spread over 1 to 11, by the golden ratio
    for r in range(head.rows):
        rows[r].probe = trial_value(search, r)


@inlined
def bound_error(search: Search) -> float:
    """How far `head.bound` is from the bound that the duals prove."""
    head, rows, bound = search.head[0], search.rows, 0.0
    if head.wear < _HARMLESS_WEAR:
        return 0.0
    for r in range(head.rows):
        place = nearest(rows[r])
        bound += cost_at(search, r, place) + dual_of(search, rows[r]) * (rows[r].probe - place)
    for j in range(head.columns):
        bound += search.columns[j].tilt * rows[j].probe
    return abs(bound - head.bound)


@inlined
def line_error(search: Search, r: int) -> float:
    """By how much row r's line of the tableau misses, on the way from the present values to the probes."""
    if search.head[0].wear < _HARMLESS_WEAR:
        return 0.0
    line, error = search.tableau[r], search.rows[r].value - search.rows[r].probe
    for j in range(search.head[0].columns):
        row = search.rows[np.uintp(search.columns[j].row)]
        error += line[j] * (row.probe - row.value)
    return abs(error)
