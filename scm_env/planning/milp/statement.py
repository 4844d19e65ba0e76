"""The production-planning MILP of Kawase, Konishi and Imai (2008), in PuLP, with set-ups and order terms."""

import math
from typing import Any

import pulp

from scm_env.planning.milp.problem import MaterialTerms, Problem, ProductTerms
from scm_env.planning.rules import BOUND_SLACK, MATERIAL_SLACK


class Milp:
    def __init__(self, problem: Problem) -> None:
        self.lp = pulp.LpProblem("plan", pulp.LpMaximize)
        self.jobs: list[list[Any]] = []  # n, by product and stage
        self.shipments: list[Any] = []  # S at k = 0, by product
        self.proposals: list[Any] = []  # O at k = l, by material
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
        for k in self._stages:
            shipped, backlog = self._variable(f"S_{i}_{k}"), self._variable(f"L_{i}_{k}")  # Eq. 13
            stock, deviation = self._variable(f"I_{i}_{k}", high=p.capacity), self._variable(f"Z_{i}_{k}")  # Eq. 12
            self.lp += stock == stock_before + p.lot_size[k] * n[k] - shipped  # Eq. 5, 9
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
        made_by, stock_before = list(zip(self._problem.products, self.jobs, strict=True)), 0.0
        for k in self._stages:
            if k < m.wait:
                bought = 0.0
                stock = self._variable(f"J_{j}_{k}", -MATERIAL_SLACK * m.supply[k], max(m.capacity, m.supply[k]))
            else:
                bought = self._variable(f"O_{j}_{k}", low=m.floor if k == m.wait else 0.0)  # Eq. 16, 17
                stock = self._variable(f"J_{j}_{k}", high=max(m.capacity, m.supply[k] + m.floor))  # Eq. 12
                self._add_order_terms(j, k, m, bought)
            known = m.supply[k] - (m.supply[k - 1] if k else 0.0)
            used = pulp.lpSum(p.recipe[j] * p.lot_size[k] * n[k] for p, n in made_by)
            self.lp += stock == stock_before + known + bought - used  # Eq. 7, 8
            self._profit += [-m.price[k] * bought, -m.holding_cost[k] * stock]
            stock_before = stock
            if k == m.wait:
                self.proposals.append(bought)

    def _add_order_terms(self, j: int, k: int, m: MaterialTerms, bought: Any) -> None:
        if m.order_multiple:
            self.lp += bought == m.order_multiple * self._variable(f"packs_{j}_{k}", kind="Integer")
        if m.order_cost or m.min_order:
            use = sum(p.recipe[j] * p.most_output for p in self._problem.products)
            z = self._switch(f"z_{j}_{k}", bought, m.floor + m.min_order + m.order_multiple + use)
            self.lp += bought >= m.min_order * z
            self._profit.append(-m.order_cost * z)

    def _switch(self, name: str, quantity: Any, most: float) -> Any:
        """A binary without which `quantity` is 0."""
        switch = self._variable(name, high=1, kind="Integer")
        self.lp += quantity <= most * switch
        self.switches.append((switch, quantity))
        return switch

    def _variable(self, name: str, low: float = 0.0, high: float = math.inf, kind: str = "Continuous") -> Any:
        return self.lp.add_variable(name, low, None if high == math.inf else high, kind)
