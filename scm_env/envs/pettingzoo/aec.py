"""The PettingZoo AEC environment: the controlled companies act in turn."""

from typing import Any

from pettingzoo import AECEnv

from scm_env.engine.chain import NO_ACTION
from scm_env.engine.period import amend
from scm_env.engine.snapshots import Snapshot
from scm_env.envs.in_turn import has_say
from scm_env.envs.pettingzoo.companies import Companies
from scm_env.render.viewer import METADATA


class SupplyChainAECEnv(Companies, AECEnv):
    """Each controlled company acts in turn order, right after its own plan, on the orders that it proposes.

    A company acts wherever its action can matter: in period 0 only if it holds an order, and in the last period
    only if it places one at once. Its reward is the profit of the turns played since it last acted.
    """

    __slots__ = ("_earned", "_turns")

    metadata = METADATA | {"name": "supply_chain_v0", "is_parallelizable": False}

    def _snapshot(self) -> Snapshot:
        return super()._snapshot() | ({"turns": self._turns, "earned": self._earned} if len(self._states) else {})

    def _resume(self, snapshot: Snapshot) -> None:
        super()._resume(snapshot)
        self._turns, self._earned = snapshot.get("turns", 0), snapshot.get("earned", {})

    def reset(self, seed: int | None = None, options: dict[str, Any] | None = None) -> None:
        self._reset(seed, options)
        self._turns = 0
        self._earned = dict.fromkeys(self.agents, 0.0)  # not yet paid out as rewards
        self.rewards, self._cumulative_rewards = dict(self._earned), dict(self._earned)
        self.terminations, self.truncations = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, False)
        self._skip_agent_selection = None
        self._play_to_next_decision()

    def step(self, action: Any) -> None:
        if not self.agents:
            self._refuse_step(len(self._states) > 0, self._periods)
        agent = self.agent_selection
        if self.truncations[agent]:
            self._was_dead_step(action)
            return
        first_slot, checked = self._actions[agent].slots[0], self._checked(agent, action)[0]
        before = self._states.copy(), self._period, self._turns, dict(self._earned), len(self._log)
        change = amend(self._chain.array, self._states[0], first_slot, checked)
        if self._period:  # period 0 has no rewards
            self._earn(agent, change)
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
        while (self._period, self._turns) != (self._periods, len(companies)):
            period, turn = divmod(self._period * len(companies) + self._turns, len(companies))
            if period:  # period 0 was played by `opening`
                self._play_turn(period, turn)
            self._period, self._turns = period, turn + 1
            if has_say(self._chain.layout, companies[turn], period, self._periods):
                self.agent_selection = companies[turn]
                break
        else:
            self.truncations, self.agent_selection = dict.fromkeys(self.agents, True), self.agents[0]
        self.infos = {agent: {"period": self._period} for agent in self.agents}
        if self.render_mode == "human":
            self.render()

    def _play_turn(self, period: int, turn: int) -> None:
        companies = self._profits.companies
        self._chain.play(self._states, NO_ACTION, self._draws[period - 1 : period], self._chain.layout.turns[turn].stop)
        self._earn(companies[turn], float(self._profits(self._states[0])[1 + turn]))
        if turn + 1 == len(companies):
            self._log.append(self._states[0])

    def _earn(self, company: str, profit: float) -> None:
        for agent in self._earned:
            if self._is_shared or agent == company:
                self._earned[agent] += profit
