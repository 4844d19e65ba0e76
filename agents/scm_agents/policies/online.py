"""What the agents share that decide by simulating on a fork of the chain."""

import numpy as np

from scm_agents.fitting.rules import SEQUENCE, Rule
from scm_agents.fitting.simulator import Simulator, announce
from scm_agents.fitting.training import Training, simulator_for
from scm_agents.policies.shipped import Shipped
from scm_env.envs.fork import Fork, batch_from, engine_of
from scm_env.errors import InputError, require_whole
from scm_env.planning.eligibility import needs_solver
from scm_env.scenario.network import turn_order
from scm_env.scenario.schema import Scenario

Budget = tuple[int | None, int, int]  # the user's choice, the default, and the default where the solver is needed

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

    _name: str

    def __init__(self, effort: Budget, futures: Budget, periods: Budget) -> None:
        self._budgets = (effort, futures, periods)
        for chosen, _, _ in self._budgets:
            if chosen is not None:
                require_whole(f"A setting of {self._name}", chosen, 1, 100_000)

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        self._is_slow = needs_solver(scenario)
        self._effort, self._futures, self._periods = (
            chosen or (slow if self._is_slow else usual) for chosen, usual, slow in self._budgets
        )
        if self._budgets[-1][0] is None:  # a future must last until today's order has reached the customers
            self._periods += max(0, _longest_delay(scenario) - _PAPERS_DELAY)

    def fit(self, training: Training) -> None:
        """It learns nothing in advance, but says so if its episodes will be slow."""
        if self._is_slow:
            simulator = simulator_for(training)
            runs = self._runs() * self._futures * self._periods / simulator.episodes
            rule = Rule(SEQUENCE, np.ones((len(self._controlled), 1)))
            announce(self._name, lambda: simulator.profit(rule), runs, "an episode")

    def reset(self, seed: int) -> None:
        self._rng = np.random.default_rng(seed)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        fork = self._fork
        batch = batch_from(fork, self._draw(fork), self._rng)
        return self._choose(Simulator(engine_of(fork)[0], batch)).astype(np.float32)

    def _draw(self, fork: Fork) -> np.ndarray:
        return fork.futures(self._futures, self._periods, self._rng)

    def _runs(self) -> int:
        """The candidates scored in one period."""
        raise NotImplementedError

    def _choose(self, simulator: Simulator) -> np.ndarray:
        raise NotImplementedError


def _longest_delay(scenario: Scenario) -> int:
    """The longest sum of lead times from a controlled order down to the customers."""
    onward: dict[str, int] = {}  # from the shipping of each item
    longest = 0
    for company in turn_order(scenario.company):
        after = max(onward.get(name, 0) for name in company.products)
        for name, material in company.materials.items():
            onward[name] = max(onward.get(name, 0), after + material.lead_time)
            if company.name in scenario.control:
                longest = max(longest, after + material.lead_time)
    return longest
