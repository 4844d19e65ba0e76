"""`scm-env run`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from scm_agents import hooks, make
from scm_agents.fitting.training import recorded_length
from scm_agents.storage import periods_seen
from scm_bench.cli import options
from scm_bench.design import entrants, holdout, substitution
from scm_bench.design.conditions import Conditions
from scm_bench.execution import measures, playing
from scm_bench.execution.progress import TimeLeft
from scm_env import InputError
from scm_env.internals import (
    TIME_LIMIT,
    Episode,
    as_text,
    is_assortment,
    log_of,
    require_whole,
    without_future,
    world_of,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN, _MOST_ITEMS = 2000, 12  # periods, and items of an assortment


@options.reads_demand
def run(
    file_options: options.FileOptions,
    scenario: options.Scenario = "paper",
    agent: Annotated[str, Option(metavar="NAME", help="A shipped name, file.py:name or a tuned file.")] = "no-control",
    seed: Annotated[int, Option(metavar="N", help="The episode's seed.")] = 0,
    settings: options.Settings = None,
    solver: options.Solver = "auto",
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the episode into a PNG, SVG or PDF file.")] = None,
    demand: options.Demand = None,
    time_limit: options.TimeLimit = TIME_LIMIT,
) -> None:
    """Play one episode, and print or plot it."""
    require_whole("seed", seed, 0)
    sales = options.demand_file(demand, file_options)
    chain, notes = substitution.load_one(scenario, options.changes(settings) or {}, sales)
    options.say(*(notes if demand else chain.notes))
    entry = entrants.entry_for(agent)
    episode = holdout.the_rest(chain, seed) if chain.past else Episode(seed)
    if chain.past and (known := periods_seen(entry.policy, chain)):
        options.say(f"{entry.name} was fitted on {known:,} of the periods that it plays here.")
    is_foreseen = not chain.past and bool(recorded_length(chain))
    conditions = Conditions(without_future(chain), solver, time_limit=time_limit)
    env, period = playing.env_for(entry.policy, conditions), 0
    log_of(env).check_room(chain.periods)
    progress = TimeLeft(f"Fitting {entry.name}")
    try:
        with redirect_stdout(sys.stderr):
            if hasattr(entry.policy, "wrap"):
                hooks.prepare(entry.policy, conditions.training(progress=progress))
                player = hooks.Player(entry.policy, seen := hooks.wrapped(entry.policy, env))
            else:
                player = make(entry.policy, seen := env, progress=progress)
            observation, truncated = seen.reset(seed=seed, options=episode.options)[0], False
            while not truncated:
                period += 1
                observation, _, _, truncated, _ = seen.step(player(observation))
    except Exception as error:
        if isinstance(error, MemoryError) or (isinstance(error, InputError) and not period):  # not its play
            raise
        where = f"seed {seed}, period {period}" if period else "while fitting"
        options.say(f"FAILED: {entry.name} on scenario {chain.name}, {where}: {playing.describe(error)}")
        raise Exit(1) from None

    history, shown = log_of(env).history(_MOST_SHOWN), min(chain.periods, _MOST_SHOWN)
    if (count := len(log_of(env).chain.layout.products)) > _MOST_ITEMS and any(map(is_assortment, chain.company)):
        options.say(f"The {count:,} items are shown as totals. scm-env bench --out DIR writes a row for each.")
        history = _as_totals(history)
    if shown < chain.periods:
        options.say(f"Only the first {shown:,} periods are shown. The totals are of all {chain.periods:,}.")
    if env.clipped:
        options.say(f"{env.clipped:,} of the agent's actions were clipped to the action space.")
    if world_of(env).chain.action != "gain" and is_foreseen and not entrants.is_shipped(entry.policy):
        options.say("The action's bound follows the whole series, and so tells of demand to come. A past cures that.")
    if any((gaps := measures.gaps(log_of(env).records())).values()):
        options.say(measures.gap_note(**gaps))
    if plot:
        from matplotlib.figure import Figure

        from scm_env.internals import draw_episode

        figure = Figure((10, 6.4), layout="constrained")
        draw_episode(figure, history, shown)
        options.save_figure(figure, plot)
        options.say(f"The picture is {plot}.")
    else:
        print(as_text(history), end="\n\n")
    totals = env.ledger().drop(columns="period").groupby("company", sort=False).sum()
    print(f"{as_text(totals.reset_index())}\n\nThe chain's profit is {totals['profit'].sum():,.2f}.")


def _as_totals(history: "pd.DataFrame") -> "pd.DataFrame":
    """Two rows for each period and company: all that it buys, and all that it sells."""
    kinds = history["proposed"].notna().map({True: "all bought", False: "all sold"})
    grouped = history.assign(item=kinds).groupby(["period", "company", "item"], sort=False)
    means = {column: grouped[column].mean() for column in ("gain", "gap") if column in history}
    return grouped.sum(min_count=1).assign(**means).reset_index()
