"""Figures, tables and remarks as text."""

import io
from collections.abc import Sequence
from typing import NamedTuple

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from scm_bench.analysis.intervals import Row


class Table(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    left: int = 1  # the first columns, which hold names


def table_of(rows: list[dict[str, str]], left: int = 1) -> Table:
    """From cells by title. An empty column is left out, and a title promises intervals only if its column has some."""
    titles = [title for title in (rows[0] if rows else ()) if any(row[title] != "–" for row in rows)]
    header = [title if any("[" in row[title] for row in rows) else title.removesuffix(" [95%]") for title in titles]
    return Table(header, [[row[title] for title in titles] for row in rows], left)


def text_table(header: Sequence[str], rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Aligned text that is never cut to fit. The first `left` columns are names, and the rest figures."""
    table = RichTable(box=box.MARKDOWN, show_edge=False, pad_edge=False)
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
