"""From the tasks' outcomes to the summary and the tidy rows."""

import platform
from collections import defaultdict
from importlib.metadata import version
from typing import Any

import numpy as np

from scm_bench.analysis.intervals import estimate, mean_of_worst, paired
from scm_bench.analysis.measures import TERMS
from scm_bench.design.cases import Case
from scm_bench.design.entrants import CEILINGS, YARDSTICK
from scm_bench.design.settings import Design
from scm_bench.execution.playing import Outcome
from scm_bench.execution.resuming import Key
from scm_env import __version__
from scm_env.files import stored

Row = dict[str, Any]
_LIBRARIES = ("gymnasium", "numpy", "numba", "pulp", "highspy", "scikit-fuzzy")


def summarise(design: Design, outcomes: dict[Key, Outcome]) -> tuple[Row, list[Row], list[Row], list[Row]]:
    """The summary; a row for each episode; one for each episode and company; and what the report draws."""
    parts = defaultdict(list)
    for key in sorted(outcomes):
        parts[key[:2]].append(outcomes[key])
    lists: dict[str, list[Any]] = {name: [] for name in ("results", "ceilings", "failures", "notes", "timing")}
    episodes, companies, drawn = [], [], []

    for c, case in enumerate(design.cases):
        lists["notes"] += [{"scenario": case.name, "note": note} for note in case.notes]
        played = _played(case, {e: parts[c, e] for e in (*(e.name for e in design.entries), *CEILINGS)}, lists)
        for name, rows in played.items():
            label, done = {"scenario": case.name, "agent": name}, parts[c, name]
            if name in CEILINGS:
                lists["ceilings"].append({"scenario": case.name, "ceiling": name} | _profit(case, rows, played))
                continue
            lists["results"].append(label | _profit(case, rows, played) | _details(case, rows, played))
            seconds = sum(part.seconds_deciding for part in done) / sum(part.decisions for part in done)
            lists["timing"].append(label | {"seconds_per_decision": seconds})
            first = next(part for part in done if part.episodes)
            drawn.append(label | {"trajectory": first.trajectory, "fuzzy": first.fuzzy})
            for number, (episode, row) in enumerate(zip(case.episodes, rows, strict=True)):
                which = label | {"episode": number, "seed": episode.seed}
                episodes.append(which | {key: value for key, value in row.items() if key != "companies"})
                companies += [which | {"company": company} | values for company, values in row["companies"].items()]

    versions = {"scm-env": __version__, "python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}
    head = {"format": stored.FORMAT, "kind": "results"}
    tail = {"versions": versions, "settings": design.settings(), "request": design.request}
    return head | lists | tail, episodes, companies, drawn


def _played(case: Case, parts: dict[str, list[Outcome]], lists: dict[str, list[Any]]) -> dict[str, list[Row]]:
    """The episodes of those who finished them all. A mean over only some would flatter an agent that fails."""
    played = {}
    for name, done in parts.items():
        if warning := next((part.warning for part in done if part.warning), None):
            lists["notes"].append({"scenario": case.name, "note": f"{name}: {warning}"})
        if failure := next((part.failure for part in done if part.failure), None):
            lists["failures"].append({"scenario": case.name, "agent": name} | failure)
        elif done:
            played[name] = [row for part in done for row in part.episodes]
    return played


def _column(rows: list[Row], key: str) -> np.ndarray:
    return np.array([row[key] for row in rows], np.float64)  # None becomes NaN


def _against(case: Case, rows: list[Row], yardstick: list[Row] | None, key: str = "profit") -> Row | None:
    return paired(_column(rows, key), _column(yardstick, key), case.is_recorded) if yardstick else None


def _profit(case: Case, rows: list[Row], played: dict[str, list[Row]]) -> Row:
    return {
        "episodes": len(rows),
        "profit": estimate(_column(rows, "profit"), case.is_recorded),
        "vs_no_control": _against(case, rows, played.get(YARDSTICK)),
    }


def _details(case: Case, rows: list[Row], played: dict[str, list[Row]]) -> Row:
    yardstick = played.get(YARDSTICK)

    def measured(rows: list[Row], *keys: str) -> Row:
        estimates = {key: estimate(_column(rows, key), case.is_recorded) for key in keys}
        return estimates | {"terms": {term: float(_column(rows, term).mean()) for term in TERMS}}

    def of_company(name: str) -> Row:
        own, others = ([row["companies"][name] for row in each or []] for each in (rows, yardstick))
        measures = measured(own, "profit", "bullwhip", "mean_stock", "mean_backlog")
        return measures | {"vs_no_control": _against(case, own, others)}

    gain, gap = _against(case, rows, yardstick), _against(case, played.get("hindsight", rows), yardstick)
    has_gap = "hindsight" in played and gain and gap and gap["mean"] > 0
    return {
        **measured(rows, "adjusted_profit", "fill_rate", "mean_stock", "mean_backlog"),
        "adjusted_vs_no_control": _against(case, rows, yardstick, "adjusted_profit"),
        "worst_5_percent": mean_of_worst(_column(rows, "profit")),
        "share_of_gap": gain["mean"] / gap["mean"] if has_gap and gain and gap else None,
        "companies": {name: of_company(name) for name in rows[0]["companies"]},
    }
