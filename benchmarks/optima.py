"""How close the fitted agents come to the published optima.

    python benchmarks/optima.py [--only TEXT] [--episodes N]

Each agent is fitted with its defaults on training seeds, and then plays fresh episodes, other ones for each problem.
A cost is for one period, after the warm-up. ± is a 95% interval; the published figures are rounded as well.
"""

import argparse
import time
from typing import Any, NamedTuple

import numpy as np

from scm_agents import CappedDualIndex, PolicySearch, Training
from scm_agents.fitting.simulator import Simulator
from scm_agents.policy_search.network import as_network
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
        profits = policy.rig(world.chain).play(batch, world.scenario.periods).profits
    elif isinstance(policy, CappedDualIndex):
        network = as_network(np.array([policy.levels, policy.levels, policy.caps]).T)
        profits = Rig(world.chain, [], network).play(batch, world.scenario.periods).profits
    else:
        profits = Simulator(world.chain, batch).rewards(policy.compiled_rule())
    return -profits[:, problem(name).warm_up :].mean(axis=1)


def measure(agent: str, name: str, seeds: range) -> Gap:
    policy, began = resolve(agent), time.process_time()
    policy.fit(Training(name))
    seconds, figures = time.process_time() - began, problem(name)
    cost = figures.parameters["dual_index_cost"] if agent == "capped-dual-index" else figures.cost
    shares = costs(policy, name, seeds) / cost - 1
    gap = Gap(shares.mean(), shares.std(ddof=1) / np.sqrt(len(shares)), seconds)
    numbers = (each for row in policy.fitted_numbers().values() for each in row.items())
    fitted = ", ".join(f"{label} = {value:g}" for label, value in numbers)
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
    two_sources, perishable, outages = members("boettcher"), members("de-moor"), members("snyder-shen")
    every = [*zipkin, *fixed_costs, *two_sources, *perishable, *outages]
    first_seed = {name: i * arguments.episodes for i, name in enumerate(every)}
    for agent, title, names in (
        ("s-S", "Zheng and Federgruen's optima", fixed_costs),
        ("capped-base-stock", "Zipkin's optima", solved),
        ("policy-search", "Zipkin's optima", solved),
        ("policy-search", "the best learned costs at long lead times", [name for name in zipkin if name not in solved]),
        ("capped-dual-index", "the published costs of that rule", two_sources),
        ("policy-search", "the optima with two sources", two_sources),
        ("policy-search", "the optima of perishable goods", perishable),
        ("policy-search", "the optimum under outages", outages),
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
