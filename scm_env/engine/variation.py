"""Other numbers in each episode: `randomize`.

Validating and packing a scenario takes as long as thousands of steps. So the places of the drawn numbers in the
model array are found once, and an episode's model is a copy with those places overwritten. So it is with
the flows in the opening state, which follow the demand's level.
"""

from collections.abc import Iterator, Mapping
from numbers import Real
from statistics import NormalDist
from typing import Any

import numpy as np

from scm_env.engine.draws import Numbers
from scm_env.engine.episodes import World
from scm_env.engine.packing import derive_each
from scm_env.errors import InputError
from scm_env.scenario.network import flows, turn_order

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
        self.is_vectorised = False  # whether `models`, `before_opening` and `of_demand` give all that varies
        if self.ranges:
            try:
                for ends in (self._low, self._high):
                    world.varied(self.named(ends))
                self._find_places()
            except InputError as error:
                raise InputError(
                    f"randomize cannot use its ranges, in which any real number may be drawn. {error}"
                ) from None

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
        of_chain = {key: value for key, value in drawn.items() if key not in self._of_demand}
        return self._middle.with_numbers(self.models(values[np.newaxis])[0], of_chain, self.of_demand(values))

    def of_demand(self, values: np.ndarray) -> Numbers:
        """Those of the `values` that belong to the demand: a number for each field, or one from each row."""
        numbers: dict[str, dict[str, Any]] = {}
        for key, column in zip(self.ranges, values.T, strict=True):
            if key in self._of_demand:
                product, field = self._of_demand[key]
                numbers.setdefault(product, {})[field] = column if values.ndim > 1 else float(column)
        return numbers

    def models(self, values: np.ndarray) -> np.ndarray:
        """A model array for each row of `values`."""
        assert self._places is not None
        places, columns = self._places
        models = np.tile(self._middle.chain.array, (len(values), 1))
        if len(places):
            models[:, places] = self._as_packed(values)[:, columns]
            derive_each(models)
        return models

    def _as_packed(self, values: np.ndarray) -> np.ndarray:
        """The model has z in place of a service level."""
        packed = values.copy()
        for column, key in enumerate(self.ranges):
            if key.endswith(".service_level"):
                packed[:, column] = [
                    NormalDist().inv_cdf(level) if 0 < level < 1 else np.nan for level in values[:, column].tolist()
                ]
        return packed

    def opens_together(self, options: Mapping[str, Any]) -> bool:
        """Whether `before_opening` serves under these options of `reset`. It knows the seasons of period 1 alone."""
        if not self.is_vectorised or options.get("changes"):
            return False
        return options.get("first_period") is None or not self.base.chain.model.products["has_season"].any()

    def before_opening(self, values: np.ndarray, options: Mapping[str, Any]) -> tuple[np.ndarray, np.ndarray]:
        """For each row of `values`, the state of `World.before_opening`, and each demand's level before period 1."""
        states = np.tile(self._middle.before_opening(options), (len(values), 1))
        if options.get("start") is not None:
            return states, np.tile(self._middle.levels(options["start"]), (len(values), 1))
        levels, (places, columns) = self._levels(values), self._state_places
        if len(places):
            states[:, places] = self._flows(levels)[:, columns]
        return states, levels

    def _levels(self, values: np.ndarray) -> np.ndarray:
        levels, numbers = np.tile(self._middle.levels(), (len(values), 1)), self.of_demand(values)
        for column, (name, model) in enumerate(self._middle.sampler.models.items() if numbers else ()):
            if name in numbers:
                levels[:, column] = model.varied_levels(numbers[name])
        return levels

    def _flows(self, levels: np.ndarray) -> np.ndarray:
        """For each row of levels, what the opening is filled with: each product's flow and each material's use."""
        scenario = self.base.scenario
        flow, use = flows(turn_order(scenario.company), dict(zip(scenario.demand, levels.T, strict=True)))
        return np.column_stack([amounts + np.zeros(len(levels)) for amounts in (*flow.values(), *use.values())])

    @property
    def typical(self) -> World:
        """A world with the planners that every one of the `models` has."""
        return self.base if self._places is None else self._middle

    def _find_places(self) -> None:
        """Find each number in a packed model, and each flow in an opening. Keep what predicts the ranges' corners."""
        values = self.values(np.random.default_rng(0).uniform(0.25, 0.75, (2, len(self.ranges))))
        self._middle = self.base.varied(self.named(values[0]))
        is_packed = (self._low < self._high) & ~np.isin(list(self.ranges), list(self._of_demand))
        self._places = _find(self._as_packed(values)[0], is_packed, self._middle.chain.array)
        flow, other_flow = self._flows(self._levels(values))
        self._state_places = _find(flow, flow != other_flow, self._middle.before_opening({}))
        self.is_vectorised = not self.base.scenario.past  # its opening holds a plan, which follows the numbers
        for corner in self._corners():
            packed, patched = self.base.varied(self.named(corner)), self.world(corner)
            if _essence(packed) != _essence(patched):
                self._places, self.is_vectorised = None, False
                return
            if self.before_opening(corner[np.newaxis], {})[0].tobytes() != packed.before_opening({}).tobytes():
                self.is_vectorised = False

    def _corners(self) -> Iterator[np.ndarray]:
        """All low and all high, and each number alone at its other end: the worst case of any limit on a ratio."""
        alone = np.vstack([np.zeros(len(self.ranges)), np.eye(len(self.ranges))])
        yield from self.values(np.unique(np.vstack([alone, 1 - alone]), axis=0))


def _find(numbers: np.ndarray, is_sought: np.ndarray, array: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places in the array that hold one of the sought numbers, and which one each holds."""
    sought = np.flatnonzero(is_sought)
    with np.errstate(invalid="ignore"):  # the array's integers read as NaN
        places, which = np.nonzero(array[:, np.newaxis] == numbers[sought])
    return places, sought[which]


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
