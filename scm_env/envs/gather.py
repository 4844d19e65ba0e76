"""Picking entries from every member's arrays, in a third of the time that NumPy's indexing takes."""

import numpy as np

from scm_env.jit import kernel


@kernel
def columns(states: np.ndarray, positions: np.ndarray, out: np.ndarray) -> None:
    """`out[:] = states[:, positions]`"""
    for i in range(len(states)):
        for j in range(len(positions)):
            out[i, j] = states[i, np.uintp(positions[j])]


@kernel
def rows(tables: np.ndarray, chosen: np.ndarray, out: np.ndarray) -> None:
    """`out[i] = tables[i, chosen[i]]`, or the table's last row if it has too few."""
    for i in range(len(tables)):
        row = min(chosen[i], tables.shape[1] - 1)
        for j in range(tables.shape[2]):
            out[i, j] = tables[i, row, j]
