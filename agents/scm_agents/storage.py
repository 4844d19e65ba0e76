"""Fuzzy agents as readable, versioned JSON."""

import os
from typing import Annotated, Any, Literal

from pydantic import Field

from scm_agents.fitting.rules import SETS
from scm_agents.policies.fuzzy import LABELS, Fuzzy
from scm_env.errors import InputError
from scm_env.files import stored
from scm_env.files.fields import Number

_Set = Literal["NB", "NS", "M", "PS", "PB"]
_Row = Annotated[dict[_Set, Number], Field(min_length=SETS)]


class _Table(stored.Part):
    thresholds: _Row  # in multiples of mean use
    gain_by_previous_x_then_x: Annotated[dict[_Set, _Row], Field(min_length=SETS)]


class _AgentFile(stored.Document):
    kind: Literal["fuzzy-agent"]
    materials: Annotated[dict[str, _Table], Field(min_length=1)]


def save(agent: Any, path: str | os.PathLike[str]) -> None:
    """Write a `Fuzzy` agent, tuned or not, that has been told its scenario."""
    fuzzy = getattr(agent, "policy", agent)  # an agent from `make`
    if not isinstance(fuzzy, Fuzzy):
        raise InputError(f"Only a Fuzzy agent can be saved, not {type(fuzzy).__name__}.")
    materials = {}
    for name, row in zip(fuzzy._controlled.names, fuzzy._parameters(), strict=True):
        thresholds, *table = (dict(zip(LABELS, part, strict=True)) for part in row.reshape(-1, SETS).tolist())
        materials[name] = {"thresholds": thresholds, "gain_by_previous_x_then_x": dict(zip(LABELS, table, strict=True))}
    stored.check_replaceable(path, "fuzzy-agent")
    stored.write(path, "fuzzy-agent", {"materials": materials})


def load(path: str | os.PathLike[str]) -> Fuzzy:
    """Read an agent that `save` or `scm-env tune` wrote. It runs no code from the file."""
    materials = stored.read(path, "fuzzy-agent", _AgentFile).materials
    parts = [part.model_dump() for part in materials.values()]
    try:
        agent = Fuzzy(
            [[[part["gain_by_previous_x_then_x"][i][j] for j in LABELS] for i in LABELS] for part in parts],
            [[part["thresholds"][label] for label in LABELS] for part in parts],
        )
    except InputError as error:
        raise InputError(f"{os.fspath(path)} is damaged: {error}") from None
    agent._materials = tuple(materials)
    return agent
