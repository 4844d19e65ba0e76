"""The paper's figures 3 to 6, 8 and 9, redrawn from one episode of `paper`."""

from typing import Any

import matplotlib
from matplotlib.figure import Figure

from scm_bench.paper.claims import episodes_of
from scm_env import Scenario
from scm_env.internals import STYLE

# A line is (label, company, item, column of the history).
_FORECAST = (("demand", "B", "final", "demand"), ("forecast", "B", "final", "forecast"))
_ORDERS = (("order", "B", "intermediate", "ordered"), ("procurement", "B", "intermediate", "arrived"))
_STOCK = (("inventory of intermediates", "B", "intermediate", "stock"), ("delivery shortage", "B", "final", "backlog"))
_AT_A = (
    ("raw material order", "A", "raw", "ordered"),
    ("raw material inventory", "A", "raw", "stock"),
    ("intermediate inventory", "A", "intermediate", "stock"),
    ("delivery shortage", "A", "intermediate", "backlog"),
)
_FIGURES = {
    3: ("B's forecast by moving average, p = 4", "no-control", _FORECAST),
    4: ("B's forecast by exponential smoothing, α = 0.8", "smoothing", _FORECAST),
    5: ("B's orders and procurement of intermediates", "no-control", _ORDERS),
    6: ("B's inventory and delivery shortage", "no-control", _STOCK),
    8: ("Company A without control", "no-control", _AT_A),
    9: ("Company A under Table 1", "fuzzy", _AT_A),
}


@matplotlib.rc_context(STYLE)
def draw(seed: int) -> dict[int, Figure]:
    histories = {run: _history(run, seed) for run in ("no-control", "smoothing", "fuzzy")}
    figures = {}
    for number, (title, run, lines) in _FIGURES.items():
        figures[number] = Figure((6.4, 3.6), layout="constrained")
        ax = figures[number].subplots()
        for label, company, item, column in lines:
            ax.plot(histories[run].loc[(company, item), column], marker=".", label=label)
        ax.set(title=f"After figure {number}: {title}", xlabel="period", ylabel="units")
        ax.legend(frameon=False)
    for pair in ((3, 4), (8, 9)):  # to be compared by eye
        axes = [figures[number].axes[0] for number in pair]
        top = max(ax.get_ylim()[1] for ax in axes)
        for ax in axes:
            ax.set_ylim(-0.03 * top, top)
    return figures


def _history(run: str, seed: int) -> Any:
    [env] = episodes_of(run, Scenario.load("paper"), [seed])
    return env.history().set_index(["company", "item", "period"]).sort_index()
