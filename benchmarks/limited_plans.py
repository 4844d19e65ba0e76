"""Plans under a node limit against the proved optimum: python benchmarks/limited_plans.py [--plans 3000]

Random chains with every key are played on random gains. In each turn HiGHS solves the literal MILP, and then solves it
again with today's jobs, shipments and proposals fixed. Two plans are judged so: the negotiation's own, whose cost must
be attainable and whose bound must hold, and the one that the environment plays, which the search may improve.
"""

import argparse
import time
import warnings
from collections.abc import Iterator
from itertools import chain as joined
from itertools import count
from typing import NamedTuple

import numpy as np
import pulp

from agreement import literal, plan_in, played_turns
from random_chains import random_chain
from scm_bench.report.tables import text_table
from scm_env import Scenario, SolverError
from scm_env.engine.episodes import World
from scm_env.planning.milp import solvers
from scm_env.planning.milp.problem import Plan, Problem, read_problem
from scm_env.planning.milp.scaling import Scaled
from scm_env.planning.milp.statement import Milp
from scm_env.planning.negotiation import memory, planner
from scm_env.records import NEGOTIATION, NEGOTIATION_AND_SEARCH, SEARCH, Model, State
from scm_env.scenario.difficulty import NODE_LIMIT

PLANNERS = {NEGOTIATION: "negotiation", NEGOTIATION_AND_SEARCH: "negotiation and search", SEARCH: "search"}
SECONDS_A_PLAN = 2.0  # after which HiGHS has proved no optimum, and the plan is left out
_SLACK = 1e-7  # within which a shipment or a proposal is fixed, in the scaled problem
_NOISE = 1e-5  # of a job's money, by which two solutions of one problem may differ


class Verdict(NamedTuple):
    """Shares of the objective, as the `gap` is."""

    alone: float  # by which the negotiation's whole plan falls short
    played: float  # by which the best plan that begins as the played one does falls short
    gap: float  # that the environment states
    planner: int
    fault: str


def best_profit(problem: Problem, today: Plan | None = None) -> float:
    """The optimum of Eq. 1, among the plans that begin as `today` does if that is given. It is -inf if none does."""
    profit = _solved(literal(problem), today)
    if np.isnan(profit):  # ample hours make a switch's bound so large that it is lost in HiGHS's rounding
        profit = _solved(problem, today)
    if np.isnan(profit):
        raise SolverError("HiGHS lost a set-up or an order in its rounding.")
    return profit


def _solved(problem: Problem, today: Plan | None) -> float:
    scaled = Scaled(problem)
    milp = Milp(scaled.problem)
    if today:
        units = scaled.restore(Plan(*([1.0] * len(part) for part in today)))
        variables = [*(n[0] for n in milp.jobs), *milp.shipments, *joined(*milp.proposals)]
        for variable, value, unit in zip(variables, joined(*today), joined(*units), strict=True):
            milp.lp += variable >= value / unit - _SLACK
            milp.lp += variable <= value / unit + _SLACK
    try:
        solvers.solve(milp.lp, solvers.highs(), time.monotonic() + SECONDS_A_PLAN)
    except SolverError:
        if milp.lp.status == pulp.LpStatusInfeasible:
            return -np.inf
        raise
    if any((switch.varValue or 0) < 0.5 and (amount.varValue or 0) > _NOISE for switch, amount in milp.switches):
        return np.nan
    profit = sum(weight * (variable.varValue or 0.0) for variable, weight in milp.profit.items())
    return profit * problem.job_money / scaled.problem.job_money


def judge(model: Model, state: State, played: Plan, gap: float) -> Verdict:
    """`state` waits for its plan."""
    problem, company = read_problem(model, state), model.companies[state.clock[0].turn]
    room = memory.lend(planner.memory_needed(model, company), np.inf)
    planner.plan(model, state, room)
    head, own = memory.head_of(room), plan_in(model, state, company)
    optimum, from_own = best_profit(problem), best_profit(problem, own)
    from_played = from_own if played == own else best_profit(problem, played)
    noise = _NOISE * problem.job_money + 1e-9 * abs(optimum)

    def shortfall(profit: float) -> float:
        return (optimum - profit) / max(abs(optimum), abs(profit)) if optimum - profit > noise else 0.0

    faults = {
        "infeasible": -np.inf in (from_own, from_played),
        "its stated cost cannot be reached": from_own < -head.cost - noise,
        "its bound is false": optimum > -head.bound + noise,
        "the gap does not cover": shortfall(from_played + noise) > gap,
    }
    fault = next((name for name, holds in faults.items() if holds), "")
    return Verdict(shortfall(-head.cost), shortfall(from_played), gap, int(company.planner), fault)


def verdicts(scenario: Scenario, seed: int, node_limit: int = NODE_LIMIT) -> Iterator[Verdict]:
    """For each turn of an episode that is not on a shortcut."""
    with warnings.catch_warnings(action="ignore"):
        scenario = scenario.with_changes({f"company.{each.name}.node_limit": node_limit for each in scenario.company})
        world, paused = World(scenario), World(scenario, "highs").chain
    model = world.chain.model
    for company, waiting, state in played_turns(world, paused, seed):
        if company.planner in PLANNERS:
            played, gap = plan_in(model, state, company), state.ledgers[company.ledger].gap
            try:
                yield judge(model, world.chain.state(waiting), played, gap)
            except TimeoutError:
                return


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plans", type=int, default=3000)
    parser.add_argument("--seed", type=int, default=0, help="of the first chain")
    arguments = parser.parse_args()
    found: list[Verdict] = []
    for seed in count(arguments.seed):
        for number, verdict in enumerate(verdicts(random_chain(seed), seed)):
            found.append(verdict)
            if verdict.fault:
                print(f"Chain {seed}, plan {number}: {verdict}", flush=True)
        if len(found) >= arguments.plans:
            break
    faults = sum(bool(verdict.fault) for verdict in found)
    print(f"{len(found):,} plans of {seed + 1 - arguments.seed:,} chains, {faults} with a fault.")
    rows = [_summary("the negotiation's whole plan", [each.alone for each in found])]
    for kind, name in PLANNERS.items():
        rows.append(_summary(f"played, by {name}", [each.played for each in found if each.planner == kind]))
        rows.append(_summary("  its stated gap", [each.gap for each in found if each.planner == kind]))
    print(text_table(["shortfall", "plans", "none", "mean", "99th percentile", "worst"], rows))
    raise SystemExit(faults > 0)


def _summary(name: str, shares: list[float]) -> list[str]:
    figures = np.mean(np.equal(shares, 0)), np.mean(shares), np.quantile(shares, 0.99), max(shares)
    return [name, f"{len(shares):,}", *(f"{figure:.2%}" for figure in figures)]


if __name__ == "__main__":
    main()
