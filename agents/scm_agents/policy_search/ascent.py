"""Training the network: stochastic gradient ascent on profit with stock counted, from an order-up-to rule.

Every random number is drawn before the threads share the work, and no sum goes through BLAS, so the weights are the
same on any number of cores.
"""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

from scm_agents.fitting import budget
from scm_agents.fitting.controlled import Controlled
from scm_agents.fitting.states import observed
from scm_agents.fitting.training import Training
from scm_agents.policy_search.network import Network, as_network
from scm_agents.policy_search.trials import Rig
from scm_env.internals import Batch

UPDATES = 600
UNITS = 16
LANES, STRETCH = 16, 64  # an update plays this many episodes, for at most this many periods
TRIAL_CHANCE = 0.5  # in each of those periods
RATE = 0.02  # Adam's, at first. It falls to 0
LEVEL_SCALE = 0.3  # the output weights move this many mean uses for each 1 that the hidden weights move
NUDGE = 0.3, 0.08  # in mean uses, at first and at last
POOL = 1_000_000  # the most periods of demand to draw
WORK = 3 * budget.WORK_A_FIT


def train(training: Training, rules: list[np.ndarray], updates: int | None, threads: int) -> tuple[list[str], Network]:
    """The names of the inputs, and the network. Each of the `rules` has a row of s, S and a cap for each source.

    The network starts as the first rule. The result is the best of the rules, and of the network under each one's caps:
    a cap on what the plant can use is hard to learn, since few episodes reach it.
    """
    ascent = _Ascent(training, updates)
    rigs = [Rig(ascent.chain, [], as_network(rule)) for rule in rules]
    rig = ascent.untrained(rigs[0].network, rigs[0].play(ascent.judging, training.periods, traced=True).trace)
    ascent.improve(rig, threads)
    rigs += [Rig(ascent.chain, rig.inputs, rig.network._replace(cap=each.network.cap)) for each in rigs]
    best = max(rigs, key=lambda rig: rig.worth(ascent.judging, training.warm_up))
    return best.inputs, best.network


