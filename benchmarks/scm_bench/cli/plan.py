"""`scm-env plan`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from scm_bench.cli import options
from scm_bench.execution.playing import describe
from scm_bench.ordering import today as ordering
from scm_bench.ordering.today import AGENT
from scm_bench.report.tables import text_table
from scm_env import InputError, Scenario
from scm_env.internals import TIME_LIMIT, stored

if TYPE_CHECKING:
    import pandas as pd

_MOST_SHOWN = 40  # rows
_NAMES = ["company", "item", "source", "supplier"]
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
    as_json: Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")] = False,
) -> None:
    """Say what to order now and what to make, from the sales so far, the stock and the open orders."""
    from scm_bench.ordering.tables import as_csv

    _check_replaceable(out, _ORDERS, stock, open_orders, production)
    _check_replaceable(production, _PRODUCTION, stock, open_orders)
    loaded = Scenario.load(scenario, options.changes(settings))
    reading: dict[str, Any] = {"missing": missing, "dayfirst": dayfirst, "encoding": encoding}
    others: dict[str, Any] = {"today": today, "period_ends": period_ends, "solver": solver, "time_limit": time_limit}
    try:
        with redirect_stdout(sys.stderr):
            result = ordering.plan(loaded, agent, stock, open_orders, **reading | others)
    except Exception as error:
        if isinstance(error, InputError | MemoryError | ImportError):
            raise
        options.say(f"FAILED: {agent} on scenario {loaded.name}: {describe(error)}")
        raise Exit(1) from None

    options.say(*result.notes)
    for path, table in ((out, result.orders), (production, result.production)):
        if path:
            stored.write_atomically(path, as_csv(table))
            options.say(f"Wrote {path}.")
    print(_as_json(result, agent) if as_json else _as_text(result, agent))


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


def _as_json(result: ordering.Plan, agent: str) -> str:
    from scm_bench.ordering.tables import as_written

    def records(table: "pd.DataFrame") -> list[dict[Any, Any]]:
        return table.astype(object).where(table.notna(), None).to_dict("records")

    content = {
        "format": stored.FORMAT,
        "agent": agent,
        "start": result.start,
        "orders": records(result.orders),
        "production": records(result.production),
        "warnings": result.warnings,
        "notes": result.notes,
    }
    return json.dumps(content, indent=2, default=as_written)


def _as_text(result: ordering.Plan, agent: str) -> str:
    from scm_bench.ordering.tables import as_written

    orders, production = result.orders, result.production
    is_ordered, is_urgent = orders["quantity"] > 0, orders["runs_out"].notna()
    when = f"the period from {as_written(result.start)}" if result.start else "period 1"
    parts = [f"Before {when}, {agent} orders {is_ordered.sum():,} of {len(orders):,} lines."]
    if count := len(orders[is_urgent].groupby(["company", "item"])):
        parts[0] += f" {count:,} item(s) will run out before a new order can arrive, and come first."
    if len(orders) > _MOST_SHOWN:
        orders = orders[is_ordered | is_urgent]
    if len(orders):
        idle = [name for name in ("source", "supplier", "runs_out", "overdue") if not any(orders[name].dropna())]
        parts.append(_table(orders.drop(columns=idle)))
    if len(production):
        by = "date" if result.start else "period"
        wide = production.pivot_table("quantity", ["company", "item"], by, sort=False)
        parts += ["To make, if demand is as forecast:", _table(wide.reset_index())]
    return "\n\n".join(parts)


def _table(table: "pd.DataFrame") -> str:
    from scm_bench.ordering.tables import as_written

    if table["company"].nunique() == 1:
        table = table.drop(columns="company")
    reasons = table.columns[list(table).index("position") :] if "position" in table else []
    shown = table.head(_MOST_SHOWN).round(dict.fromkeys(reasons, 1))
    rows = [list(map(as_written, row)) for row in shown.itertuples(index=False)]
    text = text_table(list(map(as_written, table)), rows, left=sum(name in _NAMES for name in table))
    more = len(table) - len(shown)
    return f"{text}\n... and {more:,} more. A file or --json has them all." if more else text
