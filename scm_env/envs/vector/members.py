"""`Members`: the episodes that a vector environment has in progress."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.draws import normals
from scm_env.engine.episodes import World
from scm_env.engine.snapshots import HoldsStates
from scm_env.engine.streams import Streams
from scm_env.engine.variation import Variation
from scm_env.envs.vector.stepping import Rows, play_and_read

_MEMBERS_A_PASS = 512  # larger working arrays would be new pages from the system each time


class Members(HoldsStates):
    """A state, draws and a clock for each member. Once their numbers differ, each has a model array too."""

    def __init__(self, count: int, variation: Variation) -> None:
        self._variation, self._chain, world = variation, variation.typical.chain, variation.base
        world.sampler.check_size(count, world.sampler.periods)
        self._noise, self._uniform = Streams(count), Streams(count, is_child=True)
        self._generators: dict[int, np.random.Generator] = {}  # in place of the noise, for a `demand` function
        self._states = np.zeros((count, self._chain.state_size))
        self._draws = np.zeros((count, 0, len(self._chain.layout.demands) + len(self._chain.arrivals)))
        self.period, self.periods = np.zeros(count, int), np.zeros(count, int)
        self.values = np.full((count, len(variation.ranges)), np.nan)  # what `randomize` drew
        self._chains: dict[int, Chain] = {}  # of those whose model does not follow from their `values`
        self._models: np.ndarray | None = None
        self._apart: dict[
            int, Chain
        ] = {}  # of those that need other planners or a longer array, and play by themselves

    def _stored(self) -> dict[str, Any]:
        return super()._stored() | {"_models": None, "_apart": {}}

    def _restore(self, stored: dict[str, Any]) -> None:
        super()._restore(stored)
        self._chain, chains, self._chains = self._variation.typical.chain, self._chains, {}
        if self._variation.is_in_model:
            self._models = self._variation.models(self.values)
        for member, chain in chains.items():
            self._assign(np.array([member]), chain)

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
        if variation.is_in_model and not changes:
            self._begin(members, variation.typical, options, variation.models(values))
        else:
            for i, own in enumerate(values):
                self._begin(members[i : i + 1], variation.world(own, changes), options)
        self.values[members] = values

    def _begin(
        self, members: np.ndarray, world: World, options: Mapping[str, Any], models: np.ndarray | None = None
    ) -> None:
        if models is None:
            opening = world.opening(options)
        else:
            opening = world.openings(options, len(models), partial(self._play_period_0, models))
        if options.get("demand") is None and world.demand is not None:
            tables = [world.own_demand(self._generators[member]) for member in members.tolist()]
            for i, table in enumerate(tables):
                self._draw(members[i : i + 1], world, table)
        else:
            for first in range(0, len(members), _MEMBERS_A_PASS):
                self._draw(members[first : first + _MEMBERS_A_PASS], world, options.get("demand"))
        room = self._chain.forecasters.room
        width = opening.shape[1] + max(0, room(self._draws.shape[1]) - room(world.chain.periods))
        if width > self._states.shape[1]:
            self._states = np.pad(self._states, ((0, 0), (0, width - self._states.shape[1])))
        self._states[members, : opening.shape[1]] = opening
        self._assign(members, world.chain, models)

    def _play_period_0(self, models: np.ndarray, states: np.ndarray, today: np.ndarray) -> None:
        count, nothing = len(states), np.empty(0, np.intp)
        draws, period = np.tile(today, (count, 1, 1)), np.zeros(count, int)
        rows = Rows(models, states, np.ones(count, bool), np.empty((count, 0)), draws, period)
        play_and_read(self._chain, rows, nothing, nothing, threads=1)

    def _draw(self, members: np.ndarray, world: World, demand: Any) -> None:
        noise, sampler = partial(self._noise.take, members), world.sampler
        if self._generators:
            noise = partial(normals, [self._generators[member] for member in members.tolist()])
        if demand is None:
            draws = sampler.from_noise(noise(sampler.numbers))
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
        self, playing: np.ndarray, actions: np.ndarray, observed: np.ndarray, rewarded: np.ndarray, threads: int
    ) -> tuple[np.ndarray, np.ndarray]:
        """Play a period in these members, and read every state as `play_and_read` does.

        If a plan fails or is interrupted, the members are left as they were.
        """
        before = self._states.copy() if self._chain.may_pause or self._apart else self._states
        try:
            together = self._play_apart(playing, actions) if self._apart else playing
            rows = Rows(self._models, self._states, together, actions, self._draws, self.period)
            read = play_and_read(self._chain, rows, observed, rewarded, threads)
        except BaseException:
            self._states = before
            raise
        self.period += playing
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
        return left
