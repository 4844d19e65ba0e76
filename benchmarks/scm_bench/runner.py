"""`benchmark`: from a design to its results."""

import os
from collections.abc import Iterator, Mapping
from typing import Any

from scm_agents import Constant, rollout
from scm_agents.training import recorded_length
from scm_bench import plugins, tasks, workers
from scm_bench.cases import Case
from scm_bench.progress import progress_bar
from scm_bench.results import Results, write_outputs
from scm_bench.settings import Design
from scm_bench.store import Key, Store
from scm_bench.summary import summarise
from scm_bench.tasks import Outcome
from scm_bench.workers import Task
from scm_env.engine.chain import Chain
from scm_env.errors import InputError

_EPISODES_A_TASK = 5  # fixed, so that an agent's copies see the same episodes on any number of workers
_FITTING = -1  # in a key, in place of a first episode
_LARGEST_FOR_CEILINGS = 1000  # periods × companies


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
) -> Results:
    """Play every agent, and `no-control`, on the same episodes of every scenario.

    Args:
        agents: A policy, a shipped name, "file.py:name" or a saved agent's path; a list of those; or a dict
            that names them. By default, the paper's four. "all" is every shipped agent.
        scenarios: One or a list. "suite" is the bundled suite.
        episodes: How many, on the seeds `seed`, `seed + 1`, ... By default 100, or 10 if the solver is needed.
        demand: A series, a file, or a dict of `read_demand`'s arguments, to replace the scenario's demand.
        changes: Edits to each scenario, such as `{"company.A.hours": 10}`.
        solver: As for the environment.
        ceilings: Whether to find the hindsight and upper-bound ceilings. By default, only for a report.
        out: A folder for the CSV files, JSON summary and HTML report. A run into it resumes where it stopped.
        jobs: Worker processes, or -1 for all cores.
        scheduler: The address of a Dask scheduler, to use instead.
        progress: Whether to show a progress bar on standard error.

    An agent that fails is listed in the results' `failures`, and the others' results are kept.
    """
    design = Design.of(agents, scenarios, episodes, seed, demand, solver, changes)
    return run(design, ceilings=ceilings, out=out, jobs=jobs, scheduler=scheduler, progress=progress)


def run(
    design: Design,
    *,
    ceilings: bool | None = None,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Results:
    workers.check_jobs(jobs)
    for case in design.cases:
        Chain(case.scenario, design.solver)  # refuses a solver that is not installed
    work = _Work(design, out, out is not None if ceilings is None else ceilings)
    if jobs != 1:
        rollout(Constant(1.0))  # compiles once for all workers
    with workers.workers(jobs, scheduler) as pool:
        work.finish(pool, progress)
    results = Results(*summarise(design, work.outcomes))
    if out is not None:
        write_outputs(results, out)
    return results


class _Work:
    """The tasks of a run, and the outcomes so far."""

    def __init__(self, design: Design, out: str | os.PathLike[str] | None, ceilings: bool) -> None:
        self._design = design
        self._entries = {entry.name: entry for entry in design.entries}
        self._episodes = {
            (c, name, first): case.episodes[first : first + size]
            for c, case in enumerate(design.cases)
            for size in [1 if case.needs_solver else _EPISODES_A_TASK]
            for name in self._players(case, ceilings)
            for first in range(0, len(case.episodes), size)
        }
        self._packed = {name: plugins.pack(entry.policy) for name, entry in self._entries.items()}
        self._store = Store(out, self._identity(), [*sorted(self._entries), *plugins.CEILINGS])
        found = {key: self._store.get(key) for key in self._episodes}
        self.outcomes: dict[Key, Outcome] = {key: outcome for key, outcome in found.items() if outcome}

    def _identity(self) -> dict[str, Any]:
        from scm_env import __version__

        digests = {name: entry.digest for name, entry in self._entries.items() if entry.digest}
        order = [case.name for case in self._design.cases]
        return self._design.settings() | {"scm-env": __version__, "scenario order": order, "agent files": digests}

    def _players(self, case: Case, ceilings: bool) -> Iterator[str]:
        for name in self._entries:
            if name == "lookahead-informed" and recorded_length(case.scenario):
                case.notes.append("lookahead-informed is left out: recorded demand has no model to inform it.")
            else:
                yield name
        if ceilings and case.scenario.periods * len(case.scenario.company) > _LARGEST_FOR_CEILINGS:
            case.notes.append(f"The ceilings are left out: periods × companies is over {_LARGEST_FOR_CEILINGS:,}.")
        elif ceilings:
            yield from plugins.CEILINGS

    def finish(self, pool: workers.Run, show: bool) -> None:
        missing = [key for key in self._episodes if key not in self.outcomes]
        # An agent made of the user's code may have changed since its stored episodes were played.
        replays = {key[:2]: key for key in reversed(self.outcomes) if self._is_users(key[1])}
        pairs = list(dict.fromkeys(key[:2] for key in (*missing, *replays.values()) if key[1] in self._entries))
        local = {name for name, packed in self._packed.items() if packed is None}
        if local and len(self._design.cases) > 1:
            raise InputError(f"The agent {min(local)!r} cannot be pickled, so it can play only one scenario a run.")

        def everywhere(listed: list[Task]) -> Iterator[tuple[Any, Any]]:
            yield from pool([task for task in listed if task.key[1] not in local])  # type: ignore[index]
            yield from workers.here([task for task in listed if task.key[1] in local])  # type: ignore[index]

        with progress_bar(show) as bar:
            fitted: dict[tuple[int, str], Any] = {}
            for (c, name), (policy, outcome) in bar(
                everywhere([self._fit(*pair) for pair in pairs]), len(pairs), "Tuning"
            ):
                fitted[c, name] = policy
                if outcome.failure:
                    self.outcomes[c, name, _FITTING] = outcome
            playable = [key for key in (*replays.values(), *missing) if (*key[:2], _FITTING) not in self.outcomes]
            for key, outcome in everywhere([self._play(key, fitted) for key in playable if key in self.outcomes]):
                self._check_replay(key, outcome)
            plays = [self._play(key, fitted) for key in playable if key not in self.outcomes]
            for key, outcome in bar(everywhere(plays), len(plays), "Playing"):
                self.outcomes[key] = outcome
                self._store.put(key, outcome)

    def _is_users(self, name: str) -> bool:
        return name in self._entries and self._entries[name].origin == "code"

    def _fit(self, c: int, name: str) -> Task:
        policy = self._packed[name] or self._entries[name].policy
        return Task((c, name), tasks.fit, (policy, self._design.cases[c].scenario, self._design.solver))

    def _play(self, key: Key, fitted: dict[tuple[int, str], Any]) -> Task:
        c, name, _ = key
        setting = (self._design.cases[c].scenario, self._design.solver, self._episodes[key])
        if name in plugins.CEILINGS:
            return Task(key, tasks.ceiling, (name, *setting))
        return Task(key, tasks.play, (fitted[c, name], *setting))

    def _check_replay(self, key: Key, outcome: Outcome) -> None:
        if outcome.episodes != self.outcomes[key].episodes:
            raise InputError(
                f"The agent {key[1]!r} does not repeat the episodes stored in the output folder: it has changed, "
                "or it draws on randomness of its own that is not seeded. Choose another folder."
            )
