"""A fair trial on recorded demand: agents are fitted on its past, or else its earlier half, and judged on the rest."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from scm_agents.fitting.resampling import Record, Resampler
from scm_env import InputError, Scenario
from scm_env.internals import Episode, Series, limits, mean_flows, recorded_series, without_future

RUNS = 20  # the record's own, and the resampled ones that give it an interval
SHORTEST_PART = 12  # periods to fit on, and again to judge on
SHORTEST_FOR_INTERVAL = 96  # periods in all
_FEWEST_SALES = 200  # periods with demand, where more than a third have none
_PERSISTENT, _SHORTEST_IF_TIGHT = 0.5, 200  # an autocorrelation; periods in all
_PEAK = 3  # standard deviations above the mean: a short record need not have shown its highest level
_TRIAL = "Agents are fitted on {}, and play {} {}. They are ranked on profit with closing stock counted."
_NO_INTERVALS = "There are no intervals, so the differences may be luck: {}."


class Trial(NamedTuple):
    known: Scenario  # with only the past, or the earlier half
    episodes: list[Episode]
    notes: list[str]
    has_intervals: bool


def unbroken(scenario: Scenario, seeds: range) -> Trial:
    """The later half as one episode, and then, if they can give an interval, resampled paths of the same length."""
    record = Record(scenario)
    length, cut = len(record.table), cut_of(len(record.table), f"The demand of {scenario.name!r}")
    episodes = [record.as_recorded(seeds[0], cut, length - cut)]
    notes = [_TRIAL.format(_span(scenario, 0, cut), _span(scenario, cut, length), "without a break")]
    if reason := _too_little(record.table, len(seeds)) or _too_tight(scenario, record.table, record.table):
        notes.append(_NO_INTERVALS.format(reason))
    else:
        episodes += [record.resampled(seed, cut, length - cut, doubt_level=True) for seed in seeds[1:]]
    return Trial(_earlier(scenario, cut, cut), episodes, notes, not reason)


def after_the_past(scenario: Scenario, seeds: range, resample: bool = True) -> Trial:
    """What follows the past as one episode, and then paths that keep the record's drift and season."""
    past, end = scenario.past or 0, (scenario.past or 0) + scenario.periods
    episodes = [the_rest(scenario, seeds[0])]
    notes = [_TRIAL.format(_span(scenario, 0, past), _span(scenario, past, end), "once")]
    if not resample:
        return Trial(without_future(scenario), episodes, notes, has_intervals=True)
    record = np.column_stack([model.known(end) for model in recorded_series(scenario).values()])
    record[past:] = episodes[0].demand
    sales = np.nan_to_num(record)
    if not (reason := _too_little(sales, len(seeds))):
        resampler = Resampler(record, scenario.cycle, drift=True)
        reason = _too_tight(scenario, sales, resampler.noise)
    if reason:
        notes.append(_NO_INTERVALS.format(reason))
    for seed in () if reason else seeds[1:]:
        path = resampler.path(np.random.default_rng([seed, 5]), past, scenario.periods)
        episodes.append(Episode(seed, np.minimum(path, limits.QUANTITY)))
    return Trial(without_future(scenario), episodes, notes, not reason)


def the_rest(scenario: Scenario, seed: int) -> Episode:
    """The periods that follow the past, to be played on the scenario without its future."""
    past = scenario.past or 0
    if not scenario.periods:
        raise InputError(
            f"All {past:,} recorded periods of {scenario.name!r} are its past, so none is left to play. "
            "Shorten the past, as with --set past=0.75."
        )
    rest = [model.values[past : past + scenario.periods] for model in recorded_series(scenario).values()]
    return Episode(seed, np.array(rest).T.copy())


def _span(scenario: Scenario, after: int, last: int) -> str:
    dates = f" ({scenario.dates[after]} to {scenario.dates[last - 1]})" if scenario.dates else ""
    return f"periods {after + 1:,} to {last:,}{dates}"


def _too_little(table: np.ndarray, runs: int) -> str | None:
    """Why a 95% interval would cover too little, as `benchmarks/interval_coverage.py` shows."""
    length, sales = len(table), int(table.any(axis=1).sum())
    if length < SHORTEST_FOR_INTERVAL:
        return f"that takes {SHORTEST_FOR_INTERVAL} periods of demand, and there are {length}"
    if sales < min(_FEWEST_SALES, 2 * length / 3):
        return (
            f"only {sales} of the {length:,} periods have any demand, so a few rare runs of orders decide the profit. "
            f"Such demand takes {_FEWEST_SALES} periods with some"
        )
    return f"that takes {RUNS} episodes, and the run has {runs}" if runs < RUNS else None


def _too_tight(scenario: Scenario, table: np.ndarray, luck: np.ndarray) -> str | None:
    """Another such reason. `luck` is the part of the record that resampling draws anew."""
    length, total = len(table), table.sum(axis=1)
    centred = luck.sum(axis=1) - luck.sum(axis=1).mean()
    if length < _SHORTEST_IF_TIGHT and centred[1:] @ centred[:-1] > _PERSISTENT * (centred @ centred):
        load, company = max(_loads(scenario, length))
        if load * (1 + _PEAK * centred.std() / total.mean()) > 1:
            return (
                f"demand stays high or low for long, and a high spell can outrun {company!r}, which needs {load:.0%} "
                f"of its hours on average. A few long backlogs then decide the profit. That takes "
                f"{_SHORTEST_IF_TIGHT} periods, and there are {length}"
            )
    return None


def _loads(scenario: Scenario, length: int) -> Iterator[tuple[float, str]]:
    """For each company, the share of its hours that the record's mean demand needs."""
    flow, _ = mean_flows(scenario.unchecked_copy(periods=length, past=None))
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
