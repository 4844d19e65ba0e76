"""Rewards, read from the state array."""

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.errors import require_choice


class Rewards:
    """Reads the reward, and then each company's profit, from a state. From many, each is an array."""

    def __init__(self, chain: Chain, reward: str) -> None:
        self.companies = chain.layout.companies
        require_choice("reward", reward, ("chain", *self.companies))
        at = chain.positions()
        rewarded = at.clock[0] if reward == "chain" else at.ledgers[self.companies.index(reward)]
        self._positions = np.array([rewarded.profit, *at.ledgers["profit"]], np.intp)

    @property
    def positions(self) -> np.ndarray:
        return self._positions

    def __call__(self, states: np.ndarray) -> np.ndarray:
        return states.T[self._positions]
