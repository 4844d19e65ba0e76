"""The output folder while a run is under way: its settings, and each finished task."""

import os
from pathlib import Path
from typing import Any

from scm_bench.design.settings import differences
from scm_bench.execution.playing import Outcome
from scm_env.errors import InputError
from scm_env.files import stored

OUTPUTS = ("results.json", "episodes.csv", "companies.csv", "report.html")
Key = tuple[int, str, int]  # the case, the agent or ceiling, and the first episode


class _Run(stored.Document):
    identity: dict[str, Any]


class _Part(stored.Document):
    key: Key
    outcome: Outcome


class Store:
    """Keeps finished tasks in `folder`, so that the same command resumes. With no folder it keeps nothing."""

    def __init__(self, folder: str | os.PathLike[str] | None, identity: dict[str, Any], names: list[str]) -> None:
        self._parts = None if folder is None else Path(folder) / "parts"
        self._names = names
        if folder is None or self._parts is None:
            return
        record = self._parts / "run.json"
        if os.path.isfile(record):
            if changed := differences(stored.read(record, "run", _Run).identity, identity):
                raise InputError(f"{folder} holds a run with other settings. Choose another folder.{changed}")
            return
        taken = [name for name in OUTPUTS if os.path.lexists(Path(folder) / name)]
        if taken := taken + [f"parts/{path.name}" for path in self._parts.glob("*.json")]:
            raise InputError(f"{folder} already holds {taken[0]}, from unknown settings. Choose another folder.")
        stored.write(record, "run", {"identity": identity})

    def get(self, key: Key) -> Outcome | None:
        if self._parts is None or not self._path(key).exists():
            return None
        try:
            part = stored.read(self._path(key), "part", _Part)
        except InputError as error:
            raise InputError(f"{error} Delete it to play those episodes again.") from None
        if part.key != key:
            raise InputError(f"{self._path(key)} belongs to other episodes. Delete it to play them again.")
        return part.outcome

    def put(self, key: Key, outcome: Outcome) -> None:
        if self._parts is not None and not outcome.failure:
            stored.write(self._path(key), "part", {"key": key, "outcome": outcome.model_dump()}, indent=None)

    def _path(self, key: Key) -> Path:
        case, name, first = key
        return Path(self._parts or "") / f"{case}-{self._names.index(name)}-{first}.json"
