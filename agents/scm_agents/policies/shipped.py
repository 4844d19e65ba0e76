"""What the shipped agents read from a scenario and from their arguments."""

from typing import Any

import numpy as np

from scm_env.engine.layout import Layout
from scm_env.engine.packing import LARGEST_GAIN
from scm_env.errors import InputError
from scm_env.scenario.schema import Scenario, mean_flows


class Controlled:
    """The materials under control, in the order of the action."""

    def __init__(self, scenario: Scenario) -> None:
        layout, use = Layout.of(scenario), mean_flows(scenario)[1]
        self.names = tuple(".".join(item) for item in layout.controlled)
        # An unused material has no scale of its own, and any will do.
        self.mean_use = np.array([use[item] or 1.0 for item in layout.controlled])
        self._first_x = len(layout.materials) + 2 * len(layout.products)

    def __len__(self) -> int:
        return len(self.names)

    def x(self, observation: np.ndarray) -> np.ndarray:
        """A row of x(t) and x(t − 1) for each material."""
        values, end = np.asarray(observation, np.float64), self._first_x + 2 * len(self)
        if values.ndim != 1 or len(values) < end:
            raise InputError(f"The observation has the shape {values.shape}, but this scenario's is ({end},).")
        return values[self._first_x : end].reshape(-1, 2)

    def for_each(self, values: np.ndarray, shape: tuple[int, ...], what: str) -> np.ndarray:
        """`values`, given once or for each material, as one of this shape for each material."""
        if values.shape not in (shape, (len(self), *shape)):
            raise InputError(
                f"The agent has {what} for {len(values)} material(s), but the scenario controls {len(self)}: "
                f"{', '.join(self.names)}."
            )
        return np.broadcast_to(values, (len(self), *shape)).copy()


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


class Shipped:
    """The part that all shipped agents share: being told the scenario."""

    action = "gain"
    _told: Controlled | None = None

    def setup(self, scenario: Scenario) -> None:
        self._told = Controlled(scenario)

    @property
    def _controlled(self) -> Controlled:
        if self._told is None:
            raise InputError("The agent has no scenario yet. Get it ready with scm_agents.make(agent, env).")
        return self._told
