"""What the environments' options cost on `paper`, each beside the plain rate: python benchmarks/options.py"""

import argparse
from typing import Any

import gymnasium as gym
import numpy as np

from scaling import vector_loop
from scm_bench.report.tables import text_table
from timing import Work, ratio, step_loop

HOURS_AND_COSTS = {
    "company.A.hours": (6, 10),
    "company.B.hours": (6, 10),
    "company.A.materials.raw.price": (1.5, 2.5),
    "company.A.products.intermediate.production_cost": (0.5, 1.5),
    "company.B.products.final.holding_cost": (0.3, 0.7),
}
DEMAND = {"demand.final.sigma": (0.5, 2), "demand.final.start": (5, 15)}


def _moving_average(past: np.ndarray, periods: int) -> tuple[np.ndarray, float]:
    return np.full(periods, past[-4:].mean()), past[-4:].std(ddof=1)


# For each: its arguments, and the vector environment's episodes in one timing.
OPTIONS: dict[str, tuple[dict[str, Any], int]] = {
    'observation="items", action="relative"': ({"observation": "items", "action": "relative"}, 4),
    'info="flat"': ({"info": "flat"}, 4),
    "randomize, hours and costs": ({"randomize": HOURS_AND_COSTS}, 24),
    "randomize, the demand's numbers": ({"randomize": DEMAND}, 12),
    "randomize, a service level": ({"randomize": {"company.B.service_level": (0.8, 0.99)}}, 12),
    "demand, gamma": ({"demand": lambda rng, periods: rng.gamma(4, 3, periods)}, 1),
    "forecaster, a moving average": ({"forecaster": {"B": _moving_average}}, 1),
}


def single(**arguments: Any) -> Work:
    return step_loop(gym.make("SupplyChain-v0", **arguments), 3000)


def frames() -> Work:
    env = gym.make("SupplyChain-v0", render_mode="rgb_array")

    def work() -> int:
        env.reset(seed=0)
        for _ in range(30):
            env.step(1.0)
            env.render()
        return 30

    return work


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=5, metavar="N")
    repeats, plain, plain_vector = parser.parse_args().repeats, single(), vector_loop(1024)
    rows = [
        [
            name,
            f"{ratio(single(**arguments), plain, repeats):.2g}",
            f"{ratio(vector_loop(1024, episodes=episodes, **arguments), plain_vector, repeats):.2g}",
        ]
        for name, (arguments, episodes) in OPTIONS.items()
    ]
    print(text_table(["share of the plain rate", "single", "1,024 members"], rows), flush=True)
    print(f"\nA frame of rgb_array takes as long as {ratio(plain, frames(), repeats):,.0f} steps.")


if __name__ == "__main__":
    main()
