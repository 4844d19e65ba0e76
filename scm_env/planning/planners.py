"""The call from a turn into its company's planner."""

import numpy as np

from scm_env.compiled.calls import NOWHERE, call_at
from scm_env.compiled.jit import inlined
from scm_env.planning.negotiation import planner as negotiation
from scm_env.planning.rules import relative_gap
from scm_env.planning.search import planner as search
from scm_env.planning.search.memory import DONE, NEEDS_ROOM, NO_BETTER, STOPPED
from scm_env.planning.shortcut import recursion, stocking
from scm_env.records import NEGOTIATION, NEGOTIATION_AND_SEARCH, SEARCH, SHORTCUT, STOCKING, Model, State

_EFFORT_A_NODE = 5000.0  # about nanoseconds, so that dear nodes use up a node limit sooner

# Tells a kernel that its chain is not plain (see `Model.is_general`), and lends it the search and the negotiation: the
# address and the memory of each. A plain chain passes None in its place. numba compiles a kernel apart for that, and
# leaves out what lies behind a test for None. A named tuple would add half a microsecond to each call.
General = tuple[int, np.ndarray, int, np.ndarray]
NO_MEMORY = np.empty(0)
SHORTCUTS_ONLY: General = (NOWHERE, NO_MEMORY, NOWHERE, NO_MEMORY)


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
    search_at, workspace, negotiation_at, memory = general
    if company.planner == SEARCH and search_at != NOWHERE:
        return call_at(search_at, (model, state, workspace, np.inf, np.inf)) == DONE
    if company.planner == NEGOTIATION and negotiation_at != NOWHERE:
        return call_at(negotiation_at, (model, state, memory)) == DONE
    if company.planner == NEGOTIATION_AND_SEARCH and negotiation_at != NOWHERE:
        if call_at(negotiation_at, (model, state, memory)) != DONE:
            return False
        cost, bound = negotiation.costs(memory)
        status = call_at(search_at, (model, state, workspace, cost, search_effort(company)))
        note_gap(state, company, workspace, status, bound)
        return status != STOPPED and status != NEEDS_ROOM
    return False


@inlined
def search_effort(company: np.record) -> float:
    """That the search may spend on a negotiated plan."""
    return _EFFORT_A_NODE * company.node_limit


@inlined
def note_gap(state: State, company: np.record, workspace: np.ndarray, status: int, bound: float) -> None:
    """After a search from the negotiated plan, the gap rests on the better of the two bounds."""
    if status == DONE or status == NO_BETTER:  # noqa: SIM109
        cost, least_cost = search.costs(workspace)
        state.ledgers[company.ledger].gap = relative_gap(cost, max(bound, least_cost))
