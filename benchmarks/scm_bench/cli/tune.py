"""`scm-env tune`."""

import csv
import io
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from scm_agents import AnnealedFuzzy, BaseStock, hooks, storage
from scm_agents.fitting.recent import all_as_past
from scm_agents.policies.fuzzy import LABELS
from scm_agents.registry import FITTED, resolve
from scm_agents.storage import FittedNumbers
from scm_bench.cli import options
from scm_bench.design import substitution
from scm_bench.design.cases import make_cases
from scm_bench.design.conditions import Conditions
from scm_bench.design.items import shown_name, sold_as, source_key
from scm_bench.execution.progress import progress_bar
from scm_bench.report import tables
from scm_bench.results import as_text
from scm_env import InputError, Scenario
from scm_env.internals import TIME_LIMIT, require_choice, stored

_HEADING = "\ufeffcompany,item,source,reorder_at_or_below,order_up_to,largest_order,stock_counted\n".encode()
_IN_A_SHOP = "on hand + on order - owed to buyers, after the period's sales"
_IN_A_PLANT = "on hand + on order + built into product stock - needed for what buyers are owed, after the period's work"
_AFTER_OTHERS = ", + today's orders from the sources above"
_MOST_SHOWN = 20  # rows of fitted numbers


@options.reads_demand
def tune(
    file_options: options.FileOptions,
    scenario: options.Scenario = "paper",
    out: Annotated[Path, Option(metavar="FILE", help="Where to save the agent.")] = Path("tuned.json"),
    moves: Annotated[int | None, Option(metavar="N", help="Of sa-fuzzy. [default: up to 10,000]")] = None,
    episodes: Annotated[int, Option(metavar="N", help="Training episodes.")] = 64,
    seed: Annotated[int, Option(metavar="N", help="Chooses the training episodes and the moves.")] = 0,
    settings: options.Settings = None,
    solver: options.Solver = "auto",
    demand: options.Demand = None,
    agent: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(FITTED)}.")] = "sa-fuzzy",
    time_limit: options.TimeLimit = TIME_LIMIT,
    levels: Annotated[Path | None, Option(metavar="FILE", help="Also write the fitted levels as a CSV file.")] = None,
) -> None:
    """Fit an agent on training episodes, and save it. With a past, it is fitted on all that is recorded."""
    require_choice("agent to tune", agent, FITTED)
    if moves is not None and agent != "sa-fuzzy":
        raise InputError(f"--moves is a setting of sa-fuzzy, not of {agent}. Leave it out.")
    policy: Any = AnnealedFuzzy(moves) if agent == "sa-fuzzy" else resolve(agent)
    storage.check_replaceable(out)
    if levels:
        _check_levels(levels, out, policy, agent)
    sales = options.demand_file(demand, file_options)
    chain, notes = substitution.load_one(scenario, options.changes(settings) or {}, sales, hold_out=True)
    if chain.past:
        conditions = Conditions(all_as_past(chain), solver, time_limit=time_limit)
        notes += [*conditions.scenario.notes, f"It is fitted on all {conditions.scenario.past:,} recorded periods."]
    else:
        [case] = make_cases(Conditions(chain, solver, time_limit=time_limit))
        conditions, notes = case.conditions, notes + case.notes
    options.say(*dict.fromkeys(notes))
    with progress_bar(True) as bars:
        report = bars.start("Annealing" if agent == "sa-fuzzy" else "Fitting")
        hooks.prepare(policy, conditions.training(episodes=episodes, seed=seed, progress=report))
    if out.exists():
        options.say(f"Replacing the agent that was in {out}.")
    storage.save(policy, out)

    companies = [company.name for company in chain.company]
    products = {name for company in chain.company if company.only_stocks for name in company.products}
    shown = {shown_name(name, companies, products): own for name, own in policy.fitted_numbers().items()}
    (_print_tables if agent == "sa-fuzzy" else _print_numbers)(shown)
    if levels:
        stored.write_atomically(levels, _levels_as_csv(policy, conditions.scenario))
        options.say(f"Wrote the levels to {levels}. Its last column says what stock they count.")
    unseen = "later sales" if conditions.scenario.past else "episodes that it has not seen"
    options.say(f"Saved {out}. To test it on {unseen}, give scm-env bench --agent {out}.")


def _check_levels(path: Path, out: Path, policy: Any, agent: str) -> None:
    if not isinstance(policy, BaseStock):
        raise InputError(f"{agent} has no fixed levels to write. Tune base-stock, s-S or capped-base-stock.")
    if path.resolve() == out.resolve():
        raise InputError("--levels and --out name the same file. Give the levels one of their own.")
    if path.is_dir() or (path.exists() and path.stat().st_size and not path.read_bytes().startswith(_HEADING)):
        raise InputError(f"{path} holds something other than levels. It was left as it is: choose another name.")


def _levels_as_csv(policy: BaseStock, scenario: Scenario) -> str:
    """A row for each entry of the action. A company that only stocks has its items under the names that it sells."""
    text, fitted = io.StringIO(), policy.fitted_numbers()
    writer = csv.writer(text, lineterminator="\n")
    for company in (company for company in scenario.company if company.name in scenario.control):
        sold = sold_as(company)
        counted = _IN_A_SHOP if sold else _IN_A_PLANT
        for link in company.links:
            row = fitted[f"{company.name}.{link.name}"]
            names = [as_text(name) for name in (company.name, sold.get(link.material, link.material), source_key(link))]
            numbers = [f"{row[key]:.10g}" if key in row else "" for key in ("s" if "s" in row else "S", "S", "cap")]
            writer.writerow([*names, *numbers, counted if link.is_own else counted + _AFTER_OTHERS])
    return _HEADING.decode() + text.getvalue()


def _print_tables(fitted: FittedNumbers) -> None:
    for name, own in fitted.items():
        rows = [[label, *(f"{gain:.2f}" for gain in row)] for label, row in zip(LABELS, own["table"], strict=True)]
        peaks = ["peak / mean use", *(f"{threshold:.2f}" for threshold in own["thresholds"])]
        print(f"{name}\n{tables.text_table(['x(t-1) ↓  x(t) →', *LABELS], [*rows, peaks])}\n")


def _print_numbers(fitted: FittedNumbers) -> None:
    rows = [[name, *(f"{number:,.10g}" for number in own.values())] for name, own in fitted.items()]
    more = tables.and_more(len(rows), _MOST_SHOWN)
    print(tables.text_table(["material", *next(iter(fitted.values()))], rows[:_MOST_SHOWN]) + more, end="\n\n")
