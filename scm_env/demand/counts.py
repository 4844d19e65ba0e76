"""Demand that takes separate values, such as whole numbers. Each is drawn from a table of its distribution."""

import math
from functools import lru_cache
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scm_env.demand.models import DemandModel
from scm_env.files.fields import Amount, Chance, Quantity, Size

_MOST_VALUES = 1_000_000  # in a table
_CELLS, _REACH = 1 << 14, 8.0  # of the grid over the noise, which reaches this far each way


class _Tabled(DemandModel):
    """Independent draws from one distribution."""

    single_fields: ClassVar[tuple[str, ...]] = ("mean", "sigma", "unit")

    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        """The values, and for each the chance of it or an earlier one."""
        raise NotImplementedError

    def paths(self, noise: np.ndarray, means: np.ndarray, past: np.ndarray) -> np.ndarray:
        """Most noise falls in a cell of the grid that has a single value, which spares it the search."""
        values, thresholds = _table(self)
        noise = noise[:, 0]
        if noise.size < _CELLS // 4:  # too few to pay for a grid
            return values[thresholds.searchsorted(noise)]
        from scm_env.demand.grid import look_up  # only here does a scenario need numba

        demand = np.empty(noise.shape)
        look_up(np.ascontiguousarray(noise), values, thresholds, _grid(self), _REACH, demand)
        return demand


@lru_cache(maxsize=256)
def _table(model: _Tabled) -> tuple[np.ndarray, np.ndarray]:
    """The values, and the noise at which each gives way to the next."""
    from scipy.special import ndtri

    values, cumulative = model.distribution()
    return values, np.maximum.accumulate(ndtri(cumulative[:-1].clip(0.0, 1.0)))


@lru_cache(maxsize=256)
def _grid(model: _Tabled) -> np.ndarray:
    """Each cell's value, or −1 if it has several."""
    values, thresholds = _table(model)
    edges = np.linspace(-_REACH, _REACH, _CELLS + 1)
    edges[[0, -1]] = -np.inf, np.inf
    low, high = thresholds.searchsorted(edges[:-1] - 1e-12), thresholds.searchsorted(edges[1:] + 1e-12)
    return np.where(low == high, values[low], -1.0)


class _Counted(_Tabled):
    """A whole number of `unit`s. The mean and the spread are in goods, like every other quantity."""

    mean: Quantity[Amount]
    unit: Quantity[Size] = 1.0

    @property
    def is_whole(self) -> bool:
        return self.unit.is_integer()

    @property
    def dispersion(self) -> float:
        """The count's variance over its mean."""
        raise NotImplementedError

    def means(self, periods: np.ndarray) -> np.ndarray:
        return self.mean + np.zeros(len(periods))

    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        from scipy.special import betainc, pdtr

        low, high = self._likely_counts()
        counts, mean, excess = np.arange(low, high + 1.0), self.mean / self.unit, self.dispersion - 1
        if excess < 1e-9:
            return counts * self.unit, pdtr(counts, mean)
        return counts * self.unit, betainc(mean / excess, counts + 1, 1 / self.dispersion)

    def _likely_counts(self) -> tuple[int, int]:
        """A range that a count leaves with a chance below 10⁻¹⁶."""
        mean = self.mean / self.unit
        spread = 10 * math.sqrt(mean * self.dispersion)
        return math.floor(max(mean - spread, 0.0)), math.ceil(mean + spread + 40 * self.dispersion)

    def _check_spread(self) -> None:
        """Refuse a mean and a spread that this kind cannot have together."""

    @model_validator(mode="after")
    def _table_fits(self) -> Self:
        self._check_spread()
        low, high = self._likely_counts()
        if high - low > _MOST_VALUES:
            raise ValueError(
                f"this demand spreads over more than the limit of {_MOST_VALUES:,} whole numbers. "
                "Count it in a larger unit, such as unit = 100"
            )
        return self


class Poisson(_Counted):
    """Customers who come independently, each for one `unit`."""

    kind: Literal["poisson"]

    @property
    def dispersion(self) -> float:
        return 1.0


class Geometric(_Counted):
    """0, 1, 2, ..., each less likely than the last by the same factor."""

    kind: Literal["geometric"]

    @property
    def dispersion(self) -> float:
        return 1 + self.mean / self.unit


class NegativeBinomial(_Counted):
    """Counts that vary more than Poisson's, with the standard deviation `sigma`."""

    kind: Literal["negative-binomial"]
    sigma: Quantity[Amount]

    @property
    def dispersion(self) -> float:
        return self.sigma**2 / (self.mean * self.unit)

    def _check_spread(self) -> None:
        if self.mean < 1e-9:
            raise ValueError(f"mean is {self.mean:g}, but a demand that varies needs a mean of 1e-09 or more")
        if self.dispersion <= 1:
            raise ValueError(
                f"sigma ({self.sigma:g}) must be above {math.sqrt(self.mean * self.unit):.6g}, which is the spread "
                'of Poisson demand with this mean. Raise it, or use kind = "poisson"'
            )


class Discrete(_Tabled):
    """One of `values`, with the given `chances`, or else all equally likely."""

    kind: Literal["discrete"]
    values: Quantity[tuple[Amount, ...]] = Field(min_length=1, max_length=_MOST_VALUES)
    chances: tuple[Chance, ...] | None = None

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        if self.chances is not None and len(self.chances) != len(self.values):
            raise ValueError(f"there are {len(self.values)} values and {len(self.chances)} chances. Give one for each")
        if self.chances is not None and abs(sum(self.chances) - 1) > 1e-6:
            raise ValueError(f"chances sum to {sum(self.chances):g}. Make them sum to 1")
        return self

    @property
    def is_whole(self) -> bool:
        return all(value.is_integer() for value in self.values)

    def means(self, periods: np.ndarray) -> np.ndarray:
        return np.full(len(periods), np.average(self.values, weights=self.chances))

    def distribution(self) -> tuple[np.ndarray, np.ndarray]:
        cumulative = np.cumsum(self.chances or np.ones(len(self.values)))
        return np.array(self.values), cumulative / cumulative[-1]
