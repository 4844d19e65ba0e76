"""`Members`: the episodes that a vector environment has in progress."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.draws import Numbers, normals
from scm_env.engine.episodes import World
from scm_env.engine.snapshots import Snapshot, joined, split
from scm_env.engine.streams import Streams
from scm_env.engine.variation import Variation
from scm_env.envs.spaces.observations import Observer, Reading
from scm_env.envs.vector.stepping import Rows, play_and_read
from scm_env.records import NONE

_MEMBERS_A_PASS = 512  # larger working arrays would be new pages from the system each time


class Members:
    """A state, draws and a clock for each member. Once their numbers differ, each has a model array too."""

    def __init__(self, count: int, variation: Variation, observer: Observer) -> None:
        self._variation, self._chain, self._observer = variation, variation.typical.chain, observer
        variation.base.sampler.check_size(count, variation.base.sampler.periods)
        self._noise, self._uniform = Streams(count), Streams(count, is_child=True)
        self._generators: dict[int, np.random.Generator] = {}  # in place of the noise, for a `demand` function
        self._states = np.zeros((count, self._chain.state_size))
        self._draws = np.zeros((count, 0, len(self._chain.layout.demands) + len(self._chain.arrivals)))
        self.period, self.periods = np.full(count, NONE), np.full(count, NONE)  # until the first reset
        self.values = np.full((count, len(variation.ranges)), np.nan)  # what `randomize` drew
        self._overflows = np.zeros(1, bool)
        self._models: np.ndarray | None = None
        self._chains: dict[int, Chain] = {}  # of those whose model does not follow from their `values`
        self._apart: dict[int, Chain] = {}  # of those among them that need other planners, forecasters or array lengths

    @property
    def has_begun(self) -> bool:
        """Whether all have been reset."""
        return NONE not in self.period

    def snapshot(self) -> Snapshot:
        stored = {chain: chain.__getstate__() for chain in set(self._chains.values())}
        return {
            "state": split(self._states, self._chain.positions._asdict()),
            "chains": {member: stored[chain] for member, chain in self._chains.items()},
            "draws": self._draws,
            "period": self.period,
            "periods": self.periods,
            "randomized": self.values,
            "noise": self._noise.words,
            "uniform": self._uniform.words,
            "generators": self._generators,
        }

    def resume(self, snapshot: Snapshot) -> None:
        self._states = joined(snapshot["state"], self._chain.positions._asdict())
        self._draws, self.period, self.periods = snapshot["draws"], snapshot["period"], snapshot["periods"]
        self._noise.words, self._uniform.words = snapshot["noise"], snapshot["uniform"]
        self._generators, self.values = snapshot["generators"], snapshot["randomized"]
        if self._variation.is_vectorised:
            self._models = self._variation.models(self.values)
        stored = {id(chain): chain for chain in snapshot["chains"].values()}
        chains = {key: Chain.restored(chain) for key, chain in stored.items()}
        for member, chain in snapshot["chains"].items():
            self._assign(np.array([member]), chains[id(chain)])

    def read(self, reading: Reading) -> np.ndarray:
        """A reading of each member's state, by its own model."""
        rows = reading(self._chain.array[np.newaxis] if self._models is None else self._models, self._states)
        for member, chain in self._apart.items():
            rows[member] = reading(chain.array[np.newaxis], self._states[member : member + 1])[0]
        return rows

    def state(self, member: int) -> np.ndarray:
        return self._states[member]

    def seed(self, members: np.ndarray, seeds: Sequence[int]) -> None:
        if self._variation.base.demand is None:
            self._noise.seed(members, seeds)
        else:
            self._generators |= zip(members.tolist(), map(np.random.default_rng, seeds), strict=True)
        if self._variation.ranges:
            self._uniform.seed(members, seeds)

    def restart(self, members: np.ndarray, options: Mapping[str, Any]) -> None:
        """Begin the next episode of these members, under the options of `reset`."""
        variation, changes = self._variation, options.get("changes")
        if not variation.ranges:
            self._begin(members, variation.world(self.values[0], changes), options)
            return
        values = variation.values(self._uniform.take(members, len(variation.ranges)), changes)
        if variation.opens_together(options):
            self._begin(members, variation.typical, options, values)
        else:
            for i, own in enumerate(values):
                self._begin(members[i : i + 1], variation.world(own, changes), options)
        self.values[members] = values

    def _begin(
        self, members: np.ndarray, world: World, options: Mapping[str, Any], values: np.ndarray | None = None
    ) -> None:
        """All play in the one world, but for their own `values` of `randomize`, if those are given."""
        if values is None:
            models, opening = None, world.opening(options)
        else:
            models = self._variation.models(values)
            opening = world.opened(
                *self._variation.before_opening(values, options), partial(self._play_period_0, models)
            )
        if options.get("changes"):
            self._observer.require_whole_view(opening)
        if options.get("demand") is None and world.demand is not None:
            tables = [world.own_demand(self._generators[member]) for member in members.tolist()]
            for i, table in enumerate(tables):
                self._draw(members[i : i + 1], world, table, {})
        else:
            for first in range(0, len(members), _MEMBERS_A_PASS):
                part = slice(first, first + _MEMBERS_A_PASS)
                numbers = {} if values is None else self._variation.of_demand(values[part])
                self._draw(members[part], world, options.get("demand"), numbers)
        room = self._chain.forecasters.room
        width = opening.shape[1] + max(0, room(self._draws.shape[1]) - room(world.chain.periods))
        if width > self._states.shape[1]:
            self._states = np.pad(self._states, ((0, 0), (0, width - self._states.shape[1])))
        self._states[members, : opening.shape[1]] = opening
        self._assign(members, world.chain, models)

    def _play_period_0(self, models: np.ndarray, states: np.ndarray, today: np.ndarray) -> None:
        count, nothing = len(states), np.empty(0, np.intp)
        draws, period = today.reshape(count, 1, -1), np.zeros(count, int)
        rows = Rows(models, states, np.ones(count, bool), np.empty((count, 0)), draws, period)
        play_and_read(self._chain, rows, nothing, nothing, self._overflows, threads=1)

    def _draw(self, members: np.ndarray, world: World, demand: Any, numbers: Numbers) -> None:
        noise, sampler = partial(self._noise.take, members), world.sampler
        if self._generators:
            noise = partial(normals, [self._generators[member] for member in members.tolist()])
        if demand is None:
            draws = sampler.from_noise(noise(sampler.numbers), numbers)
        else:
            draws = sampler.with_demand(demand, len(members), noise)
        periods, room = draws.shape[1], self._draws.shape[1]
        if periods > room:
            sampler.check_size(len(self._draws), periods)
            self._draws = np.pad(self._draws, ((0, 0), (0, periods - room), (0, 0)))
        self._draws[members, :periods] = draws
        self.period[members], self.periods[members] = 0, periods

    def _assign(self, members: np.ndarray, chain: Chain, models: np.ndarray | None = None) -> None:
        """Let these members play by the chain, or by these models of it."""
        for member in members.tolist() if self._chains else ():
            self._chains.pop(member, None)
            self._apart.pop(member, None)
        if chain is not self._chain:
            self._chains |= dict.fromkeys(members.tolist(), chain)
            if not chain.plans_like(self._chain):
                self._apart |= dict.fromkeys(members.tolist(), chain)
                return
        if models is None and not self._chains and not self._variation.ranges:
            self._models = None
            return
        if self._models is None:
            self._models = np.tile(self._chain.array, (len(self._states), 1))
        self._models[members] = chain.array if models is None else models

    def play(
        self, playing: np.ndarray, actions: np.ndarray, rewarded: np.ndarray, threads: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Play a period in these members, and read every state as `play_and_read` does.

        If a plan fails or is interrupted, the members are left as they were.
        """
        may_fail = self._chain.may_pause or self._apart
        before = (self._states.copy(), self.period.copy()) if may_fail else (self._states, self.period)
        try:
            together = self._play_apart(playing, actions) if self._apart else playing
            rows = Rows(self._models, self._states, together, actions, self._draws, self.period)
            read = play_and_read(self._chain, rows, self._observer.positions, rewarded, self._overflows, threads)
        except BaseException:
            self._states, self.period = before
            raise
        if self._overflows[0]:
            self._overflows[0] = False
            self._observer.cut_overflow(read[0])
        return read

    def _play_apart(self, playing: np.ndarray, actions: np.ndarray) -> np.ndarray:
        """Play the members that need a chain of their own. Returns those that are left to play."""
        left, groups = playing.copy(), defaultdict(list)
        for member, chain in self._apart.items():
            if playing[member]:
                groups[chain].append(member)
        for chain, members in groups.items():
            states = self._states[members]
            chain.play(states, actions[members], self._draws[members, self.period[members]])
            self._states[members], left[members] = states, False
            self.period[members] += 1
        return left
