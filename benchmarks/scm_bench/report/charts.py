"""The report's pictures, as data that an <img> can hold."""

import base64
import io
import warnings
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from scm_agents.policies.fuzzy import LABELS
from scm_bench.analysis.measures import TERMS
from scm_bench.design.entrants import YARDSTICK
from scm_env.envs.drawing import STYLE

Row = dict[str, Any]
_BLUE, _GREY = "#0072b2", "#888888"


def _embedded(figure: Figure) -> str:
    data = io.BytesIO()
    with warnings.catch_warnings(), matplotlib.rc_context(STYLE):
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the tables show such names in full
        figure.savefig(data, format="png", dpi=130, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}"


def _short(name: str) -> str:
    return name if len(name) <= 28 else f"…{name[-27:]}"


@matplotlib.rc_context(STYLE)
def differences(results: list[Row], ceilings: list[Row]) -> str:
    """Each paired difference from no-control, with its interval."""
    rows = [row for row in (*results, *ceilings) if row["vs_no_control"]]
    figure = Figure((9, 0.8 + 0.28 * len(rows)), layout="constrained")
    ax = figure.subplots()
    for y, row in enumerate(rows):
        mean, colour = row["vs_no_control"]["mean"], _BLUE if "agent" in row else _GREY
        ax.plot(row["vs_no_control"]["ci95"] or (mean, mean), (y, y), color=colour, linewidth=2)
        ax.plot(mean, y, "o" if "agent" in row else "D", color=colour, markersize=4)
    ax.axvline(0, color=_GREY, linewidth=0.6)
    ax.set_yticks(range(len(rows)), [_short(row.get("agent") or f"ceiling: {row['ceiling']}") for row in rows])
    ax.set(xlabel="profit an episode, less no-control's", ylim=(len(rows) - 0.5, -0.6))
    return _embedded(figure)


@matplotlib.rc_context(STYLE)
def costs(results: list[Row]) -> str:
    """The costs that a policy trades against each other."""
    figure = Figure((9, 1.0 + 0.28 * len(results)), layout="constrained")
    ax, left = figure.subplots(), np.zeros(len(results))
    for term in (term for term in TERMS if term in ("shortage_cost", "holding_cost", "safety_penalty")):
        values = [row["terms"][term] for row in results]
        ax.barh(range(len(results)), values, left=left, label=term.replace("_", " "))
        left += values
    ax.set_yticks(range(len(results)), [_short(row["agent"]) for row in results])
    ax.set(xlabel="mean cost an episode", ylim=(len(results) - 0.5, -0.6))
    figure.legend(frameon=False, loc="outside upper center", ncols=3)
    return _embedded(figure)


@matplotlib.rc_context(STYLE)
def trajectories(drawn: list[Row]) -> str:
    figure = Figure((9, 5.4), layout="constrained")
    for ax, title in zip(figure.subplots(2, 2, sharex=True).flat, drawn[0]["trajectory"], strict=True):
        for row in drawn:
            values = row["trajectory"][title]
            style: Any = {"color": "black", "linestyle": "--"} if row["agent"] == YARDSTICK else {}
            ax.plot(range(1, len(values) + 1), values, linewidth=1.1, **style)
        ax.set_title(title)
    figure.supxlabel("period", fontsize=9)
    names = [_short(row["agent"]) for row in drawn]
    figure.legend(figure.axes[0].lines, names, frameon=False, loc="outside upper center", ncols=5)
    return _embedded(figure)


@matplotlib.rc_context(STYLE)
def gain_surfaces(drawn: list[Row]) -> str | None:
    """The gain over x(t) and x(t − 1), for the first three fuzzy agents."""
    from scm_agents.policies.fuzzy import memberships

    fuzzy = [row for row in drawn if row["fuzzy"]][:3]
    if not fuzzy:
        return None
    figure = Figure((1 + 4 * len(fuzzy), 3.8), layout="constrained")
    for ax, row in zip(figure.subplots(1, len(fuzzy), squeeze=False)[0], fuzzy, strict=True):
        thresholds = np.array(row["fuzzy"]["thresholds"])
        grid = np.linspace(thresholds[0] - 0.5, thresholds[-1] + 0.5, 200)
        degrees = memberships(thresholds, grid)
        surface = degrees.T @ np.reshape(row["fuzzy"]["table"], (len(LABELS), -1)) @ degrees
        image = ax.pcolormesh(grid, grid, surface, cmap="RdBu", vmin=0, vmax=2)
        ax.set(xlabel="x(t) / mean use", ylabel="x(t − 1) / mean use")
        ax.set_title(f"{_short(row['agent'])}: {row['fuzzy']['material']}")
    figure.colorbar(image, ax=figure.axes, label="gain")
    return _embedded(figure)
