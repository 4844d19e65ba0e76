"""Results in words and tables, for the terminal and the report."""

import io
import math
from collections.abc import Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from scm_bench.design.entrants import YARDSTICK

Row = dict[str, Any]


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


def decimals_for(scale: float | None) -> int:
    """Enough decimals to show about five digits of this much money."""
    return min(max(4 - math.floor(math.log10(abs(scale))), 0), 8) if scale else 1


def interval(estimate: Row | None, decimals: int = 1, sign: str = "", scale: float = 1.0, unit: str = "") -> str:
    """A mean, followed by its 95% interval if it has one."""
    if estimate is None or estimate["mean"] is None:
        return "–"
    mean, *ends = (f"{scale * x:{sign}z,.{decimals}f}{unit}" for x in (estimate["mean"], *(estimate["ci95"] or ())))
    return f"{mean} [{ends[0]}, {ends[1]}]" if ends else mean


def figure(value: float | None, form: str) -> str:
    return "–" if value is None else format(value, form)


def leaderboard(summary: Row, scenario: str) -> tuple[list[str], list[list[str]]]:
    """The header and rows of one scenario's table: its agents, and then its ceilings."""
    results, ceilings = (
        [row for row in summary[key] if row["scenario"] == scenario] for key in ("results", "ceilings")
    )
    decimals = decimals_for(results[0]["profit"]["mean"])
    header = ["agent", "profit [95%]", "vs no-control [95%]", "change", "wins", "adjusted", "fill rate"]
    rows = []
    for row in (*results, *ceilings):
        difference, adjusted = row["vs_no_control"] or {}, row.get("adjusted_vs_no_control") or {}
        cells = [
            row.get("agent") or f"ceiling: {row['ceiling']}",
            interval(row["profit"], decimals),
            interval(row["vs_no_control"], decimals, "+"),
            _percent(difference.get("percent")),
            figure(difference.get("win_rate"), ".0%"),
            _percent(adjusted.get("percent")),
            figure(row.get("fill_rate", {}).get("mean"), ".1%"),
            figure(row.get("share_of_gap"), "z.0%"),
        ]
        rows.append(cells if ceilings else cells[:-1])
    return [*header, "of the gap"] if ceilings else header, rows


def _percent(value: float | None) -> str:
    return (
        "–" if value is None else f"{round(value, 9) + 0.0:+.1f}%"
    )  # a small loss keeps its sign, and rounding noise does not


def scenarios_of(summary: Row) -> dict[str, int]:
    """Each scenario that has results, and its number of episodes."""
    return {row["scenario"]: row["episodes"] for row in summary["results"]}


def leaderboards(summary: Row) -> str:
    blocks = [
        f"{scenario}: {episodes} episode{'s' * (episodes > 1)}\n{text_table(*leaderboard(summary, scenario))}\n"
        for scenario, episodes in scenarios_of(summary).items()
    ]
    legend = '"wins" is the share of episodes above no-control. "adjusted" is the change once closing stock is counted.'
    return "\n".join([*blocks, *([_overview(summary)] if len(blocks) > 1 else []), legend])


def _overview(summary: Row) -> str:
    """In money, since a percentage misleads where no-control earns about nothing."""
    cells: dict[str, dict[str, str]] = {scenario: {} for scenario in scenarios_of(summary)}
    decimals = max(decimals_for(max(abs(row["profit"]["mean"]) for row in summary["results"])) - 1, 0)
    for row in (*summary["results"], *summary["ceilings"]):
        name = row.get("agent") or row["ceiling"]
        found, sign = (row["profit"], "") if name == YARDSTICK else (row["vs_no_control"], "+")
        if found:
            half = f" ± {found['ci95'][1] - found['mean']:,.{decimals}f}" if found["ci95"] else ""
            cells.setdefault(row["scenario"], {})[name] = f"{found['mean']:{sign},.{decimals}f}{half}"
    names = list(dict.fromkeys(name for row in cells.values() for name in row))
    rows = [[scenario, *(row.get(name, "–") for name in names)] for scenario, row in cells.items()]
    title = "Overview: no-control's profit, and each paired difference from it, ± the 95% interval"
    return f"{title}\n{text_table(['scenario', *names], rows)}\n"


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
