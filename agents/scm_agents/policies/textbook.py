"""The simple rules that any policy should have to beat."""

from typing import Any

import numpy as np

from scm_agents.fitting.rules import ORDER_UP_TO, SEQUENCE, Rule, actions_of
from scm_agents.fitting.search import Score, coordinate_search
from scm_agents.fitting.simulator import Simulator, announce
from scm_agents.fitting.training import Training, simulator_for
from scm_agents.policies.online import Looking
from scm_agents.policies.shipped import Shipped, checked_gains
from scm_env.engine.packing import LARGEST_GAIN
from scm_env.envs.fork import engine_of
from scm_env.errors import InputError


class Constant(Shipped):
    """A fixed gain, or one for each controlled material. Without one, `fit` finds the best: `constant`."""

    def __init__(self, gain: Any = None) -> None:
        self._is_fixed = gain is not None
        self.gain = checked_gains(1.0 if gain is None else gain)

    def fit(self, training: Training) -> None:
        if self._is_fixed:
            return
        self.setup(training.scenario)
        simulator = simulator_for(training)

        def score(gains: np.ndarray) -> float:
            return simulator.profit(Rule(SEQUENCE, gains))

        self.gain = _fit("constant", simulator, score, np.ones((len(self._controlled), 1)), LARGEST_GAIN)[:, 0]

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return self._controlled.for_each(self.gain, (), "gains").astype(np.float32)

    def _rule(self) -> Rule:
        return Rule(SEQUENCE, self(np.empty(0)).astype(np.float64).reshape(-1, 1))


class BaseStock(Looking):
    """`base-stock`: order each material up to a level S. With `reorder_point=True`, only at or below s: `s-S`.

    Both look at the company's own inventory position: the material in stock, on order or built into product
    stock, less what its backlog will take. `fit` sets `levels`, a row of s and S for each material.
    """

    action = "order"

    def __init__(self, reorder_point: bool = False) -> None:
        self._has_reorder_point = reorder_point
        self.levels: np.ndarray | None = None

    def fit(self, training: Training) -> None:
        self.setup(training.scenario)
        simulator, use = simulator_for(training, self.action), self._controlled.mean_use[:, np.newaxis]
        model = simulator.chain.model
        cover = use * (model.materials["lead_time"][model.controlled][:, np.newaxis] + 1)
        name = "s-S" if self._has_reorder_point else "base-stock"

        def score(found: np.ndarray) -> float:
            return simulator.profit(Rule(ORDER_UP_TO, _levels(found)))

        found = _fit(name, simulator, score, cover, 5 * cover)
        if self._has_reorder_point:
            found = _fit(name, simulator, score, np.hstack([found, np.zeros_like(found)]), 5 * cover)
        self.levels = _levels(found)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        if self.levels is None:
            raise InputError("The agent has no levels yet. Fit it with scm_agents.make(agent, env).")
        levels = self._controlled.for_each(np.asarray(self.levels, np.float64), (2,), "levels")
        return actions_of(Rule(ORDER_UP_TO, levels), *engine_of(self._fork))[0].astype(np.float32)


def _levels(found: np.ndarray) -> np.ndarray:
    """s and S, from a column of S and, if there is one, a column of the gaps S − s."""
    return np.column_stack([found[:, 0] - found[:, 1:].sum(axis=1), found[:, 0]])


def _fit(name: str, simulator: Simulator, score: Score, start: np.ndarray, high: np.ndarray | float) -> np.ndarray:
    points, sweeps = (5, 2) if simulator.chain.solver_companies else (21, 5)
    if simulator.chain.solver_companies:
        announce(name, lambda: score(start), start.size * points * sweeps, "to fit")
    return coordinate_search(score, start, 0.0, high, points, sweeps)
