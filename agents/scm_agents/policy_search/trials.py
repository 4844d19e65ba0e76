"""Playing the network in compiled code, and measuring the slope of profit at its orders.

A *trial* copies the chain twice. One copy orders a little more than the policy would, and the other a little less.
Both then follow the policy on the same demand, until they are alike again. The difference in their profit, with stock
counted, is the slope at that one order.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from scm_agents.fitting.states import are_alike, copy_state, observed
from scm_agents.policy_search.network import Network, decide, fill_orders, sense
from scm_agents.policy_search.sourcing import sequence_of
from scm_env import InputError
from scm_env.internals import NONE, NOTHING, Batch, Chain, General, kernel, open_model, open_state, step, stock_value

_ALIKE = 1e-6  # the share of the nudge within which a trial's two chains count as the same again


class Runs(NamedTuple):
    """Each array has a row for each run. A run is one chain, or a trial's two: its money is then their difference."""

    states: np.ndarray  # for each of its chains
    episode: np.ndarray  # its row of the draws
    first: np.ndarray  # its first period in that row
    slot: np.ndarray  # the entry of the action to nudge in that period
    nudge: np.ndarray
    profits: np.ndarray  # by period
    closing: np.ndarray  # the value of its stock at the end
    signals: np.ndarray  # the network's in the first period, and a row of working space
    orders: np.ndarray  # working space
    trace: np.ndarray  # the state before each period, if it has room for any


class _Places(NamedTuple):
    inputs: np.ndarray  # in the state array
    markov: np.ndarray  # there, of all that is observed
    sequence: np.ndarray  # in the action, as its entries are decided


class Rig:
    """A network on a chain. `inputs` names the entries of the observation that it reads."""

    def __init__(self, chain: Chain, inputs: list[str], network: Network) -> None:
        self.chain, self.inputs, self.network = chain, inputs, network
        entries = observed(chain)
        if missing := [name for name in inputs if name not in entries]:
            raise InputError(f"The agent reads {missing[0]}, which this scenario does not have. Tune one on it.")
        read, markov = (np.array([entries[name] for name in part], np.uintp) for part in (inputs, entries))
        self._places = _Places(read, markov, sequence_of(chain))

    def decide(self, state: np.ndarray) -> np.ndarray:
        return decide(self.chain, state, self.network, self._places.inputs, self._places.sequence)

    def play(self, batch: Batch, periods: int, traced: bool = False) -> Runs:
        """The first periods of each episode."""
        count = len(batch.draws)
        states, none = np.resize(batch.states, (count, 1, self.chain.state_size)), np.zeros(count, np.int64)
        return self._run(batch.draws, (states, np.arange(count), none, none, np.zeros(count)), periods, traced)

    def worth(self, batch: Batch, warm_up: int) -> float:
        """The episodes' profit after the warm-up, with their closing stock."""
        played = self.play(batch, batch.draws.shape[1])
        return played.profits[:, warm_up:].sum() + played.closing.sum()

    def try_out(self, batch: Batch, slots: np.ndarray, nudges: np.ndarray, periods: int) -> tuple[np.ndarray, ...]:
        """Play on, with a trial of at most so many `periods` wherever `nudges`, by episode and period, is not 0.

        It gives the episodes' new states, and each trial's slope and signals.
        """
        played, tried = self.play(batch, nudges.shape[1], traced=True), np.nonzero(nudges)
        pairs = np.repeat(played.trace[tried][:, np.newaxis], 2, axis=1)
        episode, first = map(np.ascontiguousarray, tried)
        trials = self._run(batch.draws, (pairs, episode, first, slots[tried], nudges[tried]), periods, traced=False)
        slopes = (trials.profits.sum(axis=1) + trials.closing) / (2 * trials.nudge)
        return played.states[:, 0], slopes, trials.signals[:, 0]

    def _run(self, draws: np.ndarray, starts: tuple[np.ndarray, ...], periods: int, traced: bool) -> Runs:
        count, chains, size = starts[0].shape
        sources, signals = self.network.output.shape
        results = (count, periods), (count,), (count, 2, signals), (count, sources), (count, periods * traced, size)
        runs = Runs(*starts, *map(np.zeros, results))
        draws = np.ascontiguousarray(draws)
        roll = partial(_roll, self.chain.array, self.network, self._places, draws, runs)
        self.chain.drive(roll, lambda place: runs.states[place // (periods * chains), place % chains])
        return runs


@kernel
def _roll(
    model_array: np.ndarray,
    network: Network,
    places: _Places,
    draws: np.ndarray,
    runs: Runs,
    general: General | None,
    place: int,
) -> int:
    """Play the runs from a place, which counts the periods of their chains. It is for `Chain.drive`."""
    model, chains, periods = open_model(model_array), runs.states.shape[1], runs.profits.shape[1]
    first_run, done = divmod(place, periods * chains)
    for i in range(first_run, len(runs.states)):
        orders = runs.orders[i]
        for at in range(done, chains * min(periods, draws.shape[1] - runs.first[i])):
            t, side = (at, 0) if chains == 1 else (at // 2, at % 2)
            array, sign = runs.states[i, side], 1 - 2 * side
            state = open_state(model, array)
            if state.clock[0].awaits == NOTHING:
                if runs.trace.shape[1]:
                    copy_state(array, runs.trace[i, t])
                signals, nudged = runs.signals[i, min(t, 1)], runs.slot[i] if t == 0 else NONE
                sense(network, places.inputs, array, signals)
                fill_orders(model, state, network, places.sequence, signals, nudged, sign * runs.nudge[i], orders)
            if not step(model, state, orders, draws[runs.episode[i], runs.first[i] + t], general):
                return i * periods * chains + at
            runs.profits[i, t] += sign * state.clock[0].profit
            if side and are_alike(places.markov, runs.states[i, 0], array, _ALIKE * runs.nudge[i]):
                break
        done = 0
        for side in range(chains):
            state = open_state(model, runs.states[i, side])
            runs.closing[i] += (1 - 2 * side) * stock_value(model, state, state.clock[0].period - periods)
    return NONE
