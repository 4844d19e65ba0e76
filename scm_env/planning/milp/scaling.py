"""A problem in units of its own size, since a solver's tolerances are absolute.

Every unit is a power of two, so scaling loses no digit.
"""

import math
from typing import Any

from scm_env.planning.milp.problem import Plan, Problem

# The unit of each field of a problem. A field that is in none of these is refused.
_GOODS = "stock backlog target capacity most_output demand expiring lot_size"
_GOODS += " floor min_order order_multiple limit supply room"
_MONEY_A_UNIT = "price production_cost shortage_cost holding_cost safety_penalty waste_cost"
_MONEY = "setup_cost order_cost job_money tie"
_HOURS = "hours job_hours setup_hours"
_AS_THEY_ARE = "wait first_delivery shelf_life counts_lost_sales is_idle products materials sources recipe"

_JOB_MONEY = 32  # in the scaled problem


def unit_near(size: float) -> float:
    return 2.0 ** round(math.log2(size)) if size else 1.0


class Scaled:
    """`problem` is the scaled one, and `restore` brings its plan back to the scenario's units."""

    def __init__(self, problem: Problem) -> None:
        # Halfway between a lot and the demand, so that neither is far from 1 when jobs run into the millions.
        self._products = [
            unit_near(math.sqrt(max(p.lot_size) * max(*p.lot_size, *p.demand, p.backlog))) for p in problem.products
        ]
        made = list(zip(problem.products, self._products, strict=True))
        self._materials = [
            unit_near(max(p.recipe[j] * unit for p, unit in made) or m.floor or m.supply[-1])
            for j, m in enumerate(problem.materials)
        ]
        jobs_a_unit = max(unit / max(p.lot_size) for p, unit in made)
        self._money = unit_near(problem.job_money * jobs_a_unit / _JOB_MONEY)
        self._hour = unit_near(max(max(p.job_hours) for p in problem.products))

        def recipe(p: Any, unit: float) -> tuple[float, ...]:
            return tuple(f * unit / each for f, each in zip(p.recipe, self._materials, strict=True))

        def material(m: Any, unit: float) -> Any:
            return self._divided(m, unit)._replace(sources=tuple(self._divided(each, unit) for each in m.sources))

        self.problem = self._divided(problem, 1.0)._replace(
            products=tuple(self._divided(p, unit)._replace(recipe=recipe(p, unit)) for p, unit in made),
            materials=tuple(map(material, problem.materials, self._materials)),
        )
        self._sources = [unit for m, unit in zip(problem.materials, self._materials, strict=True) for _ in m.sources]

    def _divided(self, terms: Any, unit: float) -> Any:
        units = {
            **dict.fromkeys(_GOODS.split(), unit),
            **dict.fromkeys(_MONEY_A_UNIT.split(), self._money / unit),
            **dict.fromkeys(_MONEY.split(), self._money),
            **dict.fromkeys(_HOURS.split(), self._hour),
        }
        if unknown := set(terms._fields) - units.keys() - set(_AS_THEY_ARE.split()):
            raise NotImplementedError(f"The planning problem's field {min(unknown)!r} has no unit to be scaled by.")
        return terms._replace(**{
            name: tuple(each / units[name] for each in value) if isinstance(value, tuple) else value / units[name]
            for name, value in terms._asdict().items()
            if name in units
        })  # fmt: skip

    def restore(self, plan: Plan) -> Plan:
        return Plan(
            plan.jobs,
            [amount * unit for amount, unit in zip(plan.shipments, self._products, strict=True)],
            [amount * unit for amount, unit in zip(plan.proposals, self._sources, strict=True)],
        )
