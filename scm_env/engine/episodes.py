"""`World`: a chain together with its demand, from which episodes start."""

import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from scm_env import limits
from scm_env.engine.chain import Chain
from scm_env.engine.draws import Sampler, checked_demand
from scm_env.engine.opening import opening_state
from scm_env.errors import InputError, require_whole, suggest
from scm_env.planning.patience import TIME_LIMIT
from scm_env.scenario.advice import advice
from scm_env.scenario.schema import Scenario, ScenarioSource

NO_ACTION = np.empty((1, 0))
OPTIONS = ("demand", "start", "first_period")


class Episode(NamedTuple):
    """What `reset` needs to play one episode again: `env.reset(seed=e.seed, options=e.options)`."""

    seed: int
    demand: np.ndarray | None = None
    start: np.ndarray | None = None
    first_period: int | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in OPTIONS if getattr(self, key) is not None}


class Batch(NamedTuple):
    """Episodes of one length, ready to play."""

    states: np.ndarray  # a row for each episode, or one row for all
    draws: np.ndarray


class World:
    def __init__(
        self,
        scenario: ScenarioSource,
        solver: Any = "auto",
        control: Sequence[str] | str | None = None,
        action: str = "gain",
        time_limit: float = TIME_LIMIT,
    ) -> None:
        changes = None if control is None else {"control": [control] if isinstance(control, str) else control}
        self.scenario = Scenario.load(scenario, changes)
        for sentence in advice(self.scenario):
            warnings.warn(sentence, stacklevel=1)
        self.sampler = Sampler(self.scenario)
        self.chain = Chain(self.scenario, solver, action, time_limit)
        self._usual_levels = np.array([model.opening_level for model in self.scenario.demand.values()])

    def levels(self, start: Any = None) -> np.ndarray:
        """Each demand's level before period 1: `start`, or by default the scenario's."""
        if start is None:
            return self._usual_levels
        columns = len(self._usual_levels)
        if np.size(start) != columns:
            raise InputError(f"start needs {columns} number(s): one for each of the scenario's demands.")
        return checked_demand(np.reshape(start, (1, -1)), columns, "start")[0]

    def opening(self, options: Mapping[str, Any] | None = None) -> np.ndarray:
        """The state at the end of period 0 under the options of `reset`, as a new array of one row."""
        start, first_period = (options.get("start"), options.get("first_period")) if options else (None, None)
        if start is None and first_period is None:
            return self._usual_opening.copy()
        return self._play_opening(start, 1 if first_period is None else first_period)

    @cached_property
    def _usual_opening(self) -> np.ndarray:
        return self._play_opening(None, 1)

    def _play_opening(self, start: Any, first_period: int) -> np.ndarray:
        require_whole("first_period", first_period, 1, limits.PERIODS)
        levels = self.levels(start)
        flows = dict(zip(self.scenario.demand, levels, strict=True))
        states = opening_state(self.scenario, self.chain.model, flows, first_period)[np.newaxis]
        if self.scenario.opening == "planned":
            self.chain.play(states, NO_ACTION, np.concatenate([levels, self.chain.arrivals.on_time])[np.newaxis])
        materials = self.chain.state(states[0]).materials
        materials["previous_x"] = materials["x"]
        return states

    def draw(self, generators: Sequence[np.random.Generator], options: Mapping[str, Any]) -> np.ndarray:
        """The next episode's draws for each generator, under the options of `reset`."""
        if options.get("demand") is None:
            return self.sampler.draw(generators)
        return self.sampler.with_demand(generators, options["demand"])

    def batch(self, episodes: Sequence[Episode]) -> Batch:
        generators = [np.random.default_rng(episode.seed) for episode in episodes]
        if not any(episode.options for episode in episodes):
            return Batch(self.opening(), self.sampler.draw(generators))
        draws = [self.draw([g], episode.options) for g, episode in zip(generators, episodes, strict=True)]
        return Batch(np.concatenate([self.opening(episode.options) for episode in episodes]), np.concatenate(draws))


def known_options(options: Any) -> dict[str, Any]:
    """The options of `reset`. An unknown one only warns, since wrappers and PettingZoo pass their own."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, such as {{'demand': table}}, not {type(options).__name__}.")
    for key in options.keys() - set(OPTIONS):
        warnings.warn(f"The option {key!r} is unknown, and ignored. {suggest(key, OPTIONS)}", stacklevel=3)
    return dict(options)
