"""From a `Scenario` to the model array, and to the state before period 0."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from scm_env.compiled import arrays
from scm_env.compiled.arrays import NONE
from scm_env.engine.layout import Layout, pipeline_length
from scm_env.planning.shortcut.jobs import with_job_constants
from scm_env.scenario.company import Company, Material, Product
from scm_env.scenario.network import flows, makers, turn_order
from scm_env.scenario.schema import Scenario, mean_flows

LARGEST_GAIN = 2.0


def pack_model(scenario: Scenario, layout: Layout, on_shortcut: set[str], by_quantity: bool) -> np.ndarray:
    packer = _Packer(scenario, layout, by_quantity)
    for company in turn_order(scenario.company):
        packer.add(company, company.name in on_shortcut)
    return with_job_constants(packer.finish())


class _Packer:
    """Collects the model's records, company by company."""

    def __init__(self, scenario: Scenario, layout: Layout, by_quantity: bool) -> None:
        self.scenario, self.layout, self.by_quantity = scenario, layout, by_quantity
        self.makers, self.mean_use = makers(scenario.company), mean_flows(scenario)[1]
        self.buyers_of = defaultdict(list)
        for m, (_, name) in enumerate(layout.materials):
            self.buyers_of[name].append(m)
        self.companies: list[dict[str, Any]] = []
        self.products: list[dict[str, Any]] = []
        self.materials: list[dict[str, Any]] = []
        self.buyers: list[int] = []
        self.values: list[float] = []
        self.lengths = dict.fromkeys(("windows", "pipelines", "supplies", "stages"), 0)
        self.columns = len(layout.demands)

    def add(self, company: Company, has_shortcut: bool) -> None:
        forecast = company.forecast
        self.companies.append({
            "first_product": len(self.products),
            "end_product": len(self.products) + len(company.products),
            "first_material": len(self.materials),
            "end_material": len(self.materials) + len(company.materials),
            "hours": self._by_period(company.hours),
            "horizon": company.horizon,
            "window": forecast.window,
            "exponential": forecast.method == "exponential",
            "alpha": forecast.alpha or 0.0,
            "include_today": forecast.include_today,
            "count_backorders": company.count_backorders,
            "has_shortcut": has_shortcut,
            "z": NormalDist().inv_cdf(company.service_level),
        })  # fmt: skip
        for name, product in company.products.items():
            self._add_product(company, name, product)
        supplies = 0
        for name, material in company.materials.items():
            self._add_material(company, name, material, supplies)
            supplies += material.lead_time + 1
        self.lengths["supplies"] = max(self.lengths["supplies"], supplies)
        self.lengths["stages"] = max(self.lengths["stages"], company.horizon)

    def _add_product(self, company: Company, name: str, product: Product) -> None:
        demands = self.layout.demands
        self.products.append({
            **{key: self._by_period(getattr(product, key)) for key in Product.BY_PERIOD},
            "recipe": self._store(product.recipe.get(material, 0.0) for material in company.materials),
            "first_buyer": len(self.buyers),
            "end_buyer": len(self.buyers) + len(self.buyers_of[name]),
            "window_start": self.lengths["windows"],
            "demand_column": demands.index(name) if name in self.scenario.demand else NONE,
            "capacity": product.capacity,
            "fixed_sigma": NONE if product.sigma is None else product.sigma,
        })  # fmt: skip
        self.buyers += self.buyers_of[name]
        self.lengths["windows"] += company.forecast.window

    def _add_material(self, company: Company, name: str, material: Material, supply_start: int) -> None:
        seller = self.makers.get(name)
        self.materials.append({
            "company": len(self.companies) - 1,
            "seller": self.layout.companies.index(seller.name) if seller else NONE,
            "price": self._by_period(material.price or self.makers[name].products[name].price),
            "holding_cost": self._by_period(material.holding_cost),
            "lead_time": material.lead_time,
            "pipeline_start": self.lengths["pipelines"],
            "pipeline_length": pipeline_length(material),
            "supply_start": supply_start,
            "arrival_column": self.columns if material.lead_time_chances else NONE,
            "capacity": material.capacity,
            "largest_action": self._largest_order(company, name) if self.by_quantity else LARGEST_GAIN,
        })  # fmt: skip
        self.lengths["pipelines"] += pipeline_length(material)
        self.columns += pipeline_length(material) - 1 if material.lead_time_chances else 0

    def _largest_order(self, company: Company, name: str) -> float:
        """Above any sensible order: the warehouse, 20 periods' mean use, or a horizon of work at full pace."""
        pace = max(
            product.recipe.get(name, 0.0) * max(product.lot_size) * max(company.hours) / min(product.job_hours)
            for product in company.products.values()
        )
        sizes = (company.materials[name].capacity, 20 * self.mean_use[company.name, name], company.horizon * pace)
        return float(np.float32(min(max(1.0, *filter(np.isfinite, sizes)), 1e30)))

    def _store(self, values: Iterable[float]) -> int:
        offset = len(self.values)
        self.values.extend(values)
        return offset

    def _by_period(self, values: Sequence[float]) -> int:
        return self._store([len(values), *values])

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
            _records([header], arrays.HEADER),
            _records(self.companies, arrays.COMPANY),
            _records(self.products, arrays.PRODUCT),
            _records(self.materials, arrays.MATERIAL),
            np.array(self.buyers + controlled, np.int64),
            np.array(self.values, np.float64),
        ]
        return np.concatenate([part.view(np.float64) for part in parts])


def _records(rows: list[dict[str, Any]], dtype: np.dtype) -> np.ndarray:
    return np.array([tuple(row[name] for name in dtype.names or ()) for row in rows], dtype)


def running_state(scenario: Scenario, model: arrays.Model, levels: Mapping[str, float], period: int) -> np.ndarray:
    """The end of `period`, in a chain that has been running at these levels of demand."""
    companies = turn_order(scenario.company)
    flow, use = flows(companies, levels)
    array = np.zeros(arrays.state_offsets(model.header[0])[-1])
    state = arrays.open_state(model, array)
    state.clock[0]["period"], state.clock[0]["turn"] = period, len(companies)

    products = [(c, name, product) for c in companies for name, product in c.products.items()]
    state.products["stock"] = [product.initial for _, _, product in products]
    state.products["forecast"] = [flow[name] for _, name, _ in products]
    state.windows[:] = np.repeat(state.products["forecast"], [c.forecast.window for c, _, _ in products])

    materials = [(c.name, name, material) for c in companies for name, material in c.materials.items()]
    state.materials["stock"] = [material.initial for _, _, material in materials]
    state.materials["proposed"] = [use[company, name] for company, name, _ in materials]
    state.materials["next_gain"] = 1.0
    for start, (company, name, material) in zip(model.materials["pipeline_start"], materials, strict=True):
        state.pipelines[start : start + material.lead_time] = use[company, name]
    return array
