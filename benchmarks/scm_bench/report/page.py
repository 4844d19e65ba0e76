"""The self-contained HTML report."""

from typing import Any

import jinja2

from scm_bench.analysis.measures import TERMS
from scm_bench.report import charts, tables
from scm_bench.report.tables import figure, interval

Row = dict[str, Any]


def render(summary: Row, drawn: list[Row]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("scm_bench", "report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    return templates.get_template("page.html.jinja").render(
        summary=summary,
        failures=tables.failures(summary),
        sections=[_section(summary, drawn, scenario) for scenario in tables.scenarios_of(summary)],
    )


def _section(summary: Row, drawn: list[Row], scenario: str) -> Row:
    results, ceilings, timing, notes, drawn = (
        [row for row in rows if row["scenario"] == scenario]
        for rows in (summary["results"], summary["ceilings"], summary["timing"], summary["notes"], drawn)
    )
    decimals = tables.decimals_for(results[0]["profit"]["mean"])
    ranked = sorted(summary["results"], key=lambda row: -row["profit"]["mean"])
    return {
        "name": scenario,
        "settings": summary["settings"]["scenarios"][scenario],
        "notes": [row["note"] for row in notes],
        "has_ceilings": bool(ceilings),
        "leaderboard": tables.leaderboard(summary | {"results": ranked}, scenario),
        "measures": _measures(results, timing, decimals),
        "companies": _companies(results, decimals),
        "differences": charts.differences([row for row in ranked if row["scenario"] == scenario], ceilings),
        "costs": charts.costs(results),
        "trajectories": charts.trajectories(drawn),
        "surfaces": charts.gain_surfaces(drawn),
    }


def _measures(results: list[Row], timing: list[Row], decimals: int) -> tuple[list[str], list[list[str]]]:
    header = ["agent", "adjusted vs no-control [95%]", "worst 5%", "fill rate [95%]", "mean stock", "mean backlog"]
    rows = [
        [
            row["agent"],
            interval(row["adjusted_vs_no_control"], decimals, "+"),
            figure(row["worst_5_percent"], f",.{decimals}f"),
            interval(row["fill_rate"], scale=100, unit="%"),
            *(figure(row[key]["mean"], ",.1f") for key in ("mean_stock", "mean_backlog")),
            f"{1000 * time['seconds_per_decision']:,.3f}",
        ]
        for row, time in zip(results, timing, strict=True)
    ]
    return [*header, "ms a decision"], rows


def _companies(results: list[Row], decimals: int) -> tuple[list[str], list[list[str]]]:
    terms = [term.removesuffix("_cost").replace("_", " ") for term in TERMS]
    rows = [
        [
            f"{row['agent']}: {name}",
            *(figure(company["terms"][term], f",.{decimals}f") for term in TERMS),
            figure(company["profit"]["mean"], f",.{decimals}f"),
            interval(company["vs_no_control"], decimals, "+"),
            figure(company["bullwhip"]["mean"], ".2f"),
        ]
        for row in results
        for name, company in row["companies"].items()
    ]
    return ["agent: company", *terms, "profit", "vs no-control [95%]", "bullwhip"], rows
