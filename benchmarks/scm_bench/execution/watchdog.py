"""The time limit on a user's policy.

A thread cannot be stopped, so a timed task runs in a process of its own, which each worker keeps for the purpose. The
task says when the policy has the turn, and the worker kills the process if one turn lasts too long.
"""

import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

import cloudpickle

Place = dict[str, Any]  # the seed and period
_listener: ContextVar[Callable[[Place | None], None] | None] = ContextVar("listener", default=None)
_idle: queue.SimpleQueue["_Process"] = queue.SimpleQueue()


class Stopped(BaseException):
    """A task was cut short. It is no `Exception`, so that a policy's own handlers let it pass."""

    def __init__(self, place: Place, reason: str) -> None:
        super().__init__(place, reason)
        self.failure = place | {"error": reason}


def policy_has_turn(place: Place | None) -> None:
    """For a task: start the clock at this place, or stop it with None. Without a time limit, it does nothing."""
    if listener := _listener.get():
        listener(place)


def _overdue(place: Place, seconds: float) -> Stopped:
    return Stopped(place, f"It gave no answer within the timeout of {seconds:g} s, and was stopped.")


def apart(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call the function in another process. Raises `Stopped` if a turn outlasts `seconds`, or the process dies."""
    try:
        process = _idle.get_nowait()
    except queue.Empty:
        process = _Process()
    try:
        result = process.call(seconds, function, arguments)
    except BaseException:
        process.kill()
        raise
    _idle.put(process)
    return result


@contextmanager
def released() -> Iterator[None]:
    """At the end, stop the processes that `apart` has kept for this one."""
    try:
        yield
    finally:
        with suppress(queue.Empty):
            while True:
                _idle.get_nowait().kill()


class _Process:
    def __init__(self) -> None:
        code = f"import sys; sys.path[:] = {sys.path!r}; from {__name__} import _serve; _serve()"
        self._child: Any = subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_forward, args=(self._child.stdout, self._messages), daemon=True).start()

    def call(self, seconds: float, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        with suppress(OSError):  # a dead process is noticed below
            pickle.dump((os.getcwd(), sys.path, cloudpickle.dumps((function, arguments))), self._child.stdin)
            self._child.stdin.flush()
        place, is_timed = {"seed": None, "period": None}, False
        while True:
            try:
                message = self._messages.get(timeout=min(seconds, threading.TIMEOUT_MAX) if is_timed else 1.0)
            except queue.Empty:
                if is_timed:
                    raise _overdue(place, seconds) from None
                continue  # waking now and then lets Ctrl-C through on Windows
            if message is None:
                raise Stopped(place, f"Its process ended with status {self._child.wait()}.")
            kind, content = message
            if kind == "result":
                return content
            if kind == "error":
                raise content
            place, is_timed = content or place, content is not None

    def kill(self) -> None:
        self._child.kill()
        self._child.wait()
        with suppress(OSError):
            self._child.stdin.close()


def _forward(stream: Any, messages: queue.SimpleQueue[Any], at_end: Callable[[], None] | None = None) -> None:
    """Put each pickle from the stream in the queue, and then None."""
    with suppress(Exception), stream:
        while True:
            messages.put(pickle.load(stream))
    messages.put(None)
    if at_end:
        at_end()


def _serve() -> None:
    """In the other process: do each task that comes, and end when the worker does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The pipes move out of the way, so that a policy can neither print into one nor read from the other.
    requests, answers = open(os.dup(0), "rb"), open(os.dup(1), "wb")  # noqa: SIM115
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)

    def send(kind: str, content: Any) -> None:
        answers.write(pickle.dumps((kind, content)))
        answers.flush()

    tasks: queue.SimpleQueue[Any] = queue.SimpleQueue()
    threading.Thread(target=_forward, args=(requests, tasks, lambda: os._exit(0)), daemon=True).start()
    _listener.set(lambda place: send("turn", place))
    for folder, path, task in iter(tasks.get, None):
        try:
            os.chdir(folder)
            sys.path[:] = path
            function, arguments = pickle.loads(task)
            send("result", function(*arguments))
        except Exception as error:
            send("error", error)


def can_interrupt() -> bool:
    return hasattr(signal, "setitimer") and threading.current_thread() is threading.main_thread()


def interrupted(seconds: float, function: Callable[..., Any], *arguments: Any) -> Any:
    """Like `apart`, for a policy that cannot leave this process. A signal stops it, unless it is stuck in C code."""
    places: list[Place] = []

    def on_alarm(*_: Any) -> None:
        raise _overdue(places[-1], seconds)

    def set_alarm(place: Place | None) -> None:
        places[:] = [dict(place)] if place else places
        signal.setitimer(signal.ITIMER_REAL, min(seconds, 1e8) if place else 0)

    earlier, token = signal.signal(signal.SIGALRM, on_alarm), _listener.set(set_alarm)
    try:
        return function(*arguments)
    finally:
        set_alarm(None)
        _listener.reset(token)
        signal.signal(signal.SIGALRM, earlier)
