"""`Fork`: a copy of the chain for an agent to simulate on."""

from functools import cached_property
from typing import Any

import numpy as np

from scm_env import limits
from scm_env.engine.chain import Chain
from scm_env.engine.draws import checked_demand
from scm_env.engine.episodes import Batch
from scm_env.engine.scales import scales_of
from scm_env.engine.sequences import play_sequences
from scm_env.engine.snapshots import Snapshot, Versioned, joined, split
from scm_env.engine.valuation import value_of
from scm_env.envs.futures import customers_forecast
from scm_env.envs.spaces.actions import Actions, copied_in_range
from scm_env.envs.spaces.observations import Observer, whole_chain
from scm_env.errors import InputError, require_whole
from scm_env.records import CLOCK

_PROFIT = CLOCK.fields["profit"][1] // 8  # type: ignore[index]  # its position in a state
_FLOAT64 = np.dtype(np.float64)
_TODAY_ONLY = 2**62  # a period so late that no earlier price counts


class Fork(Versioned):
    """The chain as it stands today, from `env.unwrapped.fork()`. It holds no demand but the past's.

    It knows today's outages, and none to come. Stepping it leaves the real episode as it was. Its rewards are the
    chain's profit.
    """

    def __init__(
        self,
        chain: Chain,
        observer: Observer,
        actions: Actions,
        states: np.ndarray,
        seen: np.ndarray,
        period: int,
        periods: int,
    ) -> None:
        self._chain, self._observer, self._actions = chain, observer, actions
        self._states, self._period, self._periods = states.copy(), period, periods
        self._seen = seen  # customers' demand: the opening level, any past, and the periods played
        self._since: list[bytes] = []  # the draws of its own steps that are not yet in `_seen`

    @property
    def period(self) -> int:
        return self._period

    @property
    def past_demand(self) -> np.ndarray:
        """Customers' demand so far: a row for each period, and a column for each demand.

        It begins with the scenario's `past`, which has NaN where an item was out of stock.
        """
        past = self._all_seen()[1:]
        past.flags.writeable = False
        return past

    @property
    def scales(self) -> np.ndarray:
        """Today's scale of each entry of the action."""
        return scales_of(self._chain.array[np.newaxis], self._states)[0]

    def copy(self) -> "Fork":
        twin = Fork(self._chain, self._observer, self._actions, self._states, self._seen, self._period, self._periods)
        twin._since += self._since
        return twin

    def observation(self) -> np.ndarray:
        return self._observer(self._states[0], min(self._period / (self._periods or 1), 1.0))

    def stock_value(self) -> float:
        """Stock and goods in transit, at the chain's own cost at today's prices."""
        return value_of(self._chain.array, self._states[0], _TODAY_ONLY)

    def futures(self, count: int, periods: int, rng: np.random.Generator) -> np.ndarray:
        """Demand drawn from the maker's forecast, of the shape (count, periods, demands).

        It is normal around its forecaster's means, its `expected_demand`, or else the mean of its forecast window in
        each period's season.
        """
        require_whole("count", count, 1)
        require_whole("periods", periods, 1)
        means, spreads = customers_forecast(self._chain, self._states[0], self._all_seen(), periods)
        return np.maximum(means + spreads * rng.standard_normal((count, *means.shape)), 0.0)

    def step(self, action: Any, demand: Any) -> tuple[np.ndarray, float]:
        """Play one period on this demand. Returns the observation and the reward.

        Lead times are nominal, deliveries are whole, and every source is up after today.
        """
        state, row, today, most = self._buffers
        given = np.array(demand, ndmin=1) if isinstance(demand, float | list) else demand
        is_usual = type(given) is np.ndarray and given.dtype is _FLOAT64 and given.ndim == 1
        if not (is_usual and copied_in_range(given, most, today)):
            today[:, : len(most)] = checked_demand(np.reshape(demand, (1, -1)), len(most))
        self._chain.play(self._states, self._actions.for_one(action, row, self._chain, self._states), today)
        self._since.append(today.tobytes())
        self._period = period = self._period + 1
        return self._observer(state, period / self._periods if period < self._periods else 1.0), state.item(_PROFIT)

    def simulate(
        self, actions: Any, futures: Any, rng: np.random.Generator | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Play each sequence of `actions` on each of the `futures`, in one compiled call. The fork stays as it is.

        `actions` has the shape (sequences, steps, entries), and a sequence's last action holds to the end. `futures`
        has the shape (count, periods, demands). A last axis of length 1 may be left out. With `rng`, each future gets
        random lead times, outages and usable shares, and without it they are as in `step`.

        Returns the rewards, (sequences, count, periods), and the value of the closing stock, (sequences, count), at
        the lowest prices since today.
        """
        sequences = _three_axes(actions, len(self._actions.names), "actions", "(sequences, steps, entries)")
        demand = _three_axes(futures, self._seen.shape[1], "futures", "(count, periods, demands)")
        if sequences.shape[1] > demand.shape[1]:
            raise InputError(f"The actions have {sequences.shape[1]} steps, but the futures only {demand.shape[1]}.")
        if not ((demand >= 0) & (demand <= limits.QUANTITY)).all():
            raise InputError(f"Each demand in the futures must be from 0 to {limits.QUANTITY:g}.")
        rows = sequences.reshape(-1, sequences.shape[2])
        checked = self._actions.check(rows, len(rows)).reshape(sequences.shape)
        return play_sequences(self._chain, batch_from(self, demand.astype(np.float64), rng), checked)

    @cached_property
    def _buffers(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """Its state, room for an action and for a period's draws, and the most that each demand may be."""
        most = np.empty(self._seen.shape[1])
        most.fill(limits.QUANTITY)
        today = np.concatenate((most, self._chain.arrivals.on_time))[np.newaxis]
        return self._states[0], np.empty((1, len(self._actions.names))), today, most

    def _all_seen(self) -> np.ndarray:
        if self._since:
            draws = np.frombuffer(b"".join(self._since)).reshape(len(self._since), -1)
            self._seen, self._since = np.vstack([self._seen, draws[:, : self._seen.shape[1]]]), []
        return self._seen

    def __copy__(self) -> "Fork":
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Fork":
        return self.copy()

    def _stored(self) -> Snapshot:
        return {
            "chain": self._chain.__getstate__(),
            "observation": self._observer.kind,
            "clip": self._actions.clip,
            "state": split(self._states, self._chain.positions._asdict()),
            "seen": self._all_seen(),
            "period": self._period,
            "periods": self._periods,
        }

    def _restore(self, stored: Snapshot) -> None:
        chain = Chain.restored(stored["chain"])
        observer, actions = whole_chain(chain, stored["observation"]), Actions(chain, clip=stored["clip"])
        states = joined(stored["state"], chain.positions._asdict())
        Fork.__init__(self, chain, observer, actions, states, stored["seen"], stored["period"], stored["periods"])


def _three_axes(values: Any, width: int, what: str, shape: str) -> np.ndarray:
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.array(None)
    if array.dtype.kind not in "fiu":
        raise InputError(f"The {what} must be an array of numbers, of the shape {shape}.")
    whole = array[:, :, np.newaxis] if array.ndim == 2 and width == 1 else array
    if whole.ndim != 3 or whole.shape[2] != width or not whole.size:
        raise InputError(f"The {what} have the shape {array.shape}, but need {shape}, the last of which is {width}.")
    return whole


def engine_of(fork: Fork) -> tuple[Chain, np.ndarray]:
    """The chain and its state, for compiled agents."""
    return fork._chain, fork._states


def batch_from(fork: Fork, demand: np.ndarray, rng: np.random.Generator | None) -> Batch:
    """Episodes that go on from the fork on `demand`. The events of supply are drawn from `rng`, or else nominal."""
    if demand.shape[2] != fork._seen.shape[1]:
        raise InputError("The futures are of another scenario: the number of demands differs.")
    events = fork._chain.arrivals
    if rng is None:
        nominal = np.broadcast_to(events.on_time, (*demand.shape[:2], len(events)))
        return Batch(fork._states, np.ascontiguousarray(np.concatenate([demand, nominal], axis=2)))
    return Batch(fork._states, events.join(demand, rng.standard_normal((len(demand), len(events), demand.shape[1]))))
