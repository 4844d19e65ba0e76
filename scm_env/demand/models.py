"""Demand around a mean, and recorded demand. A model turns normal noise into many episodes of demand at once."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scm_env import limits
from scm_env.files.fields import Amount, Chance, Count, Number, Quantity, Section


class DemandModel(Section):
    """Demand for one product. `start` is its level before period 1."""

    start: Quantity[Amount | None] = None

    noise_rows: ClassVar[int] = 1
    single_fields: ClassVar[tuple[str, ...]] = ()  # `paths` takes any other as a column, with a row for each episode

    @property
    def opening_level(self) -> float:
        return float(self.means(np.array([1]))[0]) if self.start is None else self.start

    @property
    def is_whole(self) -> bool:
        """Whether demand is always a whole number."""
        return False

    def means(self, periods: np.ndarray) -> np.ndarray:
        """The mean in each of these periods, before demand is cut off at 0."""
        raise NotImplementedError

    def paths(self, noise: np.ndarray, means: np.ndarray, past: np.ndarray) -> np.ndarray:
        """Demand before the cut at 0, shape (episodes, periods), in the periods that follow those in `past`.

        `noise` has the shape (episodes, noise_rows, periods), and `means` are those periods' means.
        """
        raise NotImplementedError

    def varied_paths(self, noise: np.ndarray, numbers: Mapping[str, np.ndarray]) -> np.ndarray:
        """`paths` from period 1, in which each episode has its own value of some fields."""
        periods, no_past = np.arange(1, noise.shape[2] + 1), np.empty(0)
        if numbers.keys().isdisjoint(self.single_fields):
            model = self._by_episode(numbers)
            return model.paths(noise, model.means(periods), no_past)
        paths = np.empty((len(noise), len(periods)))
        for i in range(len(noise)):
            model = self.unchecked_copy(**{field: values.item(i) for field, values in numbers.items()})
            paths[i] = model.paths(noise[i : i + 1], model.means(periods), no_past)
        return paths

    def varied_levels(self, numbers: Mapping[str, np.ndarray]) -> np.ndarray:
        """The `opening_level` of each such episode, or one for all."""
        model = self._by_episode(numbers)
        return np.ravel(model.means(np.array([1])) if model.start is None else model.start)

    def _by_episode(self, numbers: Mapping[str, np.ndarray]) -> Self:
        return self.unchecked_copy(**{field: values[:, np.newaxis] for field, values in numbers.items()})


class _AroundMean(DemandModel):
    """Independent normal noise around a known mean."""

    sigma: Quantity[Amount]

    def paths(self, noise: np.ndarray, means: np.ndarray, past: np.ndarray) -> np.ndarray:
        return means + self.sigma * noise[:, 0]


class Steps(_AroundMean):
    """The paper's demand: a mean that steps at fixed periods."""

    kind: Literal["steps"]
    levels: Quantity[tuple[tuple[Annotated[Count, Field(le=10 * limits.PERIODS)], Amount], ...]] = Field(min_length=1)

    @model_validator(mode="after")
    def _levels_are_in_order(self) -> Self:
        starts = [period for period, _ in self.levels]
        if starts[0] != 1 or any(a >= b for a, b in pairwise(starts)):
            raise ValueError("levels must be [from period, mean] pairs that begin at period 1 and go forward")
        return self

    def means(self, periods: np.ndarray) -> np.ndarray:
        starts, means = np.array(self.levels).T
        return means[starts.searchsorted(periods, side="right") - 1]


class Normal(_AroundMean):
    """Stationary, independent demand."""

    kind: Literal["normal"]
    mean: Quantity[Amount]

    def means(self, periods: np.ndarray) -> np.ndarray:
        return self.mean + np.zeros(len(periods))


class Seasonal(_AroundMean):
    """A sine wave of `cycle` periods, at its highest in period `peak`."""

    kind: Literal["seasonal"]
    mean: Quantity[Amount]
    amplitude: Quantity[Amount]
    cycle: Annotated[Amount, Field(ge=2)]
    peak: Amount

    def means(self, periods: np.ndarray) -> np.ndarray:
        wave = np.cos(2 * np.pi * (periods - self.peak) / self.cycle)
        return np.maximum(self.mean + self.amplitude * wave, 0.0)


class Trend(_AroundMean):
    """A mean of `level` in period 1 that changes by `slope` a period."""

    kind: Literal["trend"]
    level: Quantity[Amount]
    slope: Quantity[Annotated[Number, Field(ge=-limits.QUANTITY, le=limits.QUANTITY)]]

    def means(self, periods: np.ndarray) -> np.ndarray:
        return np.maximum(self.level + self.slope * (periods - 1), 0.0)


