"""A ceiling that no policy can pass: one central MILP over the whole episode, with perfect information.

A planner who owns every company starts from the episode's opening state, and knows all demand and lead times.
It keeps whole jobs, set-ups, hours, lead times and product warehouses. It pays no safety penalty, no order cost and
no shortage cost between companies, and its orders have no terms or delay. Whatever a policy does is thus a feasible
plan here, at no less profit.

HiGHS's tolerances are absolute, so goods and money are stated in units of their own size.
"""

import math
from collections import defaultdict
from typing import Any

import gymnasium as gym
import highspy
import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.episodes import Episode
from scm_env.envs.single import world_of
from scm_env.errors import SolverError
from scm_env.planning.milp.scaling import unit_near
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK, most_jobs
from scm_env.records import NONE, in_period, products_of, usage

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
        self.sent: dict[int, dict[int, Any]] = {}  # by material and period
        self.money = unit_near(max(self.model.companies["job_money"]) / 32)
        self.product_units = [unit_near(self.at(product.lot_size, 1)) for product in self.model.products]
        sellers = zip(self.model.products, self.product_units, strict=True)
        self.material_units = {m: unit for product, unit in sellers for m in self.buyers_of(product)}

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
            self.material_units.setdefault(m, unit_near(max(f * self.product_units[p] for p, f in recipe.items())))
            self._add_material(m, {t: sum(f * made[p][t] for p, f in recipe.items()) for t in self.periods})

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
            shipped = sum((self.sent[m][t] for m in self.buyers_of(product)), sold)
            self.require(stock == before + made[t] - shipped, unit)

    def _add_material(self, m: int, used: dict[int, Any]) -> None:
        material, now, unit = self.model.materials[m], self.state.materials[m], self.material_units[m]
        is_outside = material.seller == NONE
        self.sent[m] = {t: self.variable(0.0, unit) for t in (0, *self.periods) if t or is_outside}
        on_the_way = self.state.pipelines[material.pipeline_start :][: material.pipeline_length]
        arriving = defaultdict(list)
        for t, goods in (*((-age, float(goods)) for age, goods in enumerate(on_the_way)), *self.sent[m].items()):
            arriving[self._arrival(material, t)].append(goods)

        stock = float(now.stock + now.dock)
        for t in self.periods:
            arrived = self.variable(-self.at(material.price, t) if is_outside else 0.0, unit)
            self.require(arrived == sum(arriving[t], 0.0), unit)
            before, stock = stock, self.variable(-self.at(material.holding_cost, t), unit)
            self.require(stock >= before + arrived - used[t], unit)
            self.require(stock <= before + arrived - (1 - MATERIAL_SLACK) * used[t], unit)

    def _arrival(self, material: np.record, sent: int) -> int:
        """The period in which goods sent in period `sent` arrive."""
        latest = sent + int(material.pipeline_length)
        if material.arrival_column != NONE:
            for t in range(max(sent + 1, 1), min(latest, self.periods.stop)):
                if self.draws[t - 1, material.arrival_column + t - sent - 1]:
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
