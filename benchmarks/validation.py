"""The environment against results from the literature: python benchmarks/validation.py

Every rule here is the published one with the published numbers, played through the public environments.
Nothing is fitted. The exit status is 1 if a figure is not reproduced.
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

import scm_env
from scm_bench.report.tables import text_table
from scm_env import Scenario
from scm_env.scenario.catalogue import Published, members, published

RUNS, PERIODS, WARM_UP = 20, 2000, 100  # of a chain
STORES = 2000  # runs of a single store, which the vector environment plays at once
ERRORS = 3.5  # standard errors allowed: a sound engine then fails some check at about 1 seed in 20
SIGNS = {"stock": 1, "dock": 1, "owed": 1, "in_transit": 1, "unseen": 1, "backlog": -1}  # in an inventory position


class Check(NamedTuple):
    published: float
    rounding: float  # the most by which printing may have changed the published figure
    measure: Callable[..., Sequence[float] | np.ndarray]  # a value for each run
    error: float = 0.0  # the published figure's standard error, if it was simulated


class Outcome(NamedTuple):
    mean: float
    error: float  # the standard error
    holds: bool


def judge(check: Check, **budget: int) -> Outcome:
    runs = np.asarray(check.measure(**budget))
    mean, error = float(runs.mean()), float(runs.std(ddof=1) / np.sqrt(len(runs))) if len(runs) > 1 else 0.0
    allowed = ERRORS * float(np.hypot(error, check.error)) + check.rounding
    return Outcome(mean, error, abs(mean - check.published) <= allowed)


def position_weights(names: Sequence[str], company: str) -> np.ndarray:
    """The weights that turn an observation into the company's inventory position."""
    kinds = [name.split(".")[-1].split("[")[0] if name.startswith(f"{company}.") else "" for name in names]
    return np.array([SIGNS.get(kind, 0) for kind in kinds], float)


def store_costs(name: str, reorder_point: float, level: float, runs: int = STORES) -> np.ndarray:
    """The cost when a store orders up to `level` from a position of `reorder_point` or less.

    It is the mean of a period, times the periods that the publication counts.
    """
    env: Any = gym.make_vec("SupplyChain-v0", runs, scenario=name, action="order", observation="full", clip=False)
    weights, periods = position_weights(env.observation_names, "store"), env.scenario.periods
    warm_up, counted = _of(name).warm_up, _of(name).parameters.get("periods_counted", 1)
    observations, costs = env.reset(seed=0)[0], np.zeros(runs)
    for period in range(periods):
        position = observations @ weights
        observations, rewards, *_ = env.step(np.where(position <= reorder_point, level - position, 0.0))
        costs -= rewards if period >= warm_up else 0.0
    return counted * costs / (periods - warm_up)


def chain_costs(chain: Scenario, echelon_levels: Sequence[float], runs: int = RUNS) -> list[float]:
    """The mean cost a period when each stage sees the period's demand, and orders up to its local level.

    In a serial chain, local levels that are the differences of echelon levels give the same policy.
    """
    env = scm_env.multi_agent(chain.with_changes({"periods": WARM_UP + PERIODS}), action="order")
    levels = dict(zip(env.possible_agents, np.diff(echelon_levels, prepend=0), strict=True))
    weights = {agent: position_weights(names, agent) for agent, names in env.observation_names.items()}
    costs = []
    for seed in range(runs):
        env.reset(seed=seed)
        for agent in env.agent_iter():
            observation, _, _, truncated, _ = env.last()
            env.step(None if truncated else max(levels[agent] - weights[agent] @ observation, 0.0))
        costs.append(-float(env.ledger().query(f"period > {WARM_UP}")["profit"].sum()) / PERIODS)
    return costs


def beer_game_cost() -> list[float]:
    """Sterman's rule with θ = 0 and α = β = 1. A step's action is the order of the week that has just ended."""
    env: Any = gym.make("SupplyChain-v0", scenario="beer-game", action="order", observation="full").unwrapped
    weights = np.array([position_weights(env.observation_names, stage) for stage in env.scenario.control])
    levels = np.array(_of("beer-game").parameters["levels"])
    observation, cost = env.reset(seed=0)[0], 0.0
    for week in range(env.scenario.periods):
        orders = np.maximum(4 + levels - weights @ observation, 0.0) if week > 4 else np.full(4, 4.0)
        observation, reward, *_ = env.step(orders)
        cost -= reward
    return [cost]


def planned_cost(name: str) -> list[float]:
    """The cost of the company's own plans, made anew in every period."""
    env: Any = gym.make("SupplyChain-v0", scenario=name).unwrapped
    env.reset(seed=0)
    return [-sum(env.step(1.0)[1] for _ in range(env.scenario.periods))]


