"""The report's pictures, as data that an <img> can hold.

Each is as wide as a phone, so that its letters stay readable there. A wider screen shows them side by side.
"""

import base64
import io
import warnings
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from scm_agents.policies.fuzzy import LABELS, memberships
from scm_bench.analysis.intervals import Row
from scm_bench.design import sweep as sweeps
from scm_bench.design.entrants import YARDSTICK
from scm_bench.report.section import Section, label, term_label
from scm_env.internals import STYLE

_BLUE, _GREY = "#0072b2", "#888888"
_WIDTH = 4.2  # inches
_MOST_SWEEPS = 12  # rows of charts, for a grid
_VAST = 10  # times the median width of an interval


class Picture(NamedTuple):
    source: str
    description: str


def _axes(height: float) -> tuple[Figure, Axes]:
    figure = Figure((_WIDTH, height), layout="constrained")
    return figure, figure.subplots()


def _embedded(figure: Figure, description: str) -> Picture:
    data = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show such names in full
        figure.savefig(data, format="png", dpi=190, metadata={"Software": None})
    return Picture(f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}", description)


def _tick(value: float, _: float) -> str:
    return ticker.EngFormatter(sep="")(value) if abs(value) >= 1000 else f"{value:zg}"


def _short(name: str, most: int = 22) -> str:
    """The middle is left out, since either end may be what tells two names apart."""
    return name if len(name) <= most else f"{name[: most // 2 - 1]}…{name[-(most // 2) :]}"


def _bars_by_agent(ax: Axes, rows: list[Row], title: str) -> None:
    ax.set_yticks(range(len(rows)), [_short(label(row)) for row in rows])
    ax.set(xlabel=title, ylim=(len(rows) - 0.5, -0.6))
    ax.xaxis.set_major_locator(ticker.MaxNLocator(4))
    ax.xaxis.set_major_formatter(_tick)


@matplotlib.rc_context(STYLE)
def differences(section: Section) -> list[Picture]:
    """Each paired difference from the yardstick, with its interval."""
    key = section.difference_key
    rows = [row for row in (*section.ranked, *section.ceilings) if row.get(key)]
    if len(rows) < 2:
        return []
    figure, ax = _axes(0.7 + 0.26 * len(rows))
    for y, row in enumerate(rows):
        mean, colour = row[key]["mean"], _BLUE if "agent" in row else _GREY
        ax.plot(row[key]["ci95"] or (mean, mean), (y, y), color=colour, linewidth=2)
        ax.plot(mean, y, "o" if "agent" in row else "D", color=colour, markersize=4)
    ax.axvline(0, color=_GREY, linewidth=0.6)
    _cut_off_vast_intervals(ax, [row[key] for row in rows])
    _bars_by_agent(ax, rows, f"profit, less {_short(section.against)}'s")
    return [_embedded(figure, f"Each agent's difference from {section.against}, with its interval")]


def _cut_off_vast_intervals(ax: Axes, estimates: list[Row]) -> None:
    """An interval that would squeeze all the others into dots ends in an arrow at the edge."""
    ends = np.array([each["ci95"] or (each["mean"],) * 2 for each in estimates])
    widths = ends[:, 1] - ends[:, 0]
    if not widths.any():
        return
    is_vast = widths > _VAST * np.median(widths[widths > 0])
    shown = [0.0, *ends[~is_vast].ravel(), *(each["mean"] for each in estimates)]
    if is_vast.any():
        margin = 0.15 * (max(shown) - min(shown))
        low, high = ax.set_xlim(min(shown) - margin, max(shown) + margin)
        for edge, arrow, is_past in ((low, "<", ends[:, 0] < low), (high, ">", ends[:, 1] > high)):
            for y in np.flatnonzero(is_past):
                ax.plot(edge, y, arrow, color=_BLUE, clip_on=False)


@matplotlib.rc_context(STYLE)
def costs(results: list[Row]) -> list[Picture]:
    """All costs; and then, since buying and making dwarf them, only those that a policy trades against each other."""
    paid = [term for term in results[0]["terms"] if term != "revenue" and any(row["terms"][term] for row in results)]
    traded = [term for term in paid if term not in ("purchase_cost", "production_cost")]
    groups = {"all costs": paid} | ({"other than buying and making": traded} if traded != paid else {})
    pictures = []
    for title, terms in groups.items():
        if terms:
            (figure, ax), left = _axes(1.2 + 0.26 * len(results)), np.zeros(len(results))
            for term in terms:
                values, colour = [row["terms"][term] for row in results], f"C{paid.index(term)}"
                ax.barh(range(len(results)), values, left=left, label=term_label(term), color=colour)
                left += values
            _bars_by_agent(ax, results, title)
            figure.legend(frameon=False, loc="outside upper center", ncols=3)
            pictures.append(_embedded(figure, f"For each agent, {title}"))
    return pictures


def _times(ax: Axes, record: Row | None, first: int, count: int) -> np.ndarray:
    """The dates of `count` periods that follow the first `first`, or their numbers if there are none."""
    ax.yaxis.set_major_formatter(_tick)
    if not record or not record["dates"]:
        ax.set_xlabel("period")
        return np.arange(first + 1, first + count + 1)
    locator = dates.AutoDateLocator(minticks=3, maxticks=7)
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    return np.array(record["dates"][first : first + count], "datetime64[s]")


