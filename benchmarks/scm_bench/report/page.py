"""The self-contained HTML report."""

import jinja2

from scm_bench.analysis.intervals import Row
from scm_bench.report import across, charts, tables
from scm_bench.report.section import Section, sections


def render(summary: Row, drawn: list[Row]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("scm_bench", "report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    scenarios = sections(summary)
    spanning = across.captioned(summary, scenarios)
    families = across.families(scenarios) if "sweep" in spanning else {}
    return templates.get_template("page.html.jinja").render(
        summary=summary,
        failures=tables.failures(summary),
        spanning=spanning,
        sweeps=[group for name, variants in families.items() for group in charts.sweep(name, variants)],
        parts=[_part(section, [row for row in drawn if row["scenario"] == section.name]) for section in scenarios],
    )


def _part(section: Section, drawn: list[Row]) -> Row:
    """A variant gets no charts of its own, since those of the sweep show it."""
    runs, record = [row for row in drawn if "agent" in row], next((row for row in drawn if "demand" in row), None)
    if section.varied:
        return {"section": section}
    return {
        "section": section,
        "differences": charts.differences(section),
        "costs": charts.costs(section.ranked),
        "demand": charts.demand(record) if record else [],
        "trajectories": charts.trajectories(runs, record),
        "surfaces": charts.gain_surfaces(runs),
    }
