"""`scm-env tune`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from scm_agents import AnnealedFuzzy, Training, save
from scm_agents.policies.fuzzy import LABELS
from scm_bench.cli import options
from scm_bench.design.cases import make_case
from scm_bench.execution.progress import progress_bar
from scm_bench.report import tables
from scm_env.files import stored
from scm_env.scenario.schema import Scenario


@options.reads_demand
def tune(
    reading: options.Reading,
    scenario: options.Scenario = "paper",
    out: Annotated[Path, Option(metavar="FILE", help="Where to save the agent.")] = Path("tuned.json"),
    moves: Annotated[int | None, Option(metavar="N", help="[default: 10,000, or 40 if a MILP needs HiGHS]")] = None,
    episodes: Annotated[int, Option(metavar="N", help="Training episodes.")] = 64,
    seed: Annotated[int, Option(metavar="N", help="Chooses the training episodes and the moves.")] = 0,
    settings: options.Settings = None,
    solver: options.Solver = "auto",
    demand: options.Demand = None,
) -> None:
    """Anneal the fuzzy table on training episodes, and save it."""
    stored.check_replaceable(out, "fuzzy-agent")
    case = make_case(Scenario.load(scenario, options.changes(settings)), demand=options.demand_file(demand, reading))
    options.say(*case.notes)
    agent = AnnealedFuzzy(moves)
    with progress_bar(True) as bars:
        report = bars.start("Annealing")
        agent.fit(Training(case.scenario, episodes=episodes, seed=seed, solver=solver, progress=report))
    if out.exists():
        options.say(f"Replacing the agent that was in {out}.")
    save(agent, out)

    for name, thresholds, table in zip(agent._controlled.names, agent.thresholds, agent.table, strict=True):
        rows = [[label, *(f"{gain:.2f}" for gain in row)] for label, row in zip(LABELS, table, strict=True)]
        peaks = ["peak / mean use", *(f"{threshold:.2f}" for threshold in thresholds)]
        print(f"{name}\n{tables.text_table(['x(t-1) ↓  x(t) →', *LABELS], [*rows, peaks])}\n")
    options.say(f"Saved {out}. To test it on episodes that it has not seen, give scm-env bench --agent {out}.")
