"""The call from a turn into its company's planner."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.negotiation import planner as negotiation
from scm_env.planning.search import planner as search
from scm_env.planning.search.memory import DONE, NEEDS_ROOM, NO_BETTER, STOPPED
from scm_env.planning.shortcut import recursion, stocking
from scm_env.records import NEGOTIATION, NEGOTIATION_AND_SEARCH, SEARCH, SHORTCUT, STOCKING, Model, State

_EFFORT_A_NODE = 5000.0  # about nanoseconds, so that dear nodes use up a node limit sooner


# Tells a kernel that its chain is not plain (see `Model.is_general`), and lends it the memory of the search and of the
# negotiation. A plain chain passes None in its place. numba compiles a kernel apart for each combination of Nones, and
# leaves out what lies behind a test for one, so a chain waits only for the code that it needs. A named tuple would
# add half a microsecond to each call.
General = tuple[np.ndarray | None, np.ndarray | None]
NO_MEMORY: General = (None, None)


@inlined
def plan(model: Model, state: State, company: np.record, general: General | None) -> bool:
    """Write the company's jobs, shipments and proposals into the state. False leaves that to the `Supervisor`."""
    if company.planner == SHORTCUT:
        recursion.plan(model, state, company)
        return True
    if company.planner == STOCKING:
        return stocking.plan(model, state, company, general)
    if general is None:
        return False
    for_search, for_negotiation = general
    if company.planner == SEARCH:
        return _search(model, state, for_search, np.inf, np.inf) == DONE
    if company.planner == NEGOTIATION:
        return negotiate(model, state, company, for_negotiation)
    if company.planner == NEGOTIATION_AND_SEARCH:
        return _negotiate_and_search(model, state, company, for_negotiation, for_search)
    return False


@inlined
def negotiate(model: Model, state: State, company: np.record, memory: np.ndarray | None) -> bool:
    """Write the negotiated plan, and its gap."""
    if memory is None:
        return False
    if not negotiation.plan(model, state, memory):
        return False
    cost, bound = negotiation.costs(memory)
    state.ledgers[company.ledger].gap = search.relative_gap(cost, bound)
    return True


@inlined
def _negotiate_and_search(
    model: Model, state: State, company: np.record, memory: np.ndarray | None, workspace: np.ndarray | None
) -> bool:
    if memory is None:
        return False
    if workspace is None:
        return False
    if not negotiate(model, state, company, memory):
        return False
    cost, bound = negotiation.costs(memory)
    status = _search(model, state, workspace, cost, search_effort(company))
    note_gap(state, company, workspace, status, bound)
    return status != STOPPED and status != NEEDS_ROOM


@inlined
def search_effort(company: np.record) -> float:
    """That the search may spend on a negotiated plan."""
    return _EFFORT_A_NODE * company.node_limit


@inlined
def note_gap(state: State, company: np.record, workspace: np.ndarray, status: int, bound: float) -> None:
    """After a search from the negotiated plan, the gap rests on the better of the two bounds."""
    if status == DONE or status == NO_BETTER:  # noqa: SIM109
        cost, least_cost = search.costs(workspace)
        state.ledgers[company.ledger].gap = search.relative_gap(cost, max(bound, least_cost))


@inlined
def _search(model: Model, state: State, workspace: np.ndarray | None, known_cost: float, most_effort: float) -> int:
    if workspace is None:
        return STOPPED
    return search.plan(model, state, workspace, known_cost, most_effort)
