"""`World`: a chain together with its demand, from which episodes start."""

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from scm_env import limits
from scm_env.engine.chain import NO_ACTION, Chain
from scm_env.engine.closing import Close
from scm_env.engine.draws import Numbers, Sampler, checked_demand, normals
from scm_env.engine.forecasters import Forecaster
from scm_env.engine.opening import opening_state
from scm_env.errors import InputError, require_whole, suggest
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.scenario.advice import advice
from scm_env.scenario.past import past_demand
from scm_env.scenario.schema import Scenario, ScenarioSource

OPTIONS = ("demand", "start", "first_period", "changes")

DemandFunction = Callable[[np.random.Generator, int], Any]


class Episode(NamedTuple):
    """What `reset` needs to play one episode again: `env.reset(seed=e.seed, options=e.options)`."""

    seed: int
    demand: np.ndarray | None = None
    start: np.ndarray | None = None
    first_period: int | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self._fields[1:] if getattr(self, key) is not None}


class Batch(NamedTuple):
    """Episodes of one length, ready to play."""

    states: np.ndarray  # a row for each episode, or one row for all
    draws: np.ndarray


class World:
    """`demand` is a function that draws in place of the scenario's models."""

    demand: DemandFunction | None = None
    close: Close | None = None  # for a scenario with a past. Set it before the first opening

    def __init__(
        self,
        scenario: ScenarioSource,
        solver: Any = "auto",
        control: Sequence[str] | str | None = None,
        action: str = "gain",
        time_limit: float = TIME_LIMIT,
        demand: DemandFunction | None = None,
        forecaster: Forecaster | None = None,
    ) -> None:
        if demand is not None and not callable(demand):
            raise InputError('demand is a function (rng, periods). For a table, use reset(options={"demand": table}).')
        changes = None if control is None else {"control": [control] if isinstance(control, str) else control}
        self.scenario, self.demand = Scenario.load(scenario, changes), demand
        for sentence in advice(self.scenario):
            warnings.warn(sentence, stacklevel=1)
        self.sampler = Sampler(self.scenario)
        self.chain = Chain(self.scenario, solver, action, time_limit, forecaster)

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.scenario)

    def _twin(self, **parts: Any) -> "World":
        twin = object.__new__(World)
        vars(twin).update({name: getattr(self, name) for name in ("scenario", "demand", "chain", "sampler")} | parts)
        return twin

    def varied(self, changes: Mapping[str, Any]) -> "World":
        """This world with other numbers, as in `Scenario.with_changes`."""
        scenario = self.scenario.with_changes(changes)
        return self._twin(scenario=scenario, sampler=Sampler(scenario), chain=self.chain.varied(scenario))

    def with_numbers(self, array: np.ndarray, changes: Mapping[str, float], demand: Numbers) -> "World":
        """A quick `varied`, for one episode: `Chain.with_array`, and for some products new numbers of their demand."""
        sampler = self.sampler.with_numbers(demand) if demand else self.sampler
        return self._twin(sampler=sampler, chain=self.chain.with_array(array, changes))

    def lasting(self, periods: int) -> "World":
        """This world, with room in its states for all that forecasters see in an episode of this length."""
        if periods <= self.chain.periods or not self.chain.forecasters.functions:
            return self
        chain = copy.copy(self.chain)
        chain.periods = periods
        return self._twin(chain=chain)

    @cached_property
    def _usual_levels(self) -> np.ndarray:
        if self.scenario.past:  # before it, which is the level of its first period in stock
            known = (column[~np.isnan(column)] for column in past_demand(self.scenario).T)
            firsts = zip(self.sampler.models.values(), known, strict=True)
            return np.array([column[:1].sum() if model.start is None else model.start for model, column in firsts])
        return np.array([model.opening_level for model in self.sampler.models.values()])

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
        is_usual = not options or (options.get("start") is None and options.get("first_period") is None)
        if is_usual and not self.chain.forecasters.functions:
            return self._usual_opening.copy()
        return self._new_opening(options or {})

    @cached_property
    def _usual_opening(self) -> np.ndarray:
        return self._new_opening({})

    def _new_opening(self, options: Mapping[str, Any]) -> np.ndarray:
        states, levels = self.before_opening(options)[np.newaxis], self.levels(options.get("start"))[np.newaxis]
        return self.opened(states, levels, lambda states, today: self.chain.play(states, NO_ACTION, today))

    def before_opening(self, options: Mapping[str, Any]) -> np.ndarray:
        """The state in which period 0, if there is one, is about to be played."""
        first_period = 1 if options.get("first_period") is None else options["first_period"]
        require_whole("first_period", first_period, 1, limits.PERIODS)
        if self.scenario.past and (first_period > 1 or options.get("start") is not None):
            raise InputError("With a past, an episode opens at its close. Leave out start and first_period.")
        levels = dict(zip(self.scenario.demand, self.levels(options.get("start")).tolist(), strict=True))
        return opening_state(self.scenario, self.chain, levels, first_period, self.close)

    def opened(
        self, states: np.ndarray, levels: np.ndarray, play: Callable[[np.ndarray, np.ndarray], None]
    ) -> np.ndarray:
        """The states from `before_opening`, once `play(states, today)` has played any period 0 at each one's levels."""
        if self.scenario.opening == "planned":
            play(states, np.hstack([levels, self.chain.arrivals.on_time[np.newaxis].repeat(len(levels), 0)]))
        at = self.chain.positions.materials
        states[:, at["previous_x"].astype(int)] = states[:, at["x"].astype(int)]
        return states

    def draw(self, generators: Sequence[np.random.Generator], options: Mapping[str, Any]) -> np.ndarray:
        """The next episode's draws for each generator, under the options of `reset`."""
        if options.get("demand") is not None:
            return self.sampler.with_demand(options["demand"], len(generators), partial(normals, generators))
        if self.demand is None:
            return self.sampler.draw(generators)
        return np.concatenate([self.draw([each], {"demand": self.own_demand(each)}) for each in generators])

    def own_demand(self, generator: np.random.Generator) -> np.ndarray:
        """The next episode of the `demand` function."""
        assert self.demand is not None
        table = self.demand(generator, self.sampler.periods)
        return checked_demand(table, len(self.sampler.models), "The demand function's result")

    def batch(self, episodes: Sequence[Episode]) -> Batch:
        generators = [np.random.default_rng(episode.seed) for episode in episodes]
        if not any(episode.options for episode in episodes):
            return Batch(self.opening(), self.draw(generators, {}))
        draws = [self.draw([g], episode.options) for g, episode in zip(generators, episodes, strict=True)]
        return Batch(np.concatenate([self.opening(episode.options) for episode in episodes]), np.concatenate(draws))


def known_options(options: Any) -> dict[str, Any]:
    """The options of `reset`. An unknown one only warns, since wrappers and PettingZoo pass their own."""
    if options is None:
        return {}
    if not isinstance(options, Mapping):
        raise InputError(f"options must be a dict, such as {{'demand': table}}, not {type(options).__name__}.")
    changes = options.get("changes")
    if changes is not None and not (isinstance(changes, Mapping) and all(isinstance(key, str) for key in changes)):
        raise InputError('The option "changes" is a dict from keys to values, such as {"company.A.hours": 10}.')
    for key in options.keys() - set(OPTIONS):
        warnings.warn(f"The option {key!r} is unknown, and ignored. {suggest(key, OPTIONS)}", stacklevel=3)
    return dict(options)
