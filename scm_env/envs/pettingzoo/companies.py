"""What the two PettingZoo environments share: every controlled company is an agent."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from scm_env.engine.episodes import DemandFunction, known_options
from scm_env.engine.forecasters import Forecaster
from scm_env.engine.snapshots import Snapshot
from scm_env.engine.variation import Ranges
from scm_env.envs.one_episode import OneEpisode
from scm_env.envs.spaces import observations
from scm_env.envs.spaces.actions import Actions
from scm_env.envs.spaces.rewards import Rewards
from scm_env.errors import require_choice, require_whole
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.scenario.schema import ScenarioSource


class Companies(OneEpisode):
    __slots__ = ("_actions", "_generator", "_is_shared", "_observers", "_profits")

    def __init__(
        self,
        scenario: ScenarioSource,
        solver: Any,
        control: Sequence[str] | None = None,
        action: str = "gain",
        reward: str = "own",
        render_mode: str | None = None,
        randomize: Ranges | None = None,
        clip: bool = True,
        time_limit: float = TIME_LIMIT,
        demand: DemandFunction | None = None,
        forecaster: Forecaster | None = None,
    ) -> None:
        require_choice("reward", reward, ("own", "chain"))
        chain = self._open(locals()).chain
        self.possible_agents = [name for name in chain.layout.companies if name in self.scenario.control]
        self.agents: list[str] = []
        self._observers = {agent: observations.own_side(chain, agent) for agent in self.possible_agents}
        self._actions = {agent: Actions(chain, agent, clip) for agent in self.possible_agents}
        self._observer = observations.whole_chain(chain, "full")
        self._profits, self._is_shared = Rewards(chain, "chain"), reward == "chain"
        self._generator: np.random.Generator | None = None  # made at reset, so that unseeded copies differ

        self.state_space = self._observer.space
        self.observation_names = {agent: observer.names for agent, observer in self._observers.items()}
        self.action_names = {agent: actions.names for agent, actions in self._actions.items()}

    _make_again = __init__

    def _snapshot(self) -> Snapshot:
        clipped = {agent: actions.clipped for agent, actions in self._actions.items()}
        return super()._snapshot() | {"generator": self._generator, "clipped": clipped}

    def _resume(self, snapshot: Snapshot) -> None:
        super()._resume(snapshot)
        self._generator = snapshot["generator"]
        for agent, clipped in snapshot["clipped"].items():
            self._actions[agent].clipped = clipped

    def _checked(self, agent: str, action: Any) -> np.ndarray:
        """A company's action as the engine takes it, in one row."""
        actions = self._actions[agent]
        return actions.as_played(actions.check(action), self._chain, self._states)

    @property
    def clipped(self) -> int:
        """How many entries of all companies' actions have been clipped since the environment was made."""
        return sum(actions.clipped for actions in self._actions.values())

    def observation_space(self, agent: str) -> Box:
        return self._observers[agent].space

    def action_space(self, agent: str) -> Box:
        return self._actions[agent].space

    def _reset(self, seed: int | None, options: Any) -> None:
        if seed is not None:
            require_whole("seed", seed, 0)
        options = known_options(options)
        if seed is not None or self._generator is None:
            self._generator = np.random.default_rng(seed)
        self._begin(self._generator, options)
        self.agents = list(self.possible_agents)

    def observe(self, agent: str) -> np.ndarray:
        return self._observers[agent](self._state())

    def state(self) -> np.ndarray:
        """The single environment's "full" observation, for centralised training."""
        return self._observer(self._state(), self._period / (self._periods or 1))
