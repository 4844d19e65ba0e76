"""The tasks of one run: which there are, which are done, and doing the rest."""

import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from scm_bench.design.cases import Case
from scm_bench.design.entrants import CEILINGS, is_shipped
from scm_bench.design.settings import Design
from scm_bench.execution import parcels, playing, timeouts, watchdog, workers
from scm_bench.execution.playing import Outcome
from scm_bench.execution.progress import Bars, progress_bar
from scm_bench.execution.resuming import Key, Store
from scm_bench.execution.workers import Task
from scm_env import InputError
from scm_env.internals import Episode

_FITTING = -1  # in a key, in place of a first episode
_EPISODES_A_TASK = 5  # fixed, so that an agent's copies see the same episodes on any number of workers


class Work:
    def __init__(self, design: Design, out: Path | None, ceilings: bool | None, timeout: float | None) -> None:
        timeouts.check_timeout(timeout)
        self._design, self._timeout, self._run_id = design, timeout, uuid.uuid4().hex
        self._entries = {entry.name: entry for entry in design.entries}
        self._episodes = {
            (c, name, first): episodes[first : first + _EPISODES_A_TASK]
            for c, case in enumerate(design.cases)
            for name, episodes in self._players(case, case.ceiling_episodes(ceilings, has_report=out is not None))
            for first in range(0, len(episodes), _EPISODES_A_TASK)
        }
        self._packed = {name: parcels.pack(entry.policy) for name, entry in self._entries.items()}
        self._prints = dict(self._fingerprints())
        self._local = {name for name, packed in self._packed.items() if packed is None}
        if self._local and len(design.cases) > 1:
            raise InputError(
                f"The agent {min(self._local)!r} cannot be pickled, so it can play only one scenario a run."
            )
        self._conditions = [parcels.pack(case.conditions) or case.conditions for case in design.cases]
        if timeout and any(map(self._must_stay, self._episodes)) and not watchdog.can_interrupt():
            raise InputError("An agent or a function of yours cannot be pickled, so here a timeout cannot stop it.")
        self._fitted: dict[tuple[int, str], Any] = {}

        identity = design.settings | {"scenario order": [case.name for case in design.cases]}
        if runs := [entry.name for entry in design.entries if entry.group]:
            identity["training runs"] = len(runs)
        self._store = Store(out, identity, [*sorted(self._entries), *CEILINGS]) if out else None
        self.outcomes = {key: found for key in self._episodes if self._store and (found := self._store.get(key))}

    def _players(self, case: Case, ceiling_episodes: int) -> Iterator[tuple[str, list[Episode]]]:
        for name in self._entries:
            if name == "lookahead-informed" and not case.has_model:
                case.notes.append("lookahead-informed is left out: this demand has no model to inform it.")
            else:
                yield name, case.episodes
        for name in CEILINGS:
            yield name, case.episodes[:ceiling_episodes]

    def _fingerprints(self) -> Iterator[tuple[tuple[int, str], str | None]]:
        """For each case and agent, that of the policy together with any demand function and forecaster."""
        policies = {name: parcels.fingerprint(packed) for name, packed in self._packed.items()}
        for c, case in enumerate(self._design.cases):
            parts = [parcels.fingerprint(parcels.pack(part)) for part in case.conditions.env_arguments.values()]
            for name, policy in policies.items():
                known = [each for each in (policy, *parts) if each]
                yield (c, name), " ".join(known) if len(known) == 1 + len(parts) else None

    def finish(self, pool: workers.Run, show: bool) -> None:
        doubtful, missing = self._doubtful(), [key for key in self._episodes if key not in self.outcomes]
        with progress_bar(show) as bars, watchdog.released():
            self._fit(pool, bars, doubtful + missing)
            for key, outcome in self._play(pool, bars, "Checking stored episodes", doubtful):
                if outcome.failure:
                    self.outcomes[key] = outcome
                elif outcome.episodes != self.outcomes[key].episodes:
                    parts = self._design.cases[key[0]].conditions.env_arguments
                    what = " or ".join(["it", *(f"your {part}" for part in parts)])
                    raise InputError(
                        f"The agent {key[1]!r} does not repeat the episodes stored in the output folder: {what} has "
                        "changed, or it draws on randomness that the benchmark cannot seed. Choose another folder."
                    )
            for key, outcome in self._play(pool, bars, "Playing", missing):
                outcome.fingerprint = self._prints.get(key[:2])
                self.outcomes[key] = outcome
                if self._store:
                    self._store.put(key, outcome)

    def _doubtful(self) -> list[Key]:
        """The stored tasks to play again, in case a user's agent, demand function or forecaster has changed.

        That is all of an agent's if it looks different, and otherwise its first, since it may read other files.
        """
        keys: list[Key] = []
        for key, outcome in self.outcomes.items():
            entry = self._entries.get(key[1])
            if entry and (entry.origin != "shipped" or self._design.cases[key[0]].conditions.env_arguments):
                looks_same = outcome.fingerprint and outcome.fingerprint == self._prints[key[:2]]
                if not (looks_same and keys and keys[-1][:2] == key[:2]):
                    keys.append(key)
        return keys

    def _fit(self, pool: workers.Run, bars: Bars, keys: list[Key]) -> None:
        listed = []
        for c, name in dict.fromkeys(key[:2] for key in keys if key[1] in self._entries):
            entry = self._entries[name]
            label = f"Fitting {name} on {self._design.cases[c].name}" if bars.is_shown else None
            arguments = (self._packed[name] or entry.policy, self._conditions[c], entry.is_fitted, label)
            listed.append(self._task((c, name, _FITTING), playing.fit, arguments))
        for key, (policy, outcome) in bars(self._do(pool, listed), len(listed), "Preparing agents"):
            self.outcomes[key] = outcome
            if not outcome.failure:
                self._fitted[key[:2]] = policy

    def _play(self, pool: workers.Run, bars: Bars, label: str, keys: list[Key]) -> Iterator[tuple[Key, Outcome]]:
        listed = []
        for key in keys:
            setting = (self._conditions[key[0]], self._episodes[key])
            if key[1] in CEILINGS:
                listed.append(Task(key, playing.ceiling, (key[1], *setting)))
            elif key[:2] in self._fitted:
                listed.append(self._task(key, playing.play, (self._fitted[key[:2]], *setting)))
        return bars(self._do(pool, listed), len(listed), label)

    def _task(self, key: Key, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Task:
        """Only a user's code is timed. The shipped agents cannot hang, and some take their time."""
        if self._timeout is None or is_shipped(self._entries[key[1]].policy):
            return Task(key, function, arguments)
        return Task(key, timeouts.timed, (self._timeout, (self._run_id, *key[:2]), function, *arguments))

    def _do(self, pool: workers.Run, listed: list[Task]) -> Iterator[tuple[Any, Any]]:
        yield from pool([task for task in listed if not self._must_stay(task.key)])
        yield from workers.here([task for task in listed if self._must_stay(task.key)])

    def _must_stay(self, key: Key) -> bool:
        """Whether a task holds something that cannot be pickled."""
        return key[1] in self._local or not isinstance(self._conditions[key[0]], bytes)
