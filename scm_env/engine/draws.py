"""An episode's randomness, drawn in advance and kept apart from the state.

Draws have the shape (episodes, periods, columns). The first columns are the customers' demands, and the others are
the `SupplyEvents`.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from scm_env import limits
from scm_env.demand.kinds import Demand
from scm_env.demand.models import uniform
from scm_env.engine.layout import Item, pipeline_length
from scm_env.errors import InputError
from scm_env.scenario.network import turn_order
from scm_env.scenario.schema import Scenario

Numbers = Mapping[str, Mapping[str, Any]]  # for some products, new values of fields of their demand


class SupplyEvents:
    """The columns of the draws that follow the demands. Each takes one row of normal noise.

    First each source with a random lead time has a flag for each age, 1, 2, ...: whether goods that old arrive now.
    Then each source with outages has two: whether it goes down if it is up, and whether it comes back if it is down.
    Last, each source with a `usable` range has its share.
    """

    def __init__(self, scenario: Scenario) -> None:
        sources = {(c.name, link.name): link.terms for c in turn_order(scenario.company) for link in c.links}
        chances, shares = [], []
        usual: list[bool] = []
        self._columns: dict[tuple[Item, str], int] = {}
        for item, terms in sources.items():
            if by_age := terms.lead_time_chances:
                self._columns[item, "arrival_column"] = len(scenario.demand) + len(usual)
                for age in range(1, pipeline_length(terms)):
                    remaining = sum(by_age[age - 1 :])
                    chances.append(by_age[age - 1] / remaining if remaining else 1.0)
                    usual.append(age >= terms.lead_time)
        for item, terms in sources.items():
            if terms.outage:
                self._columns[item, "outage_column"] = len(scenario.demand) + len(usual)
                chances += [terms.outage.start, terms.outage.end]
                usual += [False, True]
        for item, terms in sources.items():
            if terms.usable != (1.0, 1.0):
                self._columns[item, "usable_column"] = len(scenario.demand) + len(usual)
                shares.append(terms.usable)
                usual.append(True)
        self._thresholds = np.array([_quantile(chance) for chance in chances]).reshape(-1, 1)
        self._shares = np.reshape(shares, (-1, 2)).T[:, :, np.newaxis]  # the low ends, and the high ones
        self.on_time = np.array(usual, float)  # a period of nominal lead times, sources up and whole deliveries

    def __len__(self) -> int:
        return len(self.on_time)

    def columns(self, source: Item) -> dict[str, int | None]:
        """Where a source's events stand in a period's draws, by the fields of its record."""
        return {key: self._columns.get((source, key)) for key in ("arrival_column", "outage_column", "usable_column")}

    def join(self, demand: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """Draws, from demand (episodes, periods, demands) and normal noise (episodes, events, periods)."""
        if not len(self.on_time):
            return np.ascontiguousarray(demand)
        flags = len(self._thresholds)
        events = noise[:, :flags] < self._thresholds
        if flags < len(self.on_time):
            low, high = self._shares
            events = np.concatenate([events, low + (high - low) * uniform(noise[:, flags:])], axis=1)
        return np.ascontiguousarray(np.concatenate([demand, events.transpose(0, 2, 1)], axis=2))


Arrivals = SupplyEvents  # the name in pickles of release 0.1


def _quantile(chance: float) -> float:
    return -np.inf if chance <= 0 else np.inf if chance >= 1 else NormalDist().inv_cdf(chance)


class Sampler:
    """Draws episodes of a scenario."""

    _past = 0  # the recorded periods before period 1

    def __init__(self, scenario: Scenario) -> None:
        self.periods, self.arrivals = scenario.periods, SupplyEvents(scenario)
        self._past = scenario.past or 0
        self._adopt(scenario.demand)

    def _adopt(self, models: Mapping[str, Demand]) -> None:
        self.models = models
        self._rows = sum(model.noise_rows for model in models.values()) + len(self.arrivals)
        self.check_size(1, self.periods)
        self._usual_means, self._no_past = self._means(0, self.periods), np.empty((0, len(models)))

    def with_numbers(self, numbers: Numbers) -> "Sampler":
        """The caller knows that the numbers are valid."""
        twin = copy.copy(self)
        twin._adopt({**self.models, **{name: self.models[name].unchecked_copy(**numbers[name]) for name in numbers}})
        return twin

    @property
    def numbers(self) -> int:
        """The normal numbers that an episode takes."""
        return self._rows * self.periods

    def size(self, periods: int) -> int:
        """The numbers that are held while one episode is drawn."""
        return periods * max(self._rows, len(self.models) + len(self.arrivals))

    def check_size(self, episodes: int, periods: int) -> None:
        size = episodes * self.size(periods)
        if size > limits.DRAWS:
            raise InputError(
                f"{episodes:,} episode(s) of {periods:,} periods need {size:,} random numbers at once, and the "
                f"limit is {limits.DRAWS:,}. Use fewer episodes, periods or demands."
            )

    def draw(self, generators: Sequence[np.random.Generator], each: int = 1) -> np.ndarray:
        """The next `each` episodes of every generator."""
        count, numbers = len(generators) * each, self.numbers
        if count > 1:  # the size of one was checked at the start
            self.check_size(count, self.periods)
        noise = normals(generators, each * numbers)
        return self.from_noise(noise if each == 1 else noise.reshape(count, numbers))

    def from_noise(self, noise: np.ndarray, own: Numbers | None = None) -> np.ndarray:
        """An episode for each row of `numbers` normal numbers. Each field in `own` has a value for each episode."""
        by_episode = noise.reshape(len(noise), self._rows, self.periods)
        return self.arrivals.join(*self._demand(by_episode, self._usual_means, self._no_past, own or {}))

    def futures(self, generator: np.random.Generator, count: int, periods: int, past: np.ndarray) -> np.ndarray:
        """Demand that could follow `past`, (periods so far, demands), by the scenario's own models."""
        noise = generator.standard_normal((count, self._rows, periods))
        return np.ascontiguousarray(self._demand(noise, self._means(len(past), periods), past, {})[0])

    def _means(self, after: int, periods: int) -> list[np.ndarray]:
        first = self._past + after + 1
        return [model.means(np.arange(first, first + periods)) for model in self.models.values()]

    def _demand(
        self, noise: np.ndarray, means: list[np.ndarray], past: np.ndarray, own: Numbers
    ) -> tuple[np.ndarray, np.ndarray]:
        """The demand that the first rows of `noise` give, and the rows left over."""
        demand = np.empty((len(noise), len(self.models), noise.shape[2]))  # so that each model writes whole rows
        end = 0
        for column, (name, model) in enumerate(self.models.items()):
            first, end = end, end + model.noise_rows
            if name in own:
                demand[:, column] = model.varied_paths(noise[:, first:end], own[name])
            else:
                demand[:, column] = model.paths(noise[:, first:end], means[column], past[:, column])
        return np.maximum(demand, 0.0, out=demand).transpose(0, 2, 1), noise[:, end:]

    def with_demand(self, demand: Any, count: int, noise: Callable[[int], np.ndarray]) -> np.ndarray:
        """`count` episodes on the user's demand. Lead times stay random: `noise(n)` gives n numbers for each."""
        table = checked_demand(demand, len(self.models))
        self.check_size(count, len(table))
        lead_times = noise(len(self.arrivals) * len(table)).reshape(count, len(self.arrivals), len(table))
        return self.arrivals.join(np.repeat(table[np.newaxis], count, axis=0), lead_times)


