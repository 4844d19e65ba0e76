"""The fuzzy table tuned by simulated annealing (§5.3 of the paper): once, or in every period."""

import numpy as np

from scm_agents.fitting import budget
from scm_agents.fitting.rules import SETS
from scm_agents.fitting.search import anneal
from scm_agents.fitting.simulator import Simulator
from scm_agents.fitting.training import Training
from scm_agents.policies.fuzzy import TABLE_1, THRESHOLDS, Fuzzy, fuzzy_rule
from scm_agents.policies.online import Planner
from scm_agents.policies.shipped import Fitted
from scm_env import Scenario
from scm_env.internals import LARGEST_GAIN, Batch, Chain, require_whole

MOVES = 10_000
_STEP = 0.5  # the spread of a move, in gain or in multiples of mean use
_LEAST_GAP = 0.01  # between thresholds


def _move(parameters: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Change one threshold or one table entry at random."""
    moved = parameters.copy()
    material, entry = divmod(int(rng.random() * moved.size), moved.shape[1])
    row = moved[material]
    low, high = 0.0, LARGEST_GAIN
    if entry < SETS:
        low = row[entry - 1] + _LEAST_GAP if entry > 0 else -np.inf
        high = row[entry + 1] - _LEAST_GAP if entry < SETS - 1 else np.inf
    if low <= high:
        row[entry] = min(max(row[entry] + _STEP * rng.standard_normal(), low), high)
    return moved


class AnnealedFuzzy(Fuzzy, Fitted):
    """`sa-fuzzy`: Table 1 and its thresholds, annealed once on the training episodes.

    `moves` defaults to 10,000, or to fewer on a chain that is costly to simulate.
    """

    def __init__(self, moves: int | None = None) -> None:
        super().__init__()
        if moves is not None:
            require_whole("moves", moves, 1)
        self._moves = moves

    def _fit(self, training: Training) -> None:
        judge = budget.judge(training, self.action, self._moves or MOVES)
        rng = np.random.default_rng([training.seeds[0], 2])

        def score(parameters: np.ndarray) -> float:
            return judge.score(fuzzy_rule(parameters, self._controlled.mean_use))

        best = anneal(score, self._parameters(), _move, self._moves or judge.runs, rng, training.progress)
        self.thresholds, self.table = best[:, :SETS], best[:, SETS:].reshape(-1, SETS, SETS)
        self._materials = self._controlled.names


class OnlineFuzzy(Planner):
    """`sa-fuzzy-online`, the paper's own method: the table is annealed again in every period.

    Each period goes on from the last one's table, and scores candidates on `futures` demand paths of
    `periods` periods drawn from the forecast. The defaults are 200 moves on 8 futures of 10 periods,
    or fewer moves and futures on a chain that is costly to simulate.
    """

    _name = "sa-fuzzy-online"

    def __init__(self, moves: int | None = None, futures: int | None = None, periods: int | None = None) -> None:
        super().__init__(effort=(moves, 200, 2 / 3), futures=(futures, 8, 1 / 3), periods=(periods, 10, 0))

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        self.reset(0)

    def reset(self, seed: int) -> None:
        super().reset(seed)
        self._current = np.tile(np.append(THRESHOLDS, TABLE_1), (len(self._controlled), 1))

    def _choose(self, chain: Chain, batch: Batch) -> np.ndarray:
        simulator = Simulator(chain, batch)

        def score(parameters: np.ndarray) -> float:
            return simulator.worth(fuzzy_rule(parameters, self._controlled.mean_use))

        self._current = anneal(score, self._current, _move, self._effort, self._rng)
        return simulator.first_action(fuzzy_rule(self._current, self._controlled.mean_use))
