"""Episodes on recorded demand: the record itself, and new paths that behave like it without repeating it."""

from functools import cached_property

import numpy as np

from scm_agents.fitting.drift import mean_and_spread, yule_walker
from scm_env import Scenario
from scm_env.internals import Episode, Sampler, Series, limits

_LEAD_IN = 4  # periods whose mean is an episode's opening level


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

    With `drift`, that is done to what is left beside each product's drift and season, which every path follows.
    Such paths lie within the record's own periods, and the record may have NaN where nothing is known.
    """

    def __init__(self, record: np.ndarray, cycle: int | None = None, drift: bool = False) -> None:
        from scipy.signal import lfilter

        self._is_whole = (np.isnan(record) | (record == record.round())).all(axis=0)
        if drift:
            record = np.column_stack([_without_gaps(column) for column in record.T])
            self._mean, self._spread = np.stack([mean_and_spread(column, cycle) for column in record.T], axis=2)
        else:
            self._mean, self._spread = record.mean(axis=0, keepdims=True), np.ones((1, record.shape[1]))
        self._centred = (record - self._mean) / self._spread
        self._filters = [np.append(1.0, -_autoregression(column)) for column in self._centred.T]
        residuals = np.column_stack([lfilter(f, 1.0, c) for f, c in zip(self._filters, self._centred.T, strict=True)])
        self._surprises = residuals - residuals.mean(axis=0)

    @property
    def noise(self) -> np.ndarray:
        """The record less its mean, or its drift and season: what counts as luck."""
        return self._centred * self._spread

    def path(self, rng: np.random.Generator, after: int, periods: int) -> np.ndarray:
        """Demand that could have followed the record's first `after` periods."""
        from scipy.signal import lfilter, lfiltic

        path = self._surprises[rng.integers(len(self._surprises), size=periods)]
        for column, terms in enumerate(self._filters):
            if len(terms) > 1:
                memory = lfiltic([1.0], terms, self._centred[:after, column][::-1][: len(terms) - 1])
                path[:, column] = lfilter([1.0], terms, path[:, column], zi=memory)[0]
        rows = np.arange(after, after + periods).clip(max=len(self._mean) - 1)
        path = np.maximum(path * self._spread[rows] + self._mean[rows], 0.0)
        return np.where(self._is_whole, path.round(), path)

    def level(self, rng: np.random.Generator, periods: int) -> np.ndarray:
        """For each product, the factor by which luck could move its mean over so many periods."""
        means = self.path(rng, int(rng.integers(len(self._centred))), periods).mean(axis=0)
        usual = self._mean.mean(axis=0)
        return np.divide(means, usual, out=np.ones(len(means)), where=usual > 0)


def _without_gaps(demand: np.ndarray) -> np.ndarray:
    known = np.flatnonzero(~np.isnan(demand))
    return np.interp(np.arange(len(demand)), known, demand[known]) if len(known) else np.zeros(len(demand))


def _autoregression(centred: np.ndarray) -> np.ndarray:
    best, _ = yule_walker(centred)
    return _unbiased(best, len(centred)) if best.sum() > 0 else best


def _unbiased(coefficients: np.ndarray, n: int) -> np.ndarray:
    """A record of n periods understates its persistence ρ by about (1 + 4ρ) / n. Give that back, if it is stable."""
    persistence, raised = coefficients.sum(), coefficients.copy()
    raised[0] += min((1 + 4 * persistence) / n, (1 - persistence) / 2)
    return raised if abs(np.roots(np.append(1.0, -raised))).max() < 1 else coefficients
