"""What is valid in a scenario, yet probably not meant."""

import math
from collections.abc import Iterator

import numpy as np

from scm_env.scenario.company import Company
from scm_env.scenario.schema import Scenario, mean_flows


def shortfalls(scenario: Scenario) -> Iterator[str]:
    """A sentence for each reason why a company can never meet its mean demand."""
    flow, use = mean_flows(scenario)
    for company in scenario.company:
        for reason in (*_of_hours(company, flow, scenario.periods), *_of_room(company, flow, use)):
            yield f"In {scenario.name!r}, company {company.name!r} can never meet its mean demand: {reason}."


def _of_hours(company: Company, flow: dict[str, float], periods: int) -> Iterator[str]:
    def by_period(values: tuple[float, ...]) -> np.ndarray:
        return np.array(values).take(np.arange(periods if len(values) > 1 else 1), mode="clip")

    hours, needed = by_period(company.hours), 0.0
    for name, product in company.products.items():
        lot_size, job_hours = by_period(product.lot_size), by_period(product.job_hours)
        most = (np.floor(hours / job_hours + 1e-9) * lot_size).mean()
        if most < flow[name] * (1 - 1e-9):
            yield f"it can make {most:.4g} of {name!r} a period, against {flow[name]:.4g}. Raise hours or lot_size"
            return
        needed += flow[name] * (job_hours / lot_size).min()
    if needed > hours.mean() * (1 + 1e-9):
        yield f"its products need {needed:.4g} hours a period, and it has {hours.mean():.4g}. Raise hours"


def _of_room(company: Company, flow: dict[str, float], use: dict[tuple[str, str], float]) -> Iterator[str]:
    """A period's jobs draw only on what is in the warehouse."""
    for name, material in company.materials.items():
        one_job = [p.recipe.get(name, 0.0) * min(p.lot_size) for item, p in company.products.items() if flow[item]]
        needed = max([use[company.name, name], *one_job])
        if material.capacity < needed and not math.isclose(material.capacity, needed):
            yield f"it needs {needed:.4g} of {name!r} at a time, with room for {material.capacity:g}. Raise capacity"
