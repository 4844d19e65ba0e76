"""`scm-env plan`."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from scm_bench.cli import options
from scm_bench.execution.playing import describe
from scm_bench.ordering import today as ordering
from scm_bench.ordering.today import AGENT
from scm_env import InputError, Scenario
from scm_env.internals import TIME_LIMIT, stored

_ORDERS, _PRODUCTION = "company,item,source,supplier,quantity,due,runs_out,", "company,item,period,quantity"


def plan(
    scenario: Annotated[str, Option(metavar="FILE", help="A scenario with recorded sales.")],
    agent: Annotated[str, Option(metavar="NAME", help="A shipped name, file.py:name or a tuned file.")] = AGENT,
    stock: Annotated[Path | None, Option(metavar="FILE", help="A table of item, on_hand and perhaps backlog.")] = None,
    open_orders: Annotated[Path | None, Option(metavar="FILE", help="A table of item, quantity and due.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write the orders as a CSV file.")] = None,
    production: Annotated[Path | None, Option(metavar="FILE", help="Write what to make as a CSV file.")] = None,
    today: Annotated[str | None, Option(metavar="DATE", help="Today's date. [default: the clock's]")] = None,
    period_ends: Annotated[bool, Option("--period-ends", help="The sales are dated as in 'week ending'.")] = False,
    missing: Annotated[str | None, Option(metavar="HOW", help="For items that the stock list lacks: zero.")] = None,
    dayfirst: Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read a due 01/02/2025.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="The code page of the two lists.")] = None,
    settings: options.Settings = None,
    solver: options.Solver = "auto",
    time_limit: options.TimeLimit = TIME_LIMIT,
    as_json: options.Json = False,
) -> None:
    """Say what to order now and what to make, from the sales so far, the stock and the open orders."""
    from scm_bench.ordering import writing

    _check_replaceable(out, _ORDERS, stock, open_orders, production)
    _check_replaceable(production, _PRODUCTION, stock, open_orders)
    loaded = Scenario.load(scenario, options.changes(settings))
    of_lists: dict[str, Any] = {"missing": missing, "dayfirst": dayfirst, "encoding": encoding}
    others: dict[str, Any] = {"today": today, "period_ends": period_ends, "solver": solver, "time_limit": time_limit}
    try:
        with redirect_stdout(sys.stderr):
            result = ordering.plan(loaded, agent, stock, open_orders, **of_lists | others)
    except Exception as error:
        if isinstance(error, InputError | MemoryError | ImportError):
            raise
        options.say(f"FAILED: {agent} on scenario {loaded.name}: {describe(error)}")
        raise Exit(1) from None

    options.say(*result.notes)
    for path, table in ((out, result.orders), (production, result.production)):
        if path:
            stored.write_atomically(path, writing.as_csv(table))
            options.say(f"Wrote {path}.")
    print(writing.as_json(result, agent) if as_json else writing.as_text(result, agent))


def _check_replaceable(path: Path | None, heading: str, *others: Path | None) -> None:
    """Only a file that this command wrote is replaced, and not while it serves as another."""
    if path is None:
        return
    if path.suffix.lower() in (".xlsx", ".xls", ".json"):
        raise InputError(f"{path} would be a CSV file. End its name in .csv.")
    if any(other and other.resolve() == path.resolve() for other in others):
        raise InputError(f"{path} is named twice. Give what is written a file of its own.")
    if path.is_file() and path.stat().st_size and not path.read_bytes().startswith(f"\ufeff{heading}".encode()):
        raise InputError(f"{path} holds something other than such a plan. It was left as it is: choose another name.")
