"""`benchmark`: from a design to its results."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from scm_bench.analysis.summary import summarise
from scm_bench.design.settings import Design
from scm_bench.execution import resuming, workers
from scm_bench.execution.schedule import Work
from scm_bench.results import Results, write_outputs
from scm_env.internals import TIME_LIMIT, log_of


def benchmark(
    agents: Any = None,
    scenarios: Any = "paper",
    *,
    episodes: int | None = None,
    seed: int = 0,
    demand: Any = None,
    changes: Mapping[str, Any] | None = None,
    solver: Any = "auto",
    ceilings: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    against: str | None = None,
    forecaster: Mapping[str, Any] | None = None,
    timeout: float | None = None,
    time_limit: float = TIME_LIMIT,
    vary: Mapping[str, Iterable[Any]] | None = None,
    randomize: Mapping[str, tuple[float, float]] | None = None,
) -> Results:
    """Play every agent, and `no-control`, on the same episodes of every scenario.

    Args:
        agents: A policy, a shipped name, "file.py:name" or the path of a saved agent or model; a list of those; or
            a dict that names them, in which a list stands for one agent's training runs.
            By default the paper's four, and `base-stock` on recorded demand. With a `past`, they are
            `projected-stock` and `base-stock`. "all" is every shipped agent.
        scenarios: One or a list. "suite" is the bundled suite, and "classics" a set of published problems.
        episodes: How many, on the seeds `seed`, `seed + 1`, ... By default 100. Recorded demand is played
            once, and the others, 19 by default, are resampled from it to give the intervals.
        demand: To replace the scenario's: a series, a table with a column for each item, a file, a dict of the
            reader's arguments, or a function `(rng, periods)` that draws an episode's.
        changes: Edits to each scenario, such as `{"company.A.hours": 10}`.
        solver: As for the environment.
        ceilings: Whether to find the hindsight and upper-bound ceilings. By default, only for a report, and
            on its first 20 episodes.
        out: A folder for the CSV files, JSON summary and HTML report. A run into it resumes where it stopped.
        jobs: Worker processes, or -1 for all cores.
        scheduler: The address of a Dask scheduler, to use instead.
        progress: Whether to show a progress bar on standard error.
        against: The name of an agent to compare with, in place of `no-control`, or of `current` where the scenario
            states that rule. It is entered if need be.
        forecaster: As for the environment.
        timeout: The seconds that a policy of your own may take over one decision, or over fitting, before it fails.
        time_limit: The seconds that one company's plan may take, as for the environment.
        vary: Values to try for some keys, such as `{"company.*.service_level": [0.95, 0.98]}`. Each combination is
            fitted and played on the same demand, and is compared with the first.
        randomize: As for the environment.

    An agent that fails is listed in the results' `failures`, and the others' results are kept.
    """
    design = Design.of(
        agents,
        scenarios,
        episodes,
        seed,
        demand,
        solver,
        changes,
        against,
        forecaster,
        time_limit=time_limit,
        vary=vary,
        randomize=randomize,
    )
    return run(design, ceilings=ceilings, out=out, jobs=jobs, scheduler=scheduler, progress=progress, timeout=timeout)


def run(
    design: Design,
    *,
    ceilings: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    timeout: float | None = None,
) -> Results:
    workers.check_jobs(jobs)
    with warnings.catch_warnings(action="ignore"):  # the cases' notes say the same
        for case in design.cases:
            # This refuses a missing solver, a wrong forecaster, or too large a history.
            log_of(case.conditions.make_env()).check_room(case.periods)
    folder = None if out is None else Path(out)
    with resuming.reserved(folder) if folder else nullcontext():
        work = Work(design, folder, ceilings, timeout)
        with workers.workers(jobs, scheduler) as pool:
            work.finish(pool, progress)
        summary, tidy, drawn = summarise(design, work.outcomes)
        if folder:
            write_outputs(folder, summary, tidy, drawn)
    return Results(summary, **tidy)
