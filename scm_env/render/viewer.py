"""The render modes."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.log import Log
from scm_env.errors import require_choice
from scm_env.records import NONE

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 4}
_MOST_ROWS = 400  # of the text
_SIZE = (10, 6.4)  # inches, at 100 pixels each


class Viewer:
    """Shows an episode as text, as an image or in a window."""

    _picture: Any = None  # kept from frame to frame, and left out of copies

    def __init__(self, mode: str | None, modes: Sequence[str] = METADATA["render_modes"]) -> None:
        if mode is not None:
            require_choice("render_mode", mode, modes)
        self._mode = mode

    def __getstate__(self) -> dict[str, Any]:
        return {"_mode": self._mode}

    def show(self, log: Log, periods: int) -> str | np.ndarray | None:
        if self._mode is None:
            self.warn_of_no_mode()
            return None
        if self._mode == "ansi":
            return _text(log, periods)
        if self._picture is None or self._picture.periods != periods:
            self._picture = self._new_picture(log.chain, periods)
        if self._mode == "rgb_array":
            return self._picture.frame(log.history())
        self._picture.show(log.history())
        canvas = self._picture.figure.canvas
        canvas.draw_idle()
        if canvas.required_interactive_framework:
            canvas.start_event_loop(1 / METADATA["render_fps"])
        return None

    def warn_of_no_mode(self) -> None:
        warnings.warn("There is nothing to render: make the environment with a render_mode.", stacklevel=4)

    def _new_picture(self, chain: Chain, periods: int) -> Any:
        from scm_env.render.drawing import Figure, Film, Item, Picture

        layout, model = chain.layout, chain.model
        materials = dict(zip(layout.materials, model.materials["shelf_life"] != NONE, strict=True))
        items = [Item(*s, "material" if s in materials else "source", materials.get(s, False)) for s in layout.sources]
        items += [
            Item(*p, "product", life != NONE)
            for p, life in zip(layout.products, model.products["shelf_life"], strict=True)
        ]
        items.sort(key=lambda item: layout.companies.index(item.company))
        controlled = {company for company, _ in layout.controlled}
        if self._mode == "rgb_array":
            return Film(Figure(figsize=_SIZE, dpi=100), items, controlled, periods)
        from matplotlib import pyplot

        self.close()
        window = pyplot.figure("scm-env", figsize=_SIZE, layout="constrained")
        window.show()
        return Picture(window, items, controlled, periods)

    def close(self) -> None:
        if self._picture is not None and self._mode == "human":
            from matplotlib import pyplot

            pyplot.close(self._picture.figure)
        self._picture = None


def _text(log: Log, periods: int) -> str:
    history = log.history()
    if history.empty:
        return f"Period 0 of {periods}\n"
    period, ledger = history["period"].iloc[-1], log.ledger()
    table = history[history["period"] == period].drop(columns="period")
    profits = ", ".join(f"{row.company} {row.profit:,.1f}" for row in ledger[ledger["period"] == period].itertuples())
    rest = f"and {len(table) - _MOST_ROWS:,} more rows, in history()\n" if len(table) > _MOST_ROWS else ""
    return f"Period {period} of {periods}. Profit: {profits}\n{as_text(table[:_MOST_ROWS])}\n{rest}"


def as_text(table: Any) -> str:
    return table.to_string(index=False, na_rep="", float_format="{:z.2f}".format)
