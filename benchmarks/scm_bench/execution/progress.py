"""Progress bars, on standard error."""

import math
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

Report = Callable[[int, int], None]
_QUIET_SECONDS = 10.0  # at least, between two lines


class TimeLeft:
    """For long work, a line now and then with the time that is left. It needs no bar, so any worker can show it.

    The pace is taken from the first report on, since the time before that may have gone on compiling.
    """

    def __init__(self, label: str) -> None:
        self._label = label
        self._first: tuple[float, int] | None = None  # the time, and the work done by then
        self._next_line = self._reported = 0.0

    def __call__(self, done: int, total: int) -> None:
        now = time.monotonic()
        if self._first is None or done < self._reported:  # a fit may have several rounds
            self._first, self._next_line = (now, done), now + _QUIET_SECONDS
        self._reported = done
        began, done_then = self._first
        if now >= self._next_line and done_then < done < total:
            left = (now - began) * (total - done) / (done - done_then)
            self._next_line = now + max(_QUIET_SECONDS, (now - began) / 2)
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