@matplotlib.rc_context(STYLE)
def demand(record: Row) -> list[Picture]:
    """Recorded demand, with the part that agents were fitted on in grey."""
    pictures, cut = [], record["cut"]
    for product, values in record["demand"].items():
        figure, ax = _axes(1.8)
        times = _times(ax, record, 0, len(values))
        ax.plot(times[: cut + 1], values[: cut + 1], color=_GREY, linewidth=0.9)
        ax.plot(times[cut:], values[cut:], color=_BLUE, linewidth=0.9)
        ax.set(title=_short(product, 32), ylim=(0, None))
        pictures.append(_embedded(figure, f"The demand for {product} over time"))
    return pictures


@matplotlib.rc_context(STYLE)
def trajectories(drawn: list[Row], record: Row | None) -> list[Picture]:
    pictures = []
    for i, title in enumerate(drawn[0]["trajectory"]):
        if not any(any(row["trajectory"][title]) for row in drawn):
            continue
        is_demand = not i  # the same for every agent
        is_relative = title == "profit so far" and len(drawn) > 1 and drawn[0]["agent"] == YARDSTICK
        figure, ax = _axes(2.5 + 0.17 * (len(drawn) // 3))
        for row in drawn[:1] if is_demand else drawn:
            values = np.subtract(row["trajectory"][title], drawn[0]["trajectory"][title] if is_relative else 0)
            style: Any = {"color": "black", "linewidth": 0.7} if row["agent"] == YARDSTICK else {"linewidth": 1.0}
            ax.plot(_times(ax, record, record["cut"] if record else 0, len(values)), values, **style)
        ax.set_title(f"plain {title}, less {YARDSTICK}'s" if is_relative else title)
        if not is_demand:
            _legend(figure, ax, [row["agent"] for row in drawn])
        pictures.append(_embedded(figure, f"Over time: {title}"))
    return pictures


@matplotlib.rc_context(STYLE)
def sweep(name: str, variants: list[Section]) -> list[tuple[str, list[Picture]]]:
    """Profit, fill rate and stock against the key with the most values. Each setting of the others gets a row."""
    rows = [row for section in variants for row in section.results]
    keys = list(rows[0]["varied"])
    key = max(keys, key=lambda key: len({repr(row["varied"][key]) for row in rows}))
    settings: dict[str, list[Row]] = {}
    for row in rows:
        others = sweeps.label({other: value for other, value in row["varied"].items() if other != key})
        settings.setdefault(f"{name}, with {others}" if others else name, []).append(row)
    has_value = any(section.has_stock_value for section in variants)
    measures = {"adjusted_profit": "profit, with closing stock", "fill_rate": "fill rate"}
    measures |= {"mean_stock_value": "mean value of the stock"} if has_value else {"mean_stock": "mean stock"}
    agents = list(dict.fromkeys(row["agent"] for row in rows))
    return [
        (heading, [_against_a_key(own, agents, key, *measure) for measure in measures.items()])
        for heading, own in list(settings.items())[:_MOST_SWEEPS]
    ]


def _against_a_key(rows: list[Row], agents: list[str], key: str, measure: str, title: str) -> Picture:
    """Numbers stand at their own places, and other values evenly apart."""
    values = list({repr(row["varied"][key]): row["varied"][key] for row in rows}.values())
    are_numbers = all(type(value) in (int, float) for value in values)
    places = values if are_numbers else list(range(len(values)))
    figure, ax = _axes(2.7 + 0.17 * (len(agents) // 3))
    for number, agent in enumerate(agents):
        own = [row for row in rows if row["agent"] == agent]
        points = [(places[values.index(row["varied"][key])], row[measure]["mean"]) for row in own]
        x, y = np.array(sorted(points), float).reshape(-1, 2).T
        ax.plot(
            x, y, "o-", markersize=3.5, linewidth=1.2, color="black" if agent == YARDSTICK else f"C{max(number - 1, 0)}"
        )
    if len(values) <= 6 or not are_numbers:
        ax.set_xticks(places, [_short(str(value), 12) for value in values])
    ax.yaxis.set_major_formatter(ticker.PercentFormatter(1.0) if measure == "fill_rate" else _tick)
    ax.set(title=title, xlabel=_short(key, 48))
    _legend(figure, ax, agents)
    return _embedded(figure, f"For each agent, {title} against {key}")


def _legend(figure: Figure, ax: Axes, agents: list[str]) -> None:
    names = [_short(agent) for agent in agents]
    columns = 3 if max(map(len, names)) <= 15 else 2
    figure.legend(ax.lines, names, frameon=False, loc="outside lower center", ncols=columns, fontsize=8)


@matplotlib.rc_context(STYLE)
def gain_surfaces(drawn: list[Row]) -> list[Picture]:
    """The gain over x(t) and x(t − 1), for the first three fuzzy agents."""
    pictures = []
    for row in [row for row in drawn if row["fuzzy"]][:3]:
        figure, ax = _axes(3.4)
        thresholds = np.array(row["fuzzy"]["thresholds"])
        grid = np.linspace(thresholds[0] - 0.5, thresholds[-1] + 0.5, 200)
        degrees = memberships(thresholds, grid)
        surface = degrees.T @ np.reshape(row["fuzzy"]["table"], (len(LABELS), -1)) @ degrees
        figure.colorbar(ax.pcolormesh(grid, grid, surface, cmap="RdBu", vmin=0, vmax=2), label="gain")
        ax.set(xlabel="x(t) / mean use", ylabel="x(t − 1) / mean use")
        ax.set_title(f"{_short(row['agent'])}\n{_short(row['fuzzy']['material'], 32)}")
        pictures.append(_embedded(figure, f"The gain of {row['agent']} over x(t) and x(t − 1)"))
    return pictures
