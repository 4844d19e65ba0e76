"""A plan as CSV, as JSON and as the text that the command prints."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from scm_bench import results
from scm_bench.ordering.today import Plan
from scm_bench.report.tables import and_more, text_table
from scm_env.internals import stored

_DIGITS = 7  # that a float32 action has
# What a spreadsheet would turn into another number, or into a date: 007, a bar code, 12E3, 3/12.
_MISREAD = re.compile(r"0\d+(\.\d+)?|\d+\.\d*0|\d{12,}|\d+[eE]\d+|[1-9]\d?[-/](\d\d?|\d{4})([-/]\d+)?")
_MOST_SHOWN = 40  # rows
_NAMES = ["company", "item", "source", "supplier"]


def _as_written(cell: Any) -> str:
    """A cell without the noise in a number's last digits, and without a time that is midnight."""
    if pd.isna(cell):
        return ""
    if isinstance(cell, pd.Timestamp):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, float):
        whole_digits = len(f"{abs(cell):.0f}")
        return np.format_float_positional(round(cell, max(_DIGITS - whole_digits, 0)) + 0.0, trim="-")
    return str(cell)


def as_csv(table: pd.DataFrame) -> str:
    """UTF-8 with the mark that spreadsheets need. An apostrophe stands before a name that they would alter."""

    def written(cell: Any) -> str:
        if isinstance(cell, str):
            return f"'{cell}" if _MISREAD.fullmatch(cell) else results.as_text(cell)
        return _as_written(cell)

    cells = pd.DataFrame({written(name): list(map(written, column.tolist())) for name, column in table.items()})
    return "\ufeff" + cells.to_csv(index=False, lineterminator="\n")


def as_json(result: Plan, agent: str) -> str:
    def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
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
    return json.dumps(content, indent=2, default=_as_written)


def as_text(result: Plan, agent: str) -> str:
    orders, production = result.orders, result.production
    is_ordered, is_urgent = orders["quantity"] > 0, orders["runs_out"].notna()
    when = f"the period from {_as_written(result.start)}" if result.start else "period 1"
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


def _table(table: pd.DataFrame) -> str:
    if table["company"].nunique() == 1:
        table = table.drop(columns="company")
    reasons = table.columns[list(table).index("position") :] if "position" in table else []
    shown = table.head(_MOST_SHOWN).round(dict.fromkeys(reasons, 1))
    rows = [list(map(_as_written, row)) for row in shown.itertuples(index=False)]
    text = text_table(list(map(_as_written, table)), rows, left=sum(name in _NAMES for name in table))
    return text + and_more(len(table), _MOST_SHOWN, ". A file or --json has them all.")
