"""How often the 95% intervals on recorded demand hold the truth, by simulation on the suite's scenarios.

For each scenario and length, agents are fitted on the earlier half of a drawn record. Each trial then draws another
whole record, and gets the benchmark's own episodes and intervals for it. The truth is the mean over many more records.
All that is done for several fits, since a poor fit has a longer tail of losses. An agent's profit comes from a compiled
rollout, which gives what the benchmark's step loop gives.

With --past, the earlier half is the scenario's `past`. All of one fit's records then share it, and differ in the rest.
With --projected-stock too, that agent takes the place of base-stock. It plays in the step loop, which is far slower.

    python benchmarks/interval_coverage.py [--past] [--fits N] [--trials N] [--scenario NAME]... [--length N]...
"""

import argparse
import warnings

import numpy as np

from scm_agents import BaseStock, Fuzzy, ProjectedStock, hooks
from scm_agents.fitting.rules import SEQUENCE, Rule
from scm_agents.fitting.simulator import Simulator
from scm_bench.analysis.intervals import estimate
from scm_bench.design import holdout
from scm_bench.design.cases import SUITE, make_cases
from scm_bench.design.conditions import Conditions
from scm_bench.execution import playing
from scm_bench.report.tables import text_table
from scm_env import Scenario
from scm_env.engine.draws import Sampler
from scm_env.engine.episodes import Batch, Episode, World

LENGTHS, LENGTHS_WITH_A_PAST = (96, 104, 700), (156, 700)
# The fitted agent is base-stock, or projected-stock.
MEASURES = {
    "no-control's profit": ("no-control",),
    "fuzzy − no-control": ("fuzzy", "no-control"),
    "{fitted} − no-control": ("fitted", "no-control"),
    "{fitted} − fuzzy": ("fitted", "fuzzy"),
}


def stretched(name: str, length: int) -> Scenario:
    """The scenario over `length` periods. Its steps and its trend are stretched with it, and so keep their range."""
    scenario = Scenario.load(name)
    demand, factor = scenario.to_dict()["demand"]["final"], length / scenario.periods
    if "slope" in demand:
        demand["slope"] /= factor
    if "levels" in demand:
        demand["levels"] = [[round((start - 1) * factor) + 1, level] for start, level in demand["levels"]]
    return scenario.with_changes({"periods": length, "demand.final": demand})


def on_record(scenario: Scenario, values: np.ndarray, keys: dict | None = None) -> Scenario:
    return scenario.with_changes({"demand.final": {"kind": "series", "values": values}} | (keys or {}))


def adjusted_profits(known: Scenario, players: dict[str, tuple], episodes: list[Episode]) -> dict:
    """For each agent, every episode's profit with stock counted."""
    found, drawing = {}, World(known)
    draws = np.concatenate([drawing.draw([np.random.default_rng(e.seed)], e.options) for e in episodes])
    starts = {str(episode.start): episode for episode in episodes}
    for name, (action, rule) in players.items():
        if not isinstance(rule, Rule):
            outcome = playing.play(rule, Conditions(known), episodes)
            found[name] = np.array([row["adjusted_profit"] for row in outcome.episodes])
            continue
        world = World(known, action=action)
        openings = {start: world.opening(episode.options) for start, episode in starts.items()}
        states = np.concatenate([openings[str(episode.start)] for episode in episodes])
        simulator = Simulator(world.chain, Batch(states, draws))
        opening = np.array([world.chain.stock_value(state) for state in states])
        found[name] = simulator.rewards(rule).sum(axis=1) + simulator.closing - opening
    return found


