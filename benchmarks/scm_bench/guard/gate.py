"""Guarding profit: recording a run, and checking later runs against it."""

import json
import math
import os
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, FiniteFloat

from scm_agents import NAMES, load
from scm_agents.registry import SHIPPED
from scm_bench import runner
from scm_bench.design.entrants import YARDSTICK
from scm_bench.design.settings import Design, differences
from scm_bench.guard import verdict
from scm_bench.report import tables
from scm_bench.results import Results
from scm_env import InputError
from scm_env.internals import CLASSICS, is_bundled, stored

TOLERANCE = 0.01


class _Request(stored.Part):
    edition: int = 1
    scenarios: list[str | None]
    episodes: int | None
    seed: int
    demand: dict[str, Any] | None
    changes: dict[str, Any]
    agent_files: dict[str, str]
    vary: dict[str, list[Any]] | None = None
    randomize: dict[str, tuple[float, float]] | None = None


class _Settings(stored.Part):
    solver: str
    agents: dict[str, Literal["shipped", "file", "code"]]
    scenarios: dict[str, dict[str, Any]]


class _BaselineFile(stored.Document):
    tolerance: Annotated[FiniteFloat, Field(ge=0, lt=1)]
    profit: dict[str, dict[str, FiniteFloat]]  # the mean, by scenario and agent
    gain_tolerance: Annotated[FiniteFloat, Field(ge=0, le=1)] | None = None
    paired: bool = False
    episode_profits: dict[str, dict[str, list[list[FiniteFloat]]]] | None = None  # a list for each training run
    versions: dict[str, str] = Field(default_factory=dict)
    request: _Request
    settings: _Settings


def save_baseline(
    results: Results,
    path: str | os.PathLike[str],
    tolerance: float = TOLERANCE,
    *,
    gain_tolerance: float | None = None,
    paired: bool = False,
) -> None:
    """Record a run's settings and profits, and the rules by which a later check is to judge against them.

    Args:
        results: What `benchmark` returned.
        path: The baseline's file.
        tolerance: The fall allowed in each mean profit, as a share of it.
        gain_tolerance: If given, the fall allowed in each agent's gain over `no-control`, as a share of that gain.
        paired: Whether a fall must also be more than luck, by a paired test. It is for policies that draw at random.
    """
    verdict.check_tolerances(math.nan if tolerance is None else tolerance, gain_tolerance)
    if results.failures:
        raise InputError(f"No baseline was saved, since an agent failed. {tables.failures(results.summary)[0]}")
    episodes = _episode_profits(results)
    if paired:
        _check_pairs(episodes)
    stored.check_replaceable(path, "baseline")
    summary, folder = results.summary, Path(path).parent
    if os.path.exists(path) and os.path.getsize(path):
        earlier = stored.read(path, "baseline", stored.Document).model_dump().get("settings")
        if changed := differences(earlier, summary["settings"]):
            warnings.warn(f"Replacing {os.fspath(path)}, which was made on other settings:{changed}", stacklevel=2)
    profit: dict[str, dict[str, float]] = {}
    for row in summary["results"]:
        profit.setdefault(row["scenario"], {})[row["agent"]] = row["profit"]["mean"]
    request = _moved(summary["request"], lambda file: _seen_from(folder, file))
    rules = verdict.Rules(tolerance, gain_tolerance, bool(paired))._asdict()
    content = {"format": stored.FORMAT, "kind": "baseline", **rules, "profit": profit, "request": request}
    content |= {key: summary[key] for key in ("settings", "versions")}
    head = json.dumps(content, indent=2).removesuffix("\n}")
    tail = json.dumps(episodes, default=np.ndarray.tolist)  # on one line, so that the rest stays easy to review
    stored.write_atomically(path, f'{head},\n  "episode_profits": {tail}\n}}\n')


def _episode_profits(results: Results) -> verdict.Profits:
    runs: dict[tuple[str, str], dict[Any, list[float]]] = {}
    for row in results.episodes.to_dict("records"):
        runs.setdefault((row["scenario"], row["agent"]), {}).setdefault(row.get("run"), []).append(row["profit"])
    profits: verdict.Profits = {}
    for (scenario, agent), each in runs.items():
        profits.setdefault(scenario, {})[agent] = np.array(list(each.values()))
    return profits


