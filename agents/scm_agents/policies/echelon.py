"""The echelon base-stock rule, played in turn."""

from functools import partial
from typing import Any

import numpy as np

from scm_agents.fitting import budget
from scm_agents.fitting.echelon_stock import echelon_positions
from scm_agents.fitting.rules import ECHELON, Rule, check_fits
from scm_agents.fitting.search import climb
from scm_agents.fitting.training import Training
from scm_agents.policies.shipped import Fitted
from scm_agents.policy_search.sourcing import require_single_sources
from scm_agents.storage import FittedNumbers, Saved, file_of
from scm_env import Scenario
from scm_env.internals import InTurn, Number, Turn, Unclipped

_RUNS = 100  # for each level


class EchelonBaseStock(Fitted):
    """`echelon-base-stock`: each company orders its echelon position up to a level, once it has seen today's demand.

    That position is all of the material that is on order, in stock or built into goods anywhere from the company down
    to the customers, less what they are owed. The companies act in turn, as a `Team` does. `fit` sets `levels`, one
    for each controlled material.
    """

    action, acts_in_turn = "order", True
    saved_as, _file = "echelon-base-stock", file_of(S=Number)

    def __init__(self) -> None:
        self.levels: np.ndarray | None = None
        self._is_first = True

    def setup(self, scenario: Scenario) -> None:
        require_single_sources(scenario, "echelon-base-stock")
        super().setup(scenario)

    def _fit(self, training: Training) -> None:
        use, finest = self._controlled.mean_use[:, np.newaxis], self._controlled.finest
        judge = budget.judge(training, self.action, _RUNS * len(use), counts_stock=True)
        start = np.maximum(echelon_positions(judge.simulator.chain, judge.simulator.opening), 0)[:, np.newaxis] + use
        self.levels = climb(lambda levels: judge.score(Rule(ECHELON, levels)), [start], use, finest, judge.runs)[:, 0]

    def fitted_numbers(self) -> FittedNumbers:
        return {} if self.levels is None else self._by_material(S=self._each(self.levels, (), "levels"))

    def _take(self, file: Saved[Any]) -> None:
        self.levels = file.column("S")

    def reset(self, seed: int) -> None:
        self._is_first = True

    def __call__(self, observation: np.ndarray) -> InTurn:
        """The action for `step`, which decides in each company's turn."""
        is_first, self._is_first = self._is_first, False
        return InTurn(partial(_orders, self._each(self.levels, (), "levels")), is_first)


def _orders(levels: np.ndarray, turn: Turn) -> np.ndarray:
    check_fits(len(levels), turn.chain)
    return np.maximum(levels - echelon_positions(turn.chain, turn.state), 0.0)[turn.slots].view(Unclipped)
