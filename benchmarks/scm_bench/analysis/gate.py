"""Guarding profit: recording a run, and checking later runs against it."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, FiniteFloat

from scm_agents import NAMES, load
from scm_bench import runner
from scm_bench.design.settings import Design, differences
from scm_bench.report import tables
from scm_bench.results import Results
from scm_env.errors import InputError
from scm_env.files import stored
from scm_env.scenario.catalogue import is_bundled

TOLERANCE = 0.01


class _Request(stored.Part):
    scenarios: list[str | None]
    episodes: int | None
    seed: int
    demand: dict[str, Any] | None
    changes: dict[str, Any]
    agent_files: dict[str, str]


class _Settings(stored.Part):
    solver: str
    agents: dict[str, Literal["shipped", "file", "code"]]
    scenarios: dict[str, dict[str, Any]]


class _BaselineFile(stored.Document):
    tolerance: Annotated[FiniteFloat, Field(ge=0, lt=1)]
    profit: dict[str, dict[str, FiniteFloat]]  # the mean, by scenario and agent
    request: _Request
    settings: _Settings


class Verdict(NamedTuple):
    passed: bool
    table: str
    rows: list[dict[str, Any]]


def save_baseline(results: Results, path: str | os.PathLike[str], tolerance: float = TOLERANCE) -> None:
    """Record a run's settings and mean profits. A later check fails if one falls by more than `tolerance` of it."""
    check_tolerance(tolerance)
    if results.failures:
        raise InputError(f"No baseline was saved, since an agent failed. {tables.failures(results.summary)[0]}")
    stored.check_replaceable(path, "baseline")
    summary, folder = results.summary, Path(path).parent
    if os.path.exists(path) and os.path.getsize(path):
        earlier = stored.read(path, "baseline", stored.Document).model_dump().get("settings")
        if changed := differences(earlier, summary["settings"]):
            warnings.warn(f"Replacing {os.fspath(path)}, which was made on other settings:{changed}", stacklevel=2)
    profit: dict[str, dict[str, float]] = {}
    for row in summary["results"]:
        profit.setdefault(row["scenario"], {})[row["agent"]] = row["profit"]["mean"]
    request = _moved(summary["request"], lambda file: Path(os.path.relpath(file, folder)).as_posix())
    content = {"tolerance": tolerance, "profit": profit, "request": request}
    stored.write(path, "baseline", content | {key: summary[key] for key in ("settings", "versions")})


def check_tolerance(tolerance: Any) -> None:
    if not isinstance(tolerance, int | float) or not 0 <= tolerance < 1:
        raise InputError(f"The tolerance is a share of profit, from 0 to below 1, such as 0.01. It is {tolerance!r}.")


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
        recorded["changes"] = {key: float(v) if v == "inf" else v for key, v in recorded["changes"].items()}
        given = {key: value for key, value in given.items() if value is not None}
        if "scenarios" not in given and None in recorded["scenarios"]:
            raise InputError(f"{self._path} was made on a Scenario object. Pass it again, as scenarios=.")
        files = recorded.pop("agent_files")
        if "agents" not in given and (code := settings.agents.keys() - {*NAMES, *files}):
            raise InputError(
                f"{self._path} includes the agent {min(code)!r}, which is code, and a baseline never runs code by "
                f"itself. Name all of its agents again: {', '.join(settings.agents)}."
            )
        try:
            if "agents" not in given:
                given["agents"] = {name: load(files[name]) if name in files else name for name in settings.agents}
            recorded["solver"] = settings.solver
            design = Design.of(**recorded | given, replay=settings.scenarios)
        except InputError as error:
            raise InputError(f"Cannot rerun {self._path}: {error}") from None
        if changed := differences(_comparable(settings.model_dump()), _comparable(design.settings())):
            hint = "\nAgents are known by name. In Python, a dict names them." if "\n  agents." in changed else ""
            raise InputError(f"{self._path} was made on other settings. Use those, or save a new one.{changed}{hint}")
        return design

    def judge(self, results: Results, tolerance: float | None = None) -> Verdict:
        tolerance = self._file.tolerance if tolerance is None else tolerance
        now = {(row["scenario"], row["agent"]): row["profit"]["mean"] for row in results.summary["results"]}
        rows, cells = [], []
        for scenario, agents in self._file.profit.items():
            for agent, before in agents.items():
                after = now.get((scenario, agent))
                passed = after is not None and after >= before - (tolerance + 1e-12) * abs(before)
                rows.append({"scenario": scenario, "agent": agent, "baseline": before, "now": after, "passed": passed})
                money = f",.{tables.decimals_for(before)}f"
                change = tables.figure(
                    (after - before) / abs(before) if before and after is not None else None, "+z.2%"
                )
                verdict = "ok" if passed else "FAILED" if after is None else "FELL"
                cells.append([scenario, agent, format(before, money), tables.figure(after, money), change, verdict])
        passed = all(row["passed"] for row in rows) and not results.failures
        table = tables.text_table(["scenario", "agent", "baseline", "now", "change", "verdict"], cells, left=2)
        outcome = "passed" if passed else "FAILED"
        return Verdict(passed, f"{table}\n\nCheck {outcome}: the tolerance is a fall of {100 * tolerance:g}%.", rows)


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
) -> None:
    """For pytest: run the baseline's benchmark again, and raise `AssertionError` if a mean profit has fallen.

    Pass again whatever was code or a Python object when the baseline was saved. The rest is in the file.
    """
    __tracebackhide__ = True
    if tolerance is not None:
        check_tolerance(tolerance)
    recorded = Baseline(baseline)
    results = runner.run(recorded.design(agents=agents, scenarios=scenarios, demand=demand, solver=solver), jobs=jobs)
    verdict = recorded.judge(results, tolerance)
    if not verdict.passed:
        lines = [f"Profit does not hold up against {baseline}.", verdict.table, *tables.failures(results.summary)]
        raise AssertionError("\n".join(lines))
