"""A ceiling that no policy can pass: one central MILP over the whole episode, with perfect information.

A planner who owns every company starts from the episode's opening state, and knows all demand and lead times.
It keeps whole jobs, hours, lead times and product warehouses. It pays no safety penalty and no shortage cost
between companies. Whatever a policy does is thus a feasible plan here, at no less profit.
"""

import math
from collections import defaultdict
from typing import Any

import gymnasium as gym
import highspy
import numpy as np

from scm_env.compiled.arrays import NONE, in_period, usage
from scm_env.engine.chain import Chain
from scm_env.engine.episodes import Episode
from scm_env.envs.single import world_of
from scm_env.errors import SolverError
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK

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

    def variable(self, profit: float, high: float = math.inf, whole: bool = False) -> Any:
        kind = highspy.HighsVarType.kInteger if whole else highspy.HighsVarType.kContinuous
        return self.highs.addVariable(0.0, high, -profit, kind)

    def add_company(self, c: int) -> None:
        model, company = self.model, self.model.companies[c]
        products = {p: model.products[p] for p in range(company.first_product, company.end_product)}
        jobs = {p: self._add_product(company, p) for p in products}
        for t in self.periods:
            hours = sum(self.at(product.job_hours, t) * jobs[p][t] for p, product in products.items())
            self.highs.addConstr(hours <= self.at(company.hours, t) * (1 + BOUND_SLACK) + BOUND_SLACK)
        for m in range(company.first_material, company.end_material):
            recipe = {p: float(usage(model, company, product, m)) for p, product in products.items()}
            used = {
                t: sum(f * self.at(products[p].lot_size, t) * jobs[p][t] for p, f in recipe.items())
                for t in self.periods
            }
            self._add_material(m, used)

    def _add_product(self, company: np.record, p: int) -> dict[int, Any]:
        product, held, at = self.model.products[p], self.state.products[p], self.at
        buyers = self.model.buyers[product.first_buyer : product.end_buyer]
        jobs, stock, owed = {}, float(held.stock), float(held.owed_to_customers)
        for t in self.periods:
            most = math.floor(at(company.hours, t) / at(product.job_hours, t) + BOUND_SLACK)
            jobs[t] = self.variable(-at(product.production_cost, t) * at(product.lot_size, t), most, whole=True)
            sold, short = self.variable(at(product.price, t)), self.variable(-at(product.shortage_cost, t))
            demand = 0.0 if product.demand_column == NONE else float(self.draws[t - 1, product.demand_column])
            self.highs.addConstr(sold + short == owed + demand)
            owed = 0.0 if self.model.header[0].lost_sales else short
            before, stock = stock, self.variable(-at(product.holding_cost, t), product.capacity + BOUND_SLACK)
            shipped = sum((self.sent[m][t] for m in buyers), sold)
            self.highs.addConstr(stock == before + at(product.lot_size, t) * jobs[t] - shipped)
        return jobs

    def _add_material(self, m: int, used: dict[int, Any]) -> None:
        material, held = self.model.materials[m], self.state.materials[m]
        is_outside = material.seller == NONE
        self.sent[m] = {t: self.variable(0.0) for t in (0, *self.periods) if t or is_outside}
        on_the_way = self.state.pipelines[material.pipeline_start :][: material.pipeline_length]
        arriving = defaultdict(list)
        for t, goods in (*((-age, float(goods)) for age, goods in enumerate(on_the_way)), *self.sent[m].items()):
            arriving[self._arrival(material, t)].append(goods)

        stock = float(held.stock + held.dock)
        for t in self.periods:
            arrived = self.variable(-self.at(material.price, t) if is_outside else 0.0)
            self.highs.addConstr(arrived == sum(arriving[t], 0.0))
            before, stock = stock, self.variable(-self.at(material.holding_cost, t))
            self.highs.addConstr(stock >= before + arrived - used[t])
            self.highs.addConstr(stock <= before + arrived - (1 - MATERIAL_SLACK) * used[t])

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
        status, bound = self.highs.getModelStatus(), -self.highs.getInfo().mip_dual_bound
        if status.name not in ("kOptimal", "kSolutionLimit") or not math.isfinite(bound):
            raise SolverError(f"HiGHS proved no upper bound: {self.highs.modelStatusToString(status)}.")
        return bound
