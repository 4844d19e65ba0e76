"""How each fitted agent does on the scenarios that it was not fitted on.

It is fitted on each scenario of the suite in turn, and plays all of them as it is. A cell is its gain over
no-control, in adjusted profit, so the diagonal is what `scm-env bench --scenario suite` shows.

    python benchmarks/transfer.py [--agent NAME]... [--scenario NAME]... [--episodes N]
"""

import argparse

import gymnasium as gym
import numpy as np

import scm_agents
from scm_agents.registry import resolve
from scm_bench import benchmark
from scm_bench.design.cases import SUITE
from scm_bench.report.tables import figure, text_table

AGENTS = ("constant", "base-stock", "sa-fuzzy", "policy-search")


def gains(agent: str, scenarios: list[str], episodes: int, jobs: int = 1) -> np.ndarray:
    """A row for each scenario fitted on, and a column for each played. NaN where the agent does not fit the chain."""
    action = resolve(agent).action
    envs = {name: gym.make("SupplyChain-v0", scenario=name, action=action) for name in scenarios}
    fitted = {f"fitted on {name}": scm_agents.make(agent, env) for name, env in envs.items()}
    results = benchmark(fitted, scenarios, episodes=episodes, jobs=jobs).summary["results"]
    found = {(row["agent"], row["scenario"]): row["adjusted_vs_no_control"]["mean"] for row in results}
    return np.array([[found.get((name, played), np.nan) for played in scenarios] for name in fitted])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--agent", action="append", choices=scm_agents.NAMES)
    parser.add_argument("--scenario", action="append")
    parser.add_argument("--episodes", type=int, default=100)
    asked, summary = parser.parse_args(), []
    scenarios = asked.scenario or list(SUITE)
    for agent in asked.agent or AGENTS:
        table = gains(agent, scenarios, asked.episodes, jobs=-1)
        cells = [[figure(None if np.isnan(gain) else gain, "+z,.0f") for gain in row] for row in table]
        rows = [[name, *row] for name, row in zip(scenarios, cells, strict=True)]
        print(text_table([f"{agent}: fitted on ↓, played on →", *scenarios], rows), end="\n\n", flush=True)
        away = table[~np.eye(len(table), dtype=bool) & ~np.isnan(table)]
        losses = f"{(away < 0).sum()} of {len(away)}"
        summary.append([agent, *(f"{np.median(each):+,.0f}" for each in (table.diagonal(), away)), losses])
    print(text_table(["agent", "median gain where fitted", "elsewhere", "losses elsewhere"], summary))


if __name__ == "__main__":
    main()
