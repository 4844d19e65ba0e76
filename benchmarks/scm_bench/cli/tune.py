"""`scm-env tune`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scm_agents import AnnealedFuzzy, storage
from scm_agents.policies.fuzzy import LABELS
from scm_agents.registry import FITTED, resolve
from scm_agents.storage import FittedNumbers
from scm_bench.cli import options
from scm_bench.design import substitution
from scm_bench.design.cases import make_case
from scm_bench.execution.progress import progress_bar
from scm_bench.report import tables
from scm_env.errors import InputError, require_choice
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.scenario.schema import Scenario


@options.reads_demand
def tune(
    reading: options.Reading,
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
) -> None:
    """Fit an agent on training episodes, and save it."""
    require_choice("agent to tune", agent, FITTED)
    if moves is not None and agent != "sa-fuzzy":
        raise InputError(f"--moves is a setting of sa-fuzzy, not of {agent}. Leave it out.")
    storage.check_replaceable(out)
    changes = options.changes(settings)
    sales = options.demand_file(demand, reading)
    case = make_case(Scenario.load(scenario, changes), demand=sales, solver=solver, time_limit=time_limit)
    options.say(*case.notes, *substitution.idle_changes(changes or {}, demand))
    policy = AnnealedFuzzy(moves) if agent == "sa-fuzzy" else resolve(agent)
    with progress_bar(True) as bars:
        report = bars.start("Annealing" if agent == "sa-fuzzy" else "Fitting")
        policy.fit(case.conditions.training(episodes=episodes, seed=seed, progress=report))
    if out.exists():
        options.say(f"Replacing the agent that was in {out}.")
    storage.save(policy, out)

    (_print_tables if agent == "sa-fuzzy" else _print_numbers)(policy.fitted_numbers())
    options.say(f"Saved {out}. To test it on episodes that it has not seen, give scm-env bench --agent {out}.")


def _print_tables(fitted: FittedNumbers) -> None:
    for name, own in fitted.items():
        rows = [[label, *(f"{gain:.2f}" for gain in row)] for label, row in zip(LABELS, own["table"], strict=True)]
        peaks = ["peak / mean use", *(f"{threshold:.2f}" for threshold in own["thresholds"])]
        print(f"{name}\n{tables.text_table(['x(t-1) ↓  x(t) →', *LABELS], [*rows, peaks])}\n")


def _print_numbers(fitted: FittedNumbers) -> None:
    rows = [[name, *(f"{number:,.10g}" for number in own.values())] for name, own in fitted.items()]
    print(tables.text_table(["material", *next(iter(fitted.values()))], rows), end="\n\n")
