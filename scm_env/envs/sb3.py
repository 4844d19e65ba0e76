"""The native vector environment as a Stable-Baselines3 `VecEnv`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env import VecEnv

from scm_env.envs.vector import SupplyChainVectorEnv
from scm_env.errors import require_choice


class SupplyChainVecEnv(VecEnv):
    """Gives what `DummyVecEnv` would. The members are one object, so they share attributes and methods."""

    def __init__(self, num_envs: int, **arguments: Any) -> None:
        if arguments.get("render_mode") is not None:
            require_choice("render_mode", arguments["render_mode"], ["rgb_array"])  # the only one that it can tile
        self._env = SupplyChainVectorEnv(num_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
        self._pending: Any = None
        super().__init__(num_envs, self._env.single_observation_space, self._env.single_action_space)

    def reset(self) -> np.ndarray:
        observations, _ = self._env.reset(seed=self._seeds)
        for i, options in enumerate(self._options):
            if options:
                only = np.arange(self.num_envs) == i
                observations, _ = self._env.reset(seed=self._seeds, options={**options, "reset_mask": only})
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: np.ndarray) -> None:
        self._pending = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, _, dones, info = self._env.step(self._pending)
        companies = [company.name for company in self._env.scenario.company]
        # A member's profit is in one of the two, and is masked to 0 in the other.
        parts = [part["profit"] for part in (info, info.get("final_info", {})) if "profit" in part]
        profits = np.array([sum(part[name] for part in parts) for name in companies]).T.tolist()
        infos = [
            {"profit": dict(zip(companies, row, strict=True)), "TimeLimit.truncated": done}
            for row, done in zip(profits, dones.tolist(), strict=True)
        ]
        for i in np.flatnonzero(dones):
            infos[i]["terminal_observation"] = info["final_obs"][i]
        return observations, rewards.astype(np.float32), dones, infos

    def close(self) -> None:
        self._env.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self._env.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        name = f"single_{attr_name}" if attr_name in ("observation_space", "action_space") else attr_name
        return [getattr(self._env, name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        raise NotImplementedError("The members are one object, whose settings are fixed when it is made.")

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> list[Any]:
        raise NotImplementedError("The members are one object, and have no methods of their own.")

    def env_is_wrapped(self, wrapper_class: type, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
