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
        gains = 0.5, 1.0, 1.5
        futures = self.fork.futures(4, 5, self.rng)
        rewards, closing_stock = self.fork.simulate([[gain, 1.0] for gain in gains], futures)  # the last gain holds
        worth = rewards.sum(axis=2) + closing_stock
        return gains[worth.mean(axis=1).argmax()]
