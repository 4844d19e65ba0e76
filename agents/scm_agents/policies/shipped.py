"""What the shipped agents share: being told the scenario, and checking their arguments."""

from typing import Any

import numpy as np

from scm_agents.fitting.controlled import Controlled
from scm_agents.fitting.rules import Rule
from scm_agents.fitting.training import Training
from scm_agents.storage import FittedNumbers, Savable
from scm_env import InputError, Scenario
from scm_env.internals import LARGEST_GAIN, Versioned, named


def numbers(values: Any, what: str) -> np.ndarray:
    """A new float64 array of finite numbers."""
    try:
        array = np.array(values, np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be numbers, in rows of equal length.") from None
    if not np.isfinite(array).all() or not array.size:
        raise InputError(f"{what} must be finite numbers.")
    return array


def checked_gains(values: Any) -> np.ndarray:
    gains = numbers(values, "Gains")
    if gains.min() < 0 or gains.max() > LARGEST_GAIN:
        raise InputError(
            f"Gains must be from 0 to {LARGEST_GAIN:g}, but these span {gains.min():g} to {gains.max():g}."
        )
    return gains


class Shipped(Savable, Versioned):
    """The part that all shipped agents share: being told the scenario."""

    action = "gain"
    _told: Controlled | None = None

    def setup(self, scenario: Scenario) -> None:
        self._told = Controlled(scenario)
        if self._materials not in (None, self._told.names):
            raise InputError(
                f"The agent was tuned to control {named(self._materials or ())}, but the scenario controls "
                f"{named(self._told.names)}. Tune one on this scenario."
            )

    @property
    def learns(self) -> bool:
        """Whether `fit` would change its numbers."""
        return hasattr(self, "fit") and not self._is_fixed

    @property
    def _names(self) -> tuple[str, ...]:
        return self._materials or self._controlled.names

    def _each(self, values: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
        """`values`, given once or for each material, as one of this shape for each material."""
        if values is None:
            raise InputError(f"The agent has no {what} yet. Fit it with scm_agents.make(agent, env).")
        values, names = np.asarray(values, np.float64), self._names
        if values.shape not in (shape, (len(names), *shape)):
            raise InputError(
                f"The agent has {what} for {len(values)} material(s), but the scenario controls {len(names)}: "
                f"{named(names)}."
            )
        return np.broadcast_to(values, (len(names), *shape)).copy()

    def _by_material(self, **columns: np.ndarray) -> FittedNumbers:
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        return {name: dict(zip(columns, row, strict=True)) for name, row in zip(self._names, rows, strict=True)}

    @property
    def _controlled(self) -> Controlled:
        if self._told is None:
            raise InputError("The agent has no scenario yet. Get it ready with scm_agents.make(agent, env).")
        return self._told

    def compiled_rule(self) -> Rule:
        """The rule by which it plays in compiled rollouts, once it has been set up."""
        raise InputError(f"A {type(self).__name__} agent has no compiled rule. Play it in a step loop.")


class Fitted(Shipped):
    """An agent whose numbers `_fit` finds, unless they were given or loaded."""

    def fit(self, training: Training) -> None:
        self.setup(training.scenario)
        if not self._is_fixed:
            self._fit(training)
            self._note_fit(training.scenario)

    def _fit(self, training: Training) -> None:
        raise NotImplementedError
