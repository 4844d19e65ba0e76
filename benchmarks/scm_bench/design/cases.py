"""A *case*: a scenario as agents may know it, and the episodes that they are judged on."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from scm_agents.fitting.training import FIRST_SEED, recorded_length, windows
from scm_bench.analysis.intervals import FEWEST_WINDOWS
from scm_env import limits
from scm_env.demand.models import Series
from scm_env.engine.draws import checked_demand
from scm_env.engine.episodes import Episode
from scm_env.errors import InputError, require_whole
from scm_env.planning.eligibility import needs_solver
from scm_env.scenario.loading import read_file_demand
from scm_env.scenario.schema import Scenario, mean_demand

SUITE = (
    "paper", "shifts", "stationary", "seasonal", "trend", "autocorrelated", "intermittent",
    "tight-capacity", "long-lead-times", "counts-backorders",
)  # fmt: skip
SHORTEST_PART = 12  # periods of recorded demand to tune on, and again to evaluate on


@dataclass
class Case:
    name: str
    scenario: Scenario  # of recorded demand, it holds only the earlier part
    episodes: list[Episode]
    whole: Scenario  # with all of it, which agents never see
    notes: list[str] = field(default_factory=list)

    @property
    def is_recorded(self) -> bool:
        return self.episodes[0].demand is not None


def make_case(scenario: Scenario, episodes: int | None = None, seed: int = 0, demand: Any = None) -> Case:
    """By default 100 episodes, or 10 of a chain that needs the solver, or as many as recorded demand gives."""
    episodes = (10 if needs_solver(scenario) else 100) if episodes is None else episodes
    require_whole("episodes", episodes, 1, limits.EPISODES)
    require_whole("seed", seed, 0, FIRST_SEED - episodes)
    seeds, periods = range(seed, seed + episodes), scenario.periods
    notes: list[str] = []
    if demand is not None:
        values, source, notes = demand_values(demand)
        _check_length(len(values), source)
        scenario, note = on_demand(scenario, values, values[: len(values) // 2], source)
        notes.append(note)
    length = recorded_length(scenario)
    if length is None:
        return Case(scenario.name, scenario, [Episode(seed) for seed in seeds], scenario)

    _check_length(length, f"The demand of {scenario.name!r}")
    cut = length // 2
    count = max(1, round((length - cut) / periods))
    periods = min((length - cut) // count, cut)
    firsts = dict(zip(seeds, range(cut, cut + count * periods, periods), strict=False))
    earlier = {
        f"demand.{product}.values": model.values[:cut]
        for product, model in scenario.demand.items()
        if isinstance(model, Series)
    }
    notes.append(
        f"Agents are tuned on periods 1 to {cut:,}, and judged on periods {cut + 1:,} to "
        f"{cut + len(firsts) * periods:,} of {length:,}, in {len(firsts)} window(s) of {periods}."
    )
    if len(firsts) < count:
        notes.append(f"The data holds {count:,} windows. Ask for more episodes to use them all.")
    if len(firsts) < FEWEST_WINDOWS:
        notes.append(
            f"That is too little data for an interval, which takes {FEWEST_WINDOWS} windows. "
            "The differences may be luck."
        )
    known = scenario.with_changes(earlier | {"periods": periods})
    return Case(scenario.name, known, windows(scenario, firsts, periods), scenario, notes)


def _check_length(length: int, source: str) -> None:
    if length < 2 * SHORTEST_PART:
        raise InputError(
            f"{source} is too short to benchmark on: it has {length} periods, and it takes {SHORTEST_PART} "
            f"to tune on and {SHORTEST_PART} more to evaluate on."
        )


def demand_values(demand: Any) -> tuple[np.ndarray, str, list[str]]:
    """The numbers, their name and the reader's notes, from a series, a path or a dict of `read_demand`'s arguments."""
    if isinstance(demand, str | os.PathLike):
        demand = {"path": demand}
    if not isinstance(demand, Mapping):
        return checked_demand(demand, 1)[:, 0], "The demand", []
    series, path = read_file_demand(dict(demand)), os.fspath(demand["path"])
    source = f"{series.name!r} in {path}" if series.name else path
    return series.to_numpy(), source, [f"{path}: {note}" for note in series.attrs["notes"]]


def on_demand(scenario: Scenario, values: np.ndarray, known: np.ndarray, source: str) -> tuple[Scenario, str]:
    """The scenario on this demand, with its quantities scaled to the level of `known`, and a note to say so."""
    if len(scenario.demand) > 1:
        raise InputError(
            f"{scenario.name!r} has {len(scenario.demand)} demands, and one series cannot stand for them all. "
            'Give each its own file in the scenario, with kind = "file".'
        )
    [(product, usual)] = mean_demand(scenario).items()
    if not known.any() or not usual:
        where = f"{source} is 0 in all of its first {len(known)} periods" if usual else "The scenario's demand is 0"
        raise InputError(f"{where}, so there is no level to scale the chain to.")
    factor = float(known.mean()) / usual
    data = scenario.to_dict()
    for company in data["company"]:
        for item in (*company["products"].values(), *company["materials"].values()):
            for key in item.keys() & {"lot_size", "capacity", "initial", "sigma"}:
                item[key] = np.multiply(item[key], factor)
    data |= {"periods": min(scenario.periods, len(values)), "demand": {product: {"kind": "series", "values": values}}}
    return Scenario(**data), (
        f"{source} averages {known.mean():,.6g} over its first {len(known):,} periods, against {usual:,.4g} in "
        f"{scenario.name!r}. Lots, capacities and opening stocks are scaled by {factor:,.4g}; "
        "prices and costs per unit are not."
    )
