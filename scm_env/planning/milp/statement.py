"""The production-planning MILP of Kawase, Konishi and Imai (2008), in PuLP."""

import math
from typing import Any, NamedTuple

import pulp

from scm_env.planning.milp.problem import Problem
from scm_env.planning.shortcut.recursion import BOUND_SLACK, MATERIAL_SLACK


class Milp(NamedTuple):
    lp: Any
    profit: Any  # Eq. 1
    jobs: list[list[Any]]  # n, by product and stage
    shipments: list[Any]  # S at k = 0, by product
    proposals: list[Any]  # O at k = l, by material


def formulate(problem: Problem) -> Milp:
    lp = pulp.LpProblem("plan", pulp.LpMaximize)
    stages = range(len(problem.hours))
    profit, jobs, shipments, proposals = [], [], [], []

    def variable(name: str, low: float = 0.0, high: float = math.inf, kind: str = "Continuous") -> Any:
        return lp.add_variable(name, low, None if high == math.inf else high, kind)

    for i, p in enumerate(problem.products):
        most = [math.floor(problem.hours[k] / p.job_hours[k] + BOUND_SLACK) for k in stages]
        n = [variable(f"n_{i}_{k}", high=most[k], kind="Integer") for k in stages]
        shipped = [variable(f"S_{i}_{k}") for k in stages]  # Eq. 13
        stock_before, backlog_before = p.stock, p.backlog
        for k in stages:
            stock = variable(f"I_{i}_{k}", high=p.capacity)  # Eq. 12
            backlog, deviation = variable(f"L_{i}_{k}"), variable(f"Z_{i}_{k}")
            lp += stock == stock_before + p.lot_size[k] * n[k] - shipped[k]  # Eq. 5, 9
            lp += shipped[k] + backlog == p.demand[k] + backlog_before  # Eq. 10
            lp += deviation >= stock - p.target  # Eq. 11
            lp += deviation >= p.target - stock
            profit += [
                p.price[k] * shipped[k],
                -p.production_cost[k] * p.lot_size[k] * n[k],
                -p.shortage_cost[k] * backlog,
                -p.holding_cost[k] * stock,
                -p.safety_penalty[k] * deviation,
            ]
            stock_before, backlog_before = stock, backlog
        jobs.append(n)
        shipments.append(shipped[0])

    made_by = list(zip(problem.products, jobs, strict=True))
    for k in stages:
        lp += pulp.lpSum(p.job_hours[k] * n[k] for p, n in made_by) <= problem.hours[k]  # Eq. 6

    for j, m in enumerate(problem.materials):
        stock_before = 0.0
        for k in stages:
            if k < m.lead_time:
                bought = 0.0
                stock = variable(f"J_{j}_{k}", -MATERIAL_SLACK * m.supply[k], max(m.capacity, m.supply[k]))
            else:
                bought = variable(f"O_{j}_{k}", low=m.floor if k == m.lead_time else 0.0)  # Eq. 16, 17
                stock = variable(f"J_{j}_{k}", high=max(m.capacity, m.supply[k] + m.floor))  # Eq. 12
            known = m.supply[k] - (m.supply[k - 1] if k else 0.0)
            used = pulp.lpSum(p.recipe[j] * p.lot_size[k] * n[k] for p, n in made_by)
            lp += stock == stock_before + known + bought - used  # Eq. 7, 8
            profit += [-m.price[k] * bought, -m.holding_cost[k] * stock]
            stock_before = stock
            if k == m.lead_time:
                proposals.append(bought)

    milp = Milp(lp, pulp.lpSum(profit), jobs, shipments, proposals)
    lp.setObjective(milp.profit.copy())
    return milp
