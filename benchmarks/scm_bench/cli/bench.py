"""`scm-env bench`."""

import json
import os
import re
from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from scm_bench import runner
from scm_bench.cli import options
from scm_bench.design.entrants import imported
from scm_bench.design.settings import Design
from scm_bench.execution.workers import WorkerError
from scm_bench.guard import gate
from scm_bench.guard.verdict import check_tolerances
from scm_bench.report import markup, tables, terminal
from scm_env import InputError
from scm_env.internals import TIME_LIMIT, require_choice, stored

_AGENT = (
    'A shipped name, "all", file.py:name, package.module:name, a tuned file or a Stable-Baselines3 zip file. '
    "NAME=A,B,C makes several training runs one agent. Repeatable. [default: the paper's; with a past, projected-stock]"
)
_DEMAND = "Run on this file's demand, with the chain scaled to its level; or on what file.py:name draws."
_FORECASTER = "Let a company plan on your forecast, as in B=file.py:name. Repeatable."
_VARY = "Try each value, as in company.*.service_level=0.95,0.98. Repeat it for a grid."
_SCENARIO = 'A bundled name, "suite", "classics" or a TOML file. Repeatable. [default: paper]'


@options.reads_demand
def bench(
    file_options: options.FileOptions,
    scenario: Annotated[list[str] | None, Option(metavar="NAME|FILE", help=_SCENARIO)] = None,
    agent: Annotated[list[str] | None, Option(metavar="NAME", help=_AGENT)] = None,
    episodes: Annotated[int | None, Option(metavar="N", help="[default: 100, or 20 of recorded demand]")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="The first episode's seed. [default: 0]")] = None,
    settings: options.Settings = None,
    solver: Annotated[str | None, Option(metavar="NAME", help="auto, exact, highs or cbc. [default: auto]")] = None,
    jobs: options.Jobs = -1,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Write CSV, JSON and HTML here, and resume from it.")
    ] = None,
    ceilings: Annotated[bool | None, Option("--ceilings/--no-ceilings", help="[default: only with --out]")] = None,
    as_json: options.Json = False,
    save_baseline: Annotated[Path | None, Option(metavar="FILE", help="Record the settings and profits.")] = None,
    check: Annotated[Path | None, Option(metavar="FILE", help="Rerun a baseline; exit 1 if profit fell.")] = None,
    tolerance: Annotated[
        float | None, Option(metavar="SHARE", help="The fall allowed: 0.05 is 5%. [default: 0.01]")
    ] = None,
    demand: Annotated[Path | None, Option(metavar="FILE", help=_DEMAND)] = None,
    against: Annotated[
        str | None, Option(metavar="AGENT", help="Compare with this agent. [default: current, or no-control]")
    ] = None,
    timeout: Annotated[
        float | None, Option(metavar="SECONDS", help="Fail your policy if a decision, or its fitting, takes longer.")
    ] = None,
    gain_tolerance: Annotated[
        float | None, Option(metavar="SHARE", help="Also check the gain over no-control, of which this share may go.")
    ] = None,
    paired: Annotated[
        bool | None, Option("--paired/--no-paired", help="Fail a check only if the fall is also more than luck.")
    ] = None,
    forecaster: Annotated[list[str] | None, Option(metavar="COMPANY=CODE", help=_FORECASTER)] = None,
    time_limit: options.TimeLimit = TIME_LIMIT,
    vary: Annotated[list[str] | None, Option(metavar="KEY=A,B", help=_VARY)] = None,
    style: Annotated[
        str | None, Option("--format", metavar="NAME", help="Print all tables as markdown or latex.")
    ] = None,
) -> None:
    """Compare agents on the same episodes, with 95% intervals."""
    stated = {"tolerance": tolerance, "gain_tolerance": gain_tolerance, "paired": paired}
    terms: dict[str, Any] = {key: value for key, value in stated.items() if value is not None}
    _check_baseline_options(save_baseline, check, terms)
    if style is not None:
        require_choice("format", style, markup.STYLES)
        if as_json or check:
            raise InputError(f"Give --format or {'--json' if as_json else '--check'}, not both.")
    asked: dict[str, Any] = {
        "agents": agent or None,
        "scenarios": scenario or None,
        "episodes": episodes,
        "seed": seed,
        "demand": _demand(demand, file_options),
        "solver": solver,
        "changes": options.changes(settings),
        "against": against,
        "forecaster": _forecasters(forecaster or []) or None,
        "time_limit": time_limit,
        "vary": options.varied(vary),
    }
    given = {key: value for key, value in asked.items() if value is not None}
    recorded = gate.Baseline(check) if check else None
    rules = recorded.rules(**terms) if recorded else None
    design = recorded.design(**given) if recorded else Design.of(**given)
    said = [f"{case.name}: {note}" for case in design.cases for note in case.notes]
    options.say(*said)

    advice = "Run the same command to resume." if out else "With --out DIR, a run can be resumed."
    try:
        results = runner.run(
            design, ceilings=ceilings, out=out, jobs=jobs, scheduler=scheduler, progress=True, timeout=timeout
        )
    except KeyboardInterrupt:
        options.say(f"Interrupted. {advice}")
        raise Exit(130) from None
    except WorkerError as error:
        raise WorkerError(f"{error} {advice}") from None

    verdict = recorded.judge(results, rules) if recorded and rules else None
    if as_json:
        outcome = {key: getattr(verdict, key) for key in ("passed", "rows", "other_versions") if verdict}
        print(json.dumps(results.summary | ({"check": outcome} if verdict else {}), indent=2))
    elif style:
        print(markup.as_markup(results.summary, style), flush=True)
    else:
        print(verdict.table if verdict else terminal.as_text(results.summary), flush=True)
    options.say(*(remark for remark in tables.remarks(results.summary) if remark not in said))
    if out:
        options.say(f"The report is {out / 'report.html'}.")
    if save_baseline and results.failures:
        options.say("No baseline was saved, since an agent failed.")
    elif save_baseline:
        gate.save_baseline(results, save_baseline, **terms)
        options.say(f"The baseline is {save_baseline}.")
    if results.failures or (verdict and not verdict.passed):
        raise Exit(1)


def _demand(name: Path | None, file_options: options.FileOptions) -> Any:
    if name is None or os.path.exists(name) or not re.fullmatch(r"(.+\.py|[\w.]{2,}):[\w.]+", str(name)):
        return options.demand_file(name, file_options)
    if file_options:
        raise InputError(f"--{next(iter(file_options))} describes a demand file, and {name} is a function.")
    return _function(str(name), "Demand")


def _forecasters(given: list[str]) -> dict[str, Any]:
    found = {}
    for text in given:
        company, _, code = text.partition("=")
        if ":" not in code or company in found:
            raise InputError(f"--forecaster takes each company once, as in B=file.py:name, not {text!r}.")
        found[company] = _function(code, "Forecaster")
    return found


def _function(name: str, what: str) -> Any:
    if not callable(function := imported(name, what)):
        raise InputError(f"{what} {name} is a {type(function).__name__}, not a function.")
    return function


def _check_baseline_options(save: Path | None, check: Path | None, terms: dict[str, Any]) -> None:
    if save and check:
        raise InputError("Give --save-baseline or --check, not both.")
    if terms and not save and not check:
        raise InputError(f"--{min(terms).replace('_', '-')} goes with --save-baseline or --check.")
    check_tolerances(terms.get("tolerance"), terms.get("gain_tolerance"))
    if save:
        stored.check_replaceable(save, "baseline")
