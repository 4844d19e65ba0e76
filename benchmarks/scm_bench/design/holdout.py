"""A fair trial on recorded demand: agents are fitted on its earlier half, and judged on the later."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from scm_agents.fitting.resampling import Record
from scm_env.demand.models import Series
from scm_env.engine.episodes import Episode
from scm_env.errors import InputError
from scm_env.scenario.schema import Scenario, mean_flows

RUNS = 20  # the record's own, and the resampled ones that give it an interval
SHORTEST_PART = 12  # periods to fit on, and again to judge on
SHORTEST_FOR_INTERVAL = 96  # periods in all
_FEWEST_SALES = 200  # periods with demand, where more than a third have none
_PERSISTENT, _SHORTEST_IF_TIGHT = 0.5, 200  # an autocorrelation; periods in all
_PEAK = 3  # standard deviations above the mean: a short record need not have shown its highest level


class Trial(NamedTuple):
    known: Scenario  # with only the earlier half
    episodes: list[Episode]
    notes: list[str]
    has_intervals: bool


def unbroken(scenario: Scenario, seeds: range) -> Trial:
    """The later half as one episode, and then, if they can give an interval, resampled paths of the same length."""
    record = Record(scenario)
    length, cut = len(record.table), cut_of(len(record.table), f"The demand of {scenario.name!r}")
    episodes = [record.as_recorded(seeds[0], cut, length - cut)]
    notes = [
        f"Agents are fitted on {_span(scenario, 0, cut)}, and play {_span(scenario, cut, length)} without a break. "
        "They are ranked on profit with closing stock counted."
    ]
    if reason := _against_an_interval(scenario, record.table, len(seeds)):
        notes.append(f"There are no intervals, so the differences may be luck: {reason}.")
    else:
        episodes += [record.resampled(seed, cut, length - cut, doubt_level=True) for seed in seeds[1:]]
    return Trial(_earlier(scenario, cut, cut), episodes, notes, not reason)


def _span(scenario: Scenario, after: int, last: int) -> str:
    dates = f" ({scenario.dates[after]} to {scenario.dates[last - 1]})" if scenario.dates else ""
    return f"periods {after + 1:,} to {last:,}{dates}"


def _against_an_interval(scenario: Scenario, table: np.ndarray, runs: int) -> str | None:
    """Why a 95% interval would cover too little, as `benchmarks/interval_coverage.py` shows."""
    length, sales = len(table), int(table.any(axis=1).sum())
    if length < SHORTEST_FOR_INTERVAL:
        return f"that takes {SHORTEST_FOR_INTERVAL} periods of demand, and there are {length}"
    if sales < min(_FEWEST_SALES, 2 * length / 3):
        return (
            f"only {sales} of the {length:,} periods have any demand, so a few rare runs of orders decide the profit. "
            f"Such demand takes {_FEWEST_SALES} periods with some"
        )
    total = table.sum(axis=1)
    centred = total - total.mean()
    if length < _SHORTEST_IF_TIGHT and centred[1:] @ centred[:-1] > _PERSISTENT * (centred @ centred):
        load, company = max(_loads(scenario, length))
        if load * (1 + _PEAK * total.std() / total.mean()) > 1:
            return (
                f"demand stays high or low for long, and a high spell can outrun {company!r}, which needs {load:.0%} "
                f"of its hours on average. A few long backlogs then decide the profit. That takes "
                f"{_SHORTEST_IF_TIGHT} periods, and there are {length}"
            )
    return f"that takes {RUNS} episodes, and the run has {runs}" if runs < RUNS else None


def _loads(scenario: Scenario, length: int) -> Iterator[tuple[float, str]]:
    """For each company, the share of its hours that the record's mean demand needs."""
    flow, _ = mean_flows(scenario.model_copy(update={"periods": length}))
    for company in scenario.company:
        needed = sum(flow[name] * np.mean(p.job_hours) / np.mean(p.lot_size) for name, p in company.products.items())
        yield float(needed / (np.mean(company.hours) or 1.0)), company.name


def released_windows(scenario: Scenario, seeds: range) -> Trial:
    """The design of release 0.1, for its baselines: windows about as long as `periods`, each from a new opening."""
    record = Record(scenario)
    length, cut = len(record.table), cut_of(len(record.table), f"The demand of {scenario.name!r}")
    count = max(1, round((length - cut) / scenario.periods))
    periods = min((length - cut) // count, cut)
    firsts = zip(seeds, range(cut, cut + count * periods, periods), strict=False)
    episodes = [record.released_window(seed, after, periods) for seed, after in firsts]
    note = (
        f"The baseline was made on {len(episodes)} window(s) of {periods} periods, and is replayed so. Windows reward "
        "running the stock down: save a new baseline to play the later half without a break."
    )
    return Trial(_earlier(scenario, cut, periods), episodes, [note], has_intervals=False)


def cut_of(length: int, source: str) -> int:
    """The periods in the earlier half."""
    if length < 2 * SHORTEST_PART:
        raise InputError(
            f"{source} is too short to benchmark on: it has {length} periods, and it takes {SHORTEST_PART} "
            f"to tune on and {SHORTEST_PART} more to evaluate on."
        )
    return length // 2


def _earlier(scenario: Scenario, cut: int, periods: int) -> Scenario:
    data: dict[str, Any] = scenario.to_dict() | {"periods": periods}
    for product, model in scenario.demand.items():
        if isinstance(model, Series):
            data["demand"][product]["values"] = model.values[:cut]
    return Scenario(**data)
