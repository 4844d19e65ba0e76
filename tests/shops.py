"""Small stores for the environments' tests."""

import numpy as np

from scm_env import Scenario

TEA = {"price": 5.0, "purchase_price": 2.0, "holding_cost": 0.25, "shortage_cost": 1.0, "lead_time": 2}


def store(item=None, mean=10.0, sigma=0.0, **top):
    return Scenario(
        **{"periods": 8} | top,
        control=["shop"],
        demand={"tea": {"kind": "normal", "mean": mean, "sigma": sigma}},
        company=[{"name": "shop", "stocks": {"tea": TEA | (item or {})}}],
    )


def assortment(sales, item=None, **top):
    """`sales` has a row for each item."""
    names = [f"item{i}" for i in range(len(sales))]
    stocks = {name: TEA | {"lead_time": 1 + i % 2} | (item or {}) for i, name in enumerate(names)}
    demand = {name: {"kind": "series", "values": list(map(float, row))} for name, row in zip(names, sales, strict=True)}
    return Scenario(control=["shop"], demand=demand, company=[{"name": "shop", "stocks": stocks}], **top)


SALES = np.random.default_rng(0).poisson([[3], [10], [40]], (3, 14))
# Every key of supply that adds to the state.
RISKY = store(
    {
        "shelf_life": 3,
        "waste_cost": 0.5,
        "initial": 14.0,
        "in_transit": [6.0, 0.0, 9.0],
        "outage": {"start": 0.4, "end": 0.4},
        "usable": [0.7, 1.0],
        "sources": {"quick": {"price": 3.0, "lead_time": 1}},
    },
    sigma=3.0,
    opening="given",
)


def named(env, observation):
    return dict(zip(env.observation_names, observation.tolist(), strict=True))
