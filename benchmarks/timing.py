"""The things that `speed.py` times. Each is a function that does a batch of steps and returns how many.

Run as a script, in a peer's own virtual environment, it prints one timing of that peer for each line read.
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

Work = Callable[[], int]
SERIES, PERIODS = 1000, 1000  # of a batch
STORE_LEVEL = 25  # the best base stock for Zipkin's Poisson problem with p = 4 and L = 4


def rate(work: Work) -> float:
    """Steps a second."""
    began = time.perf_counter()
    return work() / (time.perf_counter() - began)


def ratio(first: Work, second: Work, repeats: int) -> float:
    """The first's rate over the second's: the median of rounds that time both in turn. One more round warms up."""
    return statistics.median([rate(first) / rate(second) for _ in range(repeats + 1)][1:])


def step_loop(env: Any, steps: int) -> Work:
    """A user's loop, resets included, on random actions that were drawn beforehand."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(steps)]

    def work() -> int:
        env.reset(seed=0)
        for action in actions:
            _, _, terminated, truncated, _ = env.step(action)
            if terminated or truncated:
                env.reset()
        return steps

    return work


def gym_invmgmt() -> Work:
    """Its Serial-v0, with the distributor taken out so that two stages hold stock."""
    yaml, peer = import_module("yaml"), import_module("gym_invmgmt")
    chain = yaml.safe_load((Path(str(peer.__file__)).parent / "topologies" / "serial.yaml").read_text("utf-8"))
    chain["nodes"] = [node for node in chain["nodes"] if node["id"] != 2]
    chain["edges"] = [edge | {"from": 3} if edge["from"] == 2 else edge for edge in chain["edges"] if edge["to"] != 2]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "two.yaml").write_text(yaml.safe_dump(chain), "utf-8")
        make = import_module("gymnasium").make
        return step_loop(make("GymInvMgmt/Serial-v0", scenario="custom", config_path=f"{folder}/two.yaml"), 1500)


def or_gym_inventory() -> Work:
    kind = import_module("or_gym_inventory.inventory_management").InvManagementBacklogEnv
    env = kind(I0=[100, 100], r=[1.5, 1.0, 0.75], k=[0.1, 0.075, 0.05], h=[0.15, 0.1], c=[100, 90], L=[1, 1])
    return step_loop(env, 3000)


def deepbullwhip() -> Work:
    """Its demand and first forecasts are made beforehand, as its interface has it."""
    peer = import_module("deepbullwhip")
    chain = peer.VectorizedSupplyChain([peer.EchelonConfig(name, 1, 0.5, 1.0) for name in "BA"])
    demand = np.random.default_rng(0).normal(10, 1, (SERIES, PERIODS))
    forecasts = np.full_like(demand, 10), np.ones_like(demand)

    def work() -> int:
        chain.simulate(demand, *forecasts)
        return demand.size

    return work


def dynaplex() -> Work:
    """Zipkin's problem with p = 4 and L = 4, under base stock with no cap. It draws its demand as it goes."""
    peer, store = import_module("dynaplex"), import_module("dynaplex.models.lost_sales")
    problem = store.LostSalesMDP(4.0, 1.0, 4, peer.DiscreteDist.poisson(5.0), bound_order_size_to_max_system_inv=True)
    runs = {"number_of_trajectories": SERIES, "warmup_time": 100, "horizon": PERIODS}
    comparer = peer.PolicyComparer(problem, **runs, workers=1, checks=False)
    policy = store.BaseStockPolicy(problem, STORE_LEVEL)

    def work() -> int:
        comparer.assess(policy)
        return SERIES * (100 + PERIODS)

    return work


PEERS = {
    "gym-invmgmt": ("0.2.1", gym_invmgmt, "two stages: moves and prices the flows that the action names"),
    "or-gym-inventory": ("1.0.0", or_gym_inventory, "two stages: moves and prices the orders that the action names"),
    "deepbullwhip": ("0.4.1", deepbullwhip, "two stages: an order-up-to formula over 1,000 series in NumPy"),
    "dynaplex": ("1.14.1", dynaplex, "the same store and rule, compiled, on one core"),
}

if __name__ == "__main__":
    answers, sys.stdout = sys.stdout, sys.stderr  # some peers print as they load
    peer_work = PEERS[sys.argv[1]][1]()
    for _ in sys.stdin:
        print(rate(peer_work), file=answers, flush=True)
