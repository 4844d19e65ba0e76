"""`scm-env demand`."""

from pathlib import Path
from typing import Annotated, Any

import numpy as np
from typer import Argument

from scm_bench.cli import options
from scm_env.internals import printable

_WIDTH, _HEIGHT = 72, 6
_EIGHTHS = " ▁▂▃▄▅▆▇█"
_MOST_ITEMS, _ITEM_BARS = 30, 24


@options.reads_demand
def demand(
    file_options: options.FileOptions,
    file: Annotated[Path, Argument(help="A CSV, TSV, text, xlsx, xls or Parquet file, which may be compressed.")],
) -> None:
    """Show what is understood of a demand file, of one item or of many."""
    from scm_env.internals import OpenFiles, SeveralItemsError

    files = OpenFiles()
    try:
        is_table = "by" in file_options or isinstance(file_options.get("column"), list)
        found = files.table(file, **file_options) if is_table else files.series(file, **file_options)
    except SeveralItemsError:
        found = files.table(file, **file_options)

    values = found.to_numpy()
    if found.ndim == 2:
        facts = {"items": f"{found.shape[1]:,}"}
    else:
        facts = {"column": printable(str(found.name or "(unnamed)"))}
    facts |= {"periods": f"{len(found):,}", "dates": _span(found.index), "total": f"{values.sum():,.12g}"}
    if found.ndim == 1:
        facts["mean"] = f"{_figure(values.mean())}, from {values.min():,.10g} to {values.max():,.10g}"
        facts["first, last"] = f"{values[0]:,.10g} and {values[-1]:,.10g}"
    if found.attrs["period"] != "period":
        facts["step"] = found.attrs["period"]
    lines = [f"{key:<13}{text}" for key, text in [*facts.items(), *(("note", note) for note in found.attrs["notes"])]]
    print("\n".join([*lines, "", *(_bars(values) if found.ndim == 1 else _items(list(map(printable, found)), values))]))


def _span(index: Any) -> str:
    if index.dtype.kind in "iu":
        return "none: the periods are numbered"
    first, last = (str(index[i]).removesuffix(" 00:00:00") for i in (0, -1))
    return f"{first} to {last}"


def _figure(value: float) -> str:
    return f"{value:,.6g}" if value < 1e5 else f"{value:,.0f}"


def _heights(values: np.ndarray, width: int, lines: int) -> tuple[np.ndarray, float, int]:
    """Bars in eighths of a line, the tallest one's value, and the number of periods that each is the mean of."""
    each = -(-len(values) // width)
    means = np.array([values[i : i + each].mean() for i in range(0, len(values), each)])
    return np.ceil(8 * lines * means / (means.max() or 1) - 1e-9).astype(int), means.max(), each


def _bars(values: np.ndarray) -> list[str]:
    eighths, top, each = _heights(values, _WIDTH, _HEIGHT)
    labels = {_HEIGHT - 1: _figure(top), 0: "0"}
    rows = [
        f"{labels.get(row, ''):>11} │{''.join(_EIGHTHS[i] for i in (eighths - 8 * row).clip(0, 8))}".rstrip()
        for row in reversed(range(_HEIGHT))
    ]
    return [*rows, f"{'':13}(a bar is the mean of {each:,} periods)"] if each > 1 else rows


def _items(names: list[str], values: np.ndarray) -> list[str]:
    """A line for each of the largest items."""
    largest = np.argsort(-values.sum(axis=0), kind="stable")[:_MOST_ITEMS]
    width = max(len("item"), *(len(names[item]) for item in largest))
    lines = [f"{'item':<{width}} {'total':>12} {'mean':>10} {'zeros':>6}  over time"]
    for item, column in zip(largest, values.T[largest], strict=True):
        bars = "".join(_EIGHTHS[i] for i in _heights(column, _ITEM_BARS, 1)[0])
        figures = f"{_figure(column.sum()):>12} {column.mean():>10,.2f} {(column == 0).mean():>6.0%}"
        lines.append(f"{names[item]:<{width}} {figures}  {bars}".rstrip())
    rest = len(names) - len(largest)
    return [*lines, f"and {rest:,} more, none of them larger"] if rest else lines
