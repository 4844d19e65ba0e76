"""`scm-env demand`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument

from scm_bench.cli import options

_WIDTH, _HEIGHT = 72, 6
_EIGHTHS = " ▁▂▃▄▅▆▇█"


@options.reads_demand
def demand(reading: options.Reading, file: Annotated[Path, Argument(help="A CSV, TSV, text or xlsx file.")]) -> None:
    """Show what is understood of a demand file."""
    from scm_env import read_demand

    series = read_demand(file, **reading)
    facts = {
        "column": series.name or "(unnamed)",
        "periods": f"{len(series):,}",
        "dates": _span(series.index),
        "total": f"{series.sum():,.12g}",
        "mean": f"{series.mean():,.6g}, from {series.min():,.10g} to {series.max():,.10g}",
        "first, last": f"{series.iloc[0]:,.10g} and {series.iloc[-1]:,.10g}",
    }
    lines = [f"{key:<13}{value}" for key, value in facts.items()]
    print(
        "\n".join([*lines, *(f"{'note':<13}{note}" for note in series.attrs["notes"]), "", *_bars(series.to_numpy())])
    )


def _span(index: Any) -> str:
    if index.dtype.kind in "iu":
        return "none: the periods are numbered"
    first, last = (str(index[i]).removesuffix(" 00:00:00") for i in (0, -1))
    return f"{first} to {last}"


def _bars(values: np.ndarray) -> list[str]:
    """A bar chart in text. Each bar is the mean of the same number of periods."""
    each = -(-len(values) // _WIDTH)
    means = np.array([values[i : i + each].mean() for i in range(0, len(values), each)])
    eighths = np.round(8 * _HEIGHT * means / (means.max() or 1)).astype(int)
    labels = {_HEIGHT - 1: f"{means.max():,.6g}", 0: "0"}
    rows = [
        f"{labels.get(row, ''):>11} │{''.join(_EIGHTHS[i] for i in (eighths - 8 * row).clip(0, 8))}".rstrip()
        for row in reversed(range(_HEIGHT))
    ]
    return rows + [f"{'':13}(a bar is the mean of {each:,} periods)"] * (each > 1)
