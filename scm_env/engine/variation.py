"""Other numbers in each episode: `randomize`.

Validating and packing a scenario takes as long as thousands of steps. So the places of the drawn numbers in the
model array are found once, and an episode's model is a copy with those places overwritten.
"""

from collections.abc import Iterator, Mapping
from copy import deepcopy
from numbers import Real
from typing import Any

import numpy as np

from scm_env.compiled.jit import kernel
from scm_env.engine.episodes import World
from scm_env.engine.packing import derive
from scm_env.errors import InputError
from scm_env.records import open_model

Ranges = Mapping[str, tuple[float, float]]

_INSIDE = 1e-9  # a draw is never an end of its range, where a cost of 0 could choose another planner


class Variation:
    """A world, and the ranges from which each of its episodes draws some numbers. There may be none."""

    def __init__(self, world: World, ranges: Ranges | None) -> None:
        if not isinstance(ranges, Mapping | None):
            raise InputError('randomize is a dict from keys to ranges, such as {"company.A.hours": (6, 10)}.')
        self.base, self.ranges = world, {key: _checked(key, ends) for key, ends in (ranges or {}).items()}
        self._low, self._high = np.reshape(list(self.ranges.values()), (-1, 2)).T
        self._of_demand = {key: _demand_key(key, world) for key in self.ranges if key.startswith("demand.")}
        self._places: tuple[np.ndarray, np.ndarray] | None = None  # in the array, and the column that goes in each
        if self.ranges:
            try:
                for ends in (self._low, self._high):
                    world.varied(self.named(ends))
                self._find_places()
            except InputError as error:
                raise InputError(
                    f"randomize cannot use its ranges, in which any real number may be drawn. {error}"
                ) from None

    def __reduce__(self) -> tuple[Any, ...]:
        return Variation, (self.base, self.ranges)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Variation":
        """Unlike a pickle, it keeps the places that were found."""
        twin = object.__new__(Variation)
        vars(twin).update(deepcopy(vars(self), memo))
        return twin

    @property
    def is_in_model(self) -> bool:
        """Whether the episodes differ in nothing but their `models`."""
        return self._places is not None and not self._of_demand

    def named(self, values: np.ndarray) -> dict[str, Any]:
        return dict(zip(self.ranges, values.tolist(), strict=True))

    def values(self, uniform: np.ndarray, changes: Mapping[str, Any] | None = None) -> np.ndarray:
        """The numbers, in the last axis, from uniform noise. `changes` win, and one that is no number shows as NaN."""
        values = self._low + (self._high - self._low) * (_INSIDE + (1 - 2 * _INSIDE) * uniform)
        for column, key in enumerate(self.ranges if changes else ()):
            if changes and key in changes:
                values[..., column] = changes[key] if isinstance(changes[key], Real) else np.nan
        return values

    def world(self, values: np.ndarray, changes: Mapping[str, Any] | None = None) -> World:
        """The world of one episode."""
        if not self.ranges and not changes:
            return self.base
        drawn = self.named(values)
        if changes or self._places is None:
            return self.base.varied(drawn | dict(changes or {}))
        updates: dict[str, dict[str, float]] = {}
        for key, (product, field) in self._of_demand.items():
            updates.setdefault(product, {})[field] = drawn.pop(key)
        return self._middle.with_numbers(self.models(values[np.newaxis])[0], drawn, updates)

    def models(self, values: np.ndarray) -> np.ndarray:
        """A model array for each row of `values`."""
        assert self._places is not None
        places, columns = self._places
        models = np.tile(self._middle.chain.array, (len(values), 1))
        models[:, places] = values[:, columns]
        _derive_each(models)
        return models

    @property
    def typical(self) -> World:
        """A world with the planners that every one of the `models` has."""
        return self.base if self._places is None else self._middle

    def _find_places(self) -> None:
        """Find each number in a packed model. Give up unless that predicts the models at the ranges' corners."""
        values = self.values(np.random.default_rng(0).uniform(0.25, 0.75, len(self.ranges)))
        self._middle = self.base.varied(self.named(values))
        is_packed = (self._low < self._high) & ~np.isin(list(self.ranges), list(self._of_demand))
        with np.errstate(invalid="ignore"):  # the array's integers read as NaN
            self._places = np.nonzero((self._middle.chain.array[:, np.newaxis] == values) & is_packed)  # type: ignore[assignment]
        for corner in self._corners():
            packed, patched = self.base.varied(self.named(corner)), self.world(corner)
            if _essence(packed) != _essence(patched):
                self._places = None
                return

    def _corners(self) -> Iterator[np.ndarray]:
        """All low and all high, and each number alone at its other end: the worst case of any limit on a ratio."""
        alone = np.vstack([np.zeros(len(self.ranges)), np.eye(len(self.ranges))])
        yield from self.values(np.unique(np.vstack([alone, 1 - alone]), axis=0))


def _essence(world: World) -> tuple[Any, ...]:
    """All that an episode takes from a world."""
    return world.chain.array.tobytes(), world.before_opening({}).tobytes(), world.sampler.models


def _checked(key: Any, ends: Any) -> tuple[float, float]:
    pair = np.asarray(ends if isinstance(ends, list | tuple | np.ndarray) else (), object)
    if not isinstance(key, str) or pair.shape != (2,) or not all(isinstance(end, Real) for end in pair):
        raise InputError(f"randomize needs a key and two numbers, (low, high), but has {key!r}: {ends!r}.")
    if not -np.inf < pair[0] <= pair[1] < np.inf:
        raise InputError(f"The range of {key} in randomize must be finite and go upwards, but is {tuple(pair)}.")
    return float(pair[0]), float(pair[1])


def _demand_key(key: str, world: World) -> tuple[str, str]:
    """The product and the field in "demand.PRODUCT.FIELD"."""
    product, _, field = key.removeprefix("demand.").rpartition(".")
    if world.demand is not None and field != "start":
        raise InputError(f"randomize has {key}, but the demand function replaces the scenario's demand. Remove one.")
    return product, field


@kernel
def _derive_each(models: np.ndarray) -> None:
    for i in range(len(models)):
        derive(open_model(models[i]))