class _Ascent:
    def __init__(self, training: Training, updates: int | None) -> None:
        self.training, self.controlled = training, Controlled(training.scenario)
        self.rng = np.random.default_rng([training.seeds[0], 5])
        cost, world, periods = budget.cost_of(training), budget.world_for(training, "order"), training.periods
        self.chain = world.chain.for_simulation(cost.node_limit)

        self.trial_periods = min(periods, 4 * (self.controlled.longest_delay + 3))
        self.stretches = math.ceil(periods / STRETCH)
        an_update = LANES * periods / self.stretches * (1 + TRIAL_CHANCE * self.trial_periods)
        share = cost.share(UPDATES * an_update, WORK)
        self.lanes = max(budget.FEWEST_EPISODES, round(LANES * share**0.5))
        self.updates = updates or min(UPDATES, math.ceil(UPDATES * share * LANES / self.lanes))

        # The episodes that judge the result are not among those that it learns from.
        affordable = min(POOL, WORK / 30 / cost.work) // periods
        judges = int(min(len(training.seeds), max(budget.FEWEST_EPISODES, affordable)))
        lessons = min(self.lanes * math.ceil(self.updates / self.stretches), max(self.lanes, POOL // periods))
        self.judging = world.batch(budget.evenly(training.episodes, judges))
        self.pool = world.batch(budget.other_episodes(training, lessons))

    def untrained(self, rule: Network, trace: np.ndarray) -> Rig:
        """A network that orders as the rule does. Its inputs are the entries that varied in the rule's `trace`."""
        entries = observed(self.chain)
        seen = trace.reshape(-1, trace.shape[-1])[:, list(entries.values())]
        varies = seen.std(axis=0) > 1e-4 * self.controlled.mean_use.min()
        names, seen = [name for name, kept in zip(entries, varies, strict=True) if kept], seen[:, varies]
        spread = np.maximum(seen.std(axis=0), 0.05 * np.abs(seen).mean(axis=0))
        hidden = self.rng.standard_normal((1 + len(names), UNITS)) / np.sqrt(1 + len(names))
        hidden[0] = 0.5 * self.rng.standard_normal(UNITS)
        output = np.pad(rule.output, ((0, 0), (0, len(names) + UNITS)))
        network = Network(seen.mean(axis=0), spread, hidden, output, rule.least, self.controlled.usable_unit, rule.cap)
        return Rig(self.chain, names, network)

    def improve(self, rig: Rig, threads: int) -> None:
        network, use = rig.network, self.controlled.mean_use
        optimisers = _Adam(network.hidden, 1.0), _Adam(network.output, LEVEL_SCALE * use[:, np.newaxis])
        threads = min(threads, self.lanes)
        shares = [slice(*ends) for ends in pairwise(self.lanes * part // threads for part in range(threads + 1))]
        with ThreadPoolExecutor(threads) as pool:
            for done, (batch, periods) in zip(range(self.updates), self._stretches(), strict=False):
                slots, nudges = self._draw_trials(network, periods, done / self.updates)
                tasks = [
                    (Batch(batch.states[s], batch.draws[s]), slots[s], nudges[s], self.trial_periods) for s in shares
                ]
                found = (pool.map if threads > 1 else map)(lambda task: rig.try_out(*task), tasks)
                batch.states[:], slopes, signals = map(np.concatenate, zip(*found, strict=True))
                gradients = _gradients(network, slots[nudges > 0], slopes, signals)
                for optimiser, gradient in zip(optimisers, gradients, strict=True):
                    optimiser.step(gradient, RATE * (1 - done / self.updates))
                if self.training.progress:
                    self.training.progress(done + 1, self.updates)

    def _stretches(self) -> Iterator[tuple[Batch, int]]:
        """For each update, episodes and how many periods of them to play. The caller moves their states on."""
        states, draws = self.pool
        ends = [draws.shape[1] * part // self.stretches for part in range(self.stretches + 1)]
        while True:
            chosen = self.rng.choice(len(draws), self.lanes, replace=False)
            under_way = states[chosen % len(states)]
            for first, end in pairwise(ends):
                yield Batch(under_way, draws[chosen, first : end + self.trial_periods]), end - first

    def _draw_trials(self, network: Network, periods: int, done: float) -> tuple[np.ndarray, np.ndarray]:
        """By episode and period, the entry of the action to try, and its nudge. Half a unit reaches both neighbours."""
        use, shape = self.controlled.mean_use, (self.lanes, periods)
        slots = self.rng.integers(len(use), size=shape)
        nudges = use[slots] * NUDGE[0] * (NUDGE[1] / NUDGE[0]) ** done * self.rng.uniform(0.5, 1.5, shape)
        return slots, np.maximum(nudges, network.unit[slots] / 2) * (self.rng.random(shape) < TRIAL_CHANCE)


def _gradients(network: Network, slots: np.ndarray, slopes: np.ndarray, signals: np.ndarray) -> list[np.ndarray]:
    """The chain rule, from the slopes at the orders to the hidden weights and the output weights."""
    first_unit = len(network.hidden)
    by_level = np.eye(len(network.output))[slots] * slopes[:, np.newaxis]
    by_unit = network.output[slots, first_unit:] * slopes[:, np.newaxis] * (signals[:, first_unit:] > 0)
    return [np.einsum("ti,tu->iu", signals[:, :first_unit], by_unit), np.einsum("tm,ti->mi", by_level, signals)]


class _Adam:
    """Kingma and Ba's method, which moves the weights in place. Its steps need no unit of money."""

    def __init__(self, weights: np.ndarray, scale: np.ndarray | float) -> None:
        self._weights, self._scale, self._count = weights, scale, 0
        self._mean, self._square = np.zeros_like(weights), np.zeros_like(weights)

    def step(self, gradient: np.ndarray, rate: float) -> None:
        self._count += 1
        self._mean += 0.1 * (gradient - self._mean)
        self._square += 0.01 * (gradient**2 - self._square)
        mean, size = self._mean / (1 - 0.9**self._count), np.sqrt(self._square / (1 - 0.99**self._count))
        self._weights += rate * self._scale * np.divide(mean, size, out=np.zeros_like(mean), where=size > 0)
