"""The environment against results from the literature: python benchmarks/validation.py

Very small lots and ample hours turn the chain into the textbook's. Nothing here is fitted.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np

import scm_env
from scm_bench.analysis.intervals import estimate
from scm_bench.report.tables import interval, text_table

RUNS, PERIODS, WARM_UP = 20, 2000, 50


def serial_chain(
    mean: float, sigma: float, lead_times: Sequence[int], holding: Sequence[float], backlog_cost: float
) -> scm_env.Scenario:
    """Stages from downstream. Goods are free, and cost as much to hold before a stage's jobs as after."""
    companies = []
    for i, (lead_time, cost) in enumerate(zip(lead_times, holding, strict=True)):
        free = dict.fromkeys(("price", "production_cost", "safety_penalty"), 0.0)
        sizes = {"lot_size": mean * 1e-5, "job_hours": 1e-6}
        product = {"recipe": {f"item{i + 1}": 1.0}, "holding_cost": cost, "shortage_cost": 0.0 if i else backlog_cost}
        material = {"lead_time": lead_time, "holding_cost": cost, "price": 0.0 if i == len(holding) - 1 else None}
        companies.append({
            "name": f"stage{i}",
            "hours": 100.0,
            "horizon": lead_time + 1,
            "service_level": 0.5,  # no safety stock
            "forecast": {"method": "moving-average", "window": 4, "include_today": True},
            "products": {f"item{i}": product | free | sizes},
            "materials": {f"item{i + 1}": material},
        })  # fmt: skip
    demand = {"item0": {"kind": "normal", "mean": mean, "sigma": sigma}}
    control = [company["name"] for company in companies]
    return scm_env.Scenario(periods=WARM_UP + PERIODS, control=control, demand=demand, company=companies)


def variance_ratio(lead_time: int, seed: int) -> float:
    """The variance of one company's own orders, over that of its demand."""
    env: Any = gym.make("SupplyChain-v0", scenario=serial_chain(100, 10, [lead_time], [1.0], 10.0)).unwrapped
    env.reset(seed=seed)
    for _ in range(env.scenario.periods):
        env.step(1.0)
    variances = env.history().query(f"period > {WARM_UP}")[["ordered", "demand"]].var()
    return float(variances["ordered"] / variances["demand"])


def base_stock_cost(chain: scm_env.Scenario, echelon_levels: Sequence[float], seed: int) -> float:
    """The mean cost a period when each stage orders up to its local level, from its own observation.

    In a serial chain, local levels that are the differences of echelon levels give the same policy.
    """
    env = scm_env.multi_agent(chain, action="order")
    levels = dict(zip(env.possible_agents, np.diff(echelon_levels, prepend=0), strict=True))
    signs = {"stock": 1, "dock": 1, "owed": 1, "in_transit": 1, "backlog": -1}
    position = {
        agent: np.array([signs.get(name.split(".")[-1].split("[")[0], 0) for name in names])
        for agent, names in env.observation_names.items()
    }
    env.reset(seed=seed)
    for agent in env.agent_iter():
        observation, _, _, truncated, _ = env.last()
        env.step(None if truncated else max(levels[agent] - position[agent] @ observation, 0.0))
    return -float(env.ledger().query(f"period > {WARM_UP}")["profit"].sum()) / PERIODS


# For each: the published value, less the holding cost of goods in transit, and how to measure one run.
CHECKS: dict[str, tuple[float, Callable[[int], float]]] = {
    "Chen et al., L = 1: variance ratio": (1 + 2 * 1 / 4 + 2 * 1**2 / 4**2, partial(variance_ratio, 1)),
    "Chen et al., L = 2: variance ratio": (1 + 2 * 2 / 4 + 2 * 2**2 / 4**2, partial(variance_ratio, 2)),
    "Snyder and Shen, Problem 6.1: cost": (
        166.27 - 100,
        partial(base_stock_cost, serial_chain(100, 15, [1, 1], [2, 1], 15), [123.94, 228.49]),
    ),
    "Snyder and Shen, Example 6.1: cost": (
        47.65 - 30,
        partial(base_stock_cost, serial_chain(5, 1, [1, 1, 2], [7, 4, 2], 37.12), [6.49, 12.02, 22.71]),
    ),
}


def measure(name: str) -> list[float]:
    return [CHECKS[name][1](seed) for seed in range(RUNS)]


if __name__ == "__main__":
    rows = [[name, f"{value:.3f}", interval(estimate(measure(name)), 3)] for name, (value, _) in CHECKS.items()]
    print(text_table(["check", "published", "measured [95%]"], rows))
