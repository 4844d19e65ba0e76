"""What an assortment costs, from its files to a played episode.

Run as a script with a folder, it does that once, and prints its seconds and its peak memory.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import gymnasium as gym
import numpy as np

import scm_agents
from scaling import Figure
from scm_agents.fitting.rules import ORDER_UP_TO, Rule
from scm_agents.fitting.simulator import Simulator
from scm_env import Scenario
from scm_env.engine.episodes import Batch, World
from timing import Work

PERIODS, PAST = 200, 104


def write_shop(folder: Path, items: int) -> None:
    """A scenario and its sales. The items differ in size and lead time, and share a season."""
    rng = np.random.default_rng(0)
    season = 1 + 0.4 * np.sin(2 * np.pi * np.arange(PERIODS) / 52)
    sales = rng.poisson(rng.lognormal(1.5, 1.2, (items, 1)) * season)
    weeks = np.datetime64("2021-01-04") + 7 * np.arange(PERIODS)
    lines = [",".join(["item", *map(str, weeks)]), *(f"i{i},{','.join(map(str, row))}" for i, row in enumerate(sales))]
    (folder / "sales.csv").write_text("\n".join(lines), "utf-8")
    terms = "price = 5, purchase_price = 3, holding_cost = 0.05, shortage_cost = 1"
    scenario = [
        f'format = 1\ncontrol = ["shop"]\nlost_sales = true\npast = {PAST}\ncycle = 52',
        f'sales = {{ path = "sales.csv", products = {[f"i{i}" for i in range(items)]} }}',
        '[[company]]\nname = "shop"',
        *(f"stocks.i{i} = {{ {terms}, lead_time = {1 + i % 4} }}" for i in range(items)),
    ]
    (folder / "shop.toml").write_text("\n".join(scenario), "utf-8")


def load_fit_and_play(folder: Path) -> None:
    env = gym.make("SupplyChain-v0", scenario=folder / "shop.toml", action="order")
    for name in ("base-stock", "projected-stock"):
        agent, (observation, _), is_over = scm_agents.make(name, env), env.reset(seed=0), False
        while not is_over:
            observation, _, _, is_over, _ = env.step(agent(observation))


def item_periods(threads: int, items: int = 300, batches: int = 4, episodes: int = 25) -> Work:
    """Compiled rollouts of an order-up-to rule, in batches of episodes. It counts a step for each item and period."""
    item = {"price": 0, "purchase_price": 0, "holding_cost": 1, "shortage_cost": 4, "lead_time": 5}
    names = [f"i{i}" for i in range(items)]
    scenario = Scenario(
        periods=PERIODS,
        control=["shop"],
        lost_sales=True,
        demand={name: {"kind": "poisson", "mean": 5} for name in names},
        company=[{"name": "shop", "service_level": 0.5, "stocks": dict.fromkeys(names, item)}],
    )
    world, rule = World(scenario, action="order"), Rule(ORDER_UP_TO, np.tile([25.0, 25.0, np.inf], (items, 1)))
    opening = world.opening()

    def play(seed: int) -> None:
        Simulator(world.chain, Batch(opening, world.sampler.draw([np.random.default_rng(seed)], episodes))).rewards(
            rule
        )

    def work() -> int:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(play, range(batches)))
        return batches * episodes * items * PERIODS

    return work


def figures() -> Iterator[Figure]:
    """Each size runs in a process of its own. The smallest compiles what the others need."""
    measured = {}
    for items in (600, 1000, 10_000):
        with tempfile.TemporaryDirectory() as folder:
            write_shop(Path(folder), items)
            done = subprocess.run([sys.executable, __file__, folder], check=True, capture_output=True, text=True)
        measured[items] = [float(word) for word in done.stdout.split()]
    (few_seconds, few_bytes), (seconds, peak) = measured[1000], measured[10_000]
    yield "seconds to load, fit two agents on and play 10,000 items", seconds, "≤", 60
    yield "GB for that", peak / 1e9, "≤", 2
    yield "ten times the items (1,000 to 10,000): time", seconds / few_seconds, "≤", 12
    yield "ten times the items (1,000 to 10,000): memory", peak / few_bytes, "≤", 12


if __name__ == "__main__":
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        load_fit_and_play(Path(sys.argv[1]))
    bytes_a_unit = 1 if sys.platform == "darwin" else 1024
    print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_a_unit)