class Autocorrelated(DemandModel):
    """AR(1): each period keeps `rho` of the last one's distance from the mean, and adds noise `sigma`."""

    kind: Literal["autocorrelated"]
    mean: Quantity[Amount]
    rho: Annotated[Number, Field(gt=-1, lt=1)]
    sigma: Quantity[Amount]

    single_fields: ClassVar[tuple[str, ...]] = ("rho",)

    def means(self, periods: np.ndarray) -> np.ndarray:
        return self.mean + np.zeros(len(periods))

    def paths(self, noise: np.ndarray, means: np.ndarray, past: np.ndarray) -> np.ndarray:
        from scipy.signal import lfilter

        shocks = self.sigma * noise[:, 0]
        if len(past):
            shocks[:, 0] += self.rho * (past[-1] - self.mean)
        return self.mean + lfilter([1.0], [1.0, -self.rho], shocks, axis=1)


class Intermittent(DemandModel):
    """With probability `chance` an order of about `size`; otherwise nothing."""

    kind: Literal["intermittent"]
    chance: Chance
    size: Quantity[Amount]
    sigma: Quantity[Amount]

    noise_rows: ClassVar[int] = 2

    def means(self, periods: np.ndarray) -> np.ndarray:
        return self.chance * self.size + np.zeros(len(periods))

    def paths(self, noise: np.ndarray, means: np.ndarray, past: np.ndarray) -> np.ndarray:
        return np.where(uniform(noise[:, 1]) < self.chance, self.size + self.sigma * noise[:, 0], 0.0)


class Shifts(DemandModel):
    """A mean of `level` in period 1. Later, with probability `chance`, it moves anywhere in [low, high]."""

    kind: Literal["shifts"]
    level: Quantity[Amount]
    low: Quantity[Amount]
    high: Quantity[Amount]
    chance: Chance
    sigma: Quantity[Amount]

    noise_rows: ClassVar[int] = 3

    @model_validator(mode="after")
    def _range_is_in_order(self) -> Self:
        if self.low > self.high:
            raise ValueError(f"low ({self.low:g}) is above high ({self.high:g}). Swap them")
        return self

    def means(self, periods: np.ndarray) -> np.ndarray:
        middle = (self.low + self.high) / 2
        return middle + (self.level - middle) * (1 - self.chance) ** (periods - 1)

    def paths(self, noise: np.ndarray, means: np.ndarray, past: np.ndarray) -> np.ndarray:
        steps = np.arange(noise.shape[2])
        shifted = (uniform(noise[:, 1]) < self.chance) & (len(past) + steps > 0)
        position = uniform(noise[:, 2])
        levels = self.low + (self.high - self.low) * position
        # Without a shift in the first period, its draw is free to choose the level that carries on.
        present = self._present_level(past, position[:, :1]) if len(past) else self.level
        levels[:, :1] = np.where(shifted[:, :1], levels[:, :1], present)
        latest_shift = np.maximum.accumulate(shifted * steps, axis=1)
        return np.take_along_axis(levels, latest_shift, axis=1) + self.sigma * noise[:, 0]

    def _present_level(self, past: np.ndarray, quantiles: np.ndarray) -> np.ndarray:
        """Quantiles of today's unseen level given the demands so far, by a Bayes filter on a grid."""
        points, memory = 64, 100
        grid = np.append(self.level, np.linspace(self.low, self.high, points))
        after_shift = np.append(0.0, np.full(points, 1 / points))
        belief = np.append(1.0, np.zeros(points))
        spread = max(self.sigma, (self.high - self.low) / points, 1e-9)
        for seen in past[1:][-memory:]:
            belief = (1 - self.chance) * belief + self.chance * after_shift
            belief *= np.exp(-0.5 * ((seen - grid) / spread) ** 2) + 1e-100
            belief /= belief.sum()
        return grid[np.minimum(belief.cumsum().searchsorted(quantiles), points)]


class Series(DemandModel):
    """Recorded demand, played from its first value whatever the seed. A `file` demand loads as one."""

    kind: Literal["series"]
    values: Quantity[tuple[Amount, ...]] = Field(min_length=1, max_length=limits.PERIODS, repr=False)
    out_of_stock: tuple[Count, ...] = Field((), repr=False)  # the periods, from 1, whose sales tell nothing of demand

    noise_rows: ClassVar[int] = 0

    @property
    def is_whole(self) -> bool:
        return all(value.is_integer() for value in self.values)

    def known(self, periods: int) -> np.ndarray:
        """The demand in the first so many periods, with NaN where the item was out of stock."""
        demand = np.array(self.values[:periods])
        demand[[period - 1 for period in self.out_of_stock if period <= len(demand)]] = np.nan
        return demand

    def first(self, periods: int) -> Self:
        """The record up to this period."""
        out_of_stock = tuple(period for period in self.out_of_stock if period <= periods)
        return self.unchecked_copy(values=self.values[:periods], out_of_stock=out_of_stock)

    def means(self, periods: np.ndarray) -> np.ndarray:
        return np.array(self.values[: periods[-1] if len(periods) else 1]).take(periods - 1, mode="clip")

    def paths(self, noise: np.ndarray, means: np.ndarray, past: np.ndarray) -> np.ndarray:
        return np.tile(means, (len(noise), 1))


def uniform(noise: np.ndarray) -> np.ndarray:
    """Standard normal noise as uniform noise on (0, 1)."""
    from scipy.special import ndtr

    return ndtr(noise)
