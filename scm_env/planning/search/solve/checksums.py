"""Checks of the tableau against the form, so that gathered rounding cannot cut off the best plan.

This is Freivalds' check. Each row has a `probe`: its value, by the form itself, at one arbitrary point. A true tableau
and true duals hold at that point as at any other. Testing that takes one pass over the rows, where working them out
anew would take many.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.search.memory import Search
from scm_env.planning.search.pieces import cost_at, dual_of, nearest

_HARMLESS_WEAR = 1000  # a few pivots of ordinary size leave nothing to check
_GOLDEN_RATIO = 0.6180339887  # its multiples' fractional parts spread evenly


@inlined
def trial_value(search: Search, r: int) -> float:
    """Row r's value at the columns' `trial` values, from the form itself."""
    if r < search.head[0].columns:
        return search.columns[r].trial
    line = search.form[r]
    value = 0.0
    for j in range(len(line)):
        value += line[j] * search.columns[j].trial
    return value


@inlined
def note_pivot(search: Search, size: float) -> None:
    """Add to the tableau's wear, and set the probes once it calls for checks."""
    head = search.head[0]
    had_probes = head.wear >= _HARMLESS_WEAR
    head.wear += max(abs(size), 1 / abs(size))
    if had_probes or head.wear < _HARMLESS_WEAR:
        return
    for j in range(head.columns):
        fraction = j * _GOLDEN_RATIO - int(j * _GOLDEN_RATIO)
        search.columns[j].trial = 1 + 10 * fraction
    for r in range(head.rows):
        search.rows[r].probe = trial_value(search, r)


@inlined
def bound_error(search: Search) -> float:
    """How far `head.bound` is from the bound that the duals prove."""
    head = search.head[0]
    if head.wear < _HARMLESS_WEAR:
        return 0.0
    bound = 0.0
    for r in range(head.rows):
        row = search.rows[r]
        place = nearest(row)
        bound += cost_at(search, r, place) + dual_of(search, row) * (row.probe - place)
    for j in range(head.columns):
        bound += search.columns[j].tilt * search.rows[j].probe
    return abs(bound - head.bound)


@inlined
def line_error(search: Search, r: int) -> float:
    """By how much row r's line of the tableau misses, on the way from the present values to the probes."""
    head = search.head[0]
    if head.wear < _HARMLESS_WEAR:
        return 0.0
    line = search.tableau[r]
    error = search.rows[r].value - search.rows[r].probe
    for j in range(head.columns):
        row = search.rows[np.uintp(search.columns[j].row)]
        error += line[j] * (row.probe - row.value)
    return abs(error)
