"""Where tasks run: in this process, on joblib's workers, or on a Dask cluster."""

import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from scm_agents import rollout
from scm_env import InputError
from scm_env.internals import needs_extra, require_whole

NOTICE_AFTER, GIVE_UP_AFTER = 3.0, 60.0  # seconds for which a Dask scheduler has had no workers


class WorkerError(RuntimeError):
    """A worker process died, or the cluster was lost."""


class Task(NamedTuple):
    key: Any
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


Run = Callable[[list[Task]], Iterator[tuple[Any, Any]]]  # gives each task's key and result, in any order


def here(tasks: list[Task]) -> Iterator[tuple[Any, Any]]:
    return map(_do, tasks)


def _do(task: Task) -> tuple[Any, Any]:
    return task.key, task.function(*task.arguments)


def check_jobs(jobs: int) -> None:
    if jobs != -1:
        require_whole("jobs (or -1 for all cores)", jobs, 1, 1024)


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[Run]:
    if scheduler is None:
        if jobs != 1:
            rollout(1.0)  # compiles once for all workers
        yield here if jobs == 1 else lambda tasks: _on_joblib(tasks, jobs)
        return
    with needs_extra("dask", "A scheduler"):
        from distributed import Client
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {scheduler}: {error}") from None
    with client:
        yield lambda tasks: _on_dask(tasks, client)


def _on_joblib(tasks: list[Task], jobs: int) -> Iterator[tuple[Any, Any]]:
    from joblib import Parallel, delayed

    parallel = Parallel(
        jobs,
        return_as="generator_unordered",
        batch_size=1,
        max_nbytes=None,
        initializer=_serve,
        initargs=(os.getpid(),),
    )
    try:
        yield from parallel(delayed(_do)(task) for task in tasks)
    except BrokenExecutor:
        raise WorkerError("A worker process died. It may have run out of memory, or been killed.") from None


def _serve(parent: int) -> None:
    """In a worker: leave Ctrl-C to the main process, and do not outlive it."""

    def watch() -> None:
        _wait_for_end(parent)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    if sys.platform == "win32":  # there, a process keeps the id of its dead parent
        import _winapi

        with suppress(OSError):  # it has ended already
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        first = os.getppid()
        while os.getppid() == first:
            time.sleep(0.5)


def _on_dask(tasks: list[Task], client: Any) -> Iterator[tuple[Any, Any]]:
    """Dask gives a lost worker's tasks to the others."""
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    # Dask would rebuild the named tuples and lists among a task's arguments, but cannot look into a lambda.
    futures = [client.submit(lambda task=task: _do(task), pure=False) for task in tasks]
    for future in futures:
        future.add_done_callback(finished.put)
    for _ in futures:
        future = _next_finished(finished, client)
        try:
            yield future.result()
        except Exception as error:
            raise WorkerError(f"The cluster lost a task: {type(error).__name__}: {error}") from None


def _next_finished(finished: queue.SimpleQueue[Any], client: Any) -> Any:
    """Wait for as long as the scheduler has workers, and for a stated time while it has none."""
    last_staffed, has_said = time.monotonic(), False
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=0.5)
        try:
            address, is_staffed = client.scheduler.address, bool(client.nthreads())
        except Exception as error:
            raise WorkerError(f"The Dask scheduler was lost: {type(error).__name__}: {error}") from None
        waited = time.monotonic() - last_staffed
        if is_staffed:
            last_staffed, has_said = time.monotonic(), False
        elif waited > NOTICE_AFTER and not has_said:
            has_said = True
            print(
                f"The Dask scheduler at {address} has no workers. Waiting up to {GIVE_UP_AFTER:g} s.", file=sys.stderr
            )
        elif waited > GIVE_UP_AFTER:
            raise WorkerError(
                f"The Dask scheduler at {address} has had no workers for {GIVE_UP_AFTER:g} s. "
                f"Start some, as in: dask worker {address}."
            )
