"""What the single and the vector environment do alike, for the sake of other libraries."""

import os
from collections.abc import Mapping
from dataclasses import replace
from enum import Enum
from typing import Any

from gymnasium.envs.registration import EnvSpec

from scm_env.errors import InputError
from scm_env.scenario.editing import plain
from scm_env.scenario.schema import Scenario


class Fixed:
    """An environment whose scenario cannot be replaced, and whose spec can be written as JSON."""

    _scenario: Scenario
    _spec: EnvSpec | None = None

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @scenario.setter
    def scenario(self, _: Any) -> None:
        raise InputError(
            "An environment's scenario is fixed when it is made. For other numbers in one episode, use "
            'reset(options={"changes": {"company.A.hours": 10}}). For another chain, make a new environment.'
        )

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


def arguments_of(env: Any) -> dict[str, Any]:
    """Some of the arguments that an unwrapped single or vector environment was made with."""
    variation = env._variation
    return env._rewards.choices | {
        "action": variation.base.chain.action,
        "observation": "full" if env._observer.with_progress else "paper",
        "demand": variation.base.demand,
        "randomize": variation.ranges or None,
        "clip": env._actions.clip,
    }


def _as_json(name: str, value: Any) -> Any:
    if isinstance(value, Scenario):
        return value.to_dict()
    if isinstance(value, Enum):
        return value.value
    is_data = name in ("scenario", "randomize") and isinstance(value, Mapping | os.PathLike)
    return plain(value) if is_data else value
