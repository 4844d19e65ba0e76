"""Playing a rule through many episodes, on the environment's own engine."""

from functools import partial

import numpy as np

from scm_agents.fitting.echelon_stock import play_in_turn
from scm_agents.fitting.rules import ECHELON, Rule, actions_of, check_fits, decide
from scm_env.internals import (
    NONE,
    NOTHING,
    Batch,
    Chain,
    General,
    act,
    add_company_value,
    as_plain,
    kernel,
    open_model,
    open_state,
    play_until,
    stock_value,
)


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
    by_item: np.ndarray,
    echelons: np.ndarray | None,
    general: General | None,
    place: int,
) -> int:
    """Play the episodes from a place, which counts their steps. It is for `Chain.drive`.

    Unless `by_item` is empty, each company record's profits and closing stock are added to its entry there.
    `echelons` is None but for that kind of rule, whose code is then not compiled.
    """
    model, steps = as_plain(open_model(model_array), general is None), draws.shape[1]
    state = open_state(model, work)
    first, first_step = divmod(place, steps)
    for episode in range(first, len(draws)):
        if state.clock[0].awaits == NOTHING:
            start, first_step = starts[min(episode, len(starts) - 1)], 0
            for i in range(len(work)):
                work[i] = start[i]
        for step in range(first_step, steps):
            today = draws[episode, step]
            if echelons is None:
                if state.clock[0].awaits == NOTHING:
                    for slot in range(len(model.controlled)):
                        act(model, state, slot, decide(model, state, kind, parameters, slot, step))
                is_over = play_until(model, state, today, len(model.companies), general)
            else:
                is_over = play_in_turn(model_array, work, today, parameters, echelons, step == 0, general)
            if not is_over:
                return episode * steps + step
            rewards[episode, step] = state.clock[0].profit
            for c in range(len(by_item)):
                by_item[c] += state.ledgers[model.companies[c].ledger].profit
        since = state.clock[0].period - steps
        closing[episode] = stock_value(model, state, since)
        for c in range(len(by_item)):
            by_item[c] = add_company_value(model, state, model.companies[c], since, by_item[c])
    return NONE


_NO_ITEMS = np.empty(0)


def play_rule(
    chain: Chain, batch: Batch, rule: Rule, rewards: np.ndarray, closing: np.ndarray, by_item: np.ndarray = _NO_ITEMS
) -> None:
    """Write the chain's profit by episode and period, and each episode's closing stock."""
    check_fits(len(rule.parameters), chain)
    work = np.zeros(chain.state_size)
    echelons = np.empty((2, len(chain.layout.materials))) if rule.kind == ECHELON else None
    chain.drive(partial(_roll, chain.array, *batch, *rule, work, rewards, closing, by_item, echelons), lambda _: work)


class Simulator:
    """Scores rules on one fixed batch of episodes: common random numbers. `closing` has their last closing stock."""

    def __init__(self, chain: Chain, batch: Batch, node_limit: int | None = None) -> None:
        self.chain = chain.for_simulation(node_limit, reads_plans=chain.action == "gain")
        self._batch, self.episodes, self.opening = batch, len(batch.draws), batch.states[0]
        self._rewards, self.closing = np.empty(batch.draws.shape[:2]), np.empty(len(batch.draws))

    def rewards(self, rule: Rule) -> np.ndarray:
        """The chain's profit, by episode and period. The next call overwrites the array."""
        play_rule(self.chain, self._batch, rule, self._rewards, self.closing)
        return self._rewards

    def profit(self, rule: Rule, warm_up: int = 0) -> float:
        """The mean profit of an episode, after its first `warm_up` periods."""
        return float(self.rewards(rule)[:, warm_up:].sum()) / self.episodes

    def worth(self, rule: Rule, warm_up: int = 0) -> float:
        """The mean profit plus closing stock: the score for a horizon that is not the end of the business."""
        return float(self.rewards(rule)[:, warm_up:].sum() + self.closing.sum()) / self.episodes

    def worth_by_item(self, rule: Rule) -> np.ndarray:
        """`worth` for each of the engine's companies, which are the items of an assortment."""
        by_item = np.zeros(self.chain.turns)
        play_rule(self.chain, self._batch, rule, self._rewards, self.closing, by_item)
        return by_item / self.episodes

    def first_action(self, rule: Rule) -> np.ndarray:
        return actions_of(rule, self.chain, self._batch.states)[0]
