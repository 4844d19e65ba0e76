"""How the time and memory to read an export grow with its items and its lines.

    python benchmarks/reading.py [LINES]

Each reading runs in a fresh process, and is timed in CPU seconds after the imports.
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scm_env import read_demand, read_demand_table

ITEMS, DAYS = 2000, 3 * 365


def write_orders(path: Path, lines: int, items: int, has_times: bool = False) -> int:
    """Made-up order lines in time order. Returns the units ordered."""
    rng = np.random.default_rng(0)
    times = np.datetime64("2022-01-03", "s") + np.sort(rng.integers(0, DAYS * 86_400, lines))
    units = rng.integers(1, 50, lines)
    orders = {
        "Order": np.arange(lines) // 3 + 100_000,
        "Date": times if has_times else times.astype("datetime64[D]"),
        "SKU": np.char.add("SKU-", rng.integers(0, items, lines).astype(str)),
        "Qty": units,
        "Price": rng.integers(100, 9999, lines) / 100,
    }
    pd.DataFrame(orders).to_csv(path, index=False)
    return int(units.sum())


def measure(path: Path, item: str | None) -> tuple[float, float, float]:
    """The seconds, the process's peak megabytes and the units read, for one item or for all."""
    options: dict[str, Any] = {"column": "Qty", "period": "week", "missing": "zero"}
    began = time.process_time()
    found = read_demand(path, where={"SKU": item}, **options) if item else read_demand_table(path, "SKU", **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return time.process_time() - began, peak, float(found.to_numpy().sum())


def apart(function: Any, *arguments: Any) -> Any:
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def main(lines: int = 1_000_000) -> None:
    cases = {
        f"{lines:,} lines of {ITEMS:,} items": (lines, ITEMS, False, None),
        "one item among them": (lines, ITEMS, False, "SKU-0"),
        "as many lines of one item": (lines, 1, False, None),
        "a tenth of the lines": (lines // 10, ITEMS, False, None),
        "with times to the second": (lines, ITEMS, True, None),
    }
    print(f"{'':34}{'seconds':>8}{'first/this':>12}{'peak MB':>9}")
    first = None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orders.csv")
        for name, (*form, item) in cases.items():
            ordered = apart(write_orders, path, *form)
            seconds, peak, units = apart(measure, path, item)
            if not item and units != ordered:
                raise SystemExit(f"{name}: read {units:,.0f} units of {ordered:,}.")
            first = first or seconds
            print(f"{name:34}{seconds:8.2f}{first / seconds:12.2f}{peak:9,.0f}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
