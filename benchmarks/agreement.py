"""The compiled planners against HiGHS, plan by plan: python benchmarks/agreement.py [--plans 20000] [--jobs N]

Random chains are played on random gains. In each turn both solve the same problem, and must agree on the jobs, the
shipments and the proposals. HiGHS solves the literal MILP, without the bounds that the search works out.
"""

import argparse
import time
import warnings
from collections import Counter
from collections.abc import Iterator
from itertools import count

import numpy as np
from joblib import Parallel, delayed

from random_chains import random_chain
from scm_env import Scenario, SolverError
from scm_env.engine import period
from scm_env.engine.chain import Chain
from scm_env.engine.episodes import World
from scm_env.planning.milp import solvers, ties
from scm_env.planning.milp.problem import Plan, Problem, read_problem
from scm_env.planning.planners import SHORTCUTS_ONLY
from scm_env.records import Model, State

SECONDS_A_PLAN = 5.0  # after which a plan is counted as unfinished, and its chain is left
_SAME = 1e-5  # quantities this close agree


def played_turns(world: World, paused: Chain, seed: int) -> Iterator[tuple[np.record, np.ndarray, State]]:
    """For each turn of one episode: the company, the state's array as it awaits the plan, and the state after it.

    `paused` is the same chain under HiGHS, and so stops before each plan.
    """
    rng, chain, states = np.random.default_rng(seed), world.chain, world.opening()
    for today in world.sampler.draw([rng])[0, :, np.newaxis]:
        shape = (1, len(chain.layout.controlled))
        gains = np.where(rng.random(shape) < 0.5, 1.0, rng.uniform(0, 2, shape))
        for turn, company in enumerate(chain.model.companies):
            waiting = states.copy()
            period.play(paused.array, waiting, gains, today, turn + 1, SHORTCUTS_ONLY, 0)
            chain.play(states, gains, today, turn + 1)
            yield company, waiting[0], chain.state(states[0])


def turns(scenario: Scenario, seed: int, solver: str = "exact") -> Iterator[tuple[Model, State, Plan]]:
    """Each turn of one episode as it awaits its plan, and the plan that the compiled planner gives."""
    with warnings.catch_warnings(action="ignore"):
        world, paused = World(scenario, solver, time_limit=SECONDS_A_PLAN), World(scenario, "highs").chain
    for company, waiting, played in played_turns(world, paused, seed):
        yield paused.model, paused.state(waiting), plan_in(world.chain.model, played, company)


def plan_in(model: Model, state: State, company: np.record) -> Plan:
    products = state.products[company.first_product : company.end_product]
    proposals = state.sources["proposed"][model.sources["ledger"] == company.ledger]
    return Plan(products["jobs"].tolist(), products["shipped"].tolist(), proposals.tolist())


def plans(scenario: Scenario, seed: int, solver: str = "exact") -> Iterator[tuple[Problem, Plan]]:
    return ((read_problem(model, state), plan) for model, state, plan in turns(scenario, seed, solver))


def literal(problem: Problem) -> Problem:
    """The problem with no bound on a product's output but the hours."""
    return problem._replace(products=tuple(
        p._replace(most_output=sum(v * h / t for v, h, t in zip(p.lot_size, problem.hours, p.job_hours, strict=True)))
        for p in problem.products
    ))  # fmt: skip


def judge(problem: Problem) -> Plan:
    """HiGHS's plan. A shop's hours are so ample that its literal problem loses switches in rounding."""
    try:
        return ties.plan(literal(problem), solvers.highs(), time.monotonic() + SECONDS_A_PLAN)
    except SolverError:
        return ties.plan(problem, solvers.highs(), time.monotonic() + SECONDS_A_PLAN)


def openings_agree(scenario: Scenario) -> bool:
    """Whether the plans before the first step propose the same. After a past they can neither make nor ship."""
    with warnings.catch_warnings(action="ignore"):
        worlds = [World(scenario, solver, time_limit=SECONDS_A_PLAN) for solver in ("exact", "highs")]
    ours, theirs = (world.chain.state(world.opening()[0]).sources["proposed"] for world in worlds)
    return np.allclose(ours, theirs, rtol=0, atol=_SAME)


def compare(seed: int, most_products: int = 6) -> Counter[str]:
    """How many of a chain's plans agree, how many differ, and how many a planner did not finish."""
    counts: Counter[str] = Counter()
    scenario = random_chain(seed, most_products)
    try:
        if scenario.past and not openings_agree(scenario):
            counts["DIFFER"] += 1
            print(f"Chain {seed}: the openings differ", flush=True)
        for number, (problem, plan) in enumerate(plans(scenario, seed)):
            try:
                judged = judge(problem)
            except (TimeoutError, SolverError):
                counts["HiGHS did not finish"] += 1
                break
            agrees = np.allclose(np.concatenate(plan), np.concatenate(judged), rtol=0, atol=_SAME)
            counts[f"agree, {len(problem.products)} product(s)" if agrees else "DIFFER"] += 1
            if not agrees:
                print(f"Chain {seed}, plan {number}:\n  search {plan}\n  HiGHS  {judged}", flush=True)
    except SolverError as error:
        counts["the search did not finish"] += 1
        print(f"Chain {seed}: {error}", flush=True)
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first chain")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    total: Counter[str] = Counter()
    with Parallel(arguments.jobs) as parallel:
        for first in count(arguments.seed, 20):
            total += sum(parallel(delayed(compare)(seed) for seed in range(first, first + 20)), Counter())
            compared = sum(number for outcome, number in total.items() if "finish" not in outcome)
            print(
                f"{compared:,} plans of {first + 20 - arguments.seed:,} chains: {dict(sorted(total.items()))}",
                flush=True,
            )
            if compared >= arguments.plans:
                raise SystemExit(total["DIFFER"] > 0)


if __name__ == "__main__":
    main()
