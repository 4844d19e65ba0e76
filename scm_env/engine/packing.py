"""From a `Scenario` to the model array."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Mapping, Sequence
from statistics import NormalDist
from typing import Any

import numpy as np

from scm_env import records
from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.draws import SupplyEvents
from scm_env.engine.layout import Layout, late_length, pipeline_length
from scm_env.planning.rules import allowed_from, set_tie
from scm_env.planning.shortcut.jobs import write_job
from scm_env.planning.shortcut.stocking import working_space
from scm_env.records import NONE, Model, open_model
from scm_env.scenario.company import AMPLE_JOBS, Company, Material, Product, Warehoused
from scm_env.scenario.schema import Scenario, mean_flows
from scm_env.scenario.sources import Link

LARGEST_GAIN = 2.0
_DERIVED_IN_PYTHON = 500  # products. For more, compiling `derive` takes less time than running it as it is


def pack_model(
    scenario: Scenario,
    layout: Layout,
    events: SupplyEvents,
    planned: Sequence[Company],
    planners: Sequence[int],
    by_quantity: bool,
    forecasters: Container[str] = (),
) -> np.ndarray:
    """`planned` is `as_planned(scenario)`, each with its planner, and `forecasters` names those that have one."""
    packer = _Packer(scenario, layout, events, planned, by_quantity)
    for company, planner in zip(planned, planners, strict=True):
        packer.add(company, planner, company.name in forecasters)
    array = packer.finish()
    if len(layout.products) > _DERIVED_IN_PYTHON:
        derive_each(array[np.newaxis])
    else:
        derive(open_model(array))
    return array


@inlined
def derive(model: Model) -> None:
    """Work out the constants that follow from a model's numbers."""
    for s in range(len(model.sources)):
        source = model.sources[s]
        source.least_order = allowed_from(source, max(source.min_order, source.order_multiple))
    for c in range(len(model.companies)):
        set_tie(model, model.companies[c])
        write_job(model, model.companies[c], model.jobs[c])


@kernel
def derive_each(models: np.ndarray) -> None:
    for i in range(len(models)):
        derive(open_model(models[i]))


