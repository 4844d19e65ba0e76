"""The episodes that an agent may be fitted on."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from scm_agents.fitting.simulator import Simulator
from scm_env.demand.models import Series
from scm_env.engine.draws import Sampler
from scm_env.engine.episodes import Episode, World
from scm_env.errors import require_whole
from scm_env.scenario.schema import Scenario, ScenarioSource

FIRST_SEED = 2**31  # the benchmark evaluates only on seeds below this
_SEEDS_A_SET = 10_000
_LEAD_IN = 4  # periods whose mean is a window's opening level


class Training:
    """What `fit` receives: a scenario, and episodes of it that evaluation never uses.

    Play one with `env = training.make_env()` and `env.reset(seed=episode.seed, options=episode.options)`.
    Recorded demand gives overlapping windows of its series. Another `seed` gives other episodes.
    """

    def __init__(
        self,
        scenario: ScenarioSource = "paper",
        *,
        episodes: int = 64,
        seed: int = 0,
        solver: Any = "auto",
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        require_whole("episodes", episodes, 1, _SEEDS_A_SET)
        require_whole("seed", seed, 0, FIRST_SEED // _SEEDS_A_SET - 1)
        self.scenario, self.solver, self.progress = Scenario.load(scenario), solver, progress
        self.seeds = range(FIRST_SEED + seed * _SEEDS_A_SET, FIRST_SEED + seed * _SEEDS_A_SET + episodes)

    @cached_property
    def episodes(self) -> list[Episode]:
        length, periods = recorded_length(self.scenario), self.scenario.periods
        if length is None:
            return [Episode(seed) for seed in self.seeds]
        firsts = np.unique(np.linspace(0, length - periods, len(self.seeds)).round().astype(int))
        return windows(self.scenario, dict(zip(self.seeds, firsts.tolist(), strict=False)), periods)

    def make_env(self, **arguments: Any) -> gym.Env:
        """An environment of the scenario. It takes `SupplyChain-v0`'s other arguments."""
        return gym.make("SupplyChain-v0", **{"scenario": self.scenario, "solver": self.solver} | arguments)


def simulator_for(training: Training, action: str = "gain") -> Simulator:
    """A simulator of the training episodes: all of them, or two where the solver is needed."""
    world, episodes = World(training.scenario, training.solver, action=action), training.episodes
    if world.chain.solver_companies:
        episodes = episodes[:: max(1, len(episodes) - 1)]
    return Simulator(world.chain, world.batch(episodes))


def recorded_length(scenario: Scenario) -> int | None:
    """The periods that all of the scenario's recorded demands cover, if it has any."""
    return min((len(model.values) for model in scenario.demand.values() if isinstance(model, Series)), default=None)


def windows(scenario: Scenario, firsts: dict[int, int], periods: int) -> list[Episode]:
    """For each seed, the episode that plays the recorded demand from an offset. Other demands are drawn."""
    models = list(scenario.demand.values())
    recorded = {column: np.array(model.values) for column, model in enumerate(models) if isinstance(model, Series)}
    sampler, episodes = Sampler(scenario), []
    for seed, first in firsts.items():
        demand = sampler.futures(np.random.default_rng([seed, 1]), 1, periods, np.empty((0, len(models))))[0]
        start = np.array([model.opening_level for model in models])
        for column, values in recorded.items():
            demand[:, column] = values[first : first + periods]
            if first:
                start[column] = values[max(0, first - _LEAD_IN) : first].mean()
        episodes.append(Episode(seed, demand, start, first_period=first + 1))
    return episodes
