"""A summary as the text that the command prints."""

import textwrap
from typing import Any

from scm_bench.report.section import Section, Table, sections
from scm_bench.report.tables import decimals_for, text_table

_MOST_DETAILS = 24  # rows of fitted numbers, or of products
_WIDTH = 110


def as_text(summary: dict[str, Any]) -> str:
    parts = sections(summary)
    blocks = [block for section in parts for block in _blocks(section, is_alone=len(parts) == 1)]
    legend = dict.fromkeys(sentence for section in parts for sentence in section.legend())
    return "\n\n".join(
        [
            *blocks,
            *([_overview(parts)] if len(parts) > 1 and not summary.get("published") else []),
            _wrapped(" ".join(legend)),
        ]
    )


def _blocks(section: Section, is_alone: bool) -> list[str]:
    blocks, answer = [f"{section.name}: {section.extent}\n{text_table(*section.leaderboard())}"], section.answer
    if sentences := list(filter(None, [section.citation, answer and answer["sentence"], section.top_two])):
        blocks.append("\n".join(sentences))
    if is_alone or section.is_recorded or section.published:
        products = section.results[0].get("products", {}).values()
        sold = sum(product["fill_rate"]["mean"] is not None for product in products)
        blocks += _details(section.fitted(), left=3)
        if section.is_recorded or sold > 1:
            blocks += _details(section.products(answer and [answer["best"], answer["rival"]]), left=2)
    return blocks


def _details(table: Table, left: int) -> list[str]:
    more = len(table.rows) - _MOST_DETAILS
    rest = f"\n... and {more:,} more rows, in the JSON and the report" if more > 0 else ""
    return [text_table(table.header, table.rows[:_MOST_DETAILS], left) + rest] if table.rows else []


def _wrapped(text: str) -> str:
    return textwrap.fill(text, _WIDTH, break_on_hyphens=False)


def _overview(parts: list[Section]) -> str:
    """Each cell has the profit itself, since a large gain may be made where little is earned."""
    cells: dict[str, dict[str, str]] = {section.name: {} for section in parts}
    decimals = max(decimals_for(max(abs(row["profit"]["mean"]) for part in parts for row in part.results)) - 1, 0)
    for section in parts:
        for row in section.results:
            cell, difference = f"{row[section.profit_key]['mean']:z,.{decimals}f}", row.get(section.difference_key)
            if difference and row["agent"] != section.against:
                half = max((abs(end - difference["mean"]) for end in difference["ci95"] or ()), default=None)
                spread = "" if half is None else f" ± {half:,.{decimals}f}"
                cell += f" ({difference['mean']:+z,.{decimals}f}{spread})"
            cells[section.name][row["agent"]] = cell
    names = list(dict.fromkeys(name for row in cells.values() for name in row))
    rows = [[scenario, *(row.get(name, "–") for name in names)] for scenario, row in cells.items()]
    title = f"Overview: each agent's profit (its paired difference from {parts[0].against} ± the 95% interval)"
    return f"{title}\n{text_table(['scenario', *names], rows)}"
