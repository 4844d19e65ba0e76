"""From the tasks' outcomes to the summary and the tidy rows."""

import platform
from collections import defaultdict
from importlib.metadata import version

import numpy as np

from scm_bench.analysis.answer import answer
from scm_bench.analysis.assortment import Items
from scm_bench.analysis.intervals import Row
from scm_bench.analysis.standings import Runs, Standings
from scm_bench.analysis.suite import over_the_suite
from scm_bench.design import sweep
from scm_bench.design.cases import Case
from scm_bench.design.entrants import CEILINGS
from scm_bench.design.items import is_large
from scm_bench.design.settings import Design
from scm_bench.execution.measures import gap_note
from scm_bench.execution.playing import Outcome
from scm_bench.execution.resuming import Key
from scm_env import __version__
from scm_env.internals import named, recorded_series, stored

Parts = dict[str, list[Outcome]]  # an agent's finished tasks, by the name of each of its training runs
_LIBRARIES = ("gymnasium", "numpy", "numba", "pulp", "highspy", "scikit-fuzzy")
_LISTS = ("answers", "results", "suite", "assortments", "ceilings", "published", "failures", "notes", "timing")
_TIDY = ("episodes", "companies", "items")
_MOST_DRAWN, _MOST_ITEMS_DRAWN = 12, 5  # recorded demands: of a plant, and of an assortment beside their total


