"""Figures, tables and remarks as text."""

import io
import math
from collections.abc import Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from scm_bench.analysis.intervals import Row


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned text that is never cut to fit. The first `left` columns are names, and the rest figures."""
    table = Table(box=box.MARKDOWN, show_edge=False, pad_edge=False)
    for i, title in enumerate(header):
        table.add_column(Text(title), justify="left" if i < left else "right", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row))
    text = io.StringIO()
    Console(file=text, width=100_000, color_system=None, force_jupyter=False).print(table)
    return "\n".join(line.rstrip() for line in text.getvalue().splitlines())


def and_more(rows: int, most: int, ending: str = "") -> str:
    """The line below a table that shows only so many of its rows."""
    return f"\n... and {rows - most:,} more{ending}" if rows > most else ""


def decimals_for(scale: float | None) -> int:
    """Enough decimals to show about five digits of this much money."""
    return min(max(4 - math.floor(math.log10(abs(scale))), 0), 8) if scale else 1


def interval(estimate: Row | None, decimals: int = 1, sign: str = "", scale: float = 1.0, unit: str = "") -> str:
    """A mean, followed by its 95% interval if it has one."""
    if estimate is None or estimate["mean"] is None:
        return "–"
    values = (scale * estimate["mean"], *sorted(scale * end for end in estimate["ci95"] or ()))
    mean, *ends = (f"{value:{sign}z,.{decimals}f}{unit}" for value in values)
    return f"{mean} [{ends[0]}, {ends[1]}]" if ends else mean


def figure(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def remarks(summary: Row) -> list[str]:
    return [f"{row['scenario']}: {row['note']}" for row in summary["notes"]] + failures(summary)


def failures(summary: Row) -> list[str]:
    lines = []
    for row in summary["failures"]:
        where = "".join(f", {key} {row[key]}" for key in ("seed", "period") if row[key] is not None)
        lines.append(
            f"FAILED: {row['agent']} on scenario {row['scenario']}{where or ', while fitting'}: {row['error']}"
        )
    return lines
