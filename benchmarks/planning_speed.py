"""What planning costs in larger plants, and what a node limit loses."""

import statistics
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from scaling import PAPER, Figure
from scm_env import Scenario
from scm_env.engine.chain import Chain
from scm_env.engine.episodes import World
from scm_env.planning.search.planner import costs
from timing import Work, ratio

PLANTS = Path(__file__).parent / "plants"
PRICE_LIST = {"company.A.products.intermediate.price": [5 + 0.1 * (period % 4) for period in range(33)]}
TERMS = {
    "company.A.products.intermediate.setup_cost": 10.0,
    "company.A.materials.raw.order_cost": 8.0,
    "company.A.materials.raw.order_multiple": 5.0,
}

# Products × horizon, with set-ups and order terms under node_limit = 1000, and the most that a step may take.
SETUP_PLANTS = {
    "5x8": 300, "5x13-full": 1100, "10x12": 1500, "15x13": 2800, "15x26": 6300, "30x13": 4300, "100x13": 11_800,
}  # fmt: skip


def plant(name: str, node_limit: int | None = None) -> Scenario:
    limits = {f"company.{company}.node_limit": node_limit for company in ("plant", "parts") if node_limit}
    return Scenario.load(PLANTS / f"{name}.toml", limits)


def no_control(scenario: Scenario, episodes: int) -> Work:
    with warnings.catch_warnings(action="ignore"):
        env = gym.make("SupplyChain-v0", scenario=scenario)
    gains = np.ones(env.action_space.shape or (), np.float32)

    def work() -> int:
        for episode in range(episodes):
            env.reset(seed=None if episode else 0)
            for _ in range(scenario.periods):
                env.step(gains)
        return episodes * scenario.periods

    return work


def step_times(repeats: int, others: Iterable[Path] = ()) -> Iterator[Figure]:
    """The time of a `step` loop with no control, as a multiple of `paper`'s, which is timed just before it."""
    paper = no_control(PAPER, 200)
    for name, scenario, episodes, target in (
        ("paper with a price list", PAPER.with_changes(PRICE_LIST), 100, 3),
        ("paper with a set-up cost, an order cost and packs", PAPER.with_changes(TERMS), 100, 10),
        ("multi-product", Scenario.load("multi-product"), 100, 6),
        ("3 products", plant("3-products"), 50, 30),
        ("5 products", plant("5-products"), 10, 400),
        ("10 products", plant("10-products"), 10, 1000),
        ("20 products", plant("20-products"), 10, 5000),
        ("100 products, node_limit = 1000", plant("100-products", 1000), 3, 10_000),
        *((f"{name} with set-ups", plant(f"setups/{name}"), 1, target) for name, target in SETUP_PLANTS.items()),
        *((path.stem, Scenario.load(path), 20, 100) for path in others),
    ):
        yield f"a step of {name} / paper's", ratio(paper, no_control(scenario, episodes), repeats), "≤", target


def losses(scenario: Scenario, node_limit: int, seeds: Iterable[int]) -> Iterator[tuple[float, float]]:
    """For each plan of the first company, the share of the optimum that the limit loses, and the gap that it states."""
    world = World(scenario, "exact", time_limit=np.inf)
    exact, limited = world.chain, world.chain.for_simulation(node_limit)
    gains = np.ones((1, len(exact.layout.controlled)))

    def first_turn(chain: Chain, states: np.ndarray, today: np.ndarray) -> float:
        chain.play(states, gains, today, end_turn=1)
        workspace: Any = chain._supervisor.workspace()  # it still holds that search
        return -float(costs(workspace[1])[0])

    for seed in seeds:
        states = world.opening()
        for today in world.sampler.draw([np.random.default_rng(seed)])[0, :, np.newaxis]:
            optimum, found = first_turn(exact, states.copy(), today), first_turn(limited, states, today)
            yield (optimum - found) / max(abs(optimum), abs(found)), limited.state(states[0]).ledgers[0].gap
            limited.play(states, gains, today)


def node_limit_losses() -> Iterator[Figure]:
    for name in ("5-products-odd-hours", "10-products-odd-hours"):
        shares = [loss for loss, _ in losses(plant(name), 1000, range(100, 105))]
        yield f"% of the optimum lost at node_limit = 1000, {name}", 100 * statistics.mean(shares), "≤", 0.1
