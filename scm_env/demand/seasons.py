"""Seasonal indices, learned from a short and noisy past.

An index is a ratio to a moving mean, shrunk towards 1 by as much as an analysis of variance says is noise. The sum of
all items goes first, and each item then adds what is its own.
"""

import numpy as np

_LEAST_INDEX = 0.05
_ITEMS_FOR_HALF_TRUST = 10  # in the pooled season, when too few cycles are there to measure the noise


def learn_indices(past: np.ndarray, pooled: np.ndarray, cycle: int) -> np.ndarray:
    """An index for each phase, from period 1's on, and each column of `past`.

    The columns of `pooled` are the items whose sum gives the common season. Both tables have a row for each period up
    to period 0, and NaN where nothing is known.
    """
    periods = len(past)
    if periods < cycle:
        return np.ones((cycle, past.shape[1]))
    phase = np.arange(-periods, 0) % cycle

    base = _moving_mean(pooled, cycle)
    ratio, trust = _ratios(np.nansum(pooled, axis=1, keepdims=True), base.sum(axis=1, keepdims=True), phase, cycle)
    if periods < 2 * cycle:
        selling = np.count_nonzero(np.nansum(pooled, axis=0))
        trust = np.array([selling / (selling + _ITEMS_FOR_HALF_TRUST)])
    common = 1 + trust * (ratio - 1)

    own = np.ones((1, past.shape[1]))
    if periods >= 2 * cycle:
        ratio, trust = _ratios(np.nan_to_num(past), _moving_mean(past, cycle) * common[phase], phase, cycle)
        own = 1 + trust * (ratio - 1)
    return np.maximum(common * own, _LEAST_INDEX)


def _moving_mean(demand: np.ndarray, cycle: int) -> np.ndarray:
    """The mean over the cycle around each period, moved inwards at the ends. It is 0 where nothing is known."""
    first = np.clip(np.arange(len(demand)) - cycle // 2, 0, len(demand) - cycle)

    def totals(values: np.ndarray) -> np.ndarray:
        running = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
        return running[first + cycle] - running[first]

    is_known = ~np.isnan(demand)
    return np.where(is_known, totals(np.nan_to_num(demand)) / np.maximum(totals(is_known), 1), 0.0)


def _ratios(demand: np.ndarray, base: np.ndarray, phase: np.ndarray, cycle: int) -> tuple[np.ndarray, np.ndarray]:
    """For each column, each phase's ratio of demand to base, and the weight from 0 to 1 that those ratios deserve."""

    def by_phase(values: np.ndarray) -> np.ndarray:
        return np.array([values[phase == each].sum(axis=0) for each in range(cycle)])

    def divided(top: np.ndarray, bottom: np.ndarray, otherwise: float) -> np.ndarray:
        return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom > 0)

    expected = by_phase(base)
    ratio = divided(by_phase(demand), expected, 1.0)
    periods, phases = (base > 0).sum(axis=0), (expected > 0).sum(axis=0)
    between = divided((expected * (ratio - 1) ** 2).sum(axis=0), phases - 1, 0.0)
    within = divided(divided((demand - base * ratio[phase]) ** 2, base, 0.0).sum(axis=0), periods - phases, np.inf)
    trust = np.clip(1 - 2 * divided(within, between, np.inf), 0.0, 1.0)
    return ratio, np.where(periods < 1.5 * cycle, 0.0, trust)
