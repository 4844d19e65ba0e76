"""The tables that span several scenarios, or several variants of one."""

from scm_bench.analysis.intervals import Row, decimals_for
from scm_bench.design.sweep import shortened
from scm_bench.report.section import Section, label
from scm_bench.report.tables import Table, figure, interval, table_of


def captioned(summary: Row, parts: list[Section]) -> dict[str, tuple[str, Table]]:
    """Those that the run has, by kind, each with its caption."""
    if parts and parts[0].varied:
        caption = "Sweep: profit with closing stock counted, and its paired difference from that under the first values"
        return {"sweep": (caption, _sweep(parts))}
    found = {}
    if len(parts) > 1 and not summary.get("published"):
        caption = f"Overview: each agent's profit (its paired difference from {parts[0].against} ± the 95% interval)"
        found["overview"] = (caption, _overview(parts))
    if rows := summary.get("suite"):
        caption = (
            f"Over {len(rows[0]['scores'])} scenarios: the gain over {parts[0].against}, as a share of its costs other "
            "than buying and making"
        )
        found["suite"] = (caption, _suite(rows, parts))
    return found


def _overview(parts: list[Section]) -> Table:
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
            cells[section.name][label(row)] = cell
    names = list(dict.fromkeys(name for row in cells.values() for name in row))
    rows = [[scenario, *(row.get(name, "–") for name in names)] for scenario, row in cells.items()]
    return Table(["scenario", *names], rows)


def _suite(rows: list[Row], parts: list[Section]) -> Table:
    labels = {row["agent"]: label(row) for section in parts for row in section.results}
    return table_of([
        {
            "agent": labels[row["agent"]],
            "interquartile mean [95%]": interval(row["iqm"], 1, "+", scale=100, unit="%"),
            "worst scenario": f"{min(row['scores'].values()):+z.1%}",
            "best scenario": f"{max(row['scores'].values()):+z.1%}",
        }
        for row in sorted(rows, key=lambda row: -row["iqm"]["mean"])
    ])  # fmt: skip


def families(parts: list[Section]) -> dict[str, list[Section]]:
    """The variants of each scenario of a sweep, under the name of that scenario."""
    found: dict[str, list[Section]] = {}
    for section in parts:
        found.setdefault(section.results[0]["variant_of"], []).append(section)
    return found


def _sweep(parts: list[Section]) -> Table:
    """Agent by agent, so that its variants stand next to each other."""
    by_name, decimals, rows = families(parts), parts[0].decimals, []
    has_value = any(section.has_stock_value for section in parts)
    title, stock = ("stock value", "mean_stock_value") if has_value else ("mean stock", "mean_stock")
    for name, variants in by_name.items():
        results = [row for section in variants for row in section.results]
        order = list(dict.fromkeys(row["agent"] for section in variants for row in section.ranked))
        rows += [
            {
                "agent": f"{name}: {label(row)}" if len(by_name) > 1 else label(row),
                **{key: str(value) for key, value in shortened(row["varied"]).items()},
                "profit": figure(row["adjusted_profit"]["mean"], f"z,.{decimals}f"),
                "vs first [95%]": interval(row["adjusted_vs_first"], decimals, "+"),
                "fill rate": figure(row["fill_rate"]["mean"], ".1%"),
                title: figure(row[stock]["mean"], ",.1f"),
            }
            for row in sorted(results, key=lambda row: order.index(row["agent"]))
        ]
    return table_of(rows)
