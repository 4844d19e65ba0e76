"""The single environment's step, in which each call to NumPy counts."""

from collections.abc import Callable
from typing import Any

import numpy as np

from scm_env.engine.log import Log
from scm_env.envs.spaces.observations import Observer
from scm_env.envs.spaces.rewards import Rewards

Reader = Callable[[int], tuple[np.ndarray, float, bool, bool, dict[str, Any]]]


def result_reader(state: np.ndarray, periods: int, log: Log, observer: Observer, rewards: Rewards) -> Reader:
    """A function that logs the state after a period, and gives what `step` returns.

    The state stays in one array for its episode, so the views into it are made once.
    """
    logged, rows, numbers, observe = state[: log.width], log.rows, state.data, observer.__call__
    rewarded, entries, is_flat = rewards.rewarded, rewards.entries, rewards.is_flat

    def read(period: int) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        rows.append(logged.tobytes())
        observation = observe(state, period / periods)
        info = {}
        for key, position in entries:
            info[key] = numbers[position]
        return observation, numbers[rewarded], False, period == periods, info if is_flat else {"profit": info}

    return read