def _check_pairs(profits: verdict.Profits) -> None:
    for scenario, agents in profits.items():
        if any(table.shape[1] < 2 for table in agents.values()):
            raise InputError(f"A paired check needs two episodes or more, and {scenario} has one. Use the plain check.")


def _seen_from(folder: Path, file: str) -> str:
    try:
        return Path(os.path.relpath(file, folder)).as_posix()
    except ValueError:  # on Windows, no relative path leads to another drive
        return Path(file).absolute().as_posix()


def _moved(request: dict[str, Any], move: Callable[[str], str]) -> dict[str, Any]:
    """The request with its paths rewritten. A baseline holds them relative to itself."""
    scenarios = [source if source is None or is_bundled(source) else move(source) for source in request["scenarios"]]
    demand = request["demand"] and request["demand"] | {"path": move(str(request["demand"].get("path")))}
    agent_files = {name: move(path) for name, path in request["agent_files"].items()}
    return request | {"scenarios": scenarios, "demand": demand, "agent_files": agent_files}


class Baseline:
    """A baseline file. Reading one runs no code: agents that are code must be named again."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self._path, self._file = os.fspath(path), stored.read(path, "baseline", _BaselineFile)
        settings, profit = self._file.settings, self._file.profit
        for scenario in settings.scenarios:
            if missing := settings.agents.keys() - profit.get(scenario, {}).keys() - {"lookahead-informed"}:
                raise InputError(f"{self._path} is damaged: it has no profit for {min(missing)} on {scenario}.")

    def design(self, **given: Any) -> Design:
        """The recorded run. Any of `benchmark`'s settings may be given again, but must come to the same."""
        settings, folder = self._file.settings, Path(self._path).parent
        recorded = _moved(
            self._file.request.model_dump(include=set(_Request.model_fields)),
            lambda file: os.path.normpath(folder / file),
        )
        recorded["changes"] = {key: _as_given(value) for key, value in recorded["changes"].items()}
        recorded["vary"] = {key: list(map(_as_given, values)) for key, values in (recorded["vary"] or {}).items()}
        given = {key: value for key, value in given.items() if value is not None}
        if "scenarios" not in given and None in recorded["scenarios"]:
            raise InputError(f"{self._path} was made on a Scenario object. Pass it again, as scenarios=.")
        if "scenarios" in given:
            classics = [name for name in recorded["scenarios"] if name in CLASSICS]
            given["scenarios"] = _written_out(given["scenarios"], "classics", classics or CLASSICS)
        files = recorded.pop("agent_files")
        shipped = [name for name, origin in settings.agents.items() if origin == "shipped" and name in SHIPPED]
        if "agents" in given:
            given["agents"] = _written_out(given["agents"], "all", [name for name in NAMES if name in shipped])
        elif code := settings.agents.keys() - {*shipped, *files}:
            raise InputError(
                f"{self._path} includes the agent {min(code)!r}, which is code, and a baseline never runs code by "
                f"itself. Name all of its agents again: {', '.join(settings.agents)}."
            )
        try:
            if "agents" not in given:
                given["agents"] = {name: load(files[name]) if name in files else name for name in settings.agents}
            recorded["solver"] = settings.solver
            if "current" not in settings.agents:  # it would be entered as the yardstick
                recorded["against"] = YARDSTICK
            design = Design.of(**recorded | given, replay=settings.scenarios if recorded["edition"] == 1 else None)
        except InputError as error:
            raise InputError(f"Cannot rerun {self._path}: {error}") from None
        if changed := differences(_comparable(settings.model_dump()), _comparable(design.settings)):
            hint = "\nAgents are known by name. In Python, a dict names them." if "\n  agents." in changed else ""
            raise InputError(f"{self._path} was made on other settings. Use those, or save a new one.{changed}{hint}")
        return design

    def rules(
        self, tolerance: float | None = None, gain_tolerance: float | None = None, paired: bool | None = None
    ) -> verdict.Rules:
        """The recorded rules, with any that are given in their place."""
        verdict.check_tolerances(tolerance, gain_tolerance)
        given = verdict.Rules(tolerance, gain_tolerance, paired)._asdict()  # type: ignore[arg-type]
        rules = verdict.Rules(*(getattr(self._file, key) if value is None else value for key, value in given.items()))
        if rules.paired:
            _check_pairs(self._profits(by_episode=True))
        return rules

    def _profits(self, by_episode: bool) -> verdict.Profits:
        means, episodes = self._file.profit, self._file.episode_profits
        if by_episode and episodes is None:
            raise InputError(f"{self._path} holds no profits by episode, which a paired check needs. Save it again.")
        profits: verdict.Profits = {}
        for scenario, agents in means.items():
            for agent, mean in agents.items():
                runs = (episodes or {}).get(scenario, {}).get(agent, []) if by_episode else [[mean]]
                is_whole = len({len(run) for run in runs}) == 1 and len(runs[0])
                if not is_whole or not math.isclose(np.mean(runs), mean, rel_tol=1e-9, abs_tol=1e-6):
                    raise InputError(f"{self._path} is damaged: {agent}'s episodes on {scenario} do not give its mean.")
                profits.setdefault(scenario, {})[agent] = np.array(runs)
        return profits

    def judge(self, results: Results, rules: verdict.Rules) -> verdict.Verdict:
        before, now = self._profits(rules.paired), _episode_profits(results)
        for scenario, agents in now.items() if rules.paired else ():
            for agent in agents.keys() & before.get(scenario, {}).keys():
                if (then := before[scenario][agent].shape) != agents[agent].shape:
                    raise InputError(
                        f"{self._path} has {then[0]} runs of {then[1]} episodes for {agent}. Give as many."
                    )
        found = verdict.judge(before, now, rules, has_failures=bool(results.failures))
        then_used, now_used = self._file.versions, results.summary["versions"]
        others = [
            f"{name} {was} (now {now_used[name]})" for name, was in then_used.items() if now_used.get(name, was) != was
        ]
        note = f"The baseline was made with other versions, which can move profits: {', '.join(others)}."
        return found._replace(table=f"{found.table}\n{note}", other_versions=tuple(others)) if others else found


