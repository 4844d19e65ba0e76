"""The recent part of a past, which tells most about the periods to come."""

from typing import Any

import numpy as np

from scm_env import Scenario
from scm_env.internals import limits, past_demand, recorded_periods, seasons

BY_PERIOD = (
    "hours", "price", "production_cost", "shortage_cost", "holding_cost", "safety_penalty", "waste_cost",
    "lot_size", "job_hours", "setup_cost", "setup_hours", "expected_demand", "max_order",
)  # fmt: skip
_SHORTEST, LONGEST = 13, 104  # periods
_AGREEMENT = 2.0  # standard errors within which two spans have the same level


def all_as_past(scenario: Scenario) -> Scenario:
    """A scenario with a past, at the close of its whole record. Lists by period and seasons keep their calendar."""
    data: dict[str, Any] = scenario.to_dict() | {"past": 1.0, "periods": 0}
    later = recorded_periods(scenario) - (scenario.past or 0)
    for company in data["company"]:
        materials = company["materials"].values()
        further = [source for material in materials for source in material.get("sources", {}).values()]
        for table in (company, *company["products"].values(), *materials, *further):
            move_on(table, later)
    return Scenario(**data) if later else scenario


def move_on(table: dict[str, Any], periods: int) -> None:
    """Make a scenario's table count from so many periods later."""
    for key in BY_PERIOD:
        if isinstance(values := table.get(key), list):
            table[key] = values[periods:] or values[-1:]
    if "season" in table:
        table["season"] = np.roll(table["season"], -periods).tolist()


def recent_demand(past: np.ndarray, cycle: int, periods: int) -> np.ndarray:
    """Each column's latest known demands, repeated for so many periods.

    A span of whole cycles is doubled for as long as its mean agrees with that of every shorter one (Lepski's method).
    So a steady item is fitted on up to 104 periods, and one that has grown or fallen on as few as 13.
    """
    is_known = ~np.isnan(past)
    newest_first = np.nan_to_num(np.take_along_axis(past, np.argsort(is_known, axis=0, kind="stable"), axis=0))[::-1]
    known, length = np.maximum(is_known.sum(axis=0), 1), -(-_SHORTEST // cycle) * cycle
    chosen, agrees = np.minimum(known, length), np.ones(past.shape[1], bool)
    shorter: list[tuple[np.ndarray, np.ndarray]] = []
    while length <= LONGEST:
        count, span = np.minimum(known, length), newest_first[:length]
        mean = span.sum(axis=0) / count
        spread = np.sqrt(np.maximum((span**2).sum(axis=0) / count - mean**2, 0.0))
        for fewer, other in shorter:
            agrees &= abs(mean - other) <= _AGREEMENT * spread / np.sqrt(fewer)
        chosen = np.where(agrees, count, chosen)
        shorter.append((count, mean))
        length *= 2
    return np.take_along_axis(newest_first, np.arange(periods)[::-1, np.newaxis] % chosen, axis=0)


class Continuations:
    """Paths of demand that go on from the close of a past, at its recent level and in the coming seasons.

    Each period takes one of the recent ones at random, for all products together.
    """

    def __init__(self, scenario: Scenario, periods: int) -> None:
        past, by_product = past_demand(scenario), seasons(scenario)
        from_period_1 = np.arange(-len(past), periods)
        indices = np.column_stack(
            [np.take(by_product.get(name, 1.0), from_period_1, mode="wrap") for name in scenario.demand]
        )
        self._levels, self._coming = recent_demand(past / indices[: len(past)], 1, LONGEST), indices[len(past) :]
        self._is_whole = (np.isnan(past) | (past == past.round())).all(axis=0)

    def __call__(self, rng: np.random.Generator, periods: int) -> np.ndarray:
        path = self._levels[rng.integers(LONGEST, size=periods)] * self._coming[:periods]
        whole = np.floor(path + rng.random(path.shape))  # rounded at random, which keeps a slow seller's mean
        return np.minimum(np.where(self._is_whole, whole, path), limits.QUANTITY)
