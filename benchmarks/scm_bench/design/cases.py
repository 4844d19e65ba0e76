"""A *case*: a scenario as agents may know it, and the episodes that they are judged on."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from scm_agents.fitting.training import FIRST_SEED, recorded_length
from scm_bench.design import holdout, items, substitution
from scm_bench.design.conditions import Conditions
from scm_env import InputError, Scenario
from scm_env.internals import Episode, Published, is_assortment, limits, published, require_whole

SUITE = (
    "paper", "shifts", "stationary", "seasonal", "trend", "autocorrelated", "intermittent",
    "tight-capacity", "long-lead-times", "counts-backorders",
)  # fmt: skip
_EPISODES, _LONG_RUNS = 100, 20
_CEILING_EPISODES = 20  # in a report that did not ask for ceilings
_LARGEST_FOR_CEILINGS = 1000  # periods × companies, with each item of an assortment as one


@dataclass
class Case:
    conditions: Conditions
    episodes: list[Episode]
    whole: Scenario  # with all of its recorded demand, which agents never see
    notes: list[str] = field(default_factory=list)
    is_resampled: bool = False  # the first episode is recorded demand, and any others are resampled from it
    has_intervals: bool = True
    published: Published | None = None
    item_groups: np.ndarray | None = None  # if the intervals are over the items: each product's group of linked ones
    varied: dict[str, Any] = field(default_factory=dict)  # its values in a sweep
    first_variant: int | None = None  # the position in the design of the case that a sweep compares it with

    @property
    def name(self) -> str:
        return self.whole.name

    @property
    def scenario(self) -> Scenario:
        return self.conditions.scenario

    @property
    def periods(self) -> int:
        """Of an episode."""
        recorded = self.episodes[0].demand
        return self.scenario.periods if recorded is None else len(recorded)

    @property
    def cut(self) -> int:
        """Of recorded demand, the periods that agents are fitted on."""
        return self.whole.past or self.scenario.periods

    @cached_property
    def has_assortment(self) -> bool:
        return any(map(is_assortment, self.whole.company))

    @property
    def has_model(self) -> bool:
        """Whether the scenario's own models draw its demand, with the numbers that it states."""
        is_drawn = any(key.startswith("demand.") for key in self.conditions.randomize or ())
        return self.episodes[0].demand is None and not self.conditions.demand and not is_drawn

    def ceiling_episodes(self, asked: bool | None, has_report: bool) -> int:
        """How many of the first episodes get ceilings, which cost far more than agents do."""
        is_usual = has_report and not (self.is_resampled or self.conditions.warm_up or self.varied)
        if not (is_usual if asked is None else asked):
            return 0
        planners = sum(len(company.products) if is_assortment(company) else 1 for company in self.whole.company)
        if self.conditions.warm_up:
            self.notes.append("The ceilings are left out: they would count the warm-up.")
        elif self.conditions.env_arguments:
            self.notes.append(
                "The ceilings are left out: they know nothing of your demand function, forecaster or ranges."
            )
        elif self.periods * planners > _LARGEST_FOR_CEILINGS:
            what = "items" if self.has_assortment else "companies"
            self.notes.append(f"The ceilings are left out: periods × {what} is over {_LARGEST_FOR_CEILINGS:,}.")
        elif self.item_groups is not None:
            self.notes.append("The ceilings are left out: they are not found item by item.")
        else:
            return 1 if self.is_resampled else len(self.episodes) if asked else _CEILING_EPISODES
        return 0


def make_cases(
    given: Conditions,
    episodes: int | None = None,
    seed: int = 0,
    demand: Any = None,
    replay: Mapping[str, Mapping[str, Any]] | None = None,
    on_record: Mapping[str, Any] | None = None,
) -> list[Case]:
    """One case, or one for each item if `demand` has several and the scenario one.

    `replay` holds each scenario's settings in a baseline of release 0.1, whose design is then followed.
    `on_record` is as for `substitution.on_demand`.
    """
    if callable(demand):
        if given.scenario.past:
            raise InputError(f"{given.scenario.name!r} has a past, so it plays its record and not a demand function.")
        found = [(given.scenario, ["Demand comes from your function. Agents take its usual level from the scenario."])]
        given = replace(given, demand=demand)
    elif demand is None:
        found = [(given.scenario, list(given.scenario.notes))]
    else:
        found = substitution.on_demand(given.scenario, demand, hold_out=True, on_record=on_record)
    cases = []
    for scenario, notes in found:
        recorded = (replay or {}).get(scenario.name)
        count = recorded.get("episodes") if recorded and episodes is None else episodes
        cases.append(_case(replace(given, scenario=scenario, is_replay=replay is not None), count, seed, notes))
    return cases


def _case(given: Conditions, episodes: int | None, seed: int, notes: list[str]) -> Case:
    whole = given.scenario
    is_recorded = bool(whole.past) or (not given.demand and recorded_length(whole) is not None)
    problem = None if given.demand or given.randomize else published(whole)
    if episodes is None and problem:
        episodes = _LONG_RUNS if problem.long_run else 1  # the others have one fixed demand
    elif episodes is None:
        episodes = holdout.RUNS if is_recorded else _EPISODES
    require_whole("episodes", episodes, 1, limits.EPISODES)
    require_whole("seed", seed, 0, FIRST_SEED - episodes)
    seeds = range(seed, seed + episodes)
    if not is_recorded:
        given = replace(given, warm_up=problem.warm_up if problem else 0)
        return Case(given, [Episode(seed) for seed in seeds], whole, notes, published=problem)
    groups = items.independent_groups(whole) if whole.past else None
    if whole.past:
        trial = holdout.after_the_past(whole, seeds, resample=groups is None)
    else:
        trial = (holdout.released_windows if given.is_replay else holdout.unbroken)(whole, seeds)
    known, notes = replace(given, scenario=trial.known), notes + trial.notes
    if groups is not None:
        notes.append(items.caveat(groups))
    return Case(known, trial.episodes, whole, notes, not given.is_replay, trial.has_intervals, item_groups=groups)
