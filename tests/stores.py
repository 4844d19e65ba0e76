"""Shops with a past, for the tests of agents."""

import numpy as np

import scm_agents
from scm_env import Scenario
from support import make

ITEM = {"price": 0.0, "purchase_price": 0.0, "holding_cost": 1.0, "shortage_cost": 9.0, "lead_time": 2}


def store(sales, past=1.0, top=None, **keys):
    """It stocks an item for each entry of `sales`, or one. NaN stands for a period out of stock."""
    sales = sales if isinstance(sales, dict) else {"item": sales}
    demand = {
        name: {
            "kind": "series",
            "values": np.nan_to_num(values).astype(float).tolist(),
            "out_of_stock": (np.flatnonzero(np.isnan(values)) + 1).tolist(),
        }
        for name, values in sales.items()
    }
    stocks = {name: ITEM | {"in_transit": []} | keys for name in sales}
    shop = {"name": "shop", "stocks": stocks}
    return Scenario(past=past, control=["shop"], demand=demand, company=[shop], **(top or {}))


def first_action(policy, scenario):
    env = make(scenario, action="order")
    return scm_agents.make(policy, env)(begun(env)).tolist()


def begun(env):
    return env.reset(seed=0, options={"demand": np.zeros((1, len(env.scenario.demand)))})[0]
