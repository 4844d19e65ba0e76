"""A run's settings: all that its results depend on, in a form that can be stored and compared."""

import hashlib
import json
import os
import reprlib
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scm_agents.storage import periods_seen
from scm_bench.design import entrants, substitution, sweep
from scm_bench.design.cases import SUITE, Case, make_cases
from scm_bench.design.conditions import Conditions
from scm_bench.design.items import is_large
from scm_env import InputError, Scenario
from scm_env.internals import CLASSICS, TIME_LIMIT, World, advice, check_solver, named, plain

_EDITION = 3  # of how a request becomes episodes and fitted agents: that of release 0.3. Release 0.1 stored none
_MOST_SHOWN = 8
_EPISODES_IN_DIGEST = 5


@dataclass
class Design:
    """Who plays what."""

    cases: list[Case]
    entries: list[entrants.Entry]
    solver: Any
    request: dict[str, Any]  # the arguments that made it, with None for any that was a Python object
    against: str = entrants.YARDSTICK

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
        against: str | None = None,
        forecaster: Mapping[str, Any] | None = None,
        replay: Mapping[str, Mapping[str, Any]] | None = None,
        time_limit: float = TIME_LIMIT,
        vary: Mapping[str, Any] | None = None,
        randomize: Mapping[str, Any] | None = None,
        edition: int = _EDITION,
    ) -> "Design":
        """From `benchmark`'s arguments. A baseline gives its `edition`, and `replay` as for `make_cases`."""
        check_solver(solver)
        sources, changes = _sources(scenarios), changes or {}
        variants = sweep.variants(vary, changes, randomize)
        shared = {"solver": solver, "forecaster": forecaster, "randomize": randomize, "time_limit": time_limit}
        cases: list[Case] = []
        for source in sources:
            first = len(cases)
            for varied in variants:
                at_once, on_record = substitution.set_apart({**changes, **varied}, demand)
                given = Conditions(sweep.load(source, at_once, varied), clips_shipped=edition < 3, **shared)
                for offset, case in enumerate(make_cases(given, episodes, seed, demand, replay, on_record)):
                    case.varied, case.first_variant = _storable(varied), first + offset if varied else None
                    case.notes += [*_idle_changes(case, {**changes, **varied}, demand), *advice(case.whole)]
                    cases.append(case)
        _check_names(cases)
        if isinstance(demand, str | os.PathLike):
            demand = {"path": demand}
        request: dict[str, Any] = {
            **({} if replay else {"edition": edition}),
            "scenarios": [None if isinstance(source, Scenario) else os.fspath(source) for source in sources],
            "episodes": episodes,
            "seed": seed,
            "demand": demand if isinstance(demand, Mapping) else None,
            "changes": _storable(changes),
        }
        if vary:
            request["vary"] = {key: _distinct([case.varied[key] for case in cases]) for key in vary}
        if randomize:
            request["randomize"] = randomize
        entries = entrants.entries(_default_agents(cases) if agents is None else agents)
        against = _entered(against or _yardstick(cases), entries)
        request["agent_files"] = {entry.name: entry.name for entry in entries if entry.origin == "file"}
        _add_notes(cases, entries)
        return cls(cases, entries, solver, plain(request), against)

    @cached_property
    def settings(self) -> dict[str, Any]:
        return {
            "solver": self.solver if isinstance(self.solver, str) else self.solver.name,
            "agents": {entry.agent: entry.origin for entry in self.entries},
            "scenarios": {
                case.name: {
                    "first_seed": int(case.episodes[0].seed),
                    "episodes": len(case.episodes),
                    "periods": case.scenario.periods,
                    "scenario": _described(case.whole),
                    **_particulars(case),
                }
                for case in self.cases
            },
        }


def _sources(scenarios: Any) -> list[Any]:
    """Each scenario once, with the sets written out."""
    sources: list[Any] = []
    for item in scenarios if isinstance(scenarios, list | tuple) else [scenarios]:
        members = SUITE if item == "suite" else CLASSICS if item == "classics" else [item]
        sources += [source for source in members if source not in sources]
    if not sources:
        raise InputError("Give at least one scenario.")
    return sources


def _storable(values: Mapping[str, Any]) -> dict[str, Any]:
    """JSON has no infinity."""
    return {key: str(value) if value == np.inf else value for key, value in plain(values).items()}


def _distinct(values: list[Any]) -> list[Any]:
    return list({repr(value): value for value in values}.values())


def _check_names(cases: list[Case]) -> None:
    for name, count in Counter(case.name for case in cases).items():
        if count > 1:
            raise InputError(f"Two scenarios are named {name!r}. Set another name at the top of one.")


