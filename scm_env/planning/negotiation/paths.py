"""The cheapest rising path through a sorted list of levels, by dynamic programming, in time stages × levels."""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.negotiation.memory import Plant
from scm_env.planning.negotiation.terms import step_cost


@routine
def cheapest_path(plant: Plant, slack: float) -> float:
    """Write each stage's `output`, and return the path's cost. The path starts from level 0.

    Row k + 1 of `plant.costs` has the cost of being at each level in stage k. It becomes the cost of getting there.
    """
    stages, levels, costs = plant.stages, plant.levels, plant.costs
    costs[0, 0] = 0.0
    reached = 1
    for k in range(len(stages)):
        count = stages[k].level_count
        for j in range(reached, count):
            costs[k, j] = np.inf
        _add_steps(stages[k], levels, costs[k], costs[k + 1], plant.minima, slack)
        reached = count

    last = costs[len(stages)]
    j = 0
    for i in range(1, reached):
        if last[i] < last[j]:
            j = i
    total = last[j]
    for k in range(len(stages) - 1, -1, -1):
        stages[k].output = levels[j]
        j = _best_origin(stages[k], levels, costs[k], j, slack)
    return total


@inlined
def _add_steps(
    stage: np.record, levels: np.ndarray, before: np.ndarray, after: np.ndarray, minima: np.ndarray, slack: float
) -> None:
    """Add to each level the cheapest way to it from the stage before.

    A step's cost is linear, so each origin has a cost of its own. The origins from which a step fits are a sliding
    window, whose minimum is kept in two stacks. Those that have left the window give a running minimum.
    """
    fits, fixed, per_unit = stage.fits + slack, stage.fixed, stage.per_unit
    fixed_beyond, per_unit_beyond = stage.fixed_beyond, stage.per_unit_beyond
    lowest = split = 0  # the window begins at `lowest`. `minima` has the least cost from each origin up to `split`
    minima[0] = since_split = from_afar = np.inf
    for j in range(stage.level_count):
        level = levels[j]
        while level - levels[lowest] > fits:
            from_afar = min(from_afar, before[lowest] - per_unit_beyond * levels[lowest])
            lowest += 1
        if lowest > split:
            split = j
            minima[j] = least = since_split = np.inf
            for i in range(j - 1, lowest - 1, -1):
                least = min(least, before[i] - per_unit * levels[i])
                minima[i] = least
        fitting = min(minima[lowest], since_split) + (fixed + per_unit * level)
        beyond = from_afar + (fixed_beyond + per_unit_beyond * level)
        after[j] += min(before[j], fitting, beyond)
        since_split = min(since_split, before[j] - per_unit * level)


@inlined
def _best_origin(stage: np.record, levels: np.ndarray, before: np.ndarray, j: int, slack: float) -> int:
    """The level from which level j is reached most cheaply. Of equals it takes the lowest, and so makes goods late."""
    origin, least = j, before[j]
    for i in range(j - 1, -1, -1):
        cost = before[i] + step_cost(stage, levels[j] - levels[i], slack)
        if cost <= least:
            origin, least = i, cost
    return origin
