"""Rewards, read from the state array."""

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.envs import gather
from scm_env.errors import require_choice


class Rewards:
    """Reads the reward, and then each company's profit, from a state."""

    def __init__(self, chain: Chain, reward: str) -> None:
        self.companies = chain.layout.companies
        require_choice("reward", reward, ("chain", *self.companies))
        at = chain.positions()
        rewarded = at.clock[0] if reward == "chain" else at.ledgers[self.companies.index(reward)]
        self._positions = np.array([rewarded.profit, *at.ledgers["profit"]], np.intp)

    def __call__(self, state: np.ndarray) -> np.ndarray:
        return state[self._positions]

    def of_each(self, states: np.ndarray) -> np.ndarray:
        """A row for each of the same values, with a column for each state."""
        values = np.empty((len(self._positions), len(states)))
        gather.columns(states, self._positions, values.T)
        return values
