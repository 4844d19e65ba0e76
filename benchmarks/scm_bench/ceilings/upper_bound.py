"""A ceiling that no policy can pass: one central MILP over the whole episode, with perfect information.

A planner who owns every company starts from the episode's opening state, and knows all demand and events of supply.
It keeps whole jobs, set-ups, hours, lead times, outside sources' limits and product warehouses. It pays no safety
penalty, no order cost and no shortage cost between companies, its orders have no terms or delay, and perishable goods
expire only when it chooses. Whatever a policy does is thus a feasible plan here, at no less profit.

HiGHS's tolerances are absolute, so goods and money are stated in units of their own size.
"""

import math
from collections import defaultdict
from typing import Any

import gymnasium as gym
import highspy
import numpy as np

from scm_env import SolverError
from scm_env.internals import (
    BOUND_SLACK,
    MATERIAL_SLACK,
    NONE,
    QUANTITY,
    Chain,
    Episode,
    in_period,
    most_jobs,
    products_of,
    sources_of,
    unit_near,
    usage,
    world_of,
)

_OPTIONS = {"threads": 1, "mip_max_nodes": 1, "mip_rel_gap": 1e-3, "mip_heuristic_effort": 0.0}


def upper_bound(env: gym.Env, episode: Episode) -> float:
    """The solver's proved bound on the central MILP, which holds even though its search stops early."""
    world = world_of(env)
    states, draws = world.batch([episode])
    central = _Central(world.chain, states[0], draws[0])
    for c in range(world.chain.turns):  # buyers first, so that a seller finds their orders
        central.add_company(c)
    return central.solve()


