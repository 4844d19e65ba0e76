"""Fitted agents as readable, versioned JSON. Each agent's class says what its file holds."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import Field, create_model

from scm_env.errors import InputError
from scm_env.files import stored
from scm_env.files.fields import Number
from scm_env.files.stored import PathLike

_FUZZY, _OTHER = "fuzzy-agent", "fitted-agent"  # the kinds of file

FittedNumbers = dict[str, dict[str, Any]]  # for each material, numbers or lists of them by label
Quantity = Annotated[Number, Field(ge=0)]
Row = TypeVar("Row")


class Saved(stored.Document, Generic[Row]):
    """An agent's file: a row of numbers for each material. A subclass adds what the materials share."""

    agent: str = "fuzzy"  # whose earlier files have no such key
    materials: Annotated[dict[str, Row], Field(min_length=1)]

    def column(self, key: str) -> np.ndarray:
        return np.array([getattr(row, key) for row in self.materials.values()], np.float64)


def file_of(**columns: Any) -> type[Saved[Any]]:
    """The file whose rows have these keys, each with its type or its (type, default)."""
    fields: Any = {key: kind if isinstance(kind, tuple) else (kind, ...) for key, kind in columns.items()}
    return Saved[create_model("Row", __base__=stored.Part, **fields)]  # type: ignore[misc, return-value]


class Savable:
    """An agent can be saved once its class gives `_saved_as`, `_file` and `_from_file`."""

    _saved_as = ""  # its name in the registry
    _file: type[Saved[Any]]
    _materials: tuple[str, ...] | None = None  # the only ones that its numbers are for
    _is_fixed = False  # its numbers were given or loaded, and `fit` leaves them alone

    def _to_file(self) -> dict[str, Any]:
        """The keys of `_file`. It has no materials until the agent is fitted."""
        return {"materials": self.fitted_numbers()}  # type: ignore[attr-defined]

    def _from_file(self, file: Any) -> None:
        """Take the numbers of a valid `_file`."""
        raise NotImplementedError


def can_be_saved(policy: Any) -> bool:
    return isinstance(policy, Savable) and bool(policy._saved_as)


def is_fixed(policy: Any) -> bool:
    return isinstance(policy, Savable) and policy._is_fixed


def save(agent: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted shipped `agent` to `path`, as JSON. A fuzzy table or a constant need only know its scenario."""
    policy = getattr(agent, "policy", agent)  # an agent from `make`
    if not can_be_saved(policy):
        raise InputError(
            f"A {type(policy).__name__} agent cannot be saved. Those that can are the fuzzy tables, and the agents "
            "that scm-env tune fits."
        )
    content = policy._to_file()
    if not content["materials"]:
        raise InputError("The agent has not been fitted. Fit it with scm_agents.make(agent, env).")
    check_replaceable(path)
    stored.write(path, _FUZZY if policy._saved_as == "fuzzy" else _OTHER, {"agent": policy._saved_as, **content})


def check_replaceable(path: PathLike) -> None:
    """Refuse a path that cannot be written, or that holds anything but a saved agent."""
    stored.check_replaceable(path, _kind(path))


def read(path: PathLike, agents: Mapping[str, Callable[[], Savable]]) -> Savable:
    """The agent in a file, which is one of these."""
    kind = _kind(path)
    name = stored.read(path, kind, Saved[Any]).agent
    agent = agents[name]() if name in agents else Savable()
    if not agent._saved_as:
        raise InputError(f"{os.fspath(path)} is damaged, or of a later release: this one saves no agent {name!r}.")
    file = stored.read(path, kind, agent._file)
    try:
        agent._from_file(file)
    except InputError as error:
        raise InputError(f"{os.fspath(path)} is damaged: {error}") from None
    agent._materials, agent._is_fixed = tuple(file.materials), True
    return agent


def _kind(path: PathLike) -> str:
    with suppress(InputError):
        stored.read(path, _FUZZY, stored.Part)  # type: ignore[type-var]
        return _FUZZY
    return _OTHER
