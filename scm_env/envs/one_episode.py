"""`OneEpisode`: what the environments share that play one episode at a time."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.episodes import World
from scm_env.engine.log import Log
from scm_env.engine.scales import scales_of
from scm_env.engine.snapshots import Snapshot, joined, split
from scm_env.envs.conventions import Environment
from scm_env.envs.spaces.observations import Observer
from scm_env.errors import NotRunningError
from scm_env.render.viewer import Viewer

if TYPE_CHECKING:
    import pandas as pd


class OneEpisode(Environment):
    """The episode in progress, with its record. `randomized` has the numbers that `randomize` drew for it."""

    __slots__ = (
        "_chain", "_draws", "_generators", "_log", "_observer", "_period", "_periods", "_start", "_states", "_viewer",
    )  # fmt: skip

    _observer: Observer  # of the whole chain

    def _open(self, arguments: dict[str, Any]) -> World:
        world = super()._open(arguments)
        self.render_mode = arguments["render_mode"]
        self._log, self._viewer = Log(world.chain), Viewer(self.render_mode)
        self._log.check_room(world.scenario.periods)
        self._generators: tuple[Any, Any] = None, None  # the last one used, and its child for `randomize`

        self.randomized: dict[str, float] = {}
        self._chain, self._states = world.chain, np.empty((0, world.chain.state_size))  # one row once it has begun
        self._draws = self._start = np.empty(0)  # the second has each demand's level before period 1
        self._period = self._periods = 0
        return world

    def _begin(self, generator: np.random.Generator, options: Mapping[str, Any]) -> None:
        """Begin the generator's next episode, under the options of `reset`."""
        world, randomized, changes = self._world, {}, options.get("changes")
        if self._variation.ranges:
            if generator is not self._generators[0]:  # a stream apart leaves the demand's noise as it was
                self._generators = generator, generator.spawn(1)[0]
            values = self._variation.values(self._generators[1].random(len(self._variation.ranges)), changes)
            world, randomized = self._variation.world(values, changes), self._variation.named(values)
        elif changes:
            world = world.varied(changes)
        start, draws = world.levels(options.get("start")), world.draw([generator], options)[0]
        world = world.lasting(len(draws))
        states = world.opening(options)
        if changes:
            self._observer.require_whole_view(states)
        self._start, self.randomized = start, randomized
        self._log.clear()
        if world.chain is self._chain and len(draws) == self._periods > 0:  # all views of the state can stay
            self._states[:], self._draws, self._period = states, draws, 0
        else:
            self._play_from(world.chain, states, draws, 0)

    def _play_from(self, chain: Chain, states: np.ndarray, draws: np.ndarray, period: int) -> None:
        self._chain = self._log.chain = chain
        self._states, self._draws, self._period, self._periods = states, draws, period, len(draws)
        self._observer = self._observer.of(chain)

    def __copy__(self) -> Self:
        twin = super().__copy__()
        twin._play_from(self._chain, self._states.copy(), self._draws, self._period)  # since a reset writes into it
        return twin

    def _state(self) -> np.ndarray:
        if not len(self._states):
            raise NotRunningError(has_ended=False)
        return self._states[0]

    def _snapshot(self) -> Snapshot:
        return {
            "chain": None if self._chain is self._world.chain else self._chain.__getstate__(),
            "state": split(self._states, self._chain.positions._asdict()),
            "log": self._log.snapshot(),
            "draws": self._draws,
            "start": self._start,
            "period": self._period,
            "generators": self._generators,
        }

    def _resume(self, snapshot: Snapshot) -> None:
        chain = Chain.restored(snapshot["chain"]) if snapshot["chain"] else self._chain
        like = chain.positions._asdict()
        self._log.resume(snapshot["log"])
        self._start, self._generators = snapshot["start"], snapshot["generators"]
        self._play_from(chain, joined(snapshot["state"], like), snapshot["draws"], snapshot["period"])

    @property
    def scales(self) -> np.ndarray:
        """Today's scale of each entry of the action: the unit of the "items" observation and the "relative" action."""
        return scales_of(self._chain.array[np.newaxis], self._state()[np.newaxis])[0]

    def history(self) -> "pd.DataFrame":
        """The episode so far: a row for each period, company and item. A held order has no gain yet."""
        return self._log.history()

    def ledger(self) -> "pd.DataFrame":
        """The terms of Eq. 1 and `profit`: a row for each period and company."""
        return self._log.ledger()

    def render(self) -> Any:
        return self._viewer.show(self._log, self._periods)

    def close(self) -> None:
        self._viewer.close()
