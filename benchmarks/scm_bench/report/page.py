"""The self-contained HTML report."""

from typing import Any

import jinja2

from scm_bench.report import charts, tables
from scm_bench.report.section import Section, Table, sections, tidy_table
from scm_bench.report.tables import figure, interval

Row = dict[str, Any]


def render(summary: Row, drawn: list[Row]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("scm_bench", "report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    parts = [_part(section, [row for row in drawn if row["scenario"] == section.name]) for section in sections(summary)]
    return templates.get_template("page.html.jinja").render(
        summary=summary, failures=tables.failures(summary), parts=parts
    )


def _part(section: Section, drawn: list[Row]) -> Row:
    runs, record = [row for row in drawn if "agent" in row], next((row for row in drawn if "demand" in row), None)
    terms = [term for term in section.results[0]["terms"] if any(row["terms"][term] for row in section.results)]
    return {
        "section": section,
        "measures": _measures(section),
        "companies": _companies(section, terms),
        "differences": charts.differences(section),
        "costs": charts.costs(section.ranked),
        "demand": charts.demand(record) if record else [],
        "trajectories": charts.trajectories(runs, record),
        "surfaces": charts.gain_surfaces(runs),
    }


def _measures(section: Section) -> Table:
    seconds = {row["agent"]: row["seconds_per_decision"] for row in section.timing}
    rows = [
        [
            row["agent"],
            figure(row["worst_5_percent"], f",.{section.decimals}f"),
            interval(row["fill_rate"], scale=100, unit="%"),
            *(interval(row[key]) for key in ("mean_stock", "mean_backlog")),
            f"{1000 * seconds[row['agent']]:,.3f}",
        ]
        for row in section.ranked
    ]
    return tidy_table(["agent", "worst 5%", "fill rate [95%]", "stock [95%]", "backlog [95%]", "ms a decision"], rows)


def _companies(section: Section, terms: list[str]) -> Table:
    money = f",.{section.decimals}f"
    rows = [
        [
            f"{row['agent']}: {name}" if len(row["companies"]) > 1 else row["agent"],
            *(figure(company["terms"][term], money) for term in terms),
            figure(company["profit"]["mean"], money),
            interval(company["vs_no_control"], section.decimals, "+"),
            figure(company["bullwhip"]["mean"], ".2f"),
        ]
        for row in section.ranked
        for name, company in row["companies"].items()
    ]
    return tidy_table(
        ["agent", *map(charts.term_label, terms), "plain profit", "vs no-control [95%]", "bullwhip"], rows
    )
