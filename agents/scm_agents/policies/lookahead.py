"""Searching the next few gains on simulated futures, and playing the first."""

import numpy as np

from scm_agents.fitting.budget import Cost
from scm_agents.fitting.search import grid_search
from scm_agents.fitting.training import recorded_length
from scm_agents.policies.online import Planner
from scm_env import Fork, InputError, Scenario
from scm_env.internals import LARGEST_GAIN, Batch, Chain, Sampler, play_sequences


class Lookahead(Planner):
    """`lookahead`: the best next `depth` gains on `futures` demand paths of `periods` periods.

    The paths come from the forecast. With `informed=True` they come from the scenario's true demand model,
    given the demand so far. The defaults are 4 gains on 16 futures of 8 periods; later gains are 1. On a chain
    that is costly to simulate they are fewer gains on fewer futures.
    """

    def __init__(
        self, depth: int | None = None, futures: int | None = None, periods: int | None = None, informed: bool = False
    ) -> None:
        self._name, self._is_informed = "lookahead-informed" if informed else "lookahead", informed
        super().__init__(effort=(depth, 4, 1 / 2), futures=(futures, 16, 1 / 4), periods=(periods, 8, 0))

    @property
    def knows_the_model(self) -> bool:
        """Whether it draws its futures from the scenario's own demand model."""
        return self._is_informed

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        if self._is_informed and recorded_length(scenario):
            raise InputError("lookahead-informed needs a demand model, and recorded demand has none. Use lookahead.")
        self._sampler = Sampler(scenario) if self._is_informed else None

    def _afford(self, cost: Cost) -> None:
        super()._afford(cost)
        self._points, self._sweeps = (9 if cost.decision_share > 0.5 else 5), 2
        self.reset(0)

    def reset(self, seed: int) -> None:
        super().reset(seed)
        self._gains = np.ones((len(self._controlled), self._effort))

    def _draw(self, fork: Fork) -> np.ndarray:
        if self._sampler is None:
            return super()._draw(fork)
        return self._sampler.futures(self._rng, self._futures, self._periods, fork.past_demand)

    def _choose(self, chain: Chain, batch: Batch) -> np.ndarray:
        later = np.ones((len(self._gains), 1))

        def scores(candidates: np.ndarray) -> list[float]:
            """Each one's mean profit with closing stock. Its gains are by entry and step, and a gain of 1 follows."""
            sequences = np.ones((len(candidates), self._effort + 1, len(later)))
            sequences[:, :-1] = candidates.transpose(0, 2, 1)
            played = zip(*play_sequences(chain, batch, sequences), strict=True)
            return [(rewards.sum() + closing.sum()) / len(closing) for rewards, closing in played]

        best = grid_search(scores, self._gains, 0.0, LARGEST_GAIN, self._points, self._sweeps)
        self._gains = np.concatenate([best[:, 1:], later], axis=1)  # where the next search starts
        return best[:, 0]
