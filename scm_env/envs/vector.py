"""The native vector environment: all members step in one compiled call."""

from collections.abc import Sequence
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from scm_env import limits
from scm_env.engine.episodes import World, known_options
from scm_env.engine.log import Log
from scm_env.engine.streams import Streams
from scm_env.envs import observations
from scm_env.envs.actions import Actions
from scm_env.envs.rewards import Rewards
from scm_env.envs.stepping import play_and_read
from scm_env.envs.viewer import METADATA, Viewer
from scm_env.errors import InputError, NotRunningError, require_choice, require_whole
from scm_env.planning.patience import TIME_LIMIT
from scm_env.scenario.schema import ScenarioSource


class SupplyChainVectorEnv(VectorEnv[np.ndarray, Any, np.ndarray]):
    """`num_envs` copies of `SupplyChain-v0`, with the results that `SyncVectorEnv` would give.

    It takes the single environment's arguments, and `autoreset_mode`. After `reset(seed=s)`, member i plays
    the episodes of a single environment with the seed s + i.
    """

    metadata = METADATA | {"render_modes": ["ansi", "rgb_array"], "autoreset_mode": AutoresetMode.NEXT_STEP}

    def __init__(
        self,
        num_envs: int = 1,
        scenario: ScenarioSource = "paper",
        solver: Any = "auto",
        control: Sequence[str] | None = None,
        action: str = "gain",
        observation: str = "paper",
        reward: str = "chain",
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        time_limit: float = TIME_LIMIT,
    ) -> None:
        require_whole("num_envs", num_envs, 1, limits.MEMBERS)
        if not isinstance(autoreset_mode, AutoresetMode):
            require_choice("autoreset_mode", autoreset_mode, [mode.value for mode in AutoresetMode])
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])

        self._world = World(scenario, solver, control, action, time_limit)
        self._streams = Streams(self._world.sampler, num_envs)
        chain = self._world.chain
        self._observer = observations.whole_chain(chain, observation)
        self._actions = Actions(chain)
        self._rewards = Rewards(chain, reward)
        self._logs = [Log(chain) for _ in range(num_envs)] if render_mode else []

        self.num_envs, self.scenario, self.render_mode = num_envs, self._world.scenario, render_mode
        self.single_observation_space, self.observation_names = self._observer.space, self._observer.names
        self.single_action_space, self.action_names = self._actions.space, self._actions.names
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

        self._members = np.arange(num_envs)
        self._states = np.zeros((num_envs, chain.state_size))
        self._draws = np.zeros((num_envs, 0, len(chain.layout.demands) + len(chain.arrivals)))
        self._period, self._periods = np.zeros(num_envs, int), np.zeros(num_envs, int)

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        options = dict(options or {})
        members = self._masked(options.pop("reset_mask")) if "reset_mask" in options else self._members
        seeds = self._seeds(seed)
        for i in members.tolist():
            self._streams.seed(i, seeds[i])
        self._restart(members, known_options(options))
        if isinstance(seed, Integral):
            super().reset(seed=int(seed))
        return self._observe(), {}

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        playing = self._period < self._periods
        has_started, has_idle = self._draws.size > 0, np.count_nonzero(playing) < self.num_envs
        if not has_started or (has_idle and self.autoreset_mode is AutoresetMode.DISABLED):
            raise NotRunningError(has_ended=has_started)
        seen, (rewards, *profits) = self._play(playing, self._actions.check(actions, self.num_envs))
        truncated = self._period == self._periods

        info = self._info(profits, playing)
        if has_idle:  # only in the next-step mode
            idle = self._members[~playing]
            rewards[idle], truncated[idle] = 0.0, False
            self._restart(idle, {})
            seen = self._observe()
        elif self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            last = np.full(self.num_envs, None)
            for i, observation in zip(self._members[truncated], seen[truncated], strict=True):
                last[i] = observation
            info = self._info(profits, ~truncated) | {
                "final_obs": last,
                "_final_obs": truncated.copy(),
                "final_info": self._info(profits, truncated),
                "_final_info": truncated.copy(),
            }
            self._restart(self._members[truncated], {})
            seen = self._observe()
        return seen, rewards, np.zeros(self.num_envs, bool), truncated, info

    def render(self) -> tuple[Any, ...] | None:
        if not self._logs:
            self._viewer.warn_of_no_mode()
            return None
        return tuple(self._viewer.show(log, periods) for log, periods in zip(self._logs, self._periods, strict=True))

    def _play(self, playing: np.ndarray, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Play a period in these members. Returns the observations and the `Rewards` of all."""
        chain = self._world.chain
        observed, rewarded = self._observer.positions, self._rewards.positions
        values, rewards = np.empty((self.num_envs, len(observed)), np.float32), np.empty((len(rewarded), self.num_envs))
        arguments = (self._states, playing, actions, self._draws, self._period, observed, values, rewarded, rewards)
        before = self._states.copy() if chain.may_pause else self._states
        try:
            chain.drive(partial(play_and_read, chain.array, *arguments), self._states.__getitem__)
        except BaseException:
            self._states = before
            raise
        self._period += playing
        for i in self._members[playing] if self._logs else ():
            self._logs[i].append(self._states[i])
        return self._observer.finish(values, self._period, self._periods), rewards

    def _restart(self, members: np.ndarray, options: dict[str, Any]) -> None:
        opening = self._world.opening(options)
        draws = self._streams.draw(members, options.get("demand"))
        periods, room = draws.shape[1], self._draws.shape[1]
        if periods > room:
            self._world.sampler.check_size(self.num_envs, periods)
            self._draws = np.pad(self._draws, ((0, 0), (0, periods - room), (0, 0)))
        self._states[members], self._draws[members, :periods] = opening, draws
        self._period[members], self._periods[members] = 0, periods
        for i in members if self._logs else ():
            self._logs[i].clear()

    def _observe(self) -> np.ndarray:
        nobody = np.zeros(self.num_envs, bool)
        return self._play(nobody, np.empty((self.num_envs, 0)))[0]

    def _info(self, profits: list[np.ndarray], mask: np.ndarray) -> dict[str, Any]:
        count = np.count_nonzero(mask)
        if not count:
            return {}
        by_company = {}
        for name, profit in zip(self._rewards.companies, profits, strict=True):
            by_company[name] = profit if count == len(mask) else np.where(mask, profit, 0.0)
            by_company[f"_{name}"] = mask.copy()
        return {"profit": by_company, "_profit": mask.copy()}

    def _seeds(self, seed: Any) -> list[int | None]:
        if np.ndim(seed) == 0:
            if seed is not None:
                require_whole("seed", seed, 0)
            return [None if seed is None else int(seed) + i for i in range(self.num_envs)]
        if len(seed) != self.num_envs:
            raise InputError(f"There are {len(seed)} seeds for {self.num_envs} members. Give one each, or just one.")
        for each in seed:
            if each is not None:
                require_whole("seed", each, 0)
        return list(seed)

    def _masked(self, mask: Any) -> np.ndarray:
        if not isinstance(mask, np.ndarray) or mask.dtype != bool or mask.shape != (self.num_envs,) or not mask.any():
            raise InputError(f"reset_mask must be a bool array of the shape ({self.num_envs},), with a True in it.")
        if not mask.all() and not self._periods.all():
            raise NotRunningError(has_ended=False)
        return self._members[mask]
