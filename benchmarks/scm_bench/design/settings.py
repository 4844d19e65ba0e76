"""A run's settings: all that its results depend on, in a form that can be stored and compared."""

import hashlib
import os
import reprlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from scm_bench.design import entrants
from scm_bench.design.cases import SUITE, Case, make_case
from scm_env.errors import InputError
from scm_env.planning.eligibility import on_shortcut
from scm_env.scenario.advice import shortfalls
from scm_env.scenario.editing import plain
from scm_env.scenario.schema import Scenario

_MOST_SHOWN = 8


@dataclass
class Design:
    """Who plays what."""

    cases: list[Case]
    entries: list[entrants.Entry]
    solver: Any
    request: dict[str, Any]  # the arguments that made it, with None for any that was a Python object

    @classmethod
    def of(
        cls,
        agents: Any = None,
        scenarios: Any = "paper",
        episodes: int | None = None,
        seed: int = 0,
        demand: Any = None,
        solver: Any = "auto",
        changes: Mapping[str, Any] | None = None,
    ) -> "Design":
        listed = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
        sources: list[Any] = []
        for source in (each for item in listed for each in (SUITE if item == "suite" else [item])):
            sources += [] if source in sources else [source]
        if not sources:
            raise InputError("Give at least one scenario.")
        cases = [make_case(Scenario.load(source, changes), episodes, seed, demand) for source in sources]
        for i, case in enumerate(cases):
            if case.name in (other.name for other in cases[:i]):
                raise InputError(f"Two scenarios are named {case.name!r}. Set another name at the top of one.")
            on_shortcut(case.scenario, solver)
            case.notes += shortfalls(case.whole)
        if isinstance(demand, str | os.PathLike):
            demand = {"path": demand}
        request = {
            "scenarios": [None if isinstance(source, Scenario) else os.fspath(source) for source in sources],
            "episodes": episodes,
            "seed": seed,
            "demand": demand if isinstance(demand, Mapping) else None,
            "changes": {key: str(value) if value == np.inf else value for key, value in plain(changes or {}).items()},
        }
        entries = entrants.entries(agents)
        request["agent_files"] = {entry.name: entry.name for entry in entries if entry.origin == "file"}
        return cls(cases, entries, solver, plain(request))

    def settings(self) -> dict[str, Any]:
        return {
            "solver": self.solver if isinstance(self.solver, str) else self.solver.name,
            "agents": {entry.name: entry.origin for entry in self.entries},
            "scenarios": {
                case.name: {
                    "first_seed": int(case.episodes[0].seed),
                    "episodes": len(case.episodes),
                    "periods": case.scenario.periods,
                    "scenario": _described(case.whole),
                }
                for case in self.cases
            },
        }


def _described(scenario: Scenario) -> dict[str, Any]:
    """The scenario's data, with a digest in place of any recorded demand, which may be private."""
    data = scenario.to_dict()
    for table in data["demand"].values():
        if "values" in table:
            values = np.array(table["values"], "<f8")
            table["values"] = f"{len(values)} values, digest {hashlib.sha256(values.tobytes()).hexdigest()[:16]}"
    return data


def differences(stored: Any, present: Any) -> str:
    """A line for each setting that differs. Empty if none does."""
    lines = list(_differences(stored, present, ""))
    more = [f"... and {len(lines) - _MOST_SHOWN} more"] if len(lines) > _MOST_SHOWN else []
    return "".join(f"\n  {line}" for line in lines[:_MOST_SHOWN] + more)


def _differences(stored: Any, present: Any, place: str) -> Iterator[str]:
    stored, present = _by_name(stored), _by_name(present)
    if isinstance(stored, dict) and isinstance(present, dict):
        for key in {**stored, **present}:
            inner = f"{place}.{key}" if place else key
            if key in stored and key in present:
                yield from _differences(stored[key], present[key], inner)
            else:
                yield f"{inner}: {'was there, and is not now' if key in stored else 'is new'}"
    elif stored != present:
        yield f"{place}: was {reprlib.repr(stored)}, is now {reprlib.repr(present)}"


def _by_name(value: Any) -> Any:
    """A list of companies as a table, so that a difference is placed by the company's name."""
    if isinstance(value, list) and value and all(isinstance(item, dict) and "name" in item for item in value):
        return {str(item["name"]): item | {"position": i + 1} for i, item in enumerate(value)}
    return value
