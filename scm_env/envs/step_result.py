"""The single environment's step, in which each call to NumPy counts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from scm_env.compiled.calls import unchecked
from scm_env.engine.log import Log
from scm_env.envs.spaces.observations import Observer, observe
from scm_env.envs.spaces.rewards import Rewards

Reader = Callable[[int], tuple[np.ndarray, float, bool, bool, dict[str, Any]]]


def result_reader(state: np.ndarray, periods: int, log: Log, observer: Observer, rewards: Rewards) -> Reader:
    """A function that logs the state after a period, and gives what `step` returns.

    The state stays in one array for its episode, so the views into it are made once.
    """
    logged, rows, numbers = state[: log.width], log.rows, state.data
    positions, is_selection = observer.positions, len(observer.positions) > 0
    observed = np.empty(len(positions), np.float32)
    with_progress, select = observer.with_progress, unchecked(observe, "(float64[::1], intp[::1], float32[::1])")
    rewarded, entries, is_flat = rewards.rewarded, rewards.entries, rewards.is_flat

    def read(period: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        rows.append(logged.tobytes())
        if is_selection and select(state, positions, observed):  # the observer's usual case, without the call to it
            observation = observed.copy()
            if with_progress:
                observation[-1] = period / periods
        else:
            observation = observer(state, period / periods)
        info = {}
        for key, position in entries:
            info[key] = numbers[position]
        return observation, numbers[rewarded], False, period == periods, info if is_flat else {"profit": info}

    return read
