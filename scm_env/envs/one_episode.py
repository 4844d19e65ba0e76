"""`OneEpisode`: what the environments share that play one episode at a time."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from scm_env.engine.episodes import World
from scm_env.engine.log import Log
from scm_env.engine.snapshots import HoldsStates
from scm_env.engine.variation import Ranges, Variation
from scm_env.envs.conventions import Fixed
from scm_env.errors import NotRunningError
from scm_env.render.viewer import Viewer

if TYPE_CHECKING:
    import pandas as pd


class OneEpisode(HoldsStates, Fixed):
    """The episode in progress, with its record. `randomized` has the numbers that `randomize` drew for it."""

    def __init__(self, world: World, render_mode: str | None, randomize: Ranges | None) -> None:
        self._world, self._variation, self._scenario = world, Variation(world, randomize), world.scenario
        self._log, self._viewer, self.render_mode = Log(world.chain), Viewer(render_mode), render_mode
        self._log.check_room(world.scenario.periods)
        self._generators: tuple[Any, Any] = None, None  # the last one used, and its child for `randomize`

        self.randomized: dict[str, float] = {}
        self._chain, self._states = world.chain, np.empty((0, world.chain.state_size))
        self._draws = self._start = np.empty(0)  # the second has each demand's level before period 1
        self._period = self._periods = 0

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
        self._states = world.opening(options)
        self._chain, self._start, self._draws, self.randomized = world.chain, start, draws, randomized
        self._period, self._periods = 0, len(draws)
        self._log.clear()
        self._log.chain = world.chain

    def _state(self) -> np.ndarray:
        if not self._periods:
            raise NotRunningError(has_ended=False)
        return self._states[0]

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
