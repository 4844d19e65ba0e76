"""Means with 95% intervals."""

import math
from typing import Any

import numpy as np

BATCHES = 5
FEWEST_WINDOWS = 2 * BATCHES


def estimate(values: Any, dependent: bool = False) -> dict[str, Any]:
    """The mean and its Student t interval. The interval is None if there is too little data.

    `dependent` values are consecutive windows of one series. Neighbours are alike, so the interval is that of
    the means of five runs of windows (batch means), which are much nearer to independent. NaNs are left out.
    """
    from scipy.special import stdtrit

    values = np.asarray(values, np.float64)
    values = values[~np.isnan(values)]
    if not len(values):
        return {"mean": None, "ci95": None}
    mean = float(values.mean())
    if len(values) < (FEWEST_WINDOWS if dependent else 2):
        return {"mean": mean, "ci95": None}
    units = np.array([batch.mean() for batch in np.array_split(values, BATCHES)]) if dependent else values
    half = float(stdtrit(len(units) - 1, 0.975) * units.std(ddof=1)) / math.sqrt(len(units))
    return {"mean": mean, "ci95": [mean - half, mean + half]}


def paired(values: Any, yardstick: Any, dependent: bool = False) -> dict[str, Any]:
    """The difference on the same episodes: its estimate, its percentage, and the share of episodes won."""
    differences, scale = np.asarray(values) - np.asarray(yardstick), abs(float(np.mean(yardstick)))
    return estimate(differences, dependent) | {
        "percent": 100 * float(differences.mean()) / scale if scale else None,
        "win_rate": float((differences > 1e-9 * max(scale, 1.0)).mean()),
    }


def share(successes: Any) -> dict[str, Any]:
    """The share of independent trials that succeeded, and its Wilson interval."""
    from scipy.stats import binomtest

    test = binomtest(int(np.sum(successes)), len(successes))
    return {"mean": float(test.statistic), "ci95": [float(end) for end in test.proportion_ci(method="wilson")]}


def mean_of_worst(values: Any, fraction: float = 0.05) -> float:
    """The mean of the lowest `fraction` of the values, and of one at least."""
    return float(np.sort(values)[: math.ceil(len(values) * fraction - 1e-9)].mean())
