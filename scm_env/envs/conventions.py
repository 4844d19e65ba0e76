"""`Environment`: what all the environments do alike, from their arguments to their pickles."""

import os
import warnings
from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import replace
from enum import Enum
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
from gymnasium.envs.registration import EnvSpec

from scm_env.engine.episodes import World
from scm_env.engine.snapshots import Snapshot, Versioned
from scm_env.engine.variation import Variation
from scm_env.envs.spaces.items import links_of, sellers_of
from scm_env.errors import InputError, NotRunningError
from scm_env.scenario.editing import plain
from scm_env.scenario.schema import Scenario

_OF_THE_WORLD = ("scenario", "solver", "control", "action", "time_limit", "demand", "forecaster")


class Environment(Versioned):
    """An environment whose scenario cannot be replaced, and whose spec can be written as JSON.

    Its pickle holds its arguments, a snapshot of its episode, and its `vars`. Its private parts are in `__slots__`,
    which keeps them out of the last: they are made again from the other two.
    """

    __slots__ = ("_arguments", "_variation", "_world")

    _make_again: ClassVar[Callable[..., None]]  # the `__init__` that takes the arguments, whatever a subclass's does
    _spec: EnvSpec | None = None

    def _open(self, arguments: dict[str, Any]) -> World:
        """Take the `locals()` of `__init__`."""
        self._world = world = World(**{name: arguments[name] for name in _OF_THE_WORLD})
        self._variation = Variation(world, arguments["randomize"])
        self._arguments = {name: value for name, value in arguments.items() if name not in ("self", "control")} | {
            "scenario": world.scenario,
            "randomize": self._variation.ranges or None,
            "forecaster": world.chain.forecasters.functions or None,
        }
        return world

    @property
    def scenario(self) -> Scenario:
        return self._world.scenario

    @scenario.setter
    def scenario(self, _: Any) -> None:
        raise InputError(
            "An environment's scenario is fixed when it is made. For other numbers in one episode, use "
            'reset(options={"changes": {"company.A.hours": 10}}). For another chain, make a new environment.'
        )

    @property
    def sellers(self) -> tuple[str | None, ...]:
        """The company that each entry of the action buys from, or None if its source is outside."""
        return sellers_of(self._world.chain)

    @property
    def links(self) -> np.ndarray:
        """A row (i, j) wherever entry i of the action buys a product that is made from the material of entry j."""
        return links_of(self._world.chain)

    @property
    def spec(self) -> EnvSpec | None:
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        self._spec = spec and replace(
            spec,
            kwargs={name: _as_json(name, value) for name, value in spec.kwargs.items()},
            max_episode_steps=spec.max_episode_steps or self._episode_steps(),
        )

    def _episode_steps(self) -> int | None:
        return None

    def _refuse_step(self, has_begun: bool, periods: int) -> NoReturn:
        if has_begun and not periods:
            raise InputError("The scenario's periods is 0: it can be reset and forked, but has no period to play.")
        raise NotRunningError(has_ended=has_begun)

    def _snapshot(self) -> Snapshot:
        """The episode in progress, and the generators of those to come."""
        raise NotImplementedError

    def _resume(self, snapshot: Snapshot) -> None:
        raise NotImplementedError

    def _stored(self) -> Snapshot:
        arguments = self._arguments | {"scenario": self.scenario.to_dict()}
        return {"arguments": arguments, "notes": self.scenario.notes, "episode": self._snapshot(), "vars": vars(self)}

    def _restore(self, stored: Snapshot) -> None:
        scenario = Scenario.load(stored["arguments"]["scenario"])
        scenario._after([note for note in stored["notes"] if note not in scenario.notes])
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # the advice was given when it was made
            self._make_again(**stored["arguments"] | {"scenario": scenario})
        self._resume(stored["episode"])
        vars(self).update(stored["vars"])

    def __copy__(self) -> Self:
        return self._fill(object.__new__(type(self)), object.__getstate__(self))

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Unlike a pickle, it shares the scenario and the chain, and so need not make them again."""
        twin = memo[id(self)] = object.__new__(type(self))
        memo[id(self.scenario)] = self.scenario
        return self._fill(twin, deepcopy(object.__getstate__(self), memo))

    def _fill(self, twin: Self, attributes_and_slots: Any) -> Self:
        for part in attributes_and_slots:
            for name, value in part.items():
                setattr(twin, name, value)
        return twin


def arguments_of(env: Any) -> dict[str, Any]:
    """The arguments that an unwrapped environment was made with. Its `control` is part of the scenario."""
    return dict(env._arguments)


def _as_json(name: str, value: Any) -> Any:
    if isinstance(value, Scenario):
        return value.to_dict()
    if isinstance(value, Enum):
        return value.value
    is_data = name in ("scenario", "randomize") and isinstance(value, Mapping | os.PathLike)
    return plain(value) if is_data else value