def normals(generators: Sequence[np.random.Generator], size: int) -> np.ndarray:
    """A row of standard normal numbers from each generator."""
    noise = np.empty((len(generators), size))
    for row, generator in enumerate(generators):
        generator.standard_normal(None, np.float64, noise[row])
    return noise


def checked_demand(demand: Any, columns: int, what: str = "demand") -> np.ndarray:
    """A user's demand as a new float64 array, with a row for each period and a column for each demand."""
    try:
        table = np.asarray(demand)
    except (TypeError, ValueError):
        table = np.array(None)
    if table.dtype.kind not in "fiu" or np.ma.is_masked(demand):
        raise InputError(f"{what} must be a table of numbers, with rows of equal length and no gaps.")
    if table.ndim == 1 and columns == 1:
        table = table[:, np.newaxis]
    if table.ndim != 2 or table.shape[1] != columns or not 1 <= len(table) <= limits.PERIODS:
        raise InputError(
            f"{what} has the shape {np.shape(demand)}. It needs a row for each of 1 to {limits.PERIODS:,} "
            f"periods, and {columns} column(s): one for each of the scenario's demands."
        )
    table = np.array(table, np.float64, order="C")
    wrong = ~((table >= 0) & (table <= limits.QUANTITY))
    if wrong.any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{what} is {table[row, column]} in period {row + 1}, but must be from 0 to {limits.QUANTITY:g}."
        )
    return table