def summarise(design: Design, outcomes: dict[Key, Outcome]) -> tuple[Row, dict[str, list[Row]], list[Row]]:
    """The summary, the rows of each CSV file, and what the report draws."""
    done = defaultdict(list)
    for key in sorted(outcomes):
        done[key[:2]].append(outcomes[key])
    lists: dict[str, list[Row]] = {name: [] for name in (*_LISTS, *_TIDY, "drawn")}
    compared: list[Standings] = []
    for c, case in enumerate(design.cases):
        agents: dict[str, Parts] = defaultdict(dict)
        for entry in design.entries:
            agents[entry.agent][entry.name] = done[c, entry.name]
        agents |= {name: {name: done[c, name]} for name in CEILINGS}
        found: dict[str, list[Row]] = defaultdict(list, notes=[{"note": note} for note in case.notes])
        compared.append(Standings(case, _played(agents, found), design.against))
        _add_results(design, case, compared[c], agents, found)
        if case.first_variant is not None:
            _add_variant(case, compared[c], compared[case.first_variant], found)
        for name, rows in found.items():
            lists[name] += [{"scenario": case.name} | row for row in rows]
    if not design.cases[0].varied:
        names = list(dict.fromkeys(entry.agent for entry in design.entries))
        lists["suite"] = over_the_suite(list(zip(design.cases, compared, strict=True)), names, design.against)

    versions = {"scm-env": __version__, "python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}
    head = {"format": stored.FORMAT, "kind": "results", "against": design.against}
    tail = {"versions": versions, "settings": design.settings, "request": design.request}
    return head | {name: lists[name] for name in _LISTS} | tail, {name: lists[name] for name in _TIDY}, lists["drawn"]


def _add_variant(case: Case, standings: Standings, first: Standings, found: dict[str, list[Row]]) -> None:
    """Compare each result of a sweep with that under the first values."""
    for row in found["results"]:
        row |= {"variant_of": case.name.replace(f" ({sweep.label(case.varied)})", ""), "varied": case.varied}
        row["vs_first"] = standings.beside(first, row["agent"], "profit")
        row["adjusted_vs_first"] = standings.beside(first, row["agent"], "adjusted_profit")
    unmoved = [row["agent"] for row in found["results"] if row["vs_first"] and row["vs_first"]["mean"] == 0]
    if unmoved and standings is not first:  # a difference of 0 would read as a change that costs nothing
        note = f"{named(unmoved)} earned exactly the same as under the first values, so the change did not reach them."
        if any(key.endswith("service_level") for key in case.varied):
            note += (
                " service_level sets the plans' safety stock, which rules that name their own orders do not follow. "
                "To see what more service costs under those, vary shortage_cost."
            )
        found["notes"].append({"note": note})


def _add_results(
    design: Design, case: Case, standings: Standings, agents: dict[str, Parts], found: dict[str, list[Row]]
) -> None:
    names = [name for name in agents if name in standings and name not in CEILINGS]
    found["ceilings"] = [{"ceiling": name} | standings.profit(name) for name in CEILINGS if name in standings]
    if len(names) > 1:
        found["answers"].append(answer(standings, names, design.against, case))
    items = Items(case.whole)
    listed = _listed(case, standings, items, names, found)
    in_turn = {entry.agent for entry in design.entries if getattr(entry.policy, "acts_in_turn", False)}
    has_runs = any(len(runs) > 1 for runs in agents.values())
    for name in names:
        label, tasks = {"agent": name}, [part for parts in agents[name].values() for part in parts if part.episodes]
        fitted = tasks[0].fitted if len(agents[name]) == 1 else None
        if case.has_assortment:
            found["items"] += items.rows(standings, name, design.against, fitted)
        if fitted and len(listed) < len(items.names):
            left_out = set(items.materials) - {items.materials[p] for p in listed}
            fitted = {material: numbers for material, numbers in fitted.items() if material not in left_out}
        result = standings.result(name, [(p, items.names[p]) for p in listed])
        found["results"].append(label | result | {"fitted": fitted, "acts_in_turn": name in in_turn})
        seconds = sum(part.seconds_deciding for part in tasks) / sum(part.decisions for part in tasks)
        found["timing"].append(label | {"seconds_per_decision": seconds})
        found["drawn"].append(label | {"trajectory": tasks[0].trajectory, "fuzzy": tasks[0].fuzzy})
        for run, rows in enumerate(standings.counted(name), 1):
            _tidy(case, label | ({"run": run} if has_runs else {}), rows, found)
    if case.published:
        found["published"].append(case.published._asdict())
    if case.is_resampled:
        found["drawn"].append(_record(case, [name for row in found["assortments"] for name in row["notable"]]))
    if gap := max((row["largest_gap"] for row in found["results"]), default=0.0):
        found["notes"].append({"note": gap_note(gap, max(row["median_gap"] for row in found["results"]))})


def _listed(case: Case, standings: Standings, items: Items, names: list[str], found: dict[str, list[Row]]) -> list[int]:
    """The products that the summary lists: all, or of a large assortment those that matter most."""
    if case.has_assortment and names:
        best, rival = next(((row["best"], row["rival"]) for row in found["answers"]), (names[0], names[0]))
        notable = items.notable(standings, best, rival)
        found["assortments"].append({
            "items": len(items.names),
            "notable": [items.names[p] for p in notable],
            "materials": [items.materials[p] for p in notable],
        })  # fmt: skip
        if is_large(case.whole):
            return notable
    return list(range(len(items.names)))


def _played(agents: dict[str, Parts], found: dict[str, list[Row]]) -> dict[str, Runs]:
    """The episodes of those who finished them all. A mean over only some would flatter an agent that fails."""
    played = {}
    for agent, runs in agents.items():
        tasks = [(name, part) for name, parts in runs.items() for part in parts]
        if warning := next((part.warning for _, part in tasks if part.warning), None):
            found["notes"].append({"note": f"{agent}: {warning}"})
        if clipping := _clipping([part for _, part in tasks]):
            found["notes"].append({"note": f"{agent}: {clipping}"})
        if failure := next(({"agent": name} | part.failure for name, part in tasks if part.failure), None):
            found["failures"].append(failure)
        elif tasks:
            played[agent] = [[row for part in parts for row in part.episodes] for parts in runs.values()]
    return played


def _clipping(parts: list[Outcome]) -> str | None:
    counts = [row.get("clipped", 0) for part in parts for row in part.episodes]
    if not any(counts):
        return None
    first = next((f"{part.first_clipping} " for part in parts if part.first_clipping), "")
    return (
        f"{first}In all, {sum(counts):,} of its actions were clipped, in {sum(map(bool, counts)):,} of its "
        f"{len(counts):,} episode(s). A policy with the attribute clip = False is played as it acts."
    )


def _tidy(case: Case, label: Row, rows: list[Row], found: dict[str, list[Row]]) -> None:
    for number, (episode, row) in enumerate(zip(case.episodes, rows, strict=False)):
        which = label | {"episode": number, "seed": episode.seed}
        found["episodes"].append(which | {key: value for key, value in row.items() if not isinstance(value, dict)})
        found["companies"] += [which | {"company": name} | values for name, values in row["companies"].items()]


def _record(case: Case, notable: list[str]) -> Row:
    """Recorded demand may be private, so it goes to the report and not into the summary.

    Of an assortment, that is the total and the first few of its `notable` items.
    """
    length = case.cut + case.periods
    series = {name: model.values[:length] for name, model in recorded_series(case.whole).items()}
    drawn = dict(sorted(series.items(), key=lambda item: -sum(item[1]))[:_MOST_DRAWN])
    if notable:
        drawn = {"all items together": np.sum(list(series.values()), axis=0).tolist()}
        drawn |= {name: series[name] for name in notable[:_MOST_ITEMS_DRAWN] if name in series}
    return {"demand": drawn, "dates": case.whole.dates, "cut": case.cut}
