"""Progress bars, on standard error."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cache
from typing import Any

from numba.core import event
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

Report = Callable[[int, int], None]
_QUIET_SECONDS = 10.0  # at least, between two lines


@cache
def _compile_timer() -> event.TimingListener:
    event.register("numba:compile", timer := event.TimingListener())
    return timer


def _seconds_compiling() -> float:
    """Since the first call."""
    return _compile_timer().duration if _compile_timer().done else 0.0


class TimeLeft:
    """For long work, a line now and then with the time that is left. It needs no bar, so any worker can show it.

    The pace leaves out compiling, the time before the first report, and the longest wait for another.
    """

    def __init__(self, label: str) -> None:
        self._label, self._next_line = label, 0.0
        self._first = self._last = self._longest = (0.0, 0)  # each is seconds, and work
        self._has_begun = False

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic() - _seconds_compiling()
        if not self._has_begun or done < self._last[1]:  # a fit may have several rounds
            self._first = self._last = (now, done)
            self._longest, self._next_line, self._has_begun = (0.0, 0), now + _QUIET_SECONDS, True
        self._longest = max(self._longest, (now - self._last[0], done - self._last[1]))
        self._last = (now, done)
        seconds, work = now - self._first[0] - self._longest[0], done - self._first[1] - self._longest[1]
        if now >= self._next_line and work > 0 and done < total and seconds >= _QUIET_SECONDS / 2:
            left = seconds * (total - done) / work
            self._next_line = now + max(_QUIET_SECONDS, seconds / 2)
            over_a_bar = "\r\x1b[K" if sys.stderr.isatty() else ""
            line = f"{self._label}: {100 * done // total}%, about {timedelta(seconds=math.ceil(left))} left"
            print(over_a_bar + line, file=sys.stderr)


class Bars:
    """Bars on a terminal. In a log, a line for each quarter of the work, and the time left if it is long."""

    def __init__(self, progress: Progress, show: bool) -> None:
        self._progress, self.is_shown = progress, show

    def start(self, label: str) -> Report:
        """A new bar, as a function to call with the work done and the total."""
        task, time_left = self._progress.add_task(label, total=None), TimeLeft(label)

        def report(done: int, total: int) -> None:
            self._progress.update(task, completed=done, total=total)
            if self.is_shown and self._progress.disable:
                time_left(done, total)
                if done and 4 * done // total > 4 * (done - 1) // total:
                    print(f"{label}: {100 * done // total}%", file=sys.stderr)

        return report

    def __call__(self, items: Iterable[Any], total: int, label: str) -> Iterator[Any]:
        if not total:
            return
        report = self.start(label)
        report(0, total)
        for done, item in enumerate(items, 1):
            yield item
            report(done, total)


@contextmanager
def progress_bar(show: bool) -> Iterator[Bars]:
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}"), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    progress = Progress(
        *columns,
        TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not (show and console.is_terminal),
    )
    with progress:
        yield Bars(progress, show)
