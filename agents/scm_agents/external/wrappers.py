"""The wrappers of a training environment, copied so that they can be put around another environment."""

import io
import pickle
from collections.abc import Iterator
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import SyncVectorEnv, VectorEnv, VectorWrapper
from gymnasium.vector.utils import concatenate, create_empty_array, iterate

from scm_env import InputError

# The libraries' wrappers that watch, check or end an episode. They change nothing that a policy sees or does.
ONLOOKERS = frozenset(
    {"Autoreset", "HumanRendering", "OrderEnforcing", "PassiveEnvChecker", "RecordEpisodeStatistics", "RecordVideo"}
    | {"RenderCollection", "TimeLimit", "Monitor", "VecCheckNan", "VecMonitor", "VecVideoRecorder"}
)


def is_onlooker(wrapper: Any) -> bool:
    return type(wrapper).__name__ in ONLOOKERS and is_standard(wrapper)


def is_standard(wrapper: Any) -> bool:
    return type(wrapper).__module__.startswith(("gymnasium.", "stable_baselines3."))


def layers(env: Any) -> Iterator[Any]:
    """A Gymnasium environment's wrappers from the outside in, then the environment. A vector's go on to a member's."""
    while isinstance(env, gym.Wrapper | VectorWrapper | SyncVectorEnv):
        yield env
        env = env.envs[0] if isinstance(env, SyncVectorEnv) else env.env
    yield env


def acting(env: Any) -> list[str]:
    """The names of an environment's wrappers that may change observations or actions."""
    wrappers = (layer for layer in layers(env) if isinstance(layer, gym.Wrapper | VectorWrapper))
    return [type(each).__name__ for each in wrappers if not is_onlooker(each) and not _is_for_rewards(each)]


def _is_for_rewards(wrapper: Any) -> bool:
    return isinstance(wrapper, gym.RewardWrapper) or type(wrapper).__name__ == "NormalizeReward"


def freeze(state: dict[str, Any]) -> None:
    """Stop a wrapper with this state from updating its running statistics."""
    state.update({key: False for key in ("_update_running_mean", "training") if state.get(key) is True})


class Socket(gym.Wrapper):
    """The place of the chain under copied wrappers. It shows them the spaces that they were made for."""

    def __init__(self, observation_space: gym.Space, action_space: gym.Space) -> None:
        super().__init__(gym.Env())
        self.observation_space, self.action_space = observation_space, action_space

    def __getattr__(self, name: str) -> Any:  # for a function that closed over the bare environment
        if name.startswith("_") or name == "env":
            raise AttributeError(name)
        return getattr(self.env.unwrapped, name)


class Stack:
    """Copies of the wrappers around `env`, with their statistics frozen. `bottom` is the chain under them."""

    def __init__(self, env: Any, bottom: Any) -> None:
        prefix = "single_" if isinstance(bottom, VectorEnv) else ""
        self._socket = Socket(*(getattr(bottom, f"{prefix}{part}_space") for part in ("observation", "action")))
        vector = next((layer for layer in layers(env) if not isinstance(layer, VectorWrapper)), None)
        places: dict[int, Any] = {id(bottom): self._socket}
        if isinstance(vector, VectorEnv):
            member = copied(vector.envs[0], places) if isinstance(vector, SyncVectorEnv) else self._socket
            places[id(vector)] = _Alike(member, vector)
            self._top: gym.Env = _FirstMember(copied(env, places), member)
        else:
            self._top = copied(env, places)

    def around(self, env: gym.Env) -> gym.Env:
        top, socket = copied((self._top, self._socket), {})
        socket.env = env
        return top


def copied(thing: Any, places: dict[int, Any]) -> Any:
    """A deep copy, closures included, without onlookers, and with the objects whose ids are in `places` replaced."""
    kept: list[Any] = []

    class Writer(cloudpickle.Pickler):
        def persistent_id(self, part: Any) -> int | None:
            if id(part) not in places and not issubclass(type(part), type | EnvSpec):
                return None
            kept.append(places.get(id(part), None if type(part) is EnvSpec else part))
            return len(kept) - 1

        def reducer_override(self, part: Any) -> Any:
            return (_same, (part.env,)) if is_onlooker(part) else super().reducer_override(part)

    class Reader(pickle.Unpickler):
        def persistent_load(self, index: Any) -> Any:
            return kept[index]

    file = io.BytesIO()
    try:
        Writer(file).dump(thing)
    except Exception as error:
        raise InputError(
            f"The model's wrappers cannot be copied ({error}). Make its environment again without the wrappers that "
            "only log or record, and give it as scm_agents.Trained(model, env)."
        ) from None
    copy = Reader(io.BytesIO(file.getvalue())).load()
    for layer in layers(copy):
        freeze(getattr(layer, "__dict__", {}))
    return copy


def _same(env: Any) -> Any:
    return env


class _Alike(VectorEnv):
    """One environment as a vector of equal members, as many as the wrappers above it were made for."""

    def __init__(self, env: gym.Env, model: VectorEnv) -> None:
        self._env, self.num_envs, self.metadata = env, model.num_envs, dict(model.metadata)
        self.single_observation_space, self.observation_space = model.single_observation_space, model.observation_space
        self.single_action_space, self.action_space = model.single_action_space, model.action_space

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        observation, _ = self._env.reset(seed=seed, options=options)
        return repeated(self.single_observation_space, observation, self.num_envs), {}

    def step(self, actions: Any) -> Any:
        observation, *outcomes, info = self._env.step(next(iterate(self.action_space, actions)))
        infos: dict[str, Any] = {}
        for member in range(self.num_envs):
            self._add_info(infos, info, member)
        observations = repeated(self.single_observation_space, observation, self.num_envs)
        return observations, *(np.full(self.num_envs, outcome) for outcome in outcomes), infos


class _FirstMember(gym.Wrapper):
    """The first member of a wrapped vector of equal members, each of which is `member`."""

    def __init__(self, vector: VectorEnv, member: gym.Env) -> None:
        super().__init__(member)
        self._vector = vector
        self.observation_space, self.action_space = vector.single_observation_space, vector.single_action_space

    def reset(self, *, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[Any, dict[str, Any]]:
        return next(iterate(self._vector.observation_space, self._vector.reset(seed=seed, options=options)[0])), {}

    def step(self, action: Any) -> Any:
        actions = repeated(self.action_space, action, self._vector.num_envs)
        observations, *outcomes, _ = self._vector.step(actions)
        return next(iterate(self._vector.observation_space, observations)), *(each[0].item() for each in outcomes), {}


def repeated(space: gym.Space, value: Any, count: int) -> Any:
    """A batch of `count` equal values."""
    if isinstance(space, gym.spaces.Box):  # in the value's own precision
        return np.repeat(np.reshape(value, (1, *space.shape)), count, axis=0)
    batch: Any = create_empty_array(space, count)
    return concatenate(space, [value] * count, batch)