def coverage(
    name: str,
    length: int,
    trials: int,
    seed: int = 0,
    past: bool = False,
    cycle: int | None = None,
    projected: bool = False,
) -> tuple[float, dict[str, float], float]:
    """The share of records that get intervals; each measure's coverage among those; and the intervals' width.

    The width is the median one, over that which holds 95% of the records' own values. It is the widest difference's.
    """
    scenario, cut = stretched(name, length), length // 2
    sampler, rng = Sampler(scenario), np.random.default_rng([seed, length])
    records = sampler.draw([rng], 1 + 10 * trials)[:, :, 0]
    keys = {"past": cut, "periods": length - cut} | ({"cycle": cycle} if cycle else {}) if past else {}
    if past:
        records[:, :cut] = records[0, :cut]
        records[:, cut:] = sampler.futures(rng, len(records), length - cut, records[0, :cut, np.newaxis])[:, :, 0]
    [case] = make_cases(Conditions(on_record(scenario, records[0], keys)))
    training = case.conditions.training()
    known, fuzzy, fitted = training.scenario, Fuzzy(), ProjectedStock() if projected else BaseStock()
    fuzzy.setup(known)
    hooks.prepare(fitted, training)
    players = {
        "no-control": ("gain", Rule(SEQUENCE, np.ones((1, 1)))),
        "fuzzy": ("gain", fuzzy.compiled_rule()),
        "fitted": ("order", fitted if projected else fitted.compiled_rule()),
    }
    later = [Episode(i, r[cut:], r[cut - 4 : cut].mean(keepdims=True), cut + 1) for i, r in enumerate(records[1:])]
    many = adjusted_profits(known, players, [Episode(each.seed, each.demand) for each in later] if past else later)

    seeds = (range(i * holdout.RUNS, (i + 1) * holdout.RUNS) for i in range(trials))
    trial_of = holdout.after_the_past if past else holdout.unbroken
    tried = (trial_of(on_record(scenario, r, keys), own) for r, own in zip(records[1:], seeds, strict=False))
    episodes = [episode for trial in tried if trial.has_intervals for episode in trial.episodes]
    if not episodes:
        return 0.0, {}, np.nan
    runs = {agent: each.reshape(-1, holdout.RUNS) for agent, each in adjusted_profits(known, players, episodes).items()}
    covered, widths = {}, {}
    for measure, agents in MEASURES.items():
        values = many[agents[0]] - sum(many[agent] for agent in agents[1:])
        each = runs[agents[0]] - sum(runs[agent] for agent in agents[1:])
        low, high = np.array([estimate(own, resampled=True)["ci95"] for own in each]).T
        covered[measure] = float(np.mean((low <= values.mean()) & (values.mean() <= high)))
        widths[measure] = np.median(high - low) / (np.ptp(np.quantile(values, (0.025, 0.975))) or np.nan)
    return len(episodes) / holdout.RUNS / trials, covered, max(widths[m] for m in MEASURES if len(MEASURES[m]) > 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--fits", type=int, default=5)
    parser.add_argument("--trials", type=int, default=100, help="for each fit")
    parser.add_argument("--scenario", action="append", choices=SUITE)
    parser.add_argument("--length", action="append", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--past", action="store_true")
    parser.add_argument("--cycle", type=int, help="the scenario's, with --past")
    parser.add_argument("--projected-stock", action="store_true")
    asked, rows = parser.parse_args(), []
    warnings.simplefilter("ignore", UserWarning)  # that a chain cannot meet its demand
    for name in asked.scenario or SUITE:
        for length in asked.length or (LENGTHS_WITH_A_PAST if asked.past else LENGTHS):
            fits = [
                coverage(name, length, asked.trials, asked.seed + fit, asked.past, asked.cycle, asked.projected_stock)
                for fit in range(asked.fits)
            ]
            given, found = sum(fit[0] for fit in fits), [fit for fit in fits if fit[0]]
            figures = ["–"] * (len(MEASURES) + 1)
            if found:
                figures = [f"{sum(share * own[m] for share, own, _ in found) / given:.1%}" for m in MEASURES]
                figures.append(f"{np.median([width for *_, width in found]):.1f}")
            rows.append([name, str(length), f"{given / asked.fits:.1%}", *figures])
    titles = [title.format(fitted="projected-stock" if asked.projected_stock else "base-stock") for title in MEASURES]
    print(text_table(["scenario", "periods", "has intervals", *titles, "width"], rows))


if __name__ == "__main__":
    main()
