"""Progress bars, on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn, TimeRemainingColumn

Report = Callable[[int, int], None]


class Bars:
    """Bars on a terminal. In a log, a line for each quarter of the work."""

    def __init__(self, progress: Progress, show: bool) -> None:
        self._progress, self._in_lines = progress, show and progress.disable

    def start(self, label: str) -> Report:
        """A new bar, as a function to call with the work done and the total."""
        task = self._progress.add_task(label, total=None)

        def report(done: int, total: int) -> None:
            self._progress.update(task, completed=done, total=total)
            if self._in_lines and done and 4 * done // total > 4 * (done - 1) // total:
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
