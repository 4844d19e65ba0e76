"""`scm-env scenario`."""

import os
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any

from typer import Argument, Option

from scm_bench.cli import options
from scm_bench.design.cases import SUITE
from scm_bench.report.tables import text_table
from scm_env import InputError, Scenario
from scm_env.internals import (
    NEGOTIATION,
    NEGOTIATION_AND_SEARCH,
    SEARCH,
    SHORTCUT,
    SOLVER,
    STOCKING,
    DemandModel,
    Planners,
    Series,
    Terms,
    advice,
    as_planned,
    bundle,
    makers,
    mean_demand,
    mean_flows,
    obstacle,
    published,
    rounded,
    stored,
    turn_order,
)

_MOST_DRAWN = 20
_PLANNERS = {
    SHORTCUT: "the exact shortcut: one product, constant terms",
    STOCKING: "the exact shortcut for an item that is only stocked",
    SEARCH: "the exact search",
    NEGOTIATION: "the negotiation, which gives a good plan and its gap",
    NEGOTIATION_AND_SEARCH: "the negotiation, and then the search",
    SOLVER: "the MILP solver",
}


@options.reads_demand
def scenario(
    file_options: options.FileOptions,
    source: Annotated[str | None, Argument(metavar="[NAME|FILE]", help="The scenario to check or write out.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="Write a bundled scenario or a draft here.")] = None,
    settings: options.Settings = None,
    products: Annotated[
        Path | None, Option(metavar="TABLE", help="Draft a plant from its products, or with purchase_price a shop.")
    ] = None,
    recipes: Annotated[Path | None, Option(metavar="TABLE", help="Its product, material and quantity rows.")] = None,
    hours: Annotated[float | None, Option(metavar="H", help="Its working hours in a period.")] = None,
    demand: Annotated[Path | None, Option(metavar="FILE", help="The export of its sales.")] = None,
    past: Annotated[
        str | None, Option(metavar="N", help="The sales to learn from: periods, a share (0.5), or period 1's date.")
    ] = None,
    cycle: Annotated[
        int | None, Option(metavar="N", min=0, help="Periods in a season, if not the calendar's. 0 for none.")
    ] = None,
    in_stock: Annotated[
        Path | None, Option(metavar="FILE", help="When each item was on the shelf, laid out like the sales.")
    ] = None,
    lost_sales: Annotated[bool, Option("--lost-sales", help="Its customers do not wait.")] = False,
    make_to_stock: Annotated[
        bool, Option("--make-to-stock", help="It must make its products before it sees their demand.")
    ] = False,
) -> None:
    """List the bundled scenarios, write one out, draft one from your tables, or check your own."""
    if settings and (out or not source):
        raise InputError("--set goes with a scenario to check. To keep a change, edit the file.")
    if out and os.path.lexists(out):
        raise InputError(f"{out} already exists, and was left as it is. Choose another name.")
    choices = {"hours": hours, "past": _past(past), "cycle": cycle}
    choices |= {"lost_sales": lost_sales or None, "make_to_stock": make_to_stock or None}
    choices = {key: value for key, value in choices.items() if value is not None}
    if products or recipes or demand or in_stock or choices:
        sales = options.demand_file(demand, file_options)
        if source or not (products and sales and out):
            raise InputError("A draft takes --products TABLE, --demand FILE and --out FILE, and no other scenario.")
        _write_draft(products, recipes, sales | ({"in_stock": str(in_stock)} if in_stock else {}), choices, out)
    elif out:
        _write_bundled(source or "paper", out)
    elif source:
        checked = Scenario.load(source, options.changes(settings))
        print(_drawing(checked), flush=True)
        _remark(checked, checked.notes)
    else:
        rows = [[name, "yes" if name in SUITE else "", _title(name)] for name in bundle.bundled_names()]
        print(text_table(["name", "in the suite", "what it is"], rows, left=3))
        options.say("", "To start your own: scm-env scenario paper --out mine.toml")


def _title(name: str) -> str:
    first, *others = bundle.entries(name).values()
    family = f" {len(others) + 1} of them, such as {first.name}." if others else ""
    return first.template.splitlines()[0].removeprefix("# ") + family


def _remark(chain: Scenario, notes: Sequence[str]) -> None:
    options.say(*(f"Note: {note}" for note in notes), *(f"Warning: {sentence}" for sentence in advice(chain)))


def _write_bundled(name: str, out: Path) -> None:
    if not (entry := bundle.find(name)):
        raise InputError(f"Unknown bundled scenario {name!r}. {bundle.suggestion(name)}")
    stored.write_atomically(out, entry.text.encode())
    options.say(f"Wrote {out}. Edit it, then check it with: scm-env scenario {out}")


def _past(text: str | None) -> int | float | str | None:
    for number in (int, float):
        with suppress(TypeError, ValueError):
            return number(text)  # type: ignore[arg-type]
    return text


def _write_draft(
    products: Path, recipes: Path | None, sales: options.FileOptions, choices: dict[str, Any], out: Path
) -> None:
    from scm_env.internals import Choices, as_toml, draft

    drafted = draft(out.stem, products, recipes, sales, Choices(**choices))
    stored.write_atomically(out, as_toml(drafted, out.parent).encode())
    chain, period = drafted.scenario, drafted.period
    _remark(chain, drafted.notes)
    options.say(
        f"Wrote {out}: {len(chain.demand):,} product(s), with {chain.past:,} {period}s of past and {chain.periods:,} "
        f"to play. Hours, lead times and the costs of holding and shortage are by the {period}.",
        f"A lead_time is the {period}s from order to delivery, plus 1. The column lead_time_days takes days instead.",
        f"Read the file through, then compare the agents on it with: scm-env bench --scenario {out} --out report",
    )


def _drawing(chain: Scenario) -> str:
    """The companies from the customers upstream, with the mean flow on each link."""
    maker, demand, (flow, use) = makers(chain.company), mean_demand(chain), mean_flows(chain)
    past = chain.past or 0
    since = f" from {chain.dates[past]}" if chain.dates and past < len(chain.dates) else ""
    span = f", after a past of {past:,}. Flows are its latest means" if past else ". Flows are means over those periods"
    lines = [f"{chain.name} is valid: {chain.periods:,} periods{since}{span}."]
    if figures := published(chain):
        per = "a period" if figures.long_run else "in all"
        lines += [f"Published cost: {figures.cost:,g} {per} ({figures.standing}). {figures.source}."]
    lines += ["", "customers"]
    lines += _branches(
        _first(
            [
                f"{name} ◄── {maker[name].name}: {rounded(demand[name])} ({_kind(model, past + chain.periods)})"
                for name, model in chain.demand.items()
            ]
        )
    )
    planners = _planners(chain)
    for company in turn_order(chain.company):
        made = ", ".join(_first([f"{rounded(flow[name])} {name}" for name in company.products]))
        verb = "passes on" if company.only_stocks else "makes"
        lines += ["", f"{company.name}{' (controlled)' * (company.name in chain.control)} {verb} {made}"]
        bought = [
            f"{link.name} ◄── {maker[link.buys].name if link.buys in maker else 'outside'}: "
            f"{rounded(use[company.name, link.material]) if link.is_own else 'a further source'}, {_terms(link.terms)}"
            for link in company.links
        ]
        lines += _branches([*(f"planner: {planner}" for planner in planners[company.name]), *_first(bought)])
    return "\n".join(lines)


def _planners(chain: Scenario) -> dict[str, list[str]]:
    """The planner of each company, or those of an assortment's items."""
    planners, found = Planners(chain), defaultdict[str, dict[int, str]](dict)
    for company in as_planned(chain):
        planner = planners.choose(company).planner
        if planner not in found[company.name]:
            is_limited = planner == SEARCH and company.node_limit
            words = f"the search, cut off at {company.node_limit:,} nodes" if is_limited else _PLANNERS[planner]
            reason = obstacle(chain, company)
            found[company.name][planner] = f"{words}, as {reason}" if reason else words
    return {name: list(each.values()) for name, each in found.items()}


def _kind(model: DemandModel, periods: int) -> str:
    if isinstance(model, Series) and len(model.values) > periods:
        return f"series; all its {len(model.values):,} periods average {rounded(fmean(model.values))}"
    return str(dict(model)["kind"])


def _terms(terms: Terms) -> str:
    keys = ("order_delay", "order_cost", "min_order", "order_multiple")
    given = "".join(f", {key} {rounded(value)}" for key in keys if (value := getattr(terms, key)))
    return f"lead time {terms.lead_time}{' (random)' * bool(terms.lead_time_chances)}{given}"


def _first(items: list[str]) -> list[str]:
    return items if len(items) <= _MOST_DRAWN else [*items[:_MOST_DRAWN], f"and {len(items) - _MOST_DRAWN:,} more"]


def _branches(items: list[str]) -> list[str]:
    return [f"  {'└' if i == len(items) else '├'}─ {item}" for i, item in enumerate(items, 1)]
