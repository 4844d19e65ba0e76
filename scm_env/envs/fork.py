"""`Fork`: a copy of the chain for an agent to simulate on."""

import copy
from typing import Any

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.draws import checked_demand
from scm_env.engine.episodes import Batch
from scm_env.engine.snapshots import HoldsStates
from scm_env.envs.spaces.actions import Actions
from scm_env.envs.spaces.observations import Observer
from scm_env.errors import InputError, require_whole


class Fork(HoldsStates):
    """The chain as it stands today, from `env.unwrapped.fork()`. It holds no demand but the past's.

    Stepping a fork leaves the real episode as it was. Its rewards are the chain's profit.
    """

    def __init__(
        self, chain: Chain, observer: Observer, actions: Actions, states: np.ndarray, seen: np.ndarray, periods: int
    ) -> None:
        self._chain, self._observer, self._actions, self._periods = chain, observer, actions, periods
        self._states = states.copy()
        self._seen = seen  # customers' demand from period 0

    @property
    def period(self) -> int:
        return len(self._seen) - 1

    @property
    def past_demand(self) -> np.ndarray:
        """Customers' demand so far: a row for each period from 1, and a column for each demand."""
        past = self._seen[1:]
        past.flags.writeable = False
        return past

    def copy(self) -> "Fork":
        twin = copy.copy(self)
        twin._states = self._states.copy()
        return twin

    def observation(self) -> np.ndarray:
        return self._observer(self._states[0], min(self.period / self._periods, 1.0))

    def stock_value(self) -> float:
        """Stock and goods in transit, at the chain's own cost at today's prices."""
        return self._chain.stock_value(self._states[0])

    def futures(self, count: int, periods: int, rng: np.random.Generator) -> np.ndarray:
        """Demand drawn from the forecast, of the shape (count, periods, demands).

        It is normal, with the mean and spread of the customers' demand in the maker's forecast window.
        """
        require_whole("count", count, 1)
        require_whole("periods", periods, 1)
        layout, companies = self._chain.layout, self._chain.model.companies
        maker = {product: layout.turns[layout.companies.index(company)][0] for company, product in layout.products}
        futures = rng.standard_normal((count, periods, len(layout.demands)))
        for column, product in enumerate(layout.demands):
            ages = np.arange(companies[maker[product]].window)
            window = self._seen[np.maximum(self.period - ages, 0), column]
            spread = window.std(ddof=1) if len(window) > 1 else 0.0
            futures[:, :, column] = window.mean() + spread * futures[:, :, column]
        return np.maximum(futures, 0.0)

    def step(self, action: Any, demand: Any) -> tuple[np.ndarray, float]:
        """Play one period on this demand, with nominal lead times. Returns the observation and the reward."""
        today = checked_demand(np.reshape(demand, (1, -1)), self._seen.shape[1])
        draws = np.hstack([today, self._chain.arrivals.on_time[np.newaxis]])
        self._chain.play(self._states, self._actions.check(action), draws)
        self._seen = np.vstack([self._seen, today])
        return self.observation(), float(self._chain.state(self._states[0]).clock[0].profit)


def engine_of(fork: Fork) -> tuple[Chain, np.ndarray]:
    """The chain and its state, for compiled agents."""
    return fork._chain, fork._states


def batch_from(fork: Fork, demand: np.ndarray, rng: np.random.Generator) -> Batch:
    """Episodes that go on from the fork on `demand`, with their lead times drawn."""
    if demand.shape[2] != fork._seen.shape[1]:
        raise InputError("The futures are of another scenario: the number of demands differs.")
    arrivals = fork._chain.arrivals
    noise = rng.standard_normal((len(demand), len(arrivals), demand.shape[1]))
    return Batch(fork._states, arrivals.join(demand, noise))