def textbook_chain(
    mean: float, sigma: float, lead_times: Sequence[int], holding: Sequence[float], backlog_cost: float
) -> Scenario:
    """Stages from downstream, with free goods in very small units, and no safety stock."""
    companies = []
    for i, (lead_time, cost) in enumerate(zip(lead_times, holding, strict=True)):
        item = {"lead_time": lead_time, "holding_cost": cost, "shortage_cost": 0 if i else backlog_cost, "price": 0}
        source = {"purchase_price": 0} if i == len(holding) - 1 else {"buys": f"item{i + 1}"}
        companies.append({
            "name": f"stage{i}",
            "service_level": 0.5,
            "forecast": {"method": "moving-average", "window": 4, "include_today": True},
            "stocks": {f"item{i}": item | source | {"unit": mean * 1e-5}},
        })  # fmt: skip
    demand = {"item0": {"kind": "normal", "mean": mean, "sigma": sigma}}
    control = [company["name"] for company in companies]
    return Scenario(periods=WARM_UP + PERIODS, control=control, demand=demand, company=companies)


def variance_ratios(lead_time: int, runs: int = RUNS) -> list[float]:
    """The variance of one company's own orders, over that of its demand."""
    env: Any = gym.make("SupplyChain-v0", scenario=textbook_chain(100, 10, [lead_time], [1.0], 10.0)).unwrapped
    ratios = []
    for seed in range(runs):
        env.reset(seed=seed)
        for _ in range(env.scenario.periods):
            env.step(1.0)
        variances = env.history().query(f"period > {WARM_UP}")[["ordered", "demand"]].var()
        ratios.append(float(variances["ordered"] / variances["demand"]))
    return ratios


def _of(name: str) -> Published:
    figures = published(Scenario.load(name))
    assert figures is not None
    return figures


def _checks() -> Iterator[tuple[str, Check]]:
    for name in members("zipkin"):
        if "level" in (row := _of(name).parameters):
            yield name, Check(row["base_stock_cost"], 0.005, partial(store_costs, name, row["level"], row["level"]))
    row = _of("bijvank").parameters
    yield "bijvank", Check(row["s_S_cost"], 0.005, partial(store_costs, "bijvank", row["s"], row["S"]))
    for name in members("zheng-federgruen"):
        figures = _of(name)
        row = figures.parameters
        yield name, Check(figures.cost, 0.0005, partial(store_costs, name, row["s"], row["S"]))
    for name in members("de-moor"):
        if "level" in (row := _of(name).parameters):
            yield name, Check(row["base_stock_cost"], 0.5, partial(store_costs, name, row["level"], row["level"]), 0.6)
    level = _of("snyder-shen").parameters["level"]
    yield "snyder-shen-outages", Check(_of("snyder-shen").cost, 0.5, partial(store_costs, "snyder-shen", level, level))
    for name in members("shang-song"):
        figures = _of(name)
        costs = partial(chain_costs, Scenario.load(name), figures.parameters["levels"], runs=5 * RUNS)  # rare backlogs
        yield name, Check(figures.cost, 0.0005, costs)
    yield "beer-game", Check(_of("beer-game").cost, 0.0, beer_game_cost)
    for name in ("wagner-whitin", "pp08a"):
        yield name, Check(_of(name).cost, 0.0, partial(planned_cost, name))
    for lead in (1, 2):
        yield f"chen-L{lead}", Check(1 + 2 * lead / 4 + 2 * lead**2 / 4**2, 0.0, partial(variance_ratios, lead))
    # Less the holding cost of goods in transit.
    problem, example = textbook_chain(100, 15, [1, 1], [2, 1], 15), textbook_chain(5, 1, [1, 1, 2], [7, 4, 2], 37.12)
    yield "snyder-shen-problem-6.1", Check(166.27 - 100, 0.005, partial(chain_costs, problem, [123.94, 228.49]))
    yield "snyder-shen-example-6.1", Check(47.65 - 30, 0.005, partial(chain_costs, example, [6.49, 12.02, 22.71]))


CHECKS = dict(_checks())

if __name__ == "__main__":
    chosen = {name: check for name, check in CHECKS.items() if name.startswith(tuple(sys.argv[1:]) or "")}
    if not chosen:
        sys.exit(f"No check begins with {' or '.join(sys.argv[1:])}.")
    rows = []
    for name, check in chosen.items():
        mean, error, holds = judge(check)
        figures = f"{check.published:,.3f}", f"{mean:,.3f}", f"{error:.3f}", f"{mean / check.published - 1:+z.2%}"
        rows.append([name, *figures, "ok" if holds else "DIFFERS"])
    print(text_table(["check", "published", "measured", "standard error", "difference", "verdict"], rows))
    sys.exit(any(row[-1] != "ok" for row in rows))
