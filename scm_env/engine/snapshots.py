"""What pickles hold in place of the flat arrays: each part and field by its name, so that the arrays may change."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self

import numpy as np

from scm_env.errors import InputError

FORMAT = 4  # it rises when a stored name changes its meaning or its place, not when one is added
_WORKING_SPACE = ("supplies", "outlooks", "best")

Snapshot = dict[str, Any]  # plain data, arrays and generators, by name
Parts = dict[str, np.ndarray]  # a row for each state


class Constant:
    """An object that never changes, and that deep copies therefore share."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class Versioned:
    """An object whose pickle is a snapshot with its format. `_stored` and `_restore` are the two directions."""

    _upgrade: ClassVar[Callable[[Any, Snapshot, int], Snapshot]]  # from an earlier format. The package's top sets it

    def _stored(self) -> Snapshot:
        return dict(vars(self))

    def _restore(self, stored: Snapshot) -> None:
        vars(self).update(stored)

    def __getstate__(self) -> Snapshot:
        return self._stored() | {"_format": FORMAT}

    def __setstate__(self, stored: Snapshot) -> None:
        stored = dict(stored)
        found = stored.pop("_format", 2)  # the first release wrote none
        if found > FORMAT:
            raise InputError(
                f"This was pickled by a newer scm-env, in format {found}, and this one reads up to {FORMAT}. "
                "Upgrade scm-env to open it."
            )
        self._restore(stored if found == FORMAT else Versioned._upgrade(self, stored, found))

    @classmethod
    def restored(cls, stored: Snapshot) -> Self:
        """From its `__getstate__()`, which another's snapshot can hold without naming this class."""
        new = object.__new__(cls)
        new.__setstate__(stored)
        return new

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


def split(states: np.ndarray, like: Mapping[str, np.ndarray]) -> Parts:
    """The parts of `states`, which lie side by side with the sizes and fields of `like`, and then the pasts."""
    parts, start = {}, 0
    for name, part in like.items():
        end = start + part.nbytes // 8
        if name not in _WORKING_SPACE:
            parts[name] = states[:, start:end].copy().view(part.dtype)
        start = end
    return parts | {"pasts": states[:, start:].copy()}


def joined(parts: Parts, like: Mapping[str, np.ndarray]) -> np.ndarray:
    """The reverse of `split`. A part or a field that is newer than the `parts` is 0."""
    _require_places(parts, [*like, "pasts"])
    columns = []
    for name, part in like.items():
        column = np.zeros((len(parts["clock"]), len(part)), part.dtype)
        if name in parts:
            copy_fields(parts[name], column)
        columns.append(column.view(np.float64))
    return np.hstack([*columns, parts["pasts"]])


def copy_fields(source: np.ndarray, target: np.ndarray) -> None:
    """Copy records by the names of their fields. One that `source` lacks is left as it is."""
    if source.dtype.names is None:
        target[...] = source
        return
    _require_places(source.dtype.names, target.dtype.names or ())
    for name in source.dtype.names:
        copy_fields(source[name], target[name])


def _require_places(stored: Any, known: Any) -> None:
    if lost := [name for name in stored if name not in known]:
        raise InputError(
            f"This pickle's state has {lost[0]!r}, for which this scm-env has no place. "
            "Open it with the version that made it."
        )
