"""Two policies of one's own: scm-env bench --agent examples/policies.py:cautious --agent examples/policies.py:Trial"""

import numpy as np

from scm_env import Fork


def cautious(observation: np.ndarray) -> float:
    """A function will do. On `paper`, x(t) is the last entry but one: what the backlog needs, less the stock."""
    return 0.6 if observation[-2] > 20 else 1.2


class Trial:
    """A class may have hooks. This one tries three gains on a copy of the chain, and plays the best."""

    def reset(self, seed: int) -> None:
        self.rng = np.random.default_rng(seed)

    def look(self, fork: Fork) -> None:
        self.fork = fork

    def __call__(self, observation: np.ndarray) -> float:
        futures = self.fork.futures(4, 5, self.rng)
        return max((0.5, 1.0, 1.5), key=lambda gain: sum(self.worth(gain, future) for future in futures))

    def worth(self, gain: float, future: np.ndarray) -> float:
        fork = self.fork.copy()
        profit = sum(fork.step(1.0 if step else gain, demand)[1] for step, demand in enumerate(future))
        return profit + fork.stock_value()
