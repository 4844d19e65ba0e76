"""From a `Scenario` to the model array."""

from collections import defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from scm_env import records
from scm_env.compiled.jit import inlined
from scm_env.engine.layout import Layout, pipeline_length
from scm_env.planning.eligibility import has_terms
from scm_env.planning.rules import allowed_from, set_tie
from scm_env.planning.shortcut.jobs import write_job
from scm_env.records import NONE, Model
from scm_env.scenario.company import Company, Material, Product
from scm_env.scenario.network import makers, turn_order
from scm_env.scenario.schema import Scenario, mean_flows

LARGEST_GAIN = 2.0


def pack_model(
    scenario: Scenario, layout: Layout, planners: Sequence[int], by_quantity: bool, forecasters: Container[str] = ()
) -> np.ndarray:
    """`planners` has each company's, in turn order, and `forecasters` names the companies that have one."""
    packer = _Packer(scenario, layout, by_quantity)
    for company, planner in zip(turn_order(scenario.company), planners, strict=True):
        packer.add(company, planner, company.name in forecasters)
    array = packer.finish()
    derive(records.open_model(array))
    return array


@inlined
def derive(model: Model) -> None:
    """Work out the constants that follow from a model's numbers."""
    for m in range(len(model.materials)):
        material = model.materials[m]
        material.least_order = allowed_from(material, max(material.min_order, material.order_multiple))
    for c in range(len(model.companies)):
        set_tie(model, model.companies[c])
        write_job(model, model.companies[c], model.jobs[c])


class _Packer:
    """Collects the model's records, company by company. A field takes the scenario's key of the same name."""

    def __init__(self, scenario: Scenario, layout: Layout, by_quantity: bool) -> None:
        self.scenario, self.layout, self.by_quantity = scenario, layout, by_quantity
        self.makers, self.mean_use = makers(scenario.company), mean_flows(scenario)[1]
        self.buyers_of = defaultdict(list)
        for m, (_, name) in enumerate(layout.materials):
            self.buyers_of[name].append(m)
        self.companies: list[np.ndarray] = []
        self.products: list[np.ndarray] = []
        self.materials: list[np.ndarray] = []
        self.buyers: list[int] = []
        self.values: list[float] = []
        self.lengths = dict.fromkeys(("windows", "pipelines", "supplies", "outlooks", "stages"), 0)
        self.columns = len(layout.demands)

    def add(self, company: Company, planner: int, has_forecaster: bool) -> None:
        has_outlook = has_forecaster or any(product.expected_demand for product in company.products.values())
        self.companies.append(self._record(records.COMPANY, dict(company) | dict(company.forecast) | {
            "first_product": len(self.products),
            "end_product": len(self.products) + len(company.products),
            "first_material": len(self.materials),
            "end_material": len(self.materials) + len(company.materials),
            "exponential": company.forecast.method == "exponential",
            "planner": planner,
            "has_forecaster": has_forecaster,
            "has_outlook": has_outlook,
            "z": NormalDist().inv_cdf(company.service_level),
            "job_money": np.nan,
            "tie": np.nan,
        }))  # fmt: skip
        for i, (name, product) in enumerate(company.products.items()):
            self._add_product(company, name, product, outlook_start=i * (company.horizon - 1))
        supplies = 0
        for name, material in company.materials.items():
            self._add_material(company, name, material, supplies)
            supplies += material.order_delay + material.lead_time + 1
        outlooks = has_outlook * len(company.products) * (company.horizon - 1)
        for part, length in (("supplies", supplies), ("outlooks", outlooks), ("stages", company.horizon)):
            self.lengths[part] = max(self.lengths[part], length)

    def _add_product(self, company: Company, name: str, product: Product, outlook_start: int) -> None:
        self.products.append(self._record(records.PRODUCT, dict(product) | {
            "recipe": self._store(product.recipe.get(material, 0.0) for material in company.materials),
            "first_buyer": len(self.buyers),
            "end_buyer": len(self.buyers) + len(self.buyers_of[name]),
            "window_start": self.lengths["windows"],
            "outlook_start": outlook_start,
            "demand_column": self.layout.demands.index(name) if name in self.scenario.demand else NONE,
            "expected_demand": product.expected_demand or (0.0,),
            "has_expected_demand": product.expected_demand is not None,
            "has_setup_cost": any(product.setup_cost),
            "counts_lost_sales": company.count_lost_sales and not self.buyers_of[name],
        }))  # fmt: skip
        self.buyers += self.buyers_of[name]
        self.lengths["windows"] += company.forecast.window

    def _add_material(self, company: Company, name: str, material: Material, supply_start: int) -> None:
        seller = self.makers.get(name)
        self.materials.append(self._record(records.MATERIAL, dict(material) | {
            "company": len(self.companies) - 1,
            "seller": self.layout.companies.index(seller.name) if seller else NONE,
            "price": material.price or self.makers[name].products[name].price,
            "wait": material.order_delay + material.lead_time,
            "pipeline_start": self.lengths["pipelines"],
            "pipeline_length": pipeline_length(material),
            "supply_start": supply_start,
            "arrival_column": self.columns if material.lead_time_chances else NONE,
            "is_held": (company.name, name) in self.layout.held,
            "has_terms": has_terms(material),
            "opens_with_goods_sent": len(material.in_transit or ()) == material.lead_time,
            "largest_action": self._largest_order(company, name) if self.by_quantity else LARGEST_GAIN,
            "least_order": np.nan,
        }))  # fmt: skip
        self.lengths["pipelines"] += pipeline_length(material) + material.order_delay
        self.columns += pipeline_length(material) - 1 if material.lead_time_chances else 0

    def _largest_order(self, company: Company, name: str) -> float:
        """Above any sensible order: the warehouse, 20 periods' use, a horizon at full pace, or two least orders."""
        pace = max(
            product.recipe.get(name, 0.0) * max(product.lot_size) * max(company.hours) / min(product.job_hours)
            for product in company.products.values()
        )
        material = company.materials[name]
        terms = 2 * (material.min_order + (material.order_multiple or 0.0))
        sizes = (
            material.capacity,
            20 * self.mean_use[company.name, name],
            0.0 if company.only_stocks else company.horizon * pace,
            terms,
        )
        return float(np.float32(min(max(1.0, *filter(np.isfinite, sizes)), 1e30)))

    def _store(self, values: Iterable[float]) -> int:
        offset = len(self.values)
        self.values.extend(values)
        return offset

    def _record(self, dtype: np.dtype, given: Mapping[str, Any]) -> np.ndarray:
        """A tuple is a list by period: it is stored as its length, then its entries."""
        values = (given[name] for name in dtype.names or ())
        fields = (self._store([len(v), *v]) if isinstance(v, tuple) else NONE if v is None else v for v in values)
        return np.array([tuple(fields)], dtype)

    def finish(self) -> np.ndarray:
        number = {item: m for m, item in enumerate(self.layout.materials)}
        controlled = [number[item] for item in self.layout.controlled]
        header = {
            **{part: len(getattr(self, part)) for part in ("companies", "products", "materials", "buyers")},
            **self.lengths,
            "controlled": len(controlled),
            "lost_sales": self.scenario.lost_sales,
            "acts_by_quantity": self.by_quantity,
        }
        parts = [
            self._record(records.HEADER, header),
            *self.companies,
            *self.products,
            *self.materials,
            np.array(self.buyers + controlled, np.int64),
            np.array(self.values, np.float64),
            np.zeros(len(self.companies), records.JOB),
            np.zeros(len(self.materials), records.JOB_INPUT),
        ]
        return np.concatenate([part.view(np.float64) for part in parts])
