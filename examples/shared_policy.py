"""Train one small policy for all items on the past of a made-up assortment. Score it on the rest, and on another chain.

python examples/shared_policy.py [--items 200] [--updates 150]
"""

import argparse

import numpy as np

import scm_agents
import scm_bench
import scm_env
from scm_env import Scenario

CYCLE, PAST, REST = 13, 78, 26
ANOTHER_CHAIN = "zipkin-poisson-p9-L2"
INPUTS = ("sigma", "forecast_at_arrival", "stock", "on_order", "lead_time", "critical_ratio")
HIDDEN, NOISE, LEARNING_RATE = 6, 0.1, 0.02


def made_up_assortment(items: int, rng: np.random.Generator) -> Scenario:
    """Slow and fast sellers, with one season between them, and various margins and lead times."""
    season = 1 + 0.5 * np.sin(2 * np.pi * np.arange(PAST + REST) / CYCLE)
    demand, stocks = {}, {}
    for item in range(items):
        demand[f"item{item}"] = {"kind": "series", "values": rng.poisson(rng.lognormal(2, 0.8) * season).tolist()}
        prices = {"price": 1 + rng.uniform(0.2, 1.5), "purchase_price": 1.0, "holding_cost": 0.05, "shortage_cost": 0.0}
        stocks[f"item{item}"] = prices | {"lead_time": int(rng.integers(1, 4))}
    shop = {"name": "shop", "stocks": stocks}
    return Scenario(
        name="made-up", control=["shop"], lost_sales=True, past=PAST, cycle=CYCLE, demand=demand, company=[shop]
    )


class SharedPolicy:
    """Orders what the forecast until the arrival lacks, plus a safety stock that a small network sets."""

    observation, action = "items", "relative"

    def __init__(self, columns: tuple[str, ...], weights: np.ndarray) -> None:
        self.columns, self.weights = columns, weights  # one matrix, or in training one for each item

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        of = dict(zip(self.columns, rows.T, strict=True))
        inputs = np.column_stack([*(np.log1p(of[name]) for name in INPUTS), np.ones(len(rows))])
        hidden = np.tanh((self.weights[..., :-1] * inputs[:, np.newaxis]).sum(axis=2))
        safety_stock = (self.weights[..., -1] * hidden).sum(axis=1)
        lack = of["forecast_until_arrival"] + of["backlog"] - of["stock"] - of["on_order"]
        return np.clip(lack + safety_stock, 0, 20)


def train(past: Scenario, updates: int, rng: np.random.Generator) -> SharedPolicy:
    """An evolution strategy. Each item tries weights of its own, in both directions, on the same demand."""
    envs = scm_env.items_env(past, action="relative")

    def profits(weights: np.ndarray) -> np.ndarray:
        policy, (rows, _) = SharedPolicy(envs.observation_names, weights), envs.reset()
        total = np.zeros(envs.num_envs)
        for _ in range(past.periods):
            rows, rewards, *_ = envs.step(policy(rows))
            total += rewards
        return total

    weights = rng.normal(0, 0.3, (HIDDEN, len(INPUTS) + 2))
    for update in range(updates):
        noise = rng.standard_normal((envs.num_envs, *weights.shape))
        gains = profits(weights + NOISE * noise) - profits(weights - NOISE * noise)
        direction = np.tensordot(gains, noise, 1)
        weights += LEARNING_RATE * (1 - update / updates) * direction / direction.std()
    return SharedPolicy(envs.observation_names, weights)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--items", type=int, default=200)
    parser.add_argument("--updates", type=int, default=150)
    arguments, rng = parser.parse_args(), np.random.default_rng(0)
    scenario = made_up_assortment(arguments.items, rng)
    known = scm_agents.Training(scenario).scenario  # it ends with the past
    policy = train(known.with_changes({"past": 2 * CYCLE}), arguments.updates, rng)  # and so the rest of that is played
    agents = {"shared": policy, "projected-stock": "projected-stock"}
    results = scm_bench.benchmark(agents, [scenario, ANOTHER_CHAIN], episodes=5)
    print(results)
    raise SystemExit(bool(results.failures))
