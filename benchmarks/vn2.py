"""Score agents in the VN2 inventory planning contest (N. Vandeput, SupChains, 2025): 599 real items over eight weeks.

    python benchmarks/vn2.py FOLDER

The data are the organiser's, under CC BY 4.0, and are not part of this project. FOLDER holds:

    sales.csv             Store, Product, and a column for each week: the 157 of the past, then the contest's 8
    in_stock.csv          in the same layout, whether the item was on the shelf
    items.csv             a table of products, named Store/Product, with the contest's costs and opening position
    benchmark_orders.csv  product, and the order of the organiser's benchmark in each of the 8 weeks

The score is the cost of weeks 3 to 8, since no order can arrive sooner.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd

import scm_agents
from scm_env import InputError, Scenario
from scm_env.envs.single import log_of
from scm_env.scenario.plant.drafting import Choices, draft

PAST, WEEKS, UNSCORED = 157, 8, 2
AGENTS = ("projected-stock", "base-stock")
PUBLISHED = "Published: the organiser's benchmark 4,334.0, second place 3,764.6, the winner 3,763.2."


def contest(folder: Path) -> Scenario:
    sales = {"path": str(folder / "sales.csv"), "by": ["Store", "Product"], "in_stock": str(folder / "in_stock.csv")}
    return draft("vn2", folder / "items.csv", None, sales, Choices(past=PAST, lost_sales=True)).scenario


def replayed(path: Path, scenario: Scenario) -> Callable[[np.ndarray], np.ndarray]:
    by_week = iter(pd.read_csv(path, index_col="product").loc[list(scenario.company[0].products)].to_numpy(float).T)
    return lambda observation: next(by_week)


def item_costs(env: gym.Env, agent: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    observation, _ = env.reset(seed=0)
    for _ in range(WEEKS):
        observation = env.step(agent(observation))[0]
    return -log_of(env).records()["item_ledgers"]["profit"][UNSCORED:].sum(axis=0)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--agent", action="append", help=f"an agent that names its orders [default: {AGENTS}]")
    arguments = parser.parse_args()
    try:
        scenario = contest(arguments.folder)
        env = gym.make("SupplyChain-v0", scenario=scenario, action="order", clip=False, disable_env_checker=True)
        organiser = item_costs(env, replayed(arguments.folder / "benchmark_orders.csv", scenario))
        print(f"{'':<24}{'score':>9}  less the organiser's, ± a standard error over the items")
        print(f"{'the organiser':<24}{organiser.sum():>9,.1f}")
        for name in arguments.agent or AGENTS:
            costs = item_costs(env, scm_agents.make(name, env))
            error = (costs - organiser).std(ddof=1) * np.sqrt(len(costs))
            print(f"{name:<24}{costs.sum():>9,.1f}  {(costs - organiser).sum():+,.1f} ± {error:,.0f}")
    except (InputError, OSError) as error:
        parser.error(str(error))
    print(PUBLISHED)


if __name__ == "__main__":
    main()
