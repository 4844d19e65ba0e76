"""Episodes on recorded demand: the record itself, and new paths that behave like it without repeating it."""

from functools import cached_property

import numpy as np

from scm_env import limits
from scm_env.demand.models import Series
from scm_env.engine.draws import Sampler
from scm_env.engine.episodes import Episode
from scm_env.scenario.schema import Scenario

_LEAD_IN = 4  # periods whose mean is an episode's opening level
_LONGEST_MEMORY = 14  # periods: a year of months, or two weeks of days


class Record:
    """A scenario's recorded demands. Each episode follows their first `after` periods, and draws any other demand."""

    def __init__(self, scenario: Scenario) -> None:
        self._models, self._sampler = list(scenario.demand.values()), Sampler(scenario)
        recorded = {column: model.values for column, model in enumerate(self._models) if isinstance(model, Series)}
        length = min(map(len, recorded.values()))
        self._columns, self.table = list(recorded), np.column_stack([values[:length] for values in recorded.values()])

    def as_recorded(self, seed: int, after: int, periods: int) -> Episode:
        return self._episode(seed, after, self.table[after : after + periods], after)

    def released_window(self, seed: int, after: int, periods: int) -> Episode:
        """As release 0.1 played it, for its baselines: modelled demand began again in every window."""
        return self._episode(seed, after, self.table[after : after + periods], 0)

    def resampled(self, seed: int, after: int, periods: int, doubt_level: bool = False) -> Episode:
        """With `doubt_level`, the path's level strays from the record's as far as luck could have taken that."""
        rng = np.random.default_rng([seed, 5])
        path = self._resampler.path(rng, after, periods)
        if doubt_level:
            path *= self._resampler.level(rng, periods)
        return self._episode(seed, after, np.minimum(path, limits.QUANTITY), after)

    @cached_property
    def _resampler(self) -> "Resampler":
        return Resampler(self.table)

    def _episode(self, seed: int, after: int, recorded: np.ndarray, skipped: int) -> Episode:
        """Modelled demand is drawn from its period 1, and its first `skipped` periods are dropped."""
        demand, start = recorded.copy(), np.array([model.opening_level for model in self._models])
        if len(self._columns) < len(self._models):
            rng, no_past = np.random.default_rng([seed, 1]), np.empty((0, len(self._models)))
            drawn = self._sampler.futures(rng, 1, skipped + len(recorded), no_past)[0]
            demand, start = drawn[skipped:], _lead_in(drawn, skipped) if skipped else start
            demand[:, self._columns] = recorded
        if after:
            start[self._columns] = _lead_in(self.table, after)
        return Episode(seed, demand, start, first_period=after + 1)


def _lead_in(demand: np.ndarray, after: int) -> np.ndarray:
    return demand[max(0, after - _LEAD_IN) : after].mean(axis=0)


class Resampler:
    """A sieve bootstrap of a record that has a row for each period and a column for each product.

    Each product gets an autoregression, which keeps its persistence and its short seasons. The surprises that
    drive them are whole rows of the residuals, which keeps the products' joint pattern. Each row is drawn on its
    own, so the past of a path tells no more of its future than the autoregression does.
    """

    def __init__(self, record: np.ndarray) -> None:
        from scipy.signal import lfilter

        self._mean, self._is_whole = record.mean(axis=0), (record == record.round()).all(axis=0)
        self._centred = record - self._mean
        self._filters = [np.append(1.0, -_autoregression(column)) for column in self._centred.T]
        residuals = np.column_stack([lfilter(f, 1.0, c) for f, c in zip(self._filters, self._centred.T, strict=True)])
        self._surprises = residuals - residuals.mean(axis=0)

    def path(self, rng: np.random.Generator, after: int, periods: int) -> np.ndarray:
        """Demand that could have followed the record's first `after` periods."""
        from scipy.signal import lfilter, lfiltic

        path = self._surprises[rng.integers(len(self._surprises), size=periods)]
        for column, terms in enumerate(self._filters):
            if len(terms) > 1:
                memory = lfiltic([1.0], terms, self._centred[:after, column][::-1][: len(terms) - 1])
                path[:, column] = lfilter([1.0], terms, path[:, column], zi=memory)[0]
        path = np.maximum(path + self._mean, 0.0)
        return np.where(self._is_whole, path.round(), path)

    def level(self, rng: np.random.Generator, periods: int) -> np.ndarray:
        """For each product, the factor by which luck could move its mean over so many periods."""
        means = self.path(rng, int(rng.integers(len(self._centred))), periods).mean(axis=0)
        return np.divide(means, self._mean, out=np.ones(len(means)), where=self._mean > 0)


def _autoregression(centred: np.ndarray) -> np.ndarray:
    """The Yule–Walker coefficients, which are always stable, of the order with the least BIC."""
    from scipy.linalg import solve_toeplitz

    n, most = len(centred), min(_LONGEST_MEMORY, len(centred) // 4)
    covariances = np.array([centred[: n - lag] @ centred[lag:] for lag in range(most + 1)]) / n
    if not covariances[0]:
        return np.empty(0)
    correlations = covariances / covariances[0]
    fits = [np.empty(0), *(solve_toeplitz(correlations[:p], correlations[1 : p + 1]) for p in range(1, most + 1))]
    best = min(fits, key=lambda a: n * np.log(max(1 - a @ correlations[1 : len(a) + 1], 1e-12)) + len(a) * np.log(n))
    return _unbiased(best, n) if best.sum() > 0 else best


def _unbiased(coefficients: np.ndarray, n: int) -> np.ndarray:
    """A record of n periods understates its persistence ρ by about (1 + 4ρ) / n. Give that back, if it is stable."""
    persistence, raised = coefficients.sum(), coefficients.copy()
    raised[0] += min((1 + 4 * persistence) / n, (1 - persistence) / 2)
    return raised if abs(np.roots(np.append(1.0, -raised))).max() < 1 else coefficients