class _Packer:
    """Collects the model's records, company by company. A field takes the scenario's key of the same name."""

    def __init__(
        self, scenario: Scenario, layout: Layout, events: SupplyEvents, planned: Sequence[Company], by_quantity: bool
    ) -> None:
        self.scenario, self.layout, self.by_quantity = scenario, layout, by_quantity
        self.mean_use, self.events = mean_flows(scenario)[1] if by_quantity else {}, events
        self.demand_columns = {name: column for column, name in enumerate(layout.demands)}
        self.unhurried = {company.name for company in scenario.company if _is_unhurried(company)}

        self.ledgers: list[int] = []  # of each planned company
        self.lengths = Counter(ledgers=len(layout.companies))
        for c, turns in enumerate(layout.turns):
            self.ledgers += [c] if len(turns) == 1 else [self._reserve("ledgers", 1) for _ in turns]
        self.on_sale = {
            name: (ledger, product.price)
            for company, ledger in zip(planned, self.ledgers, strict=True)
            for name, product in company.products.items()
        }
        self.buyers_of = defaultdict(list)
        for s, link in enumerate(link for company in planned for link in company.links):
            self.buyers_of[link.buys].append(s)

        self.companies: list[tuple[Any, ...]] = []
        self.products: list[tuple[Any, ...]] = []
        self.materials: list[tuple[Any, ...]] = []
        self.sources: list[tuple[Any, ...]] = []
        self.buyers: list[int] = []
        self.values: list[float] = []
        self.working: Counter[str] = Counter()  # the working space that the present company of the scenario has taken

    def add(self, company: Company, planner: int, has_forecaster: bool) -> None:
        c, number = len(self.companies), self.layout.companies.index(company.name)
        turns = self.layout.turns[number]
        is_first = c == turns[0]
        has_outlook = has_forecaster or any(p.expected_demand or p.season for p in company.products.values())
        self.companies.append(self._record(records.COMPANY, vars(company) | vars(company.forecast) | {
            "first_product": len(self.products),
            "end_product": len(self.products) + len(company.products),
            "first_material": len(self.materials),
            "end_material": len(self.materials) + len(company.materials),
            "ledger": self.ledgers[c],
            "total": number if len(turns) > 1 else NONE,
            "opens": (len(turns) if is_first else 0) if has_forecaster else 1,
            "idle_period": NONE,
            "keeps_floors": False,
            "exponential": company.forecast.method == "exponential",
            "planner": planner,
            "has_forecaster": has_forecaster,
            "asks_forecaster": has_forecaster and is_first,
            "has_outlook": has_outlook,
            "z": NormalDist().inv_cdf(company.service_level),
            "per_demand": 1 / company.forecast.window,
            "per_freedom": 1 / max(company.forecast.window - 1, 1),
            "job_money": np.nan,
            "tie": np.nan,
        }))  # fmt: skip
        # A forecaster writes the outlooks of all items at once.
        self.working = Counter(outlooks=self.working["outlooks"] if has_forecaster and not is_first else 0)
        for name, product in company.products.items():
            self._add_product(company, name, product, company.horizon - 1 if has_outlook else 0)
        for name, material in company.materials.items():
            self._add_material(company, name, material, self.ledgers[c])
        self._borrow("stages", working_space(company))

    def _add_product(self, company: Company, name: str, product: Product, outlook_length: int) -> None:
        buyers = self.buyers_of.get(name, [])
        self.products.append(self._record(records.PRODUCT, vars(product) | self._ageing(product) | {
            "recipe": self._store(product.recipe.get(material, 0.0) for material in company.materials),
            "first_buyer": len(self.buyers),
            "end_buyer": len(self.buyers) + len(buyers),
            "window_start": self._reserve("windows", company.forecast.window),
            "outlook_start": self._borrow("outlooks", outlook_length),
            "demand_column": self.demand_columns.get(name),
            "expected_demand": product.expected_demand or (0.0,),
            "has_expected_demand": product.expected_demand is not None,
            "season": product.season or (1.0,),
            "has_season": product.season is not None,
            "has_setup_cost": any(product.setup_cost),
            "counts_lost_sales": company.count_lost_sales and not buyers,
            "allocation": records.ALLOCATIONS.index(product.allocation),
        }))  # fmt: skip
        self.buyers += buyers

    def _add_material(self, company: Company, name: str, material: Material, ledger: int) -> None:
        links = material.links(name)
        last_known = min(max(max(link.terms.wait, late_length(link.terms)) for link in links), company.horizon - 1)
        self.materials.append(self._record(records.MATERIAL, vars(material) | self._ageing(material) | {
            "company": len(self.companies) - 1,
            "first_source": len(self.sources),
            "end_source": len(self.sources) + len(links),
            "wait": material.wait,
            "root_of_wait": np.sqrt(material.wait),
            "taken_before": 0.0,
            "last_known": last_known,
            "supply_start": self._borrow("supplies", last_known + 1),
        }))  # fmt: skip
        for link in links:
            self._add_source(company, link, ledger)

    def _add_source(self, company: Company, link: Link, ledger: int) -> None:
        terms, item = link.terms, (company.name, link.name)
        seller, price = self.on_sale.get(link.buys or "", (NONE, terms.price))
        room = pipeline_length(terms) + terms.order_delay + late_length(terms)
        self.sources.append(self._record(records.SOURCE, vars(terms) | self.events.columns(item) | {
            "material": len(self.materials) - 1,
            "ledger": ledger,
            "seller": seller,
            "price": price,
            "max_order": terms.max_order or (np.inf,),
            "wait": terms.wait,
            "pipeline_start": self._reserve("pipelines", room),
            "pipeline_length": pipeline_length(terms),
            "late_length": late_length(terms),
            "is_held": item in self.layout.held,
            "has_terms": terms.has_terms,
            "has_limit": bool(terms.max_order or terms.outage),
            "recovery": terms.outage.end if terms.outage else 1.0,
            "opens_with_goods_sent": len(terms.in_transit or ()) >= terms.lead_time,
            "largest_action": self._largest_order(company, link) if self.by_quantity else LARGEST_GAIN,
            "least_order": np.nan,
        }))  # fmt: skip

    def _ageing(self, item: Warehoused) -> dict[str, Any]:
        room = item.shelf_life + 1 if item.shelf_life else 0
        return {"ages_start": self._reserve("ages", room), "issues_newest": item.issue == "newest"}

    def _largest_order(self, company: Company, link: Link) -> float:
        """Above any sensible order: the warehouse, 20 periods' use, a horizon at full pace, or two least orders."""
        pace = max(
            product.recipe.get(link.material, 0.0) * max(product.lot_size) * max(company.hours) / min(product.job_hours)
            for product in company.products.values()
        )
        sizes = (
            company.materials[link.material].capacity,
            20 * self.mean_use[company.name, link.material],
            0.0 if company.name in self.unhurried else company.horizon * pace,
            2 * (link.terms.min_order + (link.terms.order_multiple or 0.0)),
        )
        return float(np.float32(min(max(1.0, *(size for size in sizes if size < np.inf)), 1e30)))

    def _reserve(self, part: str, length: int) -> int:
        """The start of so many new entries in a part of the state."""
        self.lengths[part] += length
        return self.lengths[part] - length

    def _borrow(self, part: str, length: int) -> int:
        """The same in a part that is working space, and that the next company uses again."""
        self.working[part] += length
        self.lengths[part] = max(self.lengths[part], self.working[part])
        return self.working[part] - length

    def _store(self, values: Iterable[float]) -> int:
        offset = len(self.values)
        self.values.extend(values)
        return offset

    def _store_list(self, by_period: tuple[float, ...]) -> int:
        """As `in_period` reads it."""
        if len(by_period) > 1:
            self.values.append(by_period[0])
        return self._store([len(by_period), *by_period])

    def _record(self, dtype: np.dtype, given: Mapping[str, Any]) -> tuple[Any, ...]:
        values = (given[name] for name in dtype.names or ())
        return tuple(self._store_list(v) if isinstance(v, tuple) else NONE if v is None else v for v in values)

    def finish(self) -> np.ndarray:
        controlled = [s for s, (company, _) in enumerate(self.layout.sources) if company in self.scenario.control]
        counted = ("companies", "products", "materials", "sources", "buyers")
        header = defaultdict(int, self.lengths) | {part: len(getattr(self, part)) for part in counted}
        header |= {
            "controlled": len(controlled),
            "lost_sales": self.scenario.lost_sales,
            "acts_by_quantity": self.by_quantity,
        }
        parts = [
            _table([self._record(records.HEADER, header)], records.HEADER),
            _table(self.companies, records.COMPANY),
            _table(self.products, records.PRODUCT),
            _table(self.materials, records.MATERIAL),
            _table(self.sources, records.SOURCE),
            np.array(self.buyers + controlled, np.int64),
            np.array(self.values, np.float64),
            np.zeros(len(self.companies), records.JOB),
            np.zeros(len(self.materials), records.JOB_INPUT),
        ]
        return np.concatenate([part.view(np.float64) for part in parts])


def _table(rows: list[tuple[Any, ...]], dtype: np.dtype) -> np.ndarray:
    """Records whose padding is zero too, since models are compared by their bytes."""
    table, given = np.zeros(len(rows), dtype), np.array(rows, dtype)
    for name in dtype.names or ():
        table[name] = given[name]
    return table


def _is_unhurried(company: Company) -> bool:
    """Whether its hours are not meant to bind, so that its full pace says nothing of its orders."""
    return min(company.hours) >= AMPLE_JOBS and all(
        list(product.recipe.values()) == [1.0] and product.job_hours == (1.0,) for product in company.products.values()
    )
