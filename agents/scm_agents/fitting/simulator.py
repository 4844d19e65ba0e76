"""Playing a rule through many episodes, on the environment's own engine."""

import logging
import time
from collections.abc import Callable

import numpy as np

from scm_agents.fitting.rules import Rule, actions_of, check_fits, decide
from scm_env.compiled.arrays import open_model, open_state
from scm_env.compiled.jit import kernel
from scm_env.engine.chain import Chain, Memo
from scm_env.engine.episodes import Batch
from scm_env.engine.period import act, play_until
from scm_env.engine.valuation import stock_value
from scm_env.envs.rewards import Rewards


@kernel
def _roll(
    model_array: np.ndarray,
    starts: np.ndarray,
    draws: np.ndarray,
    kind: int,
    parameters: np.ndarray,
    work: np.ndarray,
    rewards: np.ndarray,
    closing: np.ndarray,
) -> None:
    model = open_model(model_array)
    state = open_state(model, work)
    for episode in range(len(draws)):
        start = starts[min(episode, len(starts) - 1)]
        for i in range(len(work)):
            work[i] = start[i]
        for step in range(draws.shape[1]):
            for slot in range(len(model.controlled)):
                act(model, state, slot, decide(model, state, kind, parameters, slot, step))
            play_until(model, state, draws[episode, step], len(model.companies))
            rewards[episode, step] = state.clock[0].profit
        closing[episode] = stock_value(model, state)


class Simulator:
    """Scores rules on one fixed batch of episodes: common random numbers."""

    def __init__(self, chain: Chain, batch: Batch) -> None:
        self.chain, self._batch, self.episodes = chain.fastest, batch, len(batch.draws)
        self._work = np.empty(chain.state_size)
        self._rewards, self._closing = np.empty(batch.draws.shape[:2]), np.empty(len(batch.draws))
        self._memo: Memo = {}  # candidates share many of their plans

    def rewards(self, rule: Rule) -> np.ndarray:
        """The chain's profit, by episode and period. The next call overwrites the array."""
        check_fits(rule, self.chain)
        starts, draws = self._batch
        if self.chain.solver_companies:
            self._roll_with_solver(rule)
        else:
            _roll(self.chain.array, starts, draws, *rule, self._work, self._rewards, self._closing)
        return self._rewards

    def profit(self, rule: Rule) -> float:
        """The mean profit of an episode."""
        return float(self.rewards(rule).sum()) / self.episodes

    def worth(self, rule: Rule) -> float:
        """The mean profit plus closing stock: the score for a horizon that is not the end of the business."""
        return float(self.rewards(rule).sum() + self._closing.sum()) / self.episodes

    def first_action(self, rule: Rule) -> np.ndarray:
        return actions_of(rule, self.chain, self._batch.states)[0]

    def _roll_with_solver(self, rule: Rule) -> None:
        starts, draws = self._batch
        states, read = np.resize(starts, (len(draws), starts.shape[1])), Rewards(self.chain, "chain")
        for step in range(draws.shape[1]):
            actions = actions_of(rule, self.chain, states, step)
            self.chain.play(states, actions, draws[:, step].copy(), memo=self._memo)
            self._rewards[:, step] = read(states)[0]
        self._closing[:] = [self.chain.stock_value(state) for state in states]


def announce(agent: str, run: Callable[[], object], runs: float, what: str) -> None:
    """Say how long `runs` calls of `run` will take, on a chain that needs the solver."""
    began = time.perf_counter()
    run()
    seconds = (time.perf_counter() - began) * runs
    duration = f"{seconds:.0f} s" if seconds < 100 else f"{seconds / 60:.0f} min"
    logging.getLogger("scm_agents").warning(
        "%s: this chain needs the MILP solver, so simulation is slow. Expect up to about %s %s.", agent, duration, what
    )
