"""The native vector environment: all members step in one compiled call."""

from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from scm_env import limits
from scm_env.engine.chain import Chain
from scm_env.engine.episodes import DemandFunction
from scm_env.engine.forecasters import Forecaster
from scm_env.engine.log import Log
from scm_env.engine.scales import scales_of
from scm_env.engine.snapshots import Snapshot
from scm_env.engine.variation import Ranges
from scm_env.envs.conventions import Environment
from scm_env.envs.spaces import observations
from scm_env.envs.spaces.actions import Actions
from scm_env.envs.spaces.rewards import Rewards
from scm_env.envs.vector import resets
from scm_env.envs.vector.members import Members
from scm_env.envs.vector.threads import threads_for
from scm_env.errors import InputError, NotRunningError, require_choice, require_whole
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.records import State
from scm_env.render.viewer import METADATA, Viewer
from scm_env.scenario.schema import ScenarioSource


class SupplyChainVectorEnv(Environment, VectorEnv[np.ndarray, Any, np.ndarray]):
    """`num_envs` copies of `SupplyChain-v0`, with the results that `SyncVectorEnv` would give.

    It takes the single environment's arguments, `autoreset_mode`, and `max_episode_steps`, which truncates as
    `TimeLimit` does. `threads` share a step, with the same results: by default one for each 2,048 members, up to
    the cores. After `reset(seed=s)`, member i plays the episodes of a single environment with the seed s + i.
    """

    __slots__ = ("_actions", "_logs", "_members", "_most_steps", "_observer", "_rewards", "_threads", "_viewer")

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
        info: str = "profit",
        randomize: Ranges | None = None,
        demand: DemandFunction | None = None,
        forecaster: Forecaster | None = None,
        max_episode_steps: int | None = None,
        threads: int | None = None,
        clip: bool = True,
    ) -> None:
        world = self._open(locals())
        require_whole("num_envs", num_envs, 1, limits.MEMBERS)
        self.autoreset_mode = autoreset_mode_of(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self._viewer = Viewer(render_mode, self.metadata["render_modes"])
        self._most_steps = None if max_episode_steps == -1 else max_episode_steps  # Gymnasium's word for no limit
        if self._most_steps is not None:
            require_whole("max_episode_steps", self._most_steps, 1)
        self._threads = threads_for(num_envs) if threads is None else threads
        require_whole("threads", self._threads, 1, 1024)

        self._observer = observations.whole_chain(world.chain, observation)
        self._members = Members(num_envs, self._variation, self._observer)
        self._actions = Actions(world.chain, clip=clip)
        self._rewards = Rewards(world.chain, reward, info)
        self._logs = [Log(world.chain) for _ in range(num_envs)] if render_mode else []

        self.num_envs, self.render_mode = num_envs, render_mode
        self.single_observation_space, self.observation_names = self._observer.space, self._observer.names
        self.single_action_space, self.action_names = self._actions.space, self._actions.names
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)

    _make_again = __init__

    def _snapshot(self) -> Snapshot:
        logs = [log.snapshot() for log in self._logs]
        return self._members.snapshot() | {"logs": logs, "clipped": self.clipped}

    def _resume(self, snapshot: Snapshot) -> None:
        self._members.resume(snapshot)
        self._actions.clipped = snapshot["clipped"]
        for log, parts in zip(self._logs, snapshot["logs"], strict=True):
            log.resume(parts)

    @property
    def scales(self) -> np.ndarray:
        """Today's scale of each entry of the action, in a row for each member."""
        if not self._members.has_begun:
            raise NotRunningError(has_ended=False)
        return self._members.read(scales_of)

    @property
    def randomized(self) -> dict[str, np.ndarray]:
        """For each key of `randomize`, its number in each member's episode."""
        return dict(zip(self._variation.ranges, self._members.values.T.copy(), strict=True))

    @property
    def clipped(self) -> int:
        """How many entries of all members' actions have been clipped since the environment was made."""
        return self._actions.clipped

    @VectorEnv.np_random.setter  # type: ignore[attr-defined]
    def np_random(self, _: Any) -> None:
        raise InputError("Each member has a generator of its own. Seed them with reset(seed=...), by one or a list.")

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: Mapping[str, Any] | Sequence[Mapping[str, Any] | None] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        """`options` is one dict, or a list with each member's. The "demand" and "changes" can be such lists too."""
        mask, groups = resets.grouped(options, self.num_envs, len(self.scenario.demand))
        if not mask.all() and not self._members.has_begun:
            raise NotRunningError(has_ended=False)
        self._members.seed(*resets.seeds(seed, mask, self._members.has_begun))
        for members, own_options in groups:
            self._restart(members, own_options)
        if isinstance(seed, Integral):
            super().reset(seed=int(seed))
        zeros = np.zeros((len(self._rewards.keys), self.num_envs))
        return self._observe(), self._info(zeros, np.zeros_like(mask), mask)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict[str, Any]]:
        period, ends = self._members.period, self._members.periods
        if self._most_steps:
            ends = np.minimum(ends, self._most_steps)
        playing = period < ends
        has_idle = np.count_nonzero(playing) < self.num_envs
        if has_idle and (self.autoreset_mode is AutoresetMode.DISABLED or ends.min() <= 0):
            self._refuse_step(self._members.has_begun, ends.min())
        checked = self._actions.check(actions, self.num_envs)
        seen, read = self._play(playing, checked * self.scales if self._actions.is_relative else checked)
        rewards, numbers, truncated = read[0], read[1:], period == ends

        if has_idle:  # only in the next-step mode
            idle = np.flatnonzero(~playing)
            rewards[idle], truncated[idle] = 0.0, False
            info = self._info(numbers, playing, ~playing)
            self._restart(idle, {})
            seen = self._observe()
        elif self.autoreset_mode is AutoresetMode.SAME_STEP and truncated.any():
            ended, last = np.flatnonzero(truncated), np.full(self.num_envs, None)
            for i, observation in zip(ended, seen[ended], strict=True):
                last[i] = observation
            info = self._info(numbers, ~truncated, truncated) | {
                "final_obs": last,
                "_final_obs": truncated.copy(),
                "final_info": self._info(numbers, truncated),
                "_final_info": truncated.copy(),
            }
            self._restart(ended, {})
            seen = self._observe()
        else:
            info = self._info(numbers, playing)
        return seen, rewards, np.zeros(self.num_envs, bool), truncated, info

    def render(self) -> tuple[Any, ...] | None:
        if not self._logs:
            self._viewer.warn_of_no_mode()
            return None
        return tuple(map(self._viewer.show, self._logs, np.maximum(self._members.periods, 0).tolist()))

    def _play(self, playing: np.ndarray, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Play a period in these members. Returns the observations and the `Rewards` of all."""
        members = self._members
        values, read = members.play(playing, actions, self._rewards.positions, self._threads)
        for i in np.flatnonzero(playing).tolist() if self._logs else ():
            self._logs[i].append(members.state(i))
        return self._observer.finish(values, members.period, members.periods, members.read), read

    def _restart(self, members: np.ndarray, options: Mapping[str, Any]) -> None:
        self._members.restart(members, options)
        for i in members if self._logs else ():
            self._logs[i].clear()

    def _observe(self) -> np.ndarray:
        nobody = np.zeros(self.num_envs, bool)
        return self._play(nobody, np.empty((self.num_envs, 0)))[0]

    def _info(self, numbers: np.ndarray, played: np.ndarray, begun: np.ndarray | None = None) -> dict[str, Any]:
        """The `info` of the members that have `played` a period, and of those that have `begun` an episode."""
        is_flat, count = self._rewards.is_flat, np.count_nonzero(played)
        mask = played | begun if is_flat and begun is not None else played
        if not count and not mask.any():
            return {}
        entries = {}
        for row, key in enumerate(self._rewards.keys):
            entries[key] = numbers[row] if count == len(mask) else np.where(played, numbers[row], 0.0)
            entries[f"_{key}"] = mask.copy()
        return entries if is_flat else {"profit": entries, "_profit": mask.copy()}


def autoreset_mode_of(mode: AutoresetMode | str) -> AutoresetMode:
    if not isinstance(mode, AutoresetMode):
        require_choice("autoreset_mode", mode, [each.value for each in AutoresetMode])
    return AutoresetMode(mode)


def state_of(env: SupplyChainVectorEnv, member: int) -> State:
    return env._world.chain.state(env._members.state(member))


def chain_of(env: SupplyChainVectorEnv) -> Chain:
    return env._world.chain