class _Central:
    def __init__(self, chain: Chain, state: np.ndarray, draws: np.ndarray) -> None:
        self.model, self.state, self.draws = chain.model, chain.state(state), draws
        self.periods = range(1, len(draws) + 1)
        self.highs = highspy.Highs()
        self.highs.silent()
        self.sent: dict[int, dict[int, Any]] = {}  # by source and period
        self.money = unit_near(max(self.model.companies["job_money"]) / 32)
        self.product_units = [unit_near(self.at(product.lot_size, 1)) for product in self.model.products]
        sellers = zip(self.model.products, self.product_units, strict=True)
        self.source_units = {s: unit for product, unit in sellers for s in self.buyers_of(product)}

    def variable(self, profit: float, unit: float = 1.0, high: float = math.inf, whole: bool = False) -> Any:
        kind = highspy.HighsVarType.kInteger if whole else highspy.HighsVarType.kContinuous
        return unit * self.highs.addVariable(0.0, high / unit, -profit * unit / self.money, kind)

    def require(self, constraint: Any, unit: float) -> None:
        """HiGHS refuses a coefficient of 10⁻⁹ or less, which is within its tolerance anyway."""
        (low, high), (columns, values) = constraint.bounds, constraint.unique_elements()
        kept = np.abs(values / unit) > BOUND_SLACK
        self.highs.addRow(low / unit, high / unit, kept.sum(), columns[kept], values[kept] / unit)

    def buyers_of(self, product: np.record) -> list[int]:
        return self.model.buyers[product.first_buyer : product.end_buyer].tolist()

    def add_company(self, c: int) -> None:
        model, company = self.model, self.model.companies[c]
        products = {p: model.products[p] for p in products_of(model, company)}
        hours: dict[int, list[Any]] = {t: [] for t in self.periods}
        made = {p: {t: self._add_jobs(company, products[p], t, hours[t]) for t in self.periods} for p in products}
        for p in products:
            self._add_product(p, made[p])
        hour = unit_near(max(self.at(product.job_hours, 1) for product in products.values()))
        for t in self.periods:
            self.require(sum(hours[t]) <= self.at(company.hours, t) * (1 + BOUND_SLACK) + BOUND_SLACK * hour, hour)
        for m in range(company.first_material, company.end_material):
            recipe = {p: float(usage(model, company, product, m)) for p, product in products.items()}
            unit = unit_near(max(f * self.product_units[p] for p, f in recipe.items()))
            self._add_material(m, {t: sum(f * made[p][t] for p, f in recipe.items()) for t in self.periods}, unit)

    def _add_jobs(self, company: np.record, product: np.record, t: int, hours: list[Any]) -> Any:
        """What is made of a product in period t. The hours that it takes are added to `hours`."""
        most = float(most_jobs(self.model, company, product, self.state.clock[0].period + t))
        lot_size = self.at(product.lot_size, t)
        jobs = self.variable(-self.at(product.production_cost, t) * lot_size, high=most, whole=True)
        hours.append(self.at(product.job_hours, t) * jobs)
        if self.at(product.setup_cost, t) or self.at(product.setup_hours, t):
            is_set_up = self.variable(-self.at(product.setup_cost, t), high=1.0, whole=True)
            self.require(jobs <= most * is_set_up, 1.0)
            hours.append(self.at(product.setup_hours, t) * is_set_up)
        return lot_size * jobs

    def _add_product(self, p: int, made: dict[int, Any]) -> None:
        product, now, at, unit = self.model.products[p], self.state.products[p], self.at, self.product_units[p]
        stock, owed = float(now.stock), float(now.owed_to_customers)
        for t in self.periods:
            sold, short = self.variable(at(product.price, t), unit), self.variable(-at(product.shortage_cost, t), unit)
            demand = 0.0 if product.demand_column == NONE else float(self.draws[t - 1, product.demand_column])
            self.require(sold + short == owed + demand, unit)
            owed = 0.0 if self.model.header[0].lost_sales else short
            room = product.capacity + BOUND_SLACK * max(unit, 1.0)
            before, stock = stock, self.variable(-at(product.holding_cost, t), unit, room)
            shipped = sum((self.sent[s][t] for s in self.buyers_of(product)), sold)
            self.require(stock == before + made[t] - shipped - self._waste(product, t, unit), unit)

    def _add_material(self, m: int, used: dict[int, Any], unit: float) -> None:
        material, now = self.model.materials[m], self.state.materials[m]
        deliveries = [self._add_source(s, self.source_units.get(s, unit)) for s in sources_of(self.model, material)]
        unit = self.source_units.get(int(material.first_source), unit)
        stock = float(now.stock + now.dock)
        for t in self.periods:
            before = stock + sum(each[t] for each in deliveries) - self._waste(material, t, unit)
            stock = self.variable(-self.at(material.holding_cost, t), unit)
            self.require(stock >= before - used[t], unit)
            self.require(stock <= before - (1 - MATERIAL_SLACK) * used[t], unit)

    def _waste(self, item: np.record, t: int, unit: float) -> Any:
        return 0.0 if item.shelf_life == NONE else self.variable(-self.at(item.waste_cost, t), unit)

    def _add_source(self, s: int, unit: float) -> dict[int, Any]:
        """The good part of what arrives from a source in each period."""
        source = self.model.sources[s]
        is_outside = source.seller == NONE
        limits = self._limits(source) if is_outside else dict.fromkeys(self.periods, math.inf)
        self.sent[s] = {t: self.variable(0.0, unit, limit) for t, limit in limits.items()}
        pipeline = self.state.pipelines[source.pipeline_start :].tolist()
        on_the_way = ((-age, goods) for age, goods in enumerate(pipeline[: source.pipeline_length]))
        arriving = defaultdict(list)
        for t, goods in (*on_the_way, *self.sent[s].items()):
            arriving[self._arrival(source, t)].append(goods)
        for t, goods in enumerate(pipeline[source.pipeline_length + source.order_delay :][: source.late_length], 1):
            arriving[t].append(goods)

        good = {}
        for t in self.periods:
            share = 1.0 if source.usable_column == NONE else float(self.draws[t - 1, source.usable_column])
            arrived = self.variable(-share * self.at(source.price, t) if is_outside else 0.0, unit)
            self.require(arrived == sum(arriving[t], 0.0), unit)
            good[t] = share * arrived
        return good

    def _limits(self, source: np.record) -> dict[int, float]:
        """The most that an outside source sends in each period from 0."""
        limits, is_down = {}, False
        for t in (0, *self.periods):
            if t and source.outage_column != NONE:
                goes_down, comes_back = self.draws[t - 1, source.outage_column :][:2]
                is_down = not comes_back if is_down else bool(goes_down)
            limits[t] = 0.0 if is_down else self.at(source.max_order, t) * (1 + BOUND_SLACK)
            limits[t] = math.inf if limits[t] >= QUANTITY else limits[t]
        return limits

    def _arrival(self, source: np.record, sent: int) -> int:
        """The period in which goods sent in period `sent` arrive."""
        latest = sent + int(source.pipeline_length)
        if source.arrival_column != NONE:
            for t in range(max(sent + 1, 1), min(latest, self.periods.stop)):
                if self.draws[t - 1, source.arrival_column + t - sent - 1]:
                    return t
        return latest

    def at(self, offset: int, period: int) -> float:
        return float(in_period(self.model, offset, self.state.clock[0].period + period))

    def solve(self) -> float:
        for name, value in _OPTIONS.items():
            self.highs.setOptionValue(name, value)
        if self.highs.run() == highspy.HighsStatus.kError:  # as after a solve with another number of threads
            highspy.Highs.resetGlobalScheduler(True)
            self.highs.run()
        status, bound = self.highs.getModelStatus(), -self.money * self.highs.getInfo().mip_dual_bound
        if status.name not in ("kOptimal", "kSolutionLimit") or not math.isfinite(bound):
            raise SolverError(f"HiGHS proved no upper bound: {self.highs.modelStatusToString(status)}.")
        return bound