def _as_given(value: Any) -> Any:
    return math.inf if value == "inf" else value


def _written_out(given: Any, word: str, members: Sequence[str]) -> Any:
    """The agents or scenarios, with the word for a set as a baseline's members of it: a later release may add some."""
    listed = [given] if isinstance(given, str) else given
    if not isinstance(listed, list | tuple):
        return given
    return [each for item in listed for each in (members if isinstance(item, str) and item == word else [item])]


def _comparable(settings: dict[str, Any]) -> dict[str, Any]:
    """An agent is known by its name alone, since what it does is the thing under test."""
    return settings | {"agents": dict.fromkeys(settings["agents"])}


def assert_no_regression(
    baseline: str | os.PathLike[str],
    agents: Any = None,
    scenarios: Any = None,
    *,
    demand: Any = None,
    solver: Any = None,
    tolerance: float | None = None,
    jobs: int = 1,
    gain_tolerance: float | None = None,
    paired: bool | None = None,
    timeout: float | None = None,
    forecaster: Any = None,
    time_limit: float | None = None,
) -> None:
    """For pytest: run the baseline's benchmark again, and raise `AssertionError` if a mean profit has fallen.

    Pass again whatever was code or a Python object when the baseline was saved. The rest is in the file.

    Args:
        baseline: The file that `save_baseline` or `--save-baseline` wrote.
        agents, scenarios, demand, solver, jobs, timeout, forecaster, time_limit: As for `benchmark`.
        tolerance, gain_tolerance, paired: As for `save_baseline`. By default they are the baseline's.
    """
    __tracebackhide__ = True
    recorded = Baseline(baseline)
    rules = recorded.rules(tolerance, gain_tolerance, paired)
    design = recorded.design(
        agents=agents, scenarios=scenarios, demand=demand, solver=solver, forecaster=forecaster, time_limit=time_limit
    )
    results = runner.run(design, jobs=jobs, timeout=timeout)
    found = recorded.judge(results, rules)
    if not found.passed:
        lines = [f"Profit does not hold up against {baseline}.", found.table, *tables.failures(results.summary)]
        raise AssertionError("\n".join(lines))
