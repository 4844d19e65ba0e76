"""Playing a rule through many episodes, on the environment's own engine."""

from functools import partial

import numpy as np

from scm_agents.fitting.rules import Rule, actions_of, check_fits, decide
from scm_env.compiled.jit import kernel
from scm_env.engine.chain import Chain
from scm_env.engine.episodes import Batch
from scm_env.engine.period import act, play_until
from scm_env.engine.valuation import stock_value
from scm_env.planning.planners import Workspace
from scm_env.records import NONE, NOTHING, open_model, open_state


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
    workspace: Workspace,
    place: int,
) -> int:
    """Play the episodes from a place, which counts their steps. It is for `Chain.drive`."""
    model, steps = open_model(model_array), draws.shape[1]
    state = open_state(model, work)
    first, first_step = divmod(place, steps)
    for episode in range(first, len(draws)):
        if state.clock[0].awaits == NOTHING:
            start, first_step = starts[min(episode, len(starts) - 1)], 0
            for i in range(len(work)):
                work[i] = start[i]
        for step in range(first_step, steps):
            if state.clock[0].awaits == NOTHING:
                for slot in range(len(model.controlled)):
                    act(model, state, slot, decide(model, state, kind, parameters, slot, step))
            if not play_until(model, state, draws[episode, step], len(model.companies), workspace):
                return episode * steps + step
            rewards[episode, step] = state.clock[0].profit
        closing[episode] = stock_value(model, state, state.clock[0].period - steps)
    return NONE


class Simulator:
    """Scores rules on one fixed batch of episodes: common random numbers."""

    def __init__(self, chain: Chain, batch: Batch, node_limit: int | None = None) -> None:
        self.chain, self._batch, self.episodes = chain.for_simulation(node_limit), batch, len(batch.draws)
        self._rewards, self._closing = np.empty(batch.draws.shape[:2]), np.empty(len(batch.draws))

    def rewards(self, rule: Rule) -> np.ndarray:
        """The chain's profit, by episode and period. The next call overwrites the array."""
        check_fits(rule, self.chain)
        starts, draws = self._batch
        work = np.zeros(self.chain.state_size)
        roll = partial(_roll, self.chain.array, starts, draws, *rule, work, self._rewards, self._closing)
        self.chain.drive(roll, lambda _: work)
        return self._rewards

    def profit(self, rule: Rule, warm_up: int = 0) -> float:
        """The mean profit of an episode, after its first `warm_up` periods."""
        return float(self.rewards(rule)[:, warm_up:].sum()) / self.episodes

    def worth(self, rule: Rule, warm_up: int = 0) -> float:
        """The mean profit plus closing stock: the score for a horizon that is not the end of the business."""
        return float(self.rewards(rule)[:, warm_up:].sum() + self._closing.sum()) / self.episodes

    def first_action(self, rule: Rule) -> np.ndarray:
        return actions_of(rule, self.chain, self._batch.states)[0]
