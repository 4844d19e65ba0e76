"""Drawing counted demand through a grid over the noise."""

import numpy as np

from scm_env.compiled.jit import kernel


@kernel
def look_up(
    noise: np.ndarray, values: np.ndarray, thresholds: np.ndarray, grid: np.ndarray, reach: float, demand: np.ndarray
) -> None:
    """The grid's cells span the noise from −reach to reach. Only one that has several values, −1, needs a search."""
    cells_a_unit = len(grid) / (2 * reach)
    for row in range(len(noise)):
        for t in range(noise.shape[1]):
            cell = int((noise[row, t] + reach) * cells_a_unit)
            value = grid[min(max(cell, 0), len(grid) - 1)]
            demand[row, t] = value if value >= 0 else values[np.searchsorted(thresholds, noise[row, t])]
