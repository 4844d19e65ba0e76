"""The picture of an episode, after figures 5 to 9 of Kawase, Konishi and Imai (2008)."""

from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

MOST_COMPANIES = 4
# Names are the user's text: a dollar sign must not start a formula.
STYLE: Any = {"text.parse_math": False, "axes.spines.top": False, "axes.spines.right": False, "font.size": 9}
# For each row of the picture: its label, and its lines as (column, the kinds of item that have it, label, colour).
_ROWS = {
    "units a period": (
        ("demand", "product", "demand", "#777777"),
        ("made", "product", "made", "#c9b458"),
        ("ordered", "material source", "orders", "#0072b2"),
        ("arrived", "material", "arrivals", "#009e73"),
        ("expired", "perishable", "expired", "#000000"),
    ),
    "units held": (
        ("stock", "material", "material stock", "#e69f00"),
        ("stock", "product", "product stock", "#56b4e9"),
        ("backlog", "product", "backlog", "#d55e00"),
    ),
    "gain": (("gain", "material source", "gain", "#cc79a7"),),
}
_DASHES = ("-", "--", ":", "-.")


class Item(NamedTuple):
    """A row of each period in a history."""

    company: str
    name: str
    kind: str  # "product", "material", or "source" for a material's further one
    perishes: bool


class Picture:
    """A column for each company. Of a long chain it shows the first four, those under control before others.

    `items` are those of one period of a history, in its order.
    """

    @matplotlib.rc_context(STYLE)
    def __init__(self, figure: Figure, items: Sequence[Item], controlled: Collection[str], periods: int) -> None:
        self.figure, self.periods, self._items = figure, periods, items
        self._lines: dict[Any, list[tuple[Any, str, int]]] = {}  # for each axes: a line, its column and its item
        companies = list(dict.fromkeys(item.company for item in items))
        shown = sorted(sorted(companies, key=lambda name: name not in controlled)[:MOST_COMPANIES], key=companies.index)
        figure.clear()
        grid = figure.subplots(3, len(shown), sharex=True, squeeze=False, height_ratios=[3, 3, 1.4])
        for axes, company in zip(grid.T, shown, strict=True):
            most = max(Counter(item.kind == "product" for item in items if item.company == company).values())
            axes[0].set_title(f"Company {company}" + f": its first {len(_DASHES)} items" * (most > len(_DASHES)))
            for ax, lines in zip(axes, _ROWS.values(), strict=True):
                self._add_lines(ax, company, lines)
        for ax, label in zip(grid[:, 0], _ROWS, strict=True):
            ax.set_ylabel(label)
        for ax in grid[-1]:
            ax.set(xlabel="period", xlim=(0, max(periods, 1)), ylim=(-0.1, 2.1))
        self._scaled = list(grid[:-1].flat)
        for ax in self._scaled:
            ax.yaxis.set(major_locator=MaxNLocator(4, steps=[1, 2, 5]), major_formatter=_short)

    def _add_lines(self, ax: Any, company: str, lines: tuple[tuple[str, str, str, str], ...]) -> None:
        self._lines[ax] = []
        own = {row: item for row, item in enumerate(self._items) if item.company == company}
        for column, kinds, label, colour in lines:
            rows = [
                row for row, item in own.items() if (item.perishes if kinds == "perishable" else item.kind in kinds)
            ]
            for row, dashes in zip(rows, _DASHES, strict=False):
                name = f"{label}: {own[row].name}" if len(rows) > 1 else label
                [line] = ax.plot([], [], dashes, color=colour, label=name, linewidth=1.4)
                self._lines[ax].append((line, column, row))
        if len(ax.lines) > 1:
            ax.legend(frameon=False, fontsize=7, loc="upper left", ncols=2, columnspacing=0.8, handlelength=1.5)

    def show(self, history: pd.DataFrame) -> None:
        columns = {column for lines in self._lines.values() for _, column, _ in lines}
        tables = {column: history[column].to_numpy().reshape(-1, len(self._items)) for column in columns}
        for ax, lines in self._lines.items():
            top = 0.0
            for line, column, row in lines:
                values = tables[column][:, row]
                line.set_data(np.arange(1, len(values) + 1), values)
                top = np.nanmax(values, initial=top)
            if ax in self._scaled:
                ax.set_ylim(np.array([-0.03, 1.08 + 0.05 * len(lines)]) * (top or 1.0))  # with room for the legend


class Film(Picture):
    """A picture as frames. All that stays the same is drawn once, which is most of the work."""

    @matplotlib.rc_context(STYLE)
    def __init__(self, figure: Figure, items: Sequence[Item], controlled: Collection[str], periods: int) -> None:
        super().__init__(figure, items, controlled, periods)
        figure.subplots_adjust(left=0.07, right=0.98, bottom=0.08, top=0.95, wspace=0.24, hspace=0.12)
        for ax in self._lines:
            ax.yaxis.set_label_coords(-0.05 / ax.get_position().width, 0.5)
        self._moving = [*(ax.yaxis for ax in self._scaled), *(line for ax in self._lines for line in ax.lines)]
        for artist in self._moving:
            artist.set_animated(True)
        self._canvas = FigureCanvasAgg(figure)
        self._canvas.draw()
        self._background = self._canvas.copy_from_bbox(figure.bbox)

    def frame(self, history: pd.DataFrame) -> np.ndarray:
        self.show(history)
        self._canvas.restore_region(self._background)
        for artist in self._moving:
            self.figure.draw_artist(artist)
        pixels = np.asarray(self._canvas.buffer_rgba())
        return np.stack([pixels[:, :, colour] for colour in range(3)], axis=2)


def _short(value: float, _position: int) -> str:
    return f"{value:g}" if value < 1000 else EngFormatter(sep="").format_data(value)


def draw_episode(figure: Figure, history: pd.DataFrame, periods: int) -> None:
    first = history[history["period"] == 1]
    kinds = np.select([first["proposed"].isna(), first["stock"].isna()], ["product", "source"], "material")
    expired = history["expired"].to_numpy() > 0 if "expired" in history else np.zeros(len(history), bool)
    items = list(map(Item, first["company"], first["item"], kinds, expired.reshape(-1, len(first)).max(axis=0)))
    controlled = set(history.loc[history["proposed"].notna() & (history["gain"] != 1), "company"])
    Picture(figure, items, controlled, periods).show(history)
