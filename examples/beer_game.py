"""The beer game with each stage as an agent, playing the rule of Sterman (1989). It needs the `multi-agent` extra.

python examples/beer_game.py [--beta 1.0]

With beta = 1 a stage counts all that it has ordered and not yet received. Try 0.3, and watch the orders swing.
"""

import argparse

import scm_env

LEVELS = {"retailer": 28, "wholesaler": 28, "distributor": 28, "factory": 20}
USUAL_ORDER = 4  # which is also each stage's forecast


def order(seen: dict[str, float], week: int, level: float, beta: float) -> float:
    def total(*fields: str) -> float:
        return sum(value for name, value in seen.items() if name.rpartition(".")[2].partition("[")[0] in fields)

    net_stock, supply_line = total("stock") - total("backlog"), total("unseen", "owed", "in_transit", "dock")
    return USUAL_ORDER if week <= 4 else max(0.0, USUAL_ORDER + level - net_stock - beta * supply_line)


def costs(beta: float) -> dict[str, float]:
    env = scm_env.parallel_env("beer-game", action="order")
    (observations, infos), totals = env.reset(seed=0), dict.fromkeys(LEVELS, 0.0)
    while env.agents:
        orders = {}
        for stage in env.agents:
            seen = dict(zip(env.observation_names[stage], observations[stage].tolist(), strict=True))
            orders[stage] = order(seen, infos[stage]["period"], LEVELS[stage], beta)
        observations, rewards, _, _, infos = env.step(orders)
        totals = {stage: totals[stage] - rewards[stage] for stage in totals}
    return totals


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beta", type=float, default=1.0, help="the share of the supply line that a stage counts")
    by_stage = costs(parser.parse_args().beta)
    print(", ".join(f"{stage} {cost:g}" for stage, cost in by_stage.items()), f"(in all {sum(by_stage.values()):g})")
