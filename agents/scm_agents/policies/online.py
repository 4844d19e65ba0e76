"""What the agents share that decide by simulating on a fork of the chain."""

import math

import numpy as np

from scm_agents.fitting.budget import Cost, cost_of
from scm_agents.fitting.rules import check_fits
from scm_agents.fitting.training import Training
from scm_agents.policies.shipped import Shipped
from scm_env import Fork, InputError, Scenario
from scm_env.internals import Batch, Chain, batch_from, engine_of, require_whole

# The user's choice, the default, and the power of `decision_share` by which the default shrinks.
Budget = tuple[int | None, int, float]

_PAPERS_DELAY = 2


class Looking(Shipped):
    """An agent that is handed a fork before each decision."""

    _latest: Fork | None = None

    def look(self, fork: Fork) -> None:
        self._latest = fork

    @property
    def _fork(self) -> Fork:
        if self._latest is None:
            raise InputError("The agent has not seen the chain. Get it ready with scm_agents.make(agent, env).")
        return self._latest


class Planner(Looking):
    """In each period it draws futures, and leaves `_choose` to search on them."""

    learns = False
    _name: str
    _node_limit: int | None = None

    def __init__(self, effort: Budget, futures: Budget, periods: Budget) -> None:
        self._budgets = (effort, futures, periods)
        for chosen, _, _ in self._budgets:
            if chosen is not None:
                require_whole(f"A setting of {self._name}", chosen, 1, 100_000)

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        self._afford(Cost.of(scenario))

    def fit(self, training: Training) -> None:
        """It learns nothing in advance, but a user's forecaster makes its simulations more costly."""
        self.setup(training.scenario)
        self._afford(cost_of(training))

    def _afford(self, cost: Cost) -> None:
        self._node_limit = cost.node_limit
        self._effort, self._futures, self._periods = (
            chosen or math.ceil(usual * cost.decision_share**power) for chosen, usual, power in self._budgets
        )
        if self._budgets[-1][0] is None:  # a future must last until today's order has reached the customers
            self._periods += max(0, self._controlled.longest_delay - _PAPERS_DELAY)

    def reset(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        fork = self._fork
        chain = engine_of(fork)[0]
        check_fits(len(self._controlled), chain)
        batch = batch_from(fork, self._draw(fork), self._rng)
        return self._choose(chain.for_simulation(self._node_limit), batch).astype(np.float32)

    def _draw(self, fork: Fork) -> np.ndarray:
        return fork.futures(self._futures, self._periods, self._rng)

    def _choose(self, chain: Chain, batch: Batch) -> np.ndarray:
        raise NotImplementedError
