"""The PettingZoo parallel environment: all controlled companies act at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from pettingzoo import ParallelEnv

from scm_env.envs.pettingzoo.companies import Companies
from scm_env.errors import InputError
from scm_env.render.viewer import METADATA

ByAgent = dict[str, Any]


class SupplyChainParallelEnv(Companies, ParallelEnv):
    """A step is a period, with the single environment's timing. Each company observes its own side of the chain."""

    metadata = METADATA | {"name": "supply_chain_parallel_v0"}

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> tuple[ByAgent, ByAgent]:
        self._reset(seed, options)
        return self._report()

    def step(self, actions: Mapping[str, Any]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        agents, period = self.agents, self._period
        if period == self._periods:
            self._refuse_step(len(self._states) > 0, self._periods)
        if not isinstance(actions, Mapping) or actions.keys() != set(agents):
            raise InputError(f"The actions are a dict with an entry for each of {', '.join(agents)}, and no other.")
        joint = np.hstack([self._checked(agent, actions[agent]) for agent in agents])
        self._chain.play(self._states, joint, self._draws[period : period + 1])
        self._period += 1
        self._log.append(self._states[0])

        total, *profits = self._profits(self._states[0]).tolist()
        own = dict(zip(self._profits.companies, profits, strict=True))
        rewards = {agent: total if self._is_shared else own[agent] for agent in agents}
        (observations, infos), has_ended = self._report(), self._period == self._periods
        self.agents = [] if has_ended else agents
        return observations, rewards, dict.fromkeys(agents, False), dict.fromkeys(agents, has_ended), infos

    def _report(self) -> tuple[ByAgent, ByAgent]:
        """The observations and infos."""
        if self.render_mode == "human":
            self.render()
        observations = {agent: self.observe(agent) for agent in self.agents}
        return observations, {agent: {"period": self._period} for agent in self.agents}
