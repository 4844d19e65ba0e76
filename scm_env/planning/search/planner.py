"""The search as a company's planner: build the form, solve it, and write down what it says to do now."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel, routine
from scm_env.planning.rules import allowed_from, order_limit, relative_gap
from scm_env.planning.search.formulate.building import build
from scm_env.planning.search.formulate.layout import (
    WHOLE,
    Layout,
    begin_layout,
    open_layout,
    proposal_choice,
    shipment_choice,
)
from scm_env.planning.search.memory import (
    DONE,
    INFEASIBLE,
    LOST,
    NEEDS_ROOM,
    NO_BETTER,
    RESISTS,
    STOPPED,
    TOO_LARGE,
    Search,
    open_search,
)
from scm_env.planning.search.solve.branching import branch_and_bound
from scm_env.planning.search.solve.ties import settle_ties
from scm_env.planning.search.splitting import split, take_hours
from scm_env.records import NONE, Model, State, in_period, signed, sources_of

NODE_BUDGET = 300_000  # after which a plan may be handed to HiGHS
# The search looks for a plan that beats a known one's cost plus a margin, so that it finds that plan or its ties again.
_TIES_IN_MARGIN = 10
_COST_ROUNDING = 1e-9  # relative


@kernel
def plan(model: Model, state: State, workspace: np.ndarray, known_cost: float, most_effort: float) -> int:
    """Plan for the company whose turn it is. Unless the answer is DONE, the state is left as it was.

    `known_cost` is that of some feasible plan, or inf. Without a node limit it only prunes, and changes no plan. Under
    one, the search then also ends after `most_effort`, and answers NO_BETTER if it has found no plan as good.
    """
    company = model.companies[state.clock[0].turn]
    search = open_search(workspace)
    head = search.head[0]
    if not begin_layout(model, company, search):
        return _lack_of_room(search)
    layout = open_layout(model, company, search)
    is_limited = company.node_limit != NONE
    is_known = known_cost < np.inf
    effort = np.floor(most_effort) if is_limited and is_known else np.inf
    last_effort = head.effort + effort
    head.job_money = company.job_money
    head.tie = company.tie

    status = INFEASIBLE  # until the parts' plans are seen to fit
    if split(model, state, company, layout):
        _set_limits(search, company, False, head.effort + effort / 2)
        status = _solve_apart(model, state, company, search, layout)
        if status in (STOPPED, NEEDS_ROOM) or (status == RESISTS and not is_limited):
            return status
    if status != DONE:
        _set_limits(search, company, is_limited, last_effort)
        status = _solve(model, state, workspace, WHOLE, known_cost)
    if status == NO_BETTER and is_known:
        if is_limited:
            return NO_BETTER
        status = _solve(model, state, workspace, WHOLE, np.inf)  # the known cost was too low
    if status == NO_BETTER:
        return LOST  # since some plan is always feasible
    if status == DONE:
        _write_plan(model, state, company, search, layout)
        state.ledgers[company.ledger].gap = relative_gap(head.cost, head.least_cost)
    return status


@inlined
def costs(workspace: np.ndarray) -> tuple[float, float]:
    """After DONE or NO_BETTER: the cost of the best plan, and a proved lower bound on it, which may be −inf."""
    head = open_search(workspace).head[0]
    return head.cost, head.least_cost


@inlined
def _lack_of_room(search: Search) -> int:
    return TOO_LARGE if search.head[0].is_largest else NEEDS_ROOM


@inlined
def _set_limits(search: Search, company: np.record, takes_best: bool, most_effort: float) -> None:
    head = search.head[0]
    head.takes_best = takes_best
    head.most_effort = most_effort
    if company.node_limit != NONE:
        head.nodes_left = company.node_limit
    else:
        head.nodes_left = NODE_BUDGET if head.hands_over else np.inf


@inlined
def _solve_apart(model: Model, state: State, company: np.record, search: Search, layout: Layout) -> int:
    """Solve each part alone. INFEASIBLE if their plans do not fit into the hours together."""
    head = search.head[0]
    cost = 0.0
    for part in range(len(layout.products)):
        if layout.products[part].part != part:
            continue
        status = _solve(model, state, search.workspace, part, np.inf)
        if status != DONE:
            return status
        if not take_hours(model, state, company, search, layout):
            return INFEASIBLE
        cost += head.cost
    head.cost = cost
    head.least_cost = cost
    return DONE


@routine
def _solve(model: Model, state: State, workspace: np.ndarray, part: int, known_cost: float) -> int:
    """Find the `amount` of each choice of a part of the company, or of the WHOLE."""
    search = open_search(workspace)
    head = search.head[0]
    if not build(model, state, model.companies[state.clock[0].turn], workspace, part):
        return _lack_of_room(search)
    margin = _TIES_IN_MARGIN * head.tie + _COST_ROUNDING * (abs(known_cost) + abs(head.constant))
    head.incumbent = known_cost - head.constant + margin
    head.cost_error = 0.0
    head.is_stale = True
    status = branch_and_bound(workspace)
    if status != DONE:
        return status
    head.cost = head.incumbent + head.constant if head.has_plan else known_cost
    head.least_cost = min(head.incumbent + head.constant - head.gap, head.cost)
    if not head.has_plan:
        return NO_BETTER

    if head.saw_tie and head.gap == 0:
        status = settle_ties(workspace)
    for i in range(head.choices):
        choice = search.choices[i]
        if choice.row != NONE:
            choice.amount = choice.offset + choice.unit * search.rows[choice.row].chosen
            choice.error = choice.unit * head.value_error
    return status


@inlined
def _write_plan(model: Model, state: State, company: np.record, search: Search, layout: Layout) -> None:
    """An amount that is within rounding of one of its bounds is put exactly there."""
    for i in range(len(layout.products)):
        now = state.products[company.first_product + i]
        now.jobs = search.choices[i].amount
        lot_size = in_period(model, model.products[company.first_product + i].lot_size, state.clock[0].period)
        choice = shipment_choice(search, layout, i)
        most = min(now.stock + now.jobs * lot_size, choice.limit)
        if choice.amount > most - choice.error:
            now.shipped = most
        else:
            now.shipped = choice.amount if choice.amount > choice.error else 0.0

    for m in range(company.first_material, company.end_material):
        material = model.materials[m]
        for s in sources_of(model, material):
            source = model.sources[s]
            choice = proposal_choice(search, layout, material, s)
            proposed = choice.limit
            if choice.amount > choice.limit + choice.error:
                proposed = min(allowed_from(source, choice.amount), order_limit(model, state, s, signed(source.wait)))
            state.sources[s].proposed = proposed
