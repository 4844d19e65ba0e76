"""Fitted agents as readable, versioned JSON. Each agent's class says what its file holds."""

import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import Field, create_model

from scm_env import InputError, Scenario
from scm_env.internals import Count, Number, PathLike, recorded_periods, recorded_series, stored

_FUZZY, _OTHER = "fuzzy-agent", "fitted-agent"  # the kinds of file
_FIRST_PERIODS = 8

FittedNumbers = dict[str, dict[str, Any]]  # for each material, numbers or lists of them by label
Quantity = Annotated[Number, Field(ge=0)]
Row = TypeVar("Row")


class _Seen(stored.Part):
    """The recorded periods that an agent was fitted on."""

    periods: Count
    dates: tuple[str, str] | None = None  # of the first and the last
    first_totals: list[Number]  # of all demand in each of the first few, by which a record without dates is known


class _Head(stored.Document):
    agent: str = "fuzzy"  # whose earlier files have no such key
    seen: _Seen | None = None


class Saved(_Head, Generic[Row]):
    """An agent's file: a row of numbers for each material. A subclass adds what the materials share."""

    materials: Annotated[dict[str, Row], Field(min_length=1)]

    def column(self, key: str) -> np.ndarray:
        return np.array([getattr(row, key) for row in self.materials.values()], np.float64)


def file_of(**columns: Any) -> type[Saved[Any]]:
    """The file whose rows have these keys, each with its type or its (type, default)."""
    fields: Any = {key: kind if isinstance(kind, tuple) else (kind, ...) for key, kind in columns.items()}
    return Saved[create_model("Row", __base__=stored.Part, **fields)]  # type: ignore[misc, return-value]


class Savable:
    """An agent can be saved once its class gives `saved_as`, `_file` and `_take`."""

    saved_as = ""  # its name in the registry
    _file: type[Saved[Any]]
    _materials: tuple[str, ...] | None = None  # the only ones that its numbers are for
    _is_fixed = False  # its numbers were given or loaded, and `fit` leaves them alone
    _seen: dict[str, Any] | None = None  # the keys of a `_Seen`

    def _content(self) -> dict[str, Any]:
        """The keys of `_file`. It has no materials until the agent is fitted."""
        return {"materials": self.fitted_numbers()}  # type: ignore[attr-defined]

    def _take(self, file: Any) -> None:
        """Take the numbers of a valid `_file`."""
        raise NotImplementedError

    def to_file(self, path: PathLike) -> None:
        content = self._content()
        if content.get("materials") == {}:
            raise InputError("The agent has not been fitted. Fit it with scm_agents.make(agent, env).")
        check_replaceable(path)
        head = {"agent": self.saved_as} | ({"seen": self._seen} if self._seen else {})
        stored.write(path, _FUZZY if self.saved_as == "fuzzy" else _OTHER, head | content)

    def from_file(self, path: PathLike, kind: str) -> None:
        file = stored.read(path, kind, self._file)
        try:
            self._take(file)
        except InputError as error:
            raise InputError(f"{os.fspath(path)} is damaged: {error}") from None
        self._materials, self._is_fixed = tuple(file.materials) or None, True
        self._seen = file.seen.model_dump() if file.seen else None

    def _note_fit(self, scenario: Scenario) -> None:
        """Keep which recorded periods it has just been fitted on: all that this scenario holds."""
        periods, dates = recorded_periods(scenario), scenario.dates
        span = (dates[0], dates[periods - 1]) if dates and periods else None
        seen = {"periods": periods, "dates": span, "first_totals": _first_totals(scenario, periods)}
        self._seen = seen if periods else None

    def periods_seen(self, scenario: Scenario, first: int) -> int:
        if not (seen := self._seen):
            return 0
        end = scenario.past + scenario.periods if scenario.past else recorded_periods(scenario)
        if seen["dates"] and scenario.dates:
            return sum(seen["dates"][0] <= date <= seen["dates"][1] for date in scenario.dates[first:end])
        shared = min(seen["periods"], end)
        totals = _first_totals(scenario, shared)
        return max(shared - first, 0) if np.allclose(totals, seen["first_totals"][: len(totals)]) else 0


def periods_seen(policy: Any, scenario: Scenario, first: int | None = None) -> int:
    """How many of the scenario's recorded periods any policy was fitted on, after the `first`: by default its past."""
    first = (scenario.past or 0) if first is None else first
    return policy.periods_seen(scenario, first) if isinstance(policy, Savable) else 0


def _first_totals(scenario: Scenario, periods: int) -> list[float]:
    series = recorded_series(scenario).values()
    return [sum(model.values[t] for model in series) for t in range(min(periods, _FIRST_PERIODS))]


def save(agent: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted shipped `agent` to `path`, as JSON. A fuzzy table or a constant need only know its scenario."""
    policy = getattr(agent, "policy", agent)  # an agent from `make`
    if not (isinstance(policy, Savable) and policy.saved_as):
        raise InputError(
            f"A {type(policy).__name__} agent cannot be saved. Those that can are the fuzzy tables, and the agents "
            "that scm-env tune fits."
        )
    policy.to_file(path)


def check_replaceable(path: PathLike) -> None:
    """Refuse a path that cannot be written, or that holds anything but a saved agent."""
    stored.check_replaceable(path, _kind(path))


def read(path: PathLike, agents: Mapping[str, Callable[[], Savable]]) -> Savable:
    """The agent in a file, which is one of these."""
    kind = _kind(path)
    name = stored.read(path, kind, _Head).agent
    agent = agents.get(name, Savable)()
    if not agent.saved_as:
        raise InputError(f"{os.fspath(path)} is damaged, or of a later release: this one saves no agent {name!r}.")
    agent.from_file(path, kind)
    return agent


def _kind(path: PathLike) -> str:
    with suppress(InputError):
        stored.read(path, _FUZZY, stored.Part)  # type: ignore[type-var]
        return _FUZZY
    return _OTHER
