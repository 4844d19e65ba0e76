"""From the tasks' outcomes to the summary and the tidy rows."""

import platform
from collections import defaultdict
from importlib.metadata import version
from typing import Any

from scm_agents.fitting.training import recorded_length
from scm_bench.analysis.answer import answer
from scm_bench.analysis.measures import gap_note
from scm_bench.analysis.standings import Runs, Standings
from scm_bench.design.cases import Case
from scm_bench.design.entrants import CEILINGS
from scm_bench.design.settings import Design
from scm_bench.execution.playing import Outcome
from scm_bench.execution.resuming import Key
from scm_env import __version__
from scm_env.demand.models import Series
from scm_env.files import stored

Row = dict[str, Any]
Parts = dict[str, list[Outcome]]  # an agent's finished tasks, by the name of each of its training runs
_LIBRARIES = ("gymnasium", "numpy", "numba", "pulp", "highspy", "scikit-fuzzy")
_LISTS = ("answers", "results", "ceilings", "published", "failures", "notes", "timing")
_TIDY = ("episodes", "companies")


def summarise(design: Design, outcomes: dict[Key, Outcome]) -> tuple[Row, dict[str, list[Row]], list[Row]]:
    """The summary, the rows of each CSV file, and what the report draws."""
    done = defaultdict(list)
    for key in sorted(outcomes):
        done[key[:2]].append(outcomes[key])
    lists: dict[str, list[Row]] = {name: [] for name in (*_LISTS, *_TIDY, "drawn")}
    for c, case in enumerate(design.cases):
        agents: dict[str, Parts] = defaultdict(dict)
        for name, agent in (design.agent_of_entry | {name: name for name in CEILINGS}).items():
            agents[agent][name] = done[c, name]
        for name, rows in _of_case(design, case, agents).items():
            lists[name] += [{"scenario": case.name} | row for row in rows]

    versions = {"scm-env": __version__, "python": platform.python_version()} | {n: version(n) for n in _LIBRARIES}
    head = {"format": stored.FORMAT, "kind": "results", "against": design.against}
    tail = {"versions": versions, "settings": design.settings(), "request": design.request}
    return head | {name: lists[name] for name in _LISTS} | tail, {name: lists[name] for name in _TIDY}, lists["drawn"]


def _of_case(design: Design, case: Case, agents: dict[str, Parts]) -> dict[str, list[Row]]:
    found: dict[str, list[Row]] = defaultdict(list, notes=[{"note": note} for note in case.notes])
    played = _played(agents, found)
    standings, names = Standings(case, played, design.against), [name for name in played if name not in CEILINGS]
    found["ceilings"] = [{"ceiling": name} | standings.profit(name) for name in played if name in CEILINGS]
    has_runs = any(len(runs) > 1 for runs in agents.values())
    for name in names:
        label, tasks = {"agent": name}, [part for parts in agents[name].values() for part in parts if part.episodes]
        fitted = tasks[0].fitted if len(agents[name]) == 1 else None
        found["results"].append(label | standings.result(name) | {"fitted": fitted})
        seconds = sum(part.seconds_deciding for part in tasks) / sum(part.decisions for part in tasks)
        found["timing"].append(label | {"seconds_per_decision": seconds})
        found["drawn"].append(label | {"trajectory": tasks[0].trajectory, "fuzzy": tasks[0].fuzzy})
        for run, rows in enumerate(standings.counted(name), 1):
            _tidy(case, label | ({"run": run} if has_runs else {}), rows, found)
    if case.published:
        found["published"].append(case.published._asdict())
    if case.is_resampled:
        found["drawn"].append(_record(case))
    if len(names) > 1:
        found["answers"].append(answer(standings, names, design.against, _span(case)))
    if gap := max((row["largest_gap"] for row in found["results"]), default=0.0):
        found["notes"].append({"note": gap_note(gap)})
    return found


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


def _record(case: Case) -> Row:
    """Recorded demand may be private, so it goes to the report and not into the summary."""
    length = recorded_length(case.whole)
    series = {name: model.values[:length] for name, model in case.whole.demand.items() if isinstance(model, Series)}
    return {"demand": series, "dates": case.whole.dates, "cut": case.scenario.periods}


def _span(case: Case) -> str:
    if case.is_resampled:
        return f"over the {len(case.episodes[0].options['demand']):,} held-out periods with stock counted"
    warm_up = case.conditions.warm_up
    if warm_up:
        return f"in an episode's {case.scenario.periods - warm_up:,} counted periods"
    return "in an episode" if case.published else "in an episode with stock counted"
