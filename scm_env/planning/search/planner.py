"""The search as a company's planner: build the form, solve it, and write down what it says to do now."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.planning.rules import allowed_from
from scm_env.planning.search.formulate.building import build
from scm_env.planning.search.memory import DONE, LOST, TOO_LARGE, Search, open_search
from scm_env.planning.search.solve.branching import STALE, explore
from scm_env.planning.search.solve.ties import settle
from scm_env.records import NONE, Model, State, in_period, signed

NODE_BUDGET = 300_000  # after which a plan may be handed to HiGHS


@kernel
def plan(model: Model, state: State, workspace: np.ndarray) -> int:
    """Plan for the company whose turn it is. Unless the answer is DONE, the state is left as it was."""
    search, company = open_search(workspace), model.companies[state.clock[0].turn]
    head = search.head[0]
    if not build(model, state, company, workspace):
        return TOO_LARGE
    head.money, head.tie, head.best, head.noise = company.job_money, company.tie, np.inf, 0.0
    head.takes_best = company.node_limit != NONE
    head.nodes_left = company.node_limit if head.takes_best else NODE_BUDGET if head.hands_over else np.inf
    head.pivots = STALE
    status = explore(workspace)
    head.cost = cost = head.best + head.constant
    gap = head.gap / max(abs(cost), abs(cost - head.gap)) if head.gap else 0.0
    products = signed(company.end_product - company.first_product)
    if status == DONE and not head.has_plan:
        return LOST
    if status == DONE and head.saw_tie and not gap:
        status = settle(workspace, 2 * products + company.end_material - company.first_material)
    if status == DONE:
        _write_plan(model, state, company, search, products)
        state.ledgers[company.ledger].gap = gap
    return status


@inlined
def _write_plan(model: Model, state: State, company: np.record, search: Search, products: int) -> None:
    for i in range(products):
        product, now = model.products[company.first_product + i], state.products[company.first_product + i]
        now.jobs = _chosen(search, i)
        on_hand = now.stock + now.jobs * in_period(model, product.lot_size, state.clock[0].period)
        most, shipped = min(on_hand, now.backlog + now.demand), _chosen(search, products + i)
        noise = search.head[0].slack * search.choices[products + i].unit
        now.shipped = most if shipped > most - noise else shipped if shipped > noise else 0.0
    for m in range(company.first_material, company.end_material):
        i, now = 2 * products + m - company.first_material, state.materials[m]
        is_above = _chosen(search, i) > now.floor + search.head[0].slack * search.choices[i].unit
        s = model.materials[m].first_source
        state.sources[s].proposed = allowed_from(model.sources[s], _chosen(search, i)) if is_above else now.floor


@inlined
def _chosen(search: Search, i: int) -> float:
    choice = search.choices[i]
    return choice.limit if choice.row == NONE else choice.offset + choice.unit * search.rows[choice.row].chosen
