"""How close the fitted agents come to the published optima.

    python benchmarks/optima.py [--only TEXT] [--episodes N]

Each agent is fitted with its defaults on training seeds, and then plays fresh episodes, other ones for each problem.
A cost is for one period, after the warm-up. ± is a 95% interval; the published figures are rounded as well.
"""

import argparse
import time
from typing import Any, NamedTuple

import numpy as np

from scm_agents import PolicySearch, Training
from scm_agents.fitting.simulator import Simulator
from scm_agents.policy_search.trials import Rig
from scm_agents.registry import resolve
from scm_env import Scenario
from scm_env.engine.episodes import Episode, World
from scm_env.scenario.catalogue import Published, members, published

Z = 1.96


class Gap(NamedTuple):
    share: float  # of the published cost
    error: float  # its standard error
    seconds: float  # of CPU time, to fit


def problem(name: str) -> Published:
    found = published(Scenario.load(name))
    assert found is not None
    return found


def costs(policy: Any, name: str, seeds: range) -> np.ndarray:
    """Each episode's cost a period, played in compiled code."""
    world = World(name, action="order")
    batch = world.batch([Episode(seed) for seed in seeds])
    if isinstance(policy, PolicySearch):
        assert policy._network is not None
        profits = Rig(world.chain, policy._inputs, policy._network).play(batch, world.scenario.periods).profits
    else:
        profits = Simulator(world.chain, batch).rewards(policy._rule())
    return -profits[:, problem(name).warm_up :].mean(axis=1)


def measure(agent: str, name: str, seeds: range) -> Gap:
    policy, began = resolve(agent), time.process_time()
    policy.fit(Training(name))
    seconds, cost = time.process_time() - began, problem(name).cost
    shares = costs(policy, name, seeds) / cost - 1
    gap = Gap(shares.mean(), shares.std(ddof=1) / np.sqrt(len(shares)), seconds)
    [numbers] = policy.fitted_numbers().values()
    fitted = ", ".join(f"{label} = {value:g}" for label, value in numbers.items())
    print(
        f"| {name} | {cost:g} | {cost * (1 + gap.share):.3f} | {gap.share:+.2%} ± {Z * gap.error:.2%} "
        f"| {seconds:.1f} | {fitted} |",
        flush=True,
    )
    return gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="Only where 'AGENT on PROBLEM' holds this text.")
    parser.add_argument("--episodes", type=int, default=2000, help="For each problem.")
    arguments = parser.parse_args()

    zipkin, fixed_costs = members("zipkin"), members("zheng-federgruen")
    solved = [name for name in zipkin if problem(name).standing == "optimum"]
    first_seed = {name: i * arguments.episodes for i, name in enumerate([*zipkin, *fixed_costs])}
    for agent, title, names in (
        ("s-S", "Zheng and Federgruen's optima", fixed_costs),
        ("capped-base-stock", "Zipkin's optima", solved),
        ("policy-search", "Zipkin's optima", solved),
        ("policy-search", "the best learned costs at long lead times", [name for name in zipkin if name not in solved]),
    ):
        if not (names := [name for name in names if arguments.only in f"{agent} on {name}"]):
            continue
        print(f"\n{agent} against {title}\n\n| problem | published | cost | gap | CPU s to fit | fitted |")
        print("|---|--:|--:|--:|--:|---|")
        gaps = [measure(agent, name, range(first_seed[name], first_seed[name] + arguments.episodes)) for name in names]
        shares, errors, seconds = np.array(gaps).T
        mean_error, worst = np.hypot.reduce(errors) / len(names), shares.argmax()
        print(
            f"\n{len(names)} problems. Mean gap {shares.mean():+.2%} ± {Z * mean_error:.2%}. Largest "
            f"{shares[worst]:+.2%} ± {Z * errors[worst]:.2%}, on {names[worst]}. Longest fit {seconds.max():.1f} s."
        )


if __name__ == "__main__":
    main()
