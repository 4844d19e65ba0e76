"""The production-planning MILP of Kawase, Konishi and Imai (2008), in PuLP, with set-ups, sources and shelf life."""

import math
from typing import Any

import pulp

from scm_env.planning.milp.problem import MaterialTerms, Problem, ProductTerms, SourceTerms
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK
from scm_env.records import NONE


class Milp:
    def __init__(self, problem: Problem) -> None:
        self.lp = pulp.LpProblem("plan", pulp.LpMaximize)
        self.jobs: list[list[Any]] = []  # n, by product and stage
        self.shipments: list[Any] = []  # S at k = 0, by product
        self.proposals: list[list[Any]] = []  # O_s at k = l_s, by material and source
        self.switches: list[tuple[Any, Any]] = []  # each binary, and the quantity that needs it
        self._problem, self._stages = problem, range(len(problem.hours))
        self._profit: list[Any] = []
        self._hours: list[list[Any]] = [[] for _ in self._stages]

        for i, product in enumerate(problem.products):
            self._add_jobs(i, product)
            self._add_product(i, product)
        for k in self._stages:
            self.lp += pulp.lpSum(self._hours[k]) <= problem.hours[k]  # Eq. 6
        for j, material in enumerate(problem.materials):
            self._add_material(j, material)
        self.profit = pulp.lpSum(self._profit)  # Eq. 1
        self.lp.setObjective(self.profit.copy())

    def _add_jobs(self, i: int, p: ProductTerms) -> None:
        self.jobs.append([])
        for k in self._stages:
            most = math.floor(self._problem.hours[k] / p.job_hours[k] + BOUND_SLACK)
            n = self._variable(f"n_{i}_{k}", high=most, kind="Integer")
            self.jobs[i].append(n)
            self._hours[k].append(p.job_hours[k] * n)
            if p.setup_cost[k] or p.setup_hours[k]:
                y = self._switch(f"y_{i}_{k}", n, min(most, p.most_output / p.lot_size[k] + 1))
                self._hours[k].append(p.setup_hours[k] * y)
                self._profit.append(-p.setup_cost[k] * y)

    def _add_product(self, i: int, p: ProductTerms) -> None:
        stock_before, backlog_before, n = p.stock, p.backlog, self.jobs[i]
        made = [p.lot_size[k] * n[k] for k in self._stages]
        for k in self._stages:
            shipped = self._variable(f"S_{i}_{k}", high=0.0 if k == 0 and self._problem.is_idle else math.inf)
            backlog = self._variable(f"L_{i}_{k}")  # Eq. 13
            stock, deviation = self._variable(f"I_{i}_{k}", high=p.capacity), self._variable(f"Z_{i}_{k}")  # Eq. 12
            waste = self._add_waste(f"WI_{i}_{k}", p, k, stock, p.capacity, p.stock, made)
            self.lp += stock == stock_before + made[k] - shipped - waste  # Eq. 5, 9
            self.lp += shipped + backlog == p.demand[k] + backlog_before  # Eq. 10
            self.lp += deviation >= stock - p.target  # Eq. 11
            self.lp += deviation >= p.target - stock
            self._profit += [
                p.price[k] * shipped,
                -p.production_cost[k] * p.lot_size[k] * n[k],
                -p.shortage_cost[k] * backlog,
                -p.holding_cost[k] * stock,
                -p.safety_penalty[k] * deviation,
            ]
            stock_before, backlog_before = stock, 0.0 if p.counts_lost_sales else backlog
            if k == 0:
                self.shipments.append(shipped)

    def _add_material(self, j: int, m: MaterialTerms) -> None:
        orders = [self._add_orders(j, s, m, source) for s, source in enumerate(m.sources)]
        today = [bought[int(source.wait)] for bought, source in zip(orders, m.sources, strict=True)]
        self.proposals.append(today)
        timely = [order for order, source in zip(today, m.sources, strict=True) if source.wait <= m.wait]
        if len(timely) == 1:
            timely[0].lowBound = m.sources[0].floor if m.floor else 0.0  # Eq. 16, 17
        else:
            self.lp += pulp.lpSum(timely) >= m.floor

        made_by, stock_before = list(zip(self._problem.products, self.jobs, strict=True)), m.supply[0]
        entering: list[Any] = [0.0]
        entering += [m.supply[k] - m.supply[k - 1] + pulp.lpSum(each[k] for each in orders) for k in self._stages[1:]]
        for k in self._stages:
            least = -MATERIAL_SLACK * m.supply[k] if k < m.first_delivery else 0.0
            stock = self._variable(f"J_{j}_{k}", least, m.room[k])  # Eq. 12
            waste = self._add_waste(f"WJ_{j}_{k}", m, k, stock, m.room[k], m.supply[0], entering)
            used = pulp.lpSum(p.recipe[j] * p.lot_size[k] * n[k] for p, n in made_by)
            self.lp += stock == stock_before + entering[k] - used - waste  # Eq. 7, 8
            self._profit.append(-m.holding_cost[k] * stock)
            stock_before = stock

    def _add_orders(self, j: int, s: int, m: MaterialTerms, source: SourceTerms) -> list[Any]:
        """O_s,k for each stage. It is 0 before the source's wait."""
        orders: list[Any] = [0.0] * int(source.wait)
        for k in self._stages[int(source.wait) :]:
            bought = self._variable(f"O_{j}_{s}_{k}", high=source.limit[k])
            orders.append(bought)
            self._profit.append(-source.price[k] * bought)
            if source.order_multiple:
                self.lp += bought == source.order_multiple * self._variable(f"packs_{j}_{s}_{k}", kind="Integer")
            if source.order_cost or source.min_order:
                use = sum(p.recipe[j] * p.most_output for p in self._problem.products)
                most = min(m.floor + source.min_order + source.order_multiple + use, source.limit[k])
                z = self._switch(f"z_{j}_{s}_{k}", bought, most)
                self.lp += bought >= source.min_order * z
                self._profit.append(-source.order_cost * z)
        return orders

    def _add_waste(
        self, name: str, item: ProductTerms | MaterialTerms, k: int, stock: Any, room: float, now: float, new: list[Any]
    ) -> Any:
        """Wₖ of an item that has `now` in stock today, and into whose stock `new` enters in each stage."""
        if item.shelf_life == NONE:
            return 0.0
        oldest = k - int(item.shelf_life) + 1  # what entered in this stage has its last period in k
        waste = self._variable(name)
        self.lp += waste <= item.expiring[k] + (new[oldest] if oldest >= 0 else 0.0)
        self.lp += stock <= max(now - sum(item.expiring[: k + 1]), 0.0) + pulp.lpSum(new[max(oldest + 1, 0) : k + 1])
        if room < math.inf:
            self.lp += stock + waste <= room
        self._profit.append(-item.waste_cost[k] * waste)
        return waste

    def _switch(self, name: str, quantity: Any, most: float) -> Any:
        """A binary without which `quantity` is 0."""
        switch = self._variable(name, high=1, kind="Integer")
        self.lp += quantity <= most * switch
        self.switches.append((switch, quantity))
        return switch

    def _variable(self, name: str, low: float = 0.0, high: float = math.inf, kind: str = "Continuous") -> Any:
        return self.lp.add_variable(name, low, None if high == math.inf else high, kind)
