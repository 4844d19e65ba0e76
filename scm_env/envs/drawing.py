"""The picture of an episode, after figures 5 to 9 of Kawase, Konishi and Imai (2008)."""

from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure

MOST_COMPANIES = 4
# Names are the user's text: a dollar sign must not start a formula.
STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "font.size": 9}
# For each row of the picture: its label, and its lines as (column, is it a material's, label, colour).
_ROWS = {
    "units a period": (
        ("demand", False, "demand", "#777777"),
        ("ordered", True, "orders", "#0072b2"),
        ("arrived", True, "arrivals", "#009e73"),
    ),
    "units held": (
        ("stock", True, "material stock", "#e69f00"),
        ("stock", False, "product stock", "#56b4e9"),
        ("backlog", False, "backlog", "#d55e00"),
    ),
    "gain": (("gain", True, "gain", "#cc79a7"),),
}
_DASHES = ("-", "--", ":", "-.")


@matplotlib.rc_context(STYLE)
def draw_episode(figure: Figure, history: pd.DataFrame, periods: int) -> None:
    """A column for each company. Of a long chain it shows the first four, those under control before others."""
    figure.clear()
    companies = list(history["company"].unique())
    controlled = set(history.loc[history["proposed"].notna() & (history["gain"] != 1), "company"])
    shown = sorted(sorted(companies, key=lambda name: name not in controlled)[:MOST_COMPANIES], key=companies.index)
    grid = figure.subplots(3, max(len(shown), 1), sharex=True, squeeze=False, height_ratios=[3, 3, 1.4])
    for axes, company in zip(grid.T, shown, strict=False):
        axes[0].set_title(f"Company {company}")
        for ax, lines in zip(axes, _ROWS.values(), strict=True):
            _draw_lines(ax, history[history["company"] == company], lines)
    for ax, label in zip(grid[:, 0], _ROWS, strict=True):
        ax.set_ylabel(label)
    for ax in grid[-1]:
        ax.set(xlabel="period", xlim=(0, max(periods, 1)), ylim=(-0.1, 2.1))


def _draw_lines(ax: Any, rows: pd.DataFrame, lines: tuple[tuple[str, bool, str, str], ...]) -> None:
    for column, of_materials, label, colour in lines:
        items = list(rows[rows["proposed"].notna() == of_materials].groupby("item", sort=False))
        for (item, part), dashes in zip(items, _DASHES, strict=False):
            name = f"{label}: {item}" if len(items) > 1 else label
            ax.plot(part["period"], part[column], dashes, color=colour, label=name, linewidth=1.4)
    if len(ax.lines) > 1:
        ax.legend(frameon=False, fontsize=7)
