"""How time and memory grow: with periods, members, companies and jobs, and over many resets."""

import gc
import itertools
import tracemalloc
from collections.abc import Callable, Iterator
from typing import Any

import gymnasium as gym
import numpy as np

from scm_agents import BaseStock, Fuzzy, rollout
from scm_env import Scenario
from timing import SERIES, STORE_LEVEL, Work, ratio

PAPER = Scenario.load("paper")
Figure = tuple[str, float, str, float]  # what, its value, "≤" or "≥", the target


def vector_loop(members: int, scenario: Scenario = PAPER, episodes: int = 12, **arguments: Any) -> Work:
    """Steps that only reset are timed, but not counted."""
    env = gym.make_vec("SupplyChain-v0", members, scenario=scenario, **arguments)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(2)]
    env.reset(seed=0)

    def work() -> int:
        for step in range(episodes * (scenario.periods + 1)):
            env.step(actions[step % 2])
        return episodes * scenario.periods * members

    return work


def vector_episodes(members: int, is_seeded: bool, episodes: int = 12) -> Work:
    """Each episode follows a call of `reset`: with seeds that were never used before, or without any."""
    env, actions, first_seeds = (
        gym.make_vec("SupplyChain-v0", members),
        np.ones((members, 1)),
        itertools.count(0, members),
    )

    def work() -> int:
        for _ in range(episodes):
            env.reset(seed=next(first_seeds) if is_seeded else None)
            for _ in range(PAPER.periods):
                env.step(actions)
        return episodes * PAPER.periods * members

    return work


def fork_loop(episodes: int = 1000) -> Work:
    """A copy of a fork for each of the paper's episodes, stepped to the end and valued."""
    env: Any = gym.make("SupplyChain-v0").unwrapped
    env.reset(seed=0)
    fork, action = env.fork(), np.ones(1, np.float32)
    futures = fork.futures(episodes, PAPER.periods, np.random.default_rng(0))

    def work() -> int:
        for future in futures:
            twin = fork.copy()
            for demand in future:
                twin.step(action, demand)
            twin.stock_value()
        return episodes * PAPER.periods

    return work


def fork_simulation(sequences: int = 100, futures: int = 100) -> Work:
    """`Fork.simulate`, on the paper's 30 periods."""
    env: Any = gym.make("SupplyChain-v0").unwrapped
    env.reset(seed=0)
    fork, rng = env.fork(), np.random.default_rng(0)
    actions, demand = rng.uniform(0, 2, (sequences, PAPER.periods)), fork.futures(futures, PAPER.periods, rng)
    return lambda: fork.simulate(actions, demand)[0].size


def batch(episodes: int, threads: int, scenario: Scenario = PAPER) -> Work:
    return lambda: rollout(Fuzzy(), scenario, episodes=episodes, threads=threads).size


def store() -> Work:
    policy, scenario = BaseStock(), Scenario.load("zipkin-poisson-p4-L4")
    policy.levels = np.full((1, 2), STORE_LEVEL, float)
    return lambda: rollout(policy, scenario, episodes=SERIES, threads=1).size


def _episodes(periods: int, count: int = 1, scenario: Scenario = PAPER) -> Work:
    env = gym.make("SupplyChain-v0", scenario=scenario.with_changes({"periods": periods}))
    action = np.ones(env.action_space.shape or ())

    def work() -> int:
        for _ in range(count):
            env.reset()
            for _ in range(periods):
                env.step(action)
        return count * periods

    return work


def _in_a_row(companies: int) -> Scenario:
    """Copies of the paper's company A, each buying from the next."""
    data = PAPER.to_dict()
    model = data["company"][1]
    product, bought = model["products"]["intermediate"], model["materials"]["raw"]
    data["company"] = [
        model
        | {
            "name": f"C{i}",
            "count_backorders": True,
            "products": {f"p{i}": product | {"recipe": {f"p{i + 1}": 1.0}}},
            "materials": {f"p{i + 1}": bought if i == companies - 1 else bought | {"price": None}},
        }
        for i in range(companies)
    ]
    return Scenario(**data | {"control": ["C0"], "demand": {"p0": data["demand"]["final"]}})


def _with_lots(factor: float) -> Scenario:
    places = ("company.A.products.intermediate", "company.B.products.final")
    sizes = {"lot_size": 2.0, "job_hours": 0.5}
    return PAPER.with_changes({f"{place}.{key}": size * factor for place in places for key, size in sizes.items()})


def _time_ratio(small: Work, large: Work, repeats: int) -> float:
    return large() / small() * ratio(small, large, repeats)


def _peak_bytes(make: Callable[[], Work]) -> int:
    tracemalloc.start()
    make()()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth_over_a_million_steps(scenario: Scenario) -> float:
    work, held = _episodes(30, 3334, scenario), []
    tracemalloc.start()
    for _ in range(11):
        work()
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    return (held[-1] - held[0]) / 1000


def figures(repeats: int) -> Iterator[Figure]:
    sizes: dict[str, Callable[[int], Work]] = {
        "periods (3,000 to 30,000)": lambda n: _episodes(3000 * n),
        "members (1,024 to 10,240)": lambda n: vector_loop(1024 * n, episodes=4),
        "companies (10 to 100)": lambda n: vector_loop(128, _in_a_row(10 * n), episodes=4),
    }
    for what, make in sizes.items():
        yield f"ten times the {what}: time", _time_ratio(make(1), make(10), repeats), "≤", 12
        small, large = (_peak_bytes(lambda: make(n)) for n in (1, 10))  # noqa: B023, as each is called at once
        yield f"ten times the {what}: memory", large / small, "≤", 12
        if what.startswith("members"):
            yield "KB a member", large / 10_240 / 1000, "≤", 10
    usual, tiny = (batch(3000, 1, _with_lots(factor)) for factor in (1, 0.001))
    yield "1,000 times the jobs: time of a batch rollout", _time_ratio(usual, tiny, repeats), "≤", 3
    for name in ("paper", "multi-product"):
        yield f"KB gained over a million steps of {name}", _growth_over_a_million_steps(Scenario.load(name)), "≤", 100
