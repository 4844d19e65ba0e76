"""The output folder while a run is under way: its settings, and each finished task."""

import os
import uuid
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from packaging.version import InvalidVersion, Version

from scm_bench.design.settings import differences
from scm_bench.execution.playing import Outcome
from scm_env import InputError, __version__
from scm_env.internals import stored

OUTPUTS = ("results.json", "episodes.csv", "companies.csv", "by-item.csv", "report.html")
Key = tuple[int, str, int]  # the case, the agent or ceiling, and the first episode


class _Run(stored.Document):
    identity: dict[str, Any]
    run: str | None = None


class _Part(stored.Document):
    run: str | None = None
    key: Key
    outcome: Outcome


@contextmanager
def reserved(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder. The system lifts the lock when a process ends, however it does."""
    from filelock import FileLock, Timeout

    lock = FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(f"Another run is using {folder}. Wait for it to end, or choose another folder.") from None
    except NotImplementedError:
        warnings.warn(f"The file system of {folder} has no locks. Start only one run in it at a time.", stacklevel=3)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


class Store:
    """Keeps finished tasks in `folder`, so that the same command resumes."""

    def __init__(self, folder: Path, identity: dict[str, Any], names: list[str]) -> None:
        self._parts, self._names = folder / "parts", names
        self._run: str | None = uuid.uuid4().hex
        record, identity = self._parts / "run.json", identity | {"scm-env": __version__}
        if os.path.isfile(record):
            run = stored.read(record, "run", _Run)
            earlier, changed = run.identity, differences(run.identity, identity)
            if not changed:
                self._run = run.run
                return
            if not _is_older(earlier.get("scm-env")) or differences(earlier | {"scm-env": __version__}, identity):
                raise InputError(f"{folder} holds a run with other settings. Choose another folder.{changed}")
            _set_aside(folder, earlier["scm-env"])
        taken = [name for name in OUTPUTS if os.path.lexists(folder / name)]
        if taken := taken + [f"parts/{path.name}" for path in self._parts.glob("*.json")]:
            raise InputError(f"{folder} already holds {taken[0]}, from unknown settings. Choose another folder.")
        stored.write(record, "run", {"run": self._run, "identity": identity})

    def get(self, key: Key) -> Outcome | None:
        if not self._path(key).exists():
            return None
        try:
            part = stored.read(self._path(key), "part", _Part)
        except InputError as error:
            raise InputError(f"{error} Delete it to play those episodes again.") from None
        if (part.run, part.key) != (self._run, key):
            whose = "other episodes" if part.run == self._run else "another run"
            raise InputError(f"{self._path(key)} belongs to {whose}. Delete it to play its episodes again.")
        return part.outcome

    def put(self, key: Key, outcome: Outcome) -> None:
        if not outcome.failure:
            content = {"run": self._run, "key": key, "outcome": outcome.model_dump()}
            stored.write(self._path(key), "part", content, indent=None)

    def _path(self, key: Key) -> Path:
        case, name, first = key
        return self._parts / f"{case}-{self._names.index(name)}-{first}.json"


def _is_older(version: Any) -> bool:
    try:
        return Version(version) < Version(__version__)
    except (InvalidVersion, TypeError):
        return False


def _set_aside(folder: Path, version: str) -> None:
    """An earlier release measured less, and its agents may have played otherwise. So its work is kept, but not used."""
    kept = folder / f"scm-env-{Version(version)}"
    names = [name for name in (*OUTPUTS, "parts") if os.path.lexists(folder / name)]  # the record of the run goes last
    if taken := [name for name in names if os.path.lexists(kept / name)]:
        raise InputError(
            f"{folder} holds a run by scm-env {version}, and {kept / taken[0]} is in the way of keeping it."
        )
    try:
        kept.mkdir(exist_ok=True)
        for name in names:
            os.rename(folder / name, kept / name)
    except OSError as error:
        raise InputError(f"Cannot move the run by scm-env {version} to {kept}: {error.strerror}.") from None
    warnings.warn(
        f"{folder} held this run by scm-env {version}. That is now in {kept}, and it is played anew.", stacklevel=2
    )