def _add_notes(cases: list[Case], entries: list[entrants.Entry]) -> None:
    """Those that depend on the agents, or on other cases. A later variant does not repeat the first one's."""
    for case in cases:
        for entry in entries if case.is_resampled else ():
            if seen := periods_seen(entry.policy, case.whole, case.cut):
                case.notes.append(
                    f"{entry.name} was fitted on {seen:,} of the periods that it plays here, so its result is "
                    "flattered. For a fair one, enter it by its shipped name, which is fitted on earlier periods only."
                )
        if case.conditions.randomize:
            case.notes.append("Each episode draws its own numbers. The shipped agents are fitted on the scenario's.")
        if case.first_variant is not None and (first := cases[case.first_variant]) is not case:
            case.notes = [note for note in case.notes if note.replace(case.name, first.name) not in first.notes]
            case.notes += sweep.longer_horizons(case.whole, first.whole)


def _yardstick(cases: list[Case]) -> str:
    """The rule that the companies order by now, if every scenario states it for all that is controlled."""
    is_stated = True
    for case in cases:
        controlled = [company for company in case.whole.company if company.name in case.whole.control]
        materials = [each for company in controlled for each in company.materials.items()]
        lacking = [name for name, material in materials if material.current_max is None]
        is_stated = is_stated and not lacking
        if 0 < len(lacking) < len(materials):
            case.notes.append(f"current is not the yardstick: {named(lacking)} have no current_min and current_max.")
    return "current" if is_stated else entrants.YARDSTICK


def _default_agents(cases: list[Case]) -> list[str]:
    if any(case.whole.past for case in cases):
        return ["projected-stock", "base-stock"]
    if all(case.published for case in cases):
        return ["base-stock", "s-S", "capped-base-stock"]
    return [*entrants.DEFAULT_AGENTS, *["base-stock"] * any(case.is_resampled for case in cases)]


def _entered(against: str, entries: list[entrants.Entry]) -> str:
    """The name of the agent to compare with. If it is not among the entries, it joins them."""
    names = list(dict.fromkeys(entry.agent for entry in entries))
    if against in names:
        return against
    if not isinstance(against, str):
        raise InputError("against is the name of an agent. Enter a policy among the agents, and give its name.")
    try:
        entry = entrants.entry_for(against)
    except InputError as error:
        raise InputError(f"Cannot compare against {against!r}. The agents are {', '.join(names)}. {error}") from None
    entries += [] if entry.name in names else [entry]
    return entry.name


def _idle_changes(case: Case, changes: Mapping[str, Any], demand: Any) -> Iterator[str]:
    yield from substitution.idle_changes(changes, demand)
    if "periods" in changes and case.is_resampled and not case.whole.past:
        yield "periods does not change the length of the run: all of the recorded demand's later half is played."


def _particulars(case: Case) -> dict[str, Any]:
    """Only those that apply, so that other cases have the settings that release 0.1 stored."""
    found: dict[str, Any] = {}
    if case.is_resampled:
        found |= {"trial": "unbroken", "periods": case.periods}
    if case.item_groups is not None:
        found["intervals"] = "items"
    if case.conditions.randomize:
        found["randomize"] = plain(case.conditions.randomize)
    if case.conditions.warm_up:
        found["warm_up"] = case.conditions.warm_up
    if case.conditions.demand:
        world, first = World(case.scenario, demand=case.conditions.demand), case.episodes[:_EPISODES_IN_DIGEST]
        found["demand function"] = _digest(np.concatenate([world.batch([each]).draws[0] for each in first]))
    if case.conditions.forecaster:
        found["forecaster"] = sorted(case.conditions.forecaster)
    return found


def _digest(values: Any) -> str:
    return f"digest {hashlib.sha256(np.array(values, '<f8').tobytes()).hexdigest()[:16]}"


def _described(scenario: Scenario) -> dict[str, Any]:
    """The scenario's data, with a digest in place of any recorded demand, which may be private.

    A large assortment's items are one digest too.
    """
    data = scenario.to_dict()
    data.pop("dates", None)
    for table in data["demand"].values():
        if table["kind"] == "series":
            table["values"] = f"{len(table['values'])} values, {_digest(table['values'])}"
        if "out_of_stock" in table:
            table["out_of_stock"] = _digest(table["out_of_stock"])
    tables = [(data, "demand"), *((company, key) for company in data["company"] for key in ("products", "materials"))]
    for table, key in tables if is_large(scenario) else ():
        digest = hashlib.sha256(json.dumps(table[key]).encode()).hexdigest()[:16]
        table[key] = f"{len(table[key])} items, digest {digest}"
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
