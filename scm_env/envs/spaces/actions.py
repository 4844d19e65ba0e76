"""Checking actions before they reach the engine."""

import reprlib
import warnings
from typing import Any

import numpy as np
from gymnasium.spaces import Box

from scm_env.compiled.jit import kernel
from scm_env.engine.chain import Chain
from scm_env.engine.scales import scales_of
from scm_env.errors import InputError

LARGEST_RELATIVE = 20.0  # scales
_FLOAT32, _FLOAT64 = np.dtype(np.float32), np.dtype(np.float64)


@kernel
def _in_range(actions: np.ndarray, high: np.ndarray) -> bool:
    for i in range(len(actions)):
        for slot in range(len(high)):
            if not 0 <= actions[i, slot] <= high[slot]:
                return False
    return True


@kernel
def copied_in_range(values: np.ndarray, high: np.ndarray, out: np.ndarray) -> bool:
    """Copy the values to the start of the one row of `out`. False if their number or one of them does not fit."""
    if len(values) != len(high):
        return False
    for slot in range(len(high)):
        out[0, slot] = values[slot]
    return _in_range(out, high)


class Unclipped(np.ndarray):
    """An action that is played as under `clip=False`, in any environment. What is computed from it is ordinary."""

    def __array_wrap__(self, array: np.ndarray, context: Any = None, return_scalar: bool = False) -> Any:  # type: ignore[override]
        return array[()] if return_scalar else array.view(np.ndarray)


class Actions:
    """The action space of a chain, or of one company in it. `clipped` counts the entries that it has clipped."""

    def __init__(self, chain: Chain, company: str | None = None, clip: bool = True) -> None:
        if not isinstance(clip, bool | np.bool_):
            raise InputError(f"clip must be True or False, not {clip!r}.")
        controlled = chain.layout.controlled
        self.slots = [slot for slot, item in enumerate(controlled) if company in (None, item[0])]
        self.names = tuple(".".join(controlled[slot]) for slot in self.slots)
        self.clip, self.clipped, self.is_relative = clip, 0, chain.action == "relative"
        self._high = (
            np.full(len(self.slots), LARGEST_RELATIVE) if self.is_relative else chain.largest_action[self.slots]
        )
        self.space = Box(np.zeros(len(self.slots), np.float32), self._high.astype(np.float32))
        if chain.action != "gain" and chain.has_past:  # the bound knows nothing of the demand to come
            self._high = np.full(len(self.slots), np.finfo(np.float64).max)

    def check(self, action: Any, members: int | None = None) -> np.ndarray:
        """A new float64 array with a row for each member, ready to play. The first clipping warns."""
        values = self._as_table(action, members)
        if _in_range(values, self._high):
            return values
        self._require(np.isfinite(values), values, "finite")
        if self.clip and not isinstance(action, Unclipped):
            return self._clipped(values)
        self._require(values >= 0, values, "0 or more, since it is not clipped")
        return values

    def for_one(self, action: Any, row: np.ndarray, chain: Chain, states: np.ndarray) -> np.ndarray:
        """`check`, and then `as_played`. A flat array of floats, the usual case, goes quickly into `row`."""
        is_usual = type(action) is np.ndarray and (action.dtype is _FLOAT32 or action.dtype is _FLOAT64)
        if not (is_usual and action.ndim == 1 and copied_in_range(action, self._high, row)):
            row = self.check(action)
        return self.as_played(row, chain, states) if self.is_relative else row

    def as_played(self, values: np.ndarray, chain: Chain, states: np.ndarray) -> np.ndarray:
        """Checked actions as the engine takes them: a relative one becomes a quantity."""
        return values * scales_of(chain.array[np.newaxis], states).take(self.slots, 1) if self.is_relative else values

    def _as_table(self, action: Any, members: int | None) -> np.ndarray:
        width = len(self._high)
        shape = (width,) if members is None else (members, width)
        try:
            values = np.asarray(action)
        except (TypeError, ValueError):
            values = np.array(None)
        if values.dtype.kind not in "fiu":
            raise InputError(f"An action is made of numbers, but this one is {reprlib.repr(action)}.")
        if values.shape != shape and (width > 1 or values.shape != shape[:-1]):
            raise InputError(
                f"The action has the shape {values.shape}, but needs {shape}: "
                f"a value for each of {reprlib.repr(self.names)}."
            )
        return values.astype(np.float64, order="C").reshape(-1, width)

    def _require(self, holds: np.ndarray, values: np.ndarray, rule: str) -> None:
        if not holds.all():
            row, slot = np.argwhere(~holds)[0]
            member = f" of member {row}" if len(values) > 1 else ""
            raise InputError(f"The action{member} for {self.names[slot]} is {values[row, slot]}, but must be {rule}.")

    def _clipped(self, values: np.ndarray) -> np.ndarray:
        clipped = values.clip(0.0, self._high)
        is_first, places = not self.clipped, np.argwhere(clipped != values)
        self.clipped += len(places)
        if is_first:
            row, slot = places[0]
            span = "0" if values[row, slot] < 0 else f"[0, {self._high[slot]:g}]"
            warnings.warn(
                f"The action {values[row, slot]:g} for {self.names[slot]} was clipped to {span}. "
                "Later ones are only counted, in `clipped`. With clip=False, any action of 0 or more is played.",
                stacklevel=4,
            )
        return clipped
