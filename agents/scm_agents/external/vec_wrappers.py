"""Stable-Baselines3's own wrappers, such as `VecNormalize` and `VecFrameStack`, around a single environment."""

import copy
import re
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv, VecEnv, VecEnvWrapper, VecNormalize

from scm_agents.external import wrappers
from scm_env.internals import SupplyChainVecEnv


def split(env: Any) -> tuple[list[Any], Any]:
    """A `VecEnv`'s wrappers from the inside out, and what lies under them: a member, where one can be reached."""
    found = []
    while isinstance(env, VecEnvWrapper):
        found += [] if wrappers.is_onlooker(env) else [env]
        env = env.venv
    if isinstance(env, DummyVecEnv):
        env = env.envs[0]
    return found[::-1], env.vector_env if isinstance(env, SupplyChainVecEnv) else env


def acting(found: list[Any]) -> list[str]:
    return [type(each).__name__ for each in found if not isinstance(each, VecNormalize) or each.norm_obs]


def can_be_asked(env: Any) -> bool:
    return isinstance(env, SubprocVecEnv) and not env.closed


def in_other_processes(env: Any) -> list[str]:
    """The names of the wrappers that may change what a `SubprocVecEnv`'s members show or do. They cannot be copied."""
    if not can_be_asked(env):
        return []
    names = re.findall(r"<(\w+)(?=<(?!SupplyChain-v))", env.env_method("__str__", indices=0)[0])
    return [name for name in names if name not in wrappers.ONLOOKERS and not name.endswith("Reward")]


class VecStack:
    """Copies of wrappers, with their statistics frozen. Each is kept as its class and state, which can be pickled."""

    def __init__(self, found: list[Any]) -> None:
        self._members = found[0].num_envs
        self._layers = copy.deepcopy([(type(wrapper), state_of(wrapper)) for wrapper in found])
        for kind, state in self._layers:
            wrappers.freeze(state)
            if issubclass(kind, VecNormalize):
                state.update(num_envs=self._members, returns=np.zeros(self._members))

    def around(self, env: gym.Env) -> gym.Env:
        top = bottom = _Alike(env, self._members)
        for kind, state in copy.deepcopy(self._layers):
            top = rebuilt(kind, state | {"venv": top})
        return _FirstMember(top, bottom)


def state_of(wrapper: Any) -> dict[str, Any]:
    return {key: value for key, value in vars(wrapper).items() if key not in ("venv", "class_attributes")}


def rebuilt(kind: Any, state: dict[str, Any]) -> Any:
    wrapper = object.__new__(kind)
    vars(wrapper).update({"venv": None, "class_attributes": {}} | state)
    return wrapper


class _Alike(DummyVecEnv):
    """One environment as a vector of equal members, as many as the wrappers above it were made for.

    It reports no episode's end to them, and so is never reset unasked.
    """

    def __init__(self, env: gym.Env, members: int) -> None:
        self.envs, self.ends = [env] * members, (False, False)
        self.asked: dict[str, Any] = {}  # the arguments for the next reset
        VecEnv.__init__(self, members, env.observation_space, env.action_space)

    def reset(self) -> Any:
        return wrappers.repeated(self.observation_space, self.envs[0].reset(**self.asked)[0], self.num_envs)

    def step_wait(self) -> Any:
        observation, reward, terminated, truncated, info = self.envs[0].step(self.actions[0])
        self.ends, members = (terminated, truncated), self.num_envs
        observations = wrappers.repeated(self.observation_space, observation, members)
        infos = [dict(info) for _ in range(members)]
        return observations, np.full(members, reward, np.float32), np.zeros(members, bool), infos


class _FirstMember(gym.Wrapper):
    """The first member of a wrapped vector of equal members."""

    def __init__(self, top: Any, bottom: _Alike) -> None:
        super().__init__(bottom.envs[0])
        self._top, self._bottom = top, bottom
        self.observation_space, self.action_space = top.observation_space, top.action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        self._bottom.asked = {"seed": seed, "options": options}
        return _first(self._top.reset()), {}

    def step(self, action: Any) -> Any:
        observations, rewards, _, infos = self._top.step(
            wrappers.repeated(self.action_space, action, self._top.num_envs)
        )
        return _first(observations), float(rewards[0]), *self._bottom.ends, infos[0]


def _first(batch: Any) -> Any:
    return {key: _first(part) for key, part in batch.items()} if isinstance(batch, dict) else np.array(batch[0])
