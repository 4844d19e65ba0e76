"""`scm-env scenario`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scm_bench.cli import options
from scm_bench.design.cases import SUITE
from scm_bench.report.tables import text_table
from scm_env.errors import InputError
from scm_env.files import stored
from scm_env.planning.eligibility import obstacle
from scm_env.scenario import bundle, loading, network
from scm_env.scenario.advice import advice
from scm_env.scenario.schema import Scenario, mean_demand, mean_flows


def scenario(
    source: Annotated[str | None, Argument(metavar="[NAME|FILE]", help="The scenario to check or write out.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write a bundled scenario here, to start from.")] = None,
    settings: options.Settings = None,
) -> None:
    """List the bundled scenarios, write one out, or check your own."""
    if settings and (out or not source):
        raise InputError("--set goes with a scenario to check. To keep a change, edit the file.")
    if out:
        _write(source or "paper", out)
    elif source:
        checked = Scenario.load(source, options.changes(settings))
        print(_drawing(checked), flush=True)
        options.say(*(f"Warning: {sentence}" for sentence in advice(checked)))
    else:
        rows = [[name, "yes" if name in SUITE else "", _title(name)] for name in loading.bundled_names()]
        print(text_table(["name", "in the suite", "what it is"], rows, left=3))
        options.say("", "To start your own: scm-env scenario paper --out mine.toml")


def _title(name: str) -> str:
    return loading.locate(name).read_text("utf-8").splitlines()[0].removeprefix("# ")


def _write(name: str, out: Path) -> None:
    if not (entry := bundle.find(name)):
        raise InputError(f"Unknown bundled scenario {name!r}. {bundle.suggestion(name)}")
    if os.path.lexists(out):
        raise InputError(f"{out} already exists, and was left as it is. Choose another name.")
    stored.write_atomically(out, entry.text.encode())
    options.say(f"Wrote {out}. Edit it, then check it with: scm-env scenario {out}")


def _drawing(chain: Scenario) -> str:
    """The companies from the customers upstream, with the mean flow on each link."""
    maker, demand, (flow, use) = network.makers(chain.company), mean_demand(chain), mean_flows(chain)
    lines = [f"{chain.name} is valid: {chain.periods:,} periods. Flows are means a period.", "", "customers"]
    lines += _branches(
        [f"{name} ◄── {maker[name].name}: {demand[name]:,.4g} ({model.kind})" for name, model in chain.demand.items()]
    )
    for company in network.turn_order(chain.company):
        reason = obstacle(chain, company)
        planner = f"the MILP by HiGHS, as {reason}" if reason else "the exact shortcut: one product, constant terms"
        made = ", ".join(f"{flow[name]:,.4g} {name}" for name in company.products)
        lines += ["", f"{company.name}{' (controlled)' * (company.name in chain.control)} makes {made}"]
        bought = [
            f"{name} ◄── {maker[name].name if name in maker else 'outside'}: {use[company.name, name]:,.4g}, "
            f"lead time {material.lead_time}{' (random)' * bool(material.lead_time_chances)}"
            for name, material in company.materials.items()
        ]
        lines += _branches([f"planner: {planner}", *bought])
    return "\n".join(lines)


def _branches(items: list[str]) -> list[str]:
    return [f"  {'└' if i == len(items) else '├'}─ {item}" for i, item in enumerate(items, 1)]
