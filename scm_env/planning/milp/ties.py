"""Solving the MILP under the tie rule: fewest jobs, then largest shipments, then smallest proposals.

Each choice is settled in turn by tilting the objective a little towards it. The usual way, a constraint
that pins the objective to its optimum, makes solvers fail when jobs run into the hundred thousands.
"""

from itertools import accumulate
from typing import Any

from scm_env.errors import SolverError
from scm_env.planning.milp import solvers
from scm_env.planning.milp.problem import Plan, Problem, SourceTerms
from scm_env.planning.milp.scaling import Scaled
from scm_env.planning.milp.statement import Milp

_FIRST_TILT, _LAST_TILT = 1e-3, 1e-6
_FEWEST, _MOST = -1, 1


class _ContradictionError(SolverError):
    """The solver has called a plan optimal, and has itself found a better one."""


def plan(problem: Problem, solver: Any, deadline: float) -> Plan:
    """The plan of the tie rule. Past the `deadline`, on the clock of `time.monotonic`, it raises `TimeoutError`."""
    scaled = Scaled(problem)
    try:
        return scaled.restore(_plan(scaled.problem, solver, deadline))
    except _ContradictionError:
        return scaled.restore(_plan(scaled.problem, solvers.without_presolve(solver), deadline))


def _plan(problem: Problem, solver: Any, deadline: float) -> Plan:
    milp = Milp(problem)
    search = _Search(milp, solver, problem.tie, deadline)
    jobs, shipments, proposals = [], [], []

    for n in milp.jobs:
        jobs.append(float(round(search.push(n[0], _FEWEST, limit=0.0))))
        n[0].lowBound = n[0].upBound = jobs[-1]

    for product, count, shipped in zip(problem.products, jobs, milp.shipments, strict=True):
        on_hand = product.stock + product.lot_size[0] * count
        most = 0.0 if problem.is_idle else min(on_hand, product.backlog + product.demand[0])
        corners = [most, 0.0, on_hand - product.target, on_hand - product.capacity, product.expiring[0]]
        shipments.append(min(max(search.snap(search.push(shipped, _MOST, most), corners), 0.0), most))
        shipped.lowBound = max(0.0, shipments[-1] - search.noise(on_hand))

    for j, (material, orders) in enumerate(zip(problem.materials, milp.proposals, strict=True)):
        own, *further = zip(material.sources, orders, strict=True)
        *later, first = (_least_order(problem, milp, search, j, *each) for each in (*further, own))
        proposals += [first, *later]

    return Plan(jobs, shipments, proposals)


def _least_order(problem: Problem, milp: Milp, search: "_Search", j: int, source: SourceTerms, bought: Any) -> float:
    """Settle a source's proposal for material j."""
    material, floor, limit = problem.materials[j], bought.lowBound, source.limit[int(source.wait)]
    least, supply = search.push(bought, _FEWEST, floor), material.supply[-1]
    corners = [floor, *(used - supply for used in _use_by_stage(problem, milp, search.values, j))]
    corners += [source.min_order, material.room[-1] - supply, material.floor, limit]
    if source.order_multiple:
        corners = [floor, round(least / source.order_multiple) * source.order_multiple]
    proposal = max(search.snap(least, corners), floor)
    bought.upBound = min(proposal + search.noise(proposal + supply), limit)
    return proposal


def _use_by_stage(problem: Problem, milp: Milp, values: dict[str, float], j: int) -> list[float]:
    """Material j's cumulative use, worked out from whole jobs."""
    made_by = list(zip(problem.products, milp.jobs, strict=True))
    return list(
        accumulate(
            sum(p.recipe[j] * p.lot_size[k] * round(values[n[k].name]) for p, n in made_by)
            for k in range(len(problem.hours))
        )
    )


class _Search:
    """An optimal plan, moved among the tied ones."""

    def __init__(self, milp: Milp, solver: Any, tie: float, deadline: float) -> None:
        self._milp, self._solver, self._deadline = milp, solver, deadline
        self._precision = solvers.precision(solver)
        self.values, optimum = self._solve(milp.profit.copy())
        size = sum(abs(weight * self.values[variable.name]) for variable, weight in milp.profit.items())
        self._optimum, self._tolerance = optimum, tie + self._precision * size

    def push(self, variable: Any, direction: int, limit: float) -> float:
        """Move `variable` as far in `direction` as a tied plan allows. It cannot pass `limit`."""
        tilt = _FIRST_TILT
        while tilt >= _LAST_TILT and abs(self.values[variable.name] - limit) > self.noise(limit):
            values, profit = self._solve(self._milp.profit + direction * tilt * variable)
            loss, moved = self._optimum - profit, abs(values[variable.name] - self.values[variable.name])
            if not -100 * self._tolerance <= loss <= tilt * moved + 100 * self._tolerance:
                raise _ContradictionError(f"{self._solver.name} gave two optima that contradict each other.")
            if loss <= self._tolerance:
                self.values = values
                break
            # The tilt bought a worse plan. Halve it, from the level at which that plan breaks even.
            tilt = min(tilt, loss / max(moved, 1e-6)) / 2
        return self.values[variable.name]

    def snap(self, value: float, corners: list[float]) -> float:
        """The exact corner that the solver's `value` stands for, if there is one."""
        return next((corner for corner in corners if abs(corner - value) <= 10 * self.noise(value)), value)

    def noise(self, value: float) -> float:
        return 1e-9 + self._precision * abs(value)

    def _solve(self, objective: Any) -> tuple[dict[str, float], float]:
        self._milp.lp.setObjective(objective)
        solvers.solve(self._milp.lp, self._solver, self._deadline)
        values = {variable.name: variable.varValue or 0.0 for variable in self._milp.lp.variables()}
        if any(values[switch.name] < 0.5 and values[quantity.name] > 1e-5 for switch, quantity in self._milp.switches):
            raise SolverError(f"{self._solver.name} lost a set-up or an order cost in its rounding. Give fewer hours.")
        return values, sum(weight * values[variable.name] for variable, weight in self._milp.profit.items())
