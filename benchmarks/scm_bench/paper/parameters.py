"""Plausible values for the costs, capacities and demand that the paper does not give."""

import numpy as np

from scm_env import Scenario


def plausible(paper: Scenario, rng: np.random.Generator) -> Scenario:
    """The paper's structure, with K = 3, p = 4 and l = 1, and all else drawn."""

    def log_uniform(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    high = 10 * rng.uniform(1.3, 3)
    changes = {"demand.final.levels": [[1, 10.0], [10, high], [20, 10.0]], "demand.final.sigma": rng.uniform(0.3, 2.5)}
    bought_at, holding_rate, service_level = 2.0, log_uniform(0.02, 0.2), rng.uniform(0.8, 0.99)
    for company, material, product in (("A", "raw", "intermediate"), ("B", "intermediate", "final")):
        production_cost, lot_size = rng.uniform(0.5, 2), rng.uniform(0.5, 4)
        price = (bought_at + production_cost) * rng.uniform(1.2, 2.2)
        holding_cost = holding_rate * (bought_at + production_cost)
        values = {
            "price": price,
            "production_cost": production_cost,
            "shortage_cost": price * log_uniform(0.03, 0.5),
            "holding_cost": holding_cost,
            "safety_penalty": holding_cost * rng.uniform(0, 1),
            "lot_size": lot_size,
            "job_hours": 8 * lot_size / (high * rng.uniform(1.2, 2.5)),  # room for 1.2 to 2.5 times the high demand
        }
        changes |= {f"company.{company}.products.{product}.{key}": value for key, value in values.items()}
        changes[f"company.{company}.materials.{material}.holding_cost"] = holding_rate * bought_at
        changes[f"company.{company}.service_level"] = service_level
        bought_at = price
    return paper.with_changes(changes)
