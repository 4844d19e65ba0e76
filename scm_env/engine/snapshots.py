"""What pickles hold in place of the flat arrays: each part and field by its name, so that the arrays may change."""

from typing import TYPE_CHECKING, Any, Self

import numpy as np

from scm_env.errors import InputError

if TYPE_CHECKING:
    from scm_env.engine.chain import Chain

FORMAT = 3  # it rises when a stored name changes its meaning, not when a field is added
_WORKING_SPACE = ("supplies", "outlooks", "best")

Parts = dict[str, np.ndarray]  # a row for each state


class Constant:
    """An object that never changes. Deep copies share it, which spares them building it again as a pickle must."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self


class Stored:
    """An object whose pickle carries the format. `_stored` and `_restore` are its two directions."""

    def _stored(self) -> dict[str, Any]:
        return dict(vars(self))

    def _restore(self, stored: dict[str, Any]) -> None:
        vars(self).update(stored)

    def _upgraded(self, stored: dict[str, Any]) -> dict[str, Any]:
        """From the raw attributes that the first release pickled."""
        from scm_env.compat.pickles import upgraded

        return upgraded(self, stored)

    def __getstate__(self) -> dict[str, Any]:
        return self._stored() | {"_format": FORMAT}

    def __setstate__(self, stored: dict[str, Any]) -> None:
        if "_format" not in stored:
            stored = self._upgraded(stored)
        elif (found := stored.pop("_format")) > FORMAT:
            raise InputError(
                f"This was pickled by a newer scm-env, in format {found}, and this one reads up to {FORMAT}. "
                "Upgrade scm-env to open it."
            )
        self._restore(stored)

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin


class HoldsStates(Stored):
    """An object with rows of `_states` of its `_chain`."""

    _chain: "Chain"
    _states: np.ndarray

    def _stored(self) -> dict[str, Any]:
        return vars(self) | {"_states": split(self._states, self._chain.positions()._asdict())}

    def _restore(self, stored: dict[str, Any]) -> None:
        vars(self).update(stored, _states=_joined(stored["_states"], stored["_chain"]))


def split(states: np.ndarray, like: dict[str, np.ndarray]) -> Parts:
    """The parts of `states`, which lie side by side with the sizes and fields of `like`, and then the pasts."""
    parts, start = {}, 0
    for name, part in like.items():
        end = start + part.nbytes // 8
        if name not in _WORKING_SPACE:
            parts[name] = states[:, start:end].copy().view(part.dtype)
        start = end
    return parts | {"pasts": states[:, start:].copy()}


def _joined(parts: Parts, chain: "Chain") -> np.ndarray:
    columns, parts = [], {"sources": parts["materials"]} | parts  # each material once had just its own source
    for name, part in chain.positions()._asdict().items():
        column = np.zeros((len(parts["clock"]), len(part)), part.dtype)
        if name in parts:
            copy_fields(parts[name], column[:, : parts[name].shape[1]])
        if name == "clock" and parts["ledgers"].shape[1] < chain.model.header[0].ledgers:  # an assortment had one turn
            column["turn"] = np.array([*(turns[0] for turns in chain.layout.turns), chain.turns])[column["turn"]]
        columns.append(column.view(np.float64))
    return np.hstack([*columns, parts["pasts"]])


def copy_fields(source: np.ndarray, target: np.ndarray) -> None:
    """Copy records by the names of their fields. One that `source` lacks is left as it is."""
    if target.dtype.names is None:
        target[...] = source
    for name in set(target.dtype.names or ()) & set(source.dtype.names or ()):
        copy_fields(source[name], target[name])
