"""Many sequences of actions on many futures, in one compiled call."""

from functools import partial

import numpy as np

from scm_env.compiled.jit import kernel
from scm_env.engine.chain import Chain
from scm_env.engine.episodes import Batch
from scm_env.engine.period import step
from scm_env.engine.scales import scale_of
from scm_env.engine.valuation import stock_value
from scm_env.planning.planners import General
from scm_env.records import NONE, NOTHING, open_model, open_state


def play_sequences(chain: Chain, batch: Batch, actions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Play each of `actions`, (sequences, steps, entries), in each episode. A sequence's last action holds to the end.

    Returns the chain's profit, (sequences, episodes, periods), and its closing stock's value, (sequences, episodes).
    """
    starts, draws = batch
    rewards = np.empty((len(actions), *draws.shape[:2]))
    closing = np.empty(rewards.shape[:2])
    work, action = np.zeros(starts.shape[1]), np.empty(len(chain.layout.controlled))
    given = np.ascontiguousarray(actions, np.float64), chain.action == "relative"
    chain.drive(partial(_play, chain.array, starts, draws, *given, work, action, rewards, closing), lambda _: work)
    return rewards, closing


@kernel
def _play(
    model_array: np.ndarray,
    starts: np.ndarray,
    draws: np.ndarray,
    actions: np.ndarray,
    is_relative: bool,
    work: np.ndarray,
    action: np.ndarray,
    rewards: np.ndarray,
    closing: np.ndarray,
    general: General | None,
    place: int,
) -> int:
    """Play on from a place, which counts the periods of all runs. It is for `Chain.drive`."""
    model, periods = open_model(model_array), draws.shape[1]
    state = open_state(model, work)
    first_run, first_period = divmod(place, periods)
    for run in range(first_run, closing.size):
        sequence, episode = divmod(run, len(draws))
        if state.clock[0].awaits == NOTHING:
            first_period = 0
            start = starts[min(episode, len(starts) - 1)]
            for i in range(len(work)):
                work[i] = start[i]
        for period in range(first_period, periods):
            if state.clock[0].awaits == NOTHING:
                for slot in range(len(action)):
                    action[slot] = actions[sequence, min(period, actions.shape[1] - 1), slot]
                    if is_relative:
                        action[slot] *= scale_of(model, state, slot)
            if not step(model, state, action, draws[episode, period], general):
                return run * periods + period
            rewards[sequence, episode, period] = state.clock[0].profit
        closing[sequence, episode] = stock_value(model, state, state.clock[0].period - periods)
    return NONE
