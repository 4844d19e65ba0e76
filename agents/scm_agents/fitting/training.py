"""The episodes that an agent may be fitted on."""

import copy
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, Self

import gymnasium as gym
import numpy as np

from scm_agents.fitting.recent import Continuations
from scm_agents.fitting.resampling import Record
from scm_env import InputError, Scenario
from scm_env.internals import (
    TIME_LIMIT,
    DemandFunction,
    Episode,
    Ranges,
    ScenarioSource,
    checked_demand,
    published,
    recorded_periods,
    require_whole,
    without_future,
)

FIRST_SEED = 2**31  # the benchmark evaluates only on seeds below this
SEEDS_A_SET = 10_000
_SHORTEST_PATH, _HORIZONS_A_PATH = 48, 6  # long enough that the opening does not decide the fit


class Training:
    """What `fit` receives: a scenario, and episodes of it that evaluation never uses.

    Play one with `env = training.make_env()` and `env.reset(seed=episode.seed, options=episode.options)`.
    Each lasts `periods`. Recorded demand gives paths that are resampled from it, and then `counts_stock` is true:
    the business goes on, so score an episode with its closing stock. The first `warm_up` periods should not be
    scored. With a `past`, `scenario` ends at its close, and the paths go on from there at the recent level.

    Another `seed` gives other episodes. The other arguments are as for the environment, but only `make_env` heeds
    `randomize`.
    """

    is_replay = False
    time_limit = TIME_LIMIT
    _demand: DemandFunction | None = None
    _forecaster: Mapping[str, Any] | None = None
    _randomize: Ranges | None = None

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        *,
        episodes: int = 64,
        seed: int = 0,
        solver: Any = "auto",
        progress: Callable[[int, int], None] | None = None,
        demand: DemandFunction | None = None,
        forecaster: Mapping[str, Any] | None = None,
        time_limit: float = TIME_LIMIT,
        randomize: Ranges | None = None,
    ) -> None:
        self.seeds = _seeds(episodes, seed)
        self.scenario, self.solver, self.progress = without_future(Scenario.load(scenario)), solver, progress
        self._demand, self._forecaster, self.time_limit = demand, forecaster, time_limit
        self._randomize = randomize

    @cached_property
    def _recorded(self) -> int:
        return 0 if self._demand else recorded_length(self.scenario) or 0

    @property
    def counts_stock(self) -> bool:
        return bool(self._recorded) and not self.is_replay

    @property
    def periods(self) -> int:
        scenario = self.scenario
        path = max(_SHORTEST_PATH, _HORIZONS_A_PATH * max(company.horizon for company in scenario.company))
        if scenario.past:
            return max(path, scenario.cycle or 0)
        return min(self._recorded, path) if self.counts_stock else scenario.periods

    @cached_property
    def warm_up(self) -> int:
        problem = None if self._demand else published(self.scenario)
        return problem.warm_up if problem else 0

    @cached_property
    def episodes(self) -> list[Episode]:
        if self._demand:
            return self._drawn_by(self._demand)
        if not self._recorded:
            return [Episode(seed) for seed in self.seeds]
        if self.scenario.past:
            return self._drawn_by(self._continuations)
        firsts = np.linspace(0, self._recorded - self.periods, len(self.seeds)).round().astype(int)
        record, offsets = Record(self.scenario), (np.unique(firsts) if self.is_replay else firsts).tolist()
        episode = record.released_window if self.is_replay else record.resampled
        return [episode(seed, after, self.periods) for seed, after in zip(self.seeds, offsets, strict=False)]

    @cached_property
    def _continuations(self) -> Continuations:
        return Continuations(self.scenario, self.periods)

    def _drawn_by(self, function: DemandFunction) -> list[Episode]:
        """A seed's own numbers go to the lead times, so the demand takes others."""
        tables = {seed: function(np.random.default_rng([seed, 1]), self.periods) for seed in self.seeds}
        columns = len(self.scenario.demand)
        drawn = {seed: checked_demand(table, columns, "The demand function's result") for seed, table in tables.items()}
        if odd := {len(demand) for demand in drawn.values()} - {self.periods}:
            raise InputError(f"To fit an agent, the demand function must give {self.periods} periods, not {min(odd)}.")
        return [Episode(seed, demand) for seed, demand in drawn.items()]

    def resized(self, *, episodes: int, seed: int = 0) -> Self:
        """The same training, with another number or another set of episodes."""
        other = copy.copy(self)
        other.seeds = _seeds(episodes, seed)
        vars(other).pop("episodes", None)
        return other

    @property
    def env_arguments(self) -> dict[str, Any]:
        """Those of the environment that it is of, but for `randomize`."""
        given = {"demand": self._demand, "forecaster": self._forecaster}
        always = {"scenario": self.scenario, "solver": self.solver, "time_limit": self.time_limit}
        return always | {key: part for key, part in given.items() if part}

    def make_env(self, **arguments: Any) -> gym.Env:
        """An environment of the scenario. It takes `SupplyChain-v0`'s other arguments."""
        own: dict[str, Any] = self.env_arguments | ({"randomize": self._randomize} if self._randomize else {})
        if self.scenario.past:  # it has no periods of its own left to play
            own["demand"] = partial(_lasting, self._demand or self._continuations, self.periods)
        return gym.make("SupplyChain-v0", **own | arguments)


def _lasting(demand: DemandFunction, periods: int, rng: np.random.Generator, _: int) -> Any:
    return demand(rng, periods)


def report(training: Training, done: int, total: int) -> None:
    if training.progress:
        training.progress(done, total)


class ReplayedTraining(Training):
    """Training as release 0.1 did it, for its baselines: on windows of the record itself, and on plain profit."""

    is_replay = True


def _seeds(episodes: int, seed: int) -> range:
    require_whole("episodes", episodes, 1, SEEDS_A_SET)
    require_whole("seed", seed, 0, FIRST_SEED // SEEDS_A_SET - 1)
    return range(FIRST_SEED + seed * SEEDS_A_SET, FIRST_SEED + seed * SEEDS_A_SET + episodes)


def recorded_length(scenario: Scenario) -> int | None:
    """The periods that all of the scenario's recorded demands cover, if it has any.

    A published problem's series is no record of the past, but the whole of the problem.
    """
    length = recorded_periods(scenario)
    return length if length and not published(scenario) else None
