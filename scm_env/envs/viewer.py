"""The render modes."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from scm_env.engine.log import Log
from scm_env.errors import require_choice

METADATA: dict[str, Any] = {"render_modes": ["ansi", "rgb_array", "human"], "render_fps": 4}
_SIZE = (10, 6.4)  # inches, at 100 pixels each


class Viewer:
    """Shows an episode as text, as an image or in a window."""

    def __init__(self, mode: str | None, modes: Sequence[str] = METADATA["render_modes"]) -> None:
        if mode is not None:
            require_choice("render_mode", mode, modes)
        self._mode = mode
        self._window: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_window": None}

    def show(self, log: Log, periods: int) -> str | np.ndarray | None:
        if self._mode == "ansi":
            return _text(log, periods)
        if self._mode == "rgb_array":
            return _image(log, periods)
        if self._mode == "human":
            self._update_window(log, periods)
        else:
            self.warn_of_no_mode()
        return None

    def warn_of_no_mode(self) -> None:
        warnings.warn("There is nothing to render: make the environment with a render_mode.", stacklevel=4)

    def _update_window(self, log: Log, periods: int) -> None:
        from matplotlib import pyplot

        from scm_env.envs.drawing import draw_episode

        if self._window is None:
            self._window = pyplot.figure("scm-env", figsize=_SIZE, layout="constrained")
            self._window.show()
        draw_episode(self._window, log.history(), periods)
        self._window.canvas.draw_idle()
        if self._window.canvas.required_interactive_framework:
            self._window.canvas.start_event_loop(1 / METADATA["render_fps"])

    def close(self) -> None:
        if self._window is not None:
            from matplotlib import pyplot

            pyplot.close(self._window)
            self._window = None


def _text(log: Log, periods: int) -> str:
    history = log.history()
    if history.empty:
        return f"Period 0 of {periods}\n"
    period, ledger = history["period"].iloc[-1], log.ledger()
    table = history[history["period"] == period].drop(columns="period")
    profits = ", ".join(f"{row.company} {row.profit:,.1f}" for row in ledger[ledger["period"] == period].itertuples())
    return f"Period {period} of {periods}. Profit: {profits}\n{as_text(table)}\n"


def as_text(table: Any) -> str:
    return table.to_string(index=False, na_rep="", float_format="{:.2f}".format)


def _image(log: Log, periods: int) -> np.ndarray:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from scm_env.envs.drawing import draw_episode

    canvas = FigureCanvasAgg(Figure(figsize=_SIZE, dpi=100, layout="constrained"))
    draw_episode(canvas.figure, log.history(), periods)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()
