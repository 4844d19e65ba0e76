"""Rewards and the numbers in `info`, read from the state array."""

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.snapshots import Constant
from scm_env.errors import require_choice


class Rewards(Constant):
    """Reads from a state the reward, and then a number for each of `keys`.

    The keys are the companies, for their profits. With `info="flat"` they are "COMPANY.TERM", for whole ledgers.
    """

    def __init__(self, chain: Chain, reward: str, info: str = "profit") -> None:
        self.companies, self.reward = chain.layout.companies, reward
        require_choice("reward", reward, ("chain", *self.companies))
        require_choice("info", info, ("profit", "flat"))
        self.is_flat, at = info == "flat", chain.positions
        rewarded = at.clock[0] if reward == "chain" else at.ledgers[self.companies.index(reward)]
        terms = ("profit", *chain.layout.terms) if self.is_flat else ("profit",)
        self.keys = tuple(f"{name}.{term}" if self.is_flat else name for name in self.companies for term in terms)
        self.positions = np.array(
            [rewarded.profit, *(ledger[term] for ledger in at.ledgers[: len(self.companies)] for term in terms)],
            np.intp,
        )
        self.rewarded, *reported = self.positions.tolist()
        self.entries = list(zip(self.keys, reported, strict=True))

    def __call__(self, state: np.ndarray) -> np.ndarray:
        return state[self.positions]
