"""The PettingZoo environment: every controlled company is an agent."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from gymnasium.spaces import Box
from pettingzoo import AECEnv

from scm_env.engine.episodes import NO_ACTION, World, known_options
from scm_env.engine.log import Log
from scm_env.engine.period import amend
from scm_env.envs import observations
from scm_env.envs.actions import Actions
from scm_env.envs.rewards import Rewards
from scm_env.envs.viewer import METADATA, Viewer
from scm_env.errors import NotRunningError, require_choice, require_whole
from scm_env.scenario.schema import ScenarioSource

if TYPE_CHECKING:
    import pandas as pd


class SupplyChainAECEnv(AECEnv):
    """Each controlled company acts in turn order, right after its own plan, on the orders that it proposes.

    A company acts wherever its action can matter: in period 0 only if it holds an order, and in the last period
    only if it places one at once. Its reward is the profit of the turns played since it last acted.
    """

    metadata = METADATA | {"name": "supply_chain_v0", "is_parallelizable": False}

    def __init__(
        self,
        scenario: ScenarioSource,
        solver: Any,
        control: Sequence[str] | None,
        action: str,
        reward: str,
        render_mode: str | None,
    ) -> None:
        super().__init__()
        require_choice("reward", reward, ("own", "chain"))
        self._world = World(scenario, solver, control, action)
        chain, layout = self._world.chain, self._world.chain.layout
        self.scenario, self.render_mode = self._world.scenario, render_mode
        self.possible_agents = [name for name in layout.companies if name in self.scenario.control]
        self.agents: list[str] = []

        self._observers = {agent: observations.own_side(chain, agent) for agent in self.possible_agents}
        self._actions = {agent: Actions(chain, agent) for agent in self.possible_agents}
        self._whole = observations.whole_chain(chain, "full")
        self._profits, self._is_shared = Rewards(chain, "chain"), reward == "chain"
        self._log, self._viewer = Log(chain), Viewer(render_mode)
        self._log.check_room(self.scenario.periods)
        self._hold_orders = {item[0] for item in layout.controlled if item in layout.held}
        self._place_orders = {item[0] for item in layout.controlled if item not in layout.held}

        self.state_space = self._whole.space
        self.observation_names = {agent: observer.names for agent, observer in self._observers.items()}
        self.action_names = {agent: actions.names for agent, actions in self._actions.items()}
        self._generator = np.random.default_rng()
        self._draws = np.empty(0)

    def observation_space(self, agent: str) -> Box:
        return self._observers[agent].space

    def action_space(self, agent: str) -> Box:
        return self._actions[agent].space

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        if seed is not None:
            require_whole("seed", seed, 0)
            self._generator = np.random.default_rng(seed)
        options = known_options(options)
        self._states, self._draws = (
            self._world.opening(options),
            self._world.draw([self._generator], options)[0],
        )
        self._period = self._turns = 0
        self._log.clear()
        self.agents = list(self.possible_agents)
        self._earned = dict.fromkeys(self.agents, 0.0)  # not yet paid out as rewards
        self.rewards, self._cumulative_rewards = dict(self._earned), dict(self._earned)
        self.terminations, self.truncations = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False)
        self._skip_agent_selection = None
        self._play_to_next_decision()

    def step(self, action: Any) -> None:
        if not self.agents:
            raise NotRunningError(has_ended=len(self._draws) > 0)
        agent = self.agent_selection
        if self.truncations[agent]:
            self._was_dead_step(action)
            return
        actions = self._actions[agent]
        before = self._states.copy(), self._period, self._turns, dict(self._earned), len(self._log)
        self._earn(agent, amend(self._world.chain.array, self._states[0], actions.slots[0], actions.check(action)[0]))
        try:
            self._play_to_next_decision()
        except BaseException:  # as from a solver, some turns on
            self._states, self._period, self._turns, self._earned, logged = before
            self._log.clear(keep=logged)
            raise
        self._cumulative_rewards[agent] = 0.0
        self.rewards, self._earned = self._earned, dict.fromkeys(self.agents, 0.0)
        self._accumulate_rewards()

    def _play_to_next_decision(self) -> None:
        companies = self._profits.companies
        while (self._period, self._turns) != (len(self._draws), len(companies)):
            period, turn = divmod(self._period * len(companies) + self._turns, len(companies))
            if period:  # period 0 was played by `opening`
                self._play_turn(period, turn)
            self._period, self._turns = period, turn + 1
            company = companies[turn]
            if (company in self._place_orders and period) or (
                company in self._hold_orders and period < len(self._draws)
            ):
                self.agent_selection = company
                break
        else:
            self.truncations, self.agent_selection = dict.fromkeys(self.agents, True), self.agents[0]
        self.infos = {agent: {"period": self._period} for agent in self.agents}
        if self.render_mode == "human":
            self.render()

    def _play_turn(self, period: int, turn: int) -> None:
        companies = self._profits.companies
        self._world.chain.play(self._states, NO_ACTION, self._draws[period - 1 : period], end_turn=turn + 1)
        self._earn(companies[turn], float(self._profits(self._states[0])[1 + turn]))
        if turn + 1 == len(companies):
            self._log.append(self._states[0])

    def _earn(self, company: str, profit: float) -> None:
        for agent in self._earned:
            if self._is_shared or agent == company:
                self._earned[agent] += profit

    def observe(self, agent: str) -> np.ndarray:
        return self._observers[agent](self._state())

    def state(self) -> np.ndarray:
        """The single environment's "full" observation, for centralised training."""
        return self._whole(self._state(), self._period / len(self._draws))

    def _state(self) -> np.ndarray:
        if not len(self._draws):
            raise NotRunningError(has_ended=False)
        return self._states[0]

    def history(self) -> "pd.DataFrame":
        return self._log.history()

    def ledger(self) -> "pd.DataFrame":
        return self._log.ledger()

    def render(self) -> Any:
        return self._viewer.show(self._log, len(self._draws))

    def close(self) -> None:
        self._viewer.close()
