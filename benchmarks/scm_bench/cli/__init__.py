"""The `scm-env` command. Exit status: 0; 1 for a failed check, agent or solver; 2 for bad input."""

import os
import sys
import warnings
from typing import Annotated, Any

import typer
from numba.core import event

from scm_bench.cli import bench, demand, options, paper, plan, run, scenario, tune
from scm_bench.execution.workers import WorkerError
from scm_env import InputError, SolverError, __version__
from scm_env.internals import MissingExtraError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (bench.bench, plan.plan, run.run, tune.tune, paper.paper, scenario.scenario, demand.demand):
    app.command()(command)


def _show_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """A supply chain in which every company plans by an exact MILP, and a benchmark for its policies."""


class _CompileNotice(event.Listener):
    is_given = False

    def on_start(self, _: Any) -> None:
        if not self.is_given:
            self.is_given = True
            options.say("Compiling the engine. It takes up to two minutes, and is cached if a folder is writable.")

    def on_end(self, _: Any) -> None:
        pass


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # an old console may lack a name's letters
    try:
        with warnings.catch_warnings(), event.install_listener("numba:compile", _CompileNotice()):
            warnings.showwarning = lambda message, *_, **__: print(f"Warning: {message}", file=sys.stderr)
            app(arguments, prog_name="scm-env")
    except (InputError, MissingExtraError, SolverError, WorkerError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, SolverError | WorkerError) else 2)
    except MemoryError:
        print("Error: There is not enough memory. Use fewer periods, episodes or jobs.", file=sys.stderr)
        sys.exit(1)
    except BrokenPipeError:  # the reader, such as `head`, has all it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
