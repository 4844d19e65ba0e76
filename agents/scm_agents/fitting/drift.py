"""A recorded demand's drifting level and its season, told apart from luck.

It is a regression on a linear spline and on harmonics, with autoregressive errors. The Bayesian information
criterion (BIC) says how many of each it gets, so a demand that merely wanders keeps a flat level.
"""

import numpy as np

_LONGEST_MEMORY = 14  # periods: a year of months, or two weeks of days
_SEGMENTS, _SHORTEST_SEGMENT = (0, 1, 2, 4, 8, 16), 12  # of the spline, and the periods in each. 0 is a flat level
_HARMONICS = (0, 1, 2, 3, 4, 6, 10, 16, 26)
_FEWEST_CYCLES = 2.5  # that a record must hold, for a cycle to be found in it
_POWERS = (0.0, 0.5, 1.0)  # of the mean, that the spread may follow: not at all, as counts do, or in proportion
_LOWEST = 0.05  # share of the overall mean, at which a low level is floored where it scales something


def mean_and_spread(demand: np.ndarray, cycle: int | None = None) -> np.ndarray:
    """Two rows: each period's mean, and its spread up to a factor. Without a `cycle`, the strongest one is tried."""
    count, flat = len(demand), np.ones(len(demand))
    if not np.ptp(demand) or count < _SHORTEST_SEGMENT:
        return np.array([demand.mean() * flat, flat])
    floor, line = _LOWEST * demand.mean(), _spline(count, 1)
    straight = _fitted(line, demand)
    length = cycle if cycle and 2 * cycle <= count else _strongest_cycle(demand - straight)
    seasons = [_harmonics(count, length, number) for number in _HARMONICS if number <= length / 2]
    growing = [season * np.maximum(straight, floor)[:, np.newaxis] for season in seasons[1:]]
    searched = 0 if length == cycle else 2  # the price of having picked the best of many cycles, in parameters
    season = min(
        [*seasons, *growing], key=lambda each: _bic(np.hstack([line, each]), demand, searched if each.size else 0)
    )
    designs = [np.hstack([_spline(count, n), season]) for n in _SEGMENTS if n * _SHORTEST_SEGMENT <= count]
    mean = np.maximum(_fitted(min(designs, key=lambda design: _bic(design, demand)), demand), 0.0)

    def misfit(spread: np.ndarray) -> float:
        """Less the normal log-likelihood, but for a constant."""
        return count * np.log(max(np.std((demand - mean) / spread), np.finfo(float).tiny)) + np.log(spread).sum()

    return np.array([mean, min((np.maximum(mean, floor) ** power for power in _POWERS), key=misfit)])


def yule_walker(centred: np.ndarray) -> tuple[np.ndarray, float]:
    """The autoregression of the order with the least BIC, which is always stable, and that BIC."""
    from scipy.linalg import solve_toeplitz

    n, most = len(centred), min(_LONGEST_MEMORY, len(centred) // 4)
    covariances = np.array([centred[: n - lag] @ centred[lag:] for lag in range(most + 1)]) / n
    if not covariances[0]:
        return np.empty(0), -np.inf
    correlations = covariances / covariances[0]
    fits = [np.empty(0), *(solve_toeplitz(correlations[:p], correlations[1 : p + 1]) for p in range(1, most + 1))]
    scores = [n * np.log(max(1 - a @ correlations[1 : len(a) + 1], 1e-12)) + len(a) * np.log(n) for a in fits]
    return fits[int(np.argmin(scores))], float(min(scores) + n * np.log(covariances[0]))


def _bic(design: np.ndarray, demand: np.ndarray, more_parameters: int = 0) -> float:
    _, score = yule_walker(demand - _fitted(design, demand))
    return score + (design.shape[1] + more_parameters) * np.log(len(demand))


def _fitted(design: np.ndarray, demand: np.ndarray) -> np.ndarray:
    scaled = design / np.linalg.norm(design, axis=0)
    return scaled @ np.linalg.lstsq(scaled, demand)[0]


def _spline(count: int, segments: int) -> np.ndarray:
    """A column for each knot, which falls from 1 there to 0 at its neighbours."""
    distances = np.linspace(0, segments, count)[:, np.newaxis] - np.arange(segments + 1)
    return np.maximum(1 - abs(distances), 0.0)


def _harmonics(count: int, cycle: float, number: int) -> np.ndarray:
    orders = np.arange(1, number + 1)
    angles = 2 * np.pi / cycle * np.outer(np.arange(count), orders)
    return np.hstack([np.cos(angles), np.sin(angles[:, orders < cycle / 2])])  # at half the cycle, the sine is 0


def _strongest_cycle(centred: np.ndarray) -> float:
    """The peak of the periodogram, on a grid fine enough that the phase holds from the first period to the last."""
    padded = 64 * len(centred)
    frequencies, power = np.fft.rfftfreq(padded), abs(np.fft.rfft(centred, padded))
    is_tried = frequencies >= _FEWEST_CYCLES / len(centred)
    return float(1 / frequencies[is_tried][power[is_tried].argmax()])
