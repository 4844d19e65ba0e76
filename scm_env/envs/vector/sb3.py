"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from scm_env.envs.vector.env import SupplyChainVectorEnv
from scm_env.errors import require_choice


class SupplyChainVecEnv(VecEnv):
    """Gives what `DummyVecEnv` would over environments in a `Monitor`.

    The members are one object, so they share attributes and methods.
    """

    # Each member's episode so far, and the time of making. An episode of unknown beginning is not reported.
    _returns: Any = np.nan
    _lengths: Any = 0
    _made_at = 0.0

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        if arguments.get("render_mode") is not None:
            require_choice("render_mode", arguments["render_mode"], ["rgb_array"])  # the only one that it can tile
        self._env = SupplyChainVectorEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
        self._pending: Any = None
        self._made_at = time.time()
        super().__init__(num_envs, self._env.single_observation_space, self._env.single_action_space)

    @property
    def vector_env(self) -> SupplyChainVectorEnv:
        """The Gymnasium vector environment that it plays."""
        return self._env

    def reset(self) -> np.ndarray:
        observations, info = self._env.reset(seed=self._seeds, options=self._options)
        self.reset_infos = self._by_member(info)
        self._returns, self._lengths = 0.0, 0
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._pending = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, _, dones, info = self._env.step(self._pending)
        infos, last = self._by_member(info), self._by_member(info.get("final_info", {}))
        returns, lengths = self._returns + rewards, self._lengths + np.ones(self.num_envs, int)
        for i in np.flatnonzero(dones):
            infos[i] = last[i] | {"terminal_observation": info["final_obs"][i]}
            if not np.isnan(returns[i]):
                episode = {"r": float(returns[i]), "l": int(lengths[i]), "t": time.time() - self._made_at}
                infos[i]["episode"] = {key: round(value, 6) for key, value in episode.items()}
        for each, done in zip(infos, dones.tolist(), strict=True):
            each["TimeLimit.truncated"] = done
        self._returns, self._lengths = np.where(dones, 0.0, returns), np.where(dones, 0, lengths)
        return observations, rewards.astype(np.float32), dones, infos

    def _by_member(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """A vector environment's `info` as a dict for each member, without its masks."""
        columns = {
            key: self._by_member(value) if isinstance(value, dict) else value.tolist()
            for key, value in info.items()
            if f"_{key}" in info and value is not info.get("final_obs") and value is not info.get("final_info")
        }
        if not columns:
            return [{} for _ in range(self.num_envs)]
        return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]

    def close(self) -> None:
        self._env.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self._env.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        if attr_name == "randomized":
            drawn = self._env.randomized
            return [{key: float(values[i]) for key, values in drawn.items()} for i in self._get_indices(indices)]
        name = f"single_{attr_name}" if attr_name in ("observation_space", "action_space") else attr_name
        return [getattr(self._env, name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("The members are one object, whose settings are fixed when it is made.")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("The members are one object, and have no methods of their own.")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        """It does a `Monitor`'s work, so `evaluate_policy` can take the true returns from `info["episode"]`."""
        return [wrapper_class is Monitor for _ in self._get_indices(indices)]
