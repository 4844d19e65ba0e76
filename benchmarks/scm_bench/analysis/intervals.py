"""Means with 95% intervals.

Values have an entry for each episode, and a row for each training run if there are several.
"""

import math
from typing import Any

import numpy as np

Row = dict[str, Any]  # a part of the summary


def estimate(values: Any, less: Any = None, resampled: bool = False) -> Row:
    """The mean of `values`, or of their difference from `less` on the same episodes, and its Student t interval.

    The luck of each side's training adds to that of the episodes, with Welch's degrees of freedom. The interval is
    None for a single episode. Episodes with a NaN are left out.

    If `resampled`, the first episode is recorded demand, and its value stands for the mean. The others are resampled
    from it, so more of them tell no more of the truth: the interval is that of one episode, not of their mean.
    """
    sides = [np.atleast_2d(np.asarray(side, np.float64)) for side in (values, less) if side is not None]
    each = sides[0].mean(axis=0) - (sides[1].mean(axis=0) if len(sides) > 1 else 0.0)
    kept = ~np.isnan(each)
    if not (kept[:1] if resampled else kept).any():
        return {"mean": None, "ci95": None}
    each = each[kept]
    centre, mean = float(each.mean()), float(each[0] if resampled else each.mean())
    if len(each) < 2:
        return {"mean": mean, "ci95": None}
    runs = [side[:, kept].mean(axis=1) for side in sides if len(side) > 1 and values is not less]
    luck = [(each.var(ddof=1) / (1 if resampled else len(each)), len(each) - 1)]
    half = half_width(luck + [(means.var(ddof=1) / len(means), len(means) - 1) for means in runs])
    ends = [centre - half, centre + half]
    if resampled:  # one episode's profit has a long tail, which a t interval would cut off
        ends += [mean, *np.quantile(each, (0.025, 0.975), method="weibull").tolist()]
    return {"mean": mean, "ci95": [min(ends), max(ends)]}


def half_width(luck: list[tuple[float, int]], quantile: float = 0.975) -> float:
    """Of a Student t interval, from independent variances, each with its degrees of freedom."""
    from scipy.special import stdtrit

    total = sum(variance for variance, _ in luck)
    if not total:
        return 0.0
    freedom = 1 / sum((variance / total) ** 2 / degrees for variance, degrees in luck)
    return float(stdtrit(freedom, quantile)) * math.sqrt(total)


def paired(values: Any, yardstick: Any, resampled: bool = False) -> Row:
    """The difference on the same episodes: its estimate, its percentage, and the share of episodes won.

    With several training runs, `chance_better` is the share of pairs of runs in which this side has the higher mean.
    """
    found, own, other = estimate(values, yardstick, resampled), np.atleast_2d(values), np.atleast_2d(yardstick)
    scale = abs(float(np.mean(other[:, 0] if resampled else other)))
    leads, noise = own[:, np.newaxis] - other, 1e-9 * max(scale, 1.0)
    found["percent"] = 100 * found["mean"] / scale if scale else None
    found["win_rate"] = 0.0 if values is yardstick else float((leads > noise).mean())
    if len(own) * len(other) > 1 and values is not yardstick:
        means = leads.mean(axis=2)
        found["chance_better"] = float(np.mean((means > noise) + 0.5 * (abs(means) <= noise)))
    return found


def telling_percent(difference: Row) -> float | None:
    """A difference's percentage, unless it is larger than its base. That says more of the base than of the agent."""
    percent = difference.get("percent")
    return percent if percent is not None and abs(percent) <= 100 else None


def decimals_for(scale: float | None, digits: int = 5) -> int:
    """Enough decimals to show so many digits of this much money."""
    return min(max(digits - 1 - math.floor(math.log10(abs(scale))), 0), 8) if scale else 1


def within(found: Row, low: float, high: float = math.inf) -> Row:
    """The estimate, with its interval cut to the values that are possible."""
    return found | {"ci95": found["ci95"] and [min(max(end, low), high) for end in found["ci95"]]}


def share(successes: Any) -> Row:
    """The share of independent trials that succeeded, and its Wilson interval."""
    from scipy.stats import binomtest

    test = binomtest(int(np.sum(successes)), len(successes))
    return {"mean": float(test.statistic), "ci95": [float(end) for end in test.proportion_ci(method="wilson")]}


def mean_of_worst(values: Any, fraction: float = 0.05) -> float:
    """The mean of the lowest `fraction` of the values, and of one at least."""
    return float(np.sort(values, axis=None)[: math.ceil(np.size(values) * fraction - 1e-9)].mean())
