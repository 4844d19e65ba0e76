"""The call from a turn into its company's planner."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.search import planner
from scm_env.planning.search.memory import DONE
from scm_env.planning.shortcut import recursion, stocking
from scm_env.records import SEARCH, SHORTCUT, STOCKING, Model, State

# None if every company is on a shortcut. Otherwise it holds the search's memory, or None if no company is searched.
# numba compiles a kernel apart for each of these types, and leaves out what lies behind a test for None.
Workspace = tuple[np.ndarray | None] | None


@inlined
def plan(model: Model, state: State, company: np.record, workspace: Workspace) -> bool:
    """Write the company's jobs, shipments and proposals into the state. False leaves that to `Supervisor`."""
    if company.planner == SHORTCUT:
        recursion.plan(model, state, company)
        return True
    if company.planner == STOCKING:
        return stocking.plan(model, state, company)
    if workspace is None:
        return False
    return company.planner == SEARCH and _search(model, state, workspace[0])


@inlined
def _search(model: Model, state: State, memory: np.ndarray | None) -> bool:
    if memory is None:
        return False
    return planner.plan(model, state, memory) == DONE
