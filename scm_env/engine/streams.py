"""`Streams`: the episodes of many members, each from a generator of its own."""

from typing import Any

import numpy as np

from scm_env import limits
from scm_env.engine.draws import Sampler

_NUMBERS_A_CALL = 128  # a call to a generator costs as much as 50 numbers
_MEMBERS_A_PASS = 128  # larger working arrays would be new pages from the system each time


class Streams:
    """Gives each member the episodes that a single environment would draw, but draws short ones several at a time."""

    def __init__(
        self, sampler: Sampler, members: int, generators: dict[int, np.random.Generator] | None = None
    ) -> None:
        sampler.check_size(members, sampler.periods)
        self._sampler, self._generators = sampler, generators or {}
        numbers = min(_NUMBERS_A_CALL, limits.DRAWS // members)
        # An episode on the user's demand draws its lead times, which must be the generator's next numbers.
        self._each = 1 if len(sampler.arrivals) else max(1, numbers // sampler.size(sampler.periods))
        self._drawn = np.empty((members, self._each, sampler.periods if self._each > 1 else 0, len(sampler.models)))
        self._left = np.zeros(members, int)

    def seed(self, member: int, seed: int | None) -> None:
        """Without a seed, a stream that has begun goes on."""
        if seed is not None or member not in self._generators:
            self._generators[member], self._left[member] = np.random.default_rng(seed), 0

    def draw(self, members: np.ndarray, demand: Any = None) -> np.ndarray:
        """The next episode's draws for each of these members, on the user's demand if it is given."""
        if demand is not None:
            return self._sampler.with_demand(self._of(members), demand)
        if self._each == 1:
            return self._sampler.draw(self._of(members))
        spent = members[self._left[members] == 0]
        for first in range(0, len(spent), _MEMBERS_A_PASS):
            some = spent[first : first + _MEMBERS_A_PASS]
            self._drawn[some] = self._sampler.draw(self._of(some), self._each).reshape(-1, *self._drawn.shape[1:])
            self._left[some] = self._each
        self._left[members] -= 1
        return self._drawn[members, self._each - 1 - self._left[members]]

    def _of(self, members: np.ndarray) -> list[np.random.Generator]:
        return [self._generators[member] for member in members.tolist()]
