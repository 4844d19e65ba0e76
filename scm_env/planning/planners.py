"""The call from a turn into its company's planner."""

import numpy as np

from scm_env.compiled.arrays import SEARCH, SHORTCUT, STOCKING, Model, State
from scm_env.compiled.jit import inlined
from scm_env.planning.search import planner
from scm_env.planning.search.memory import DONE
from scm_env.planning.shortcut import recursion, stocking

# The search's memory. A chain that needs no search has None, and numba then compiles its kernels without it.
Workspace = np.ndarray | None


@inlined
def plan(model: Model, state: State, company: np.record, workspace: Workspace) -> bool:
    """Write the company's jobs, shipments and proposals into the state. False leaves that to `Patience`."""
    if company.planner == SHORTCUT:
        recursion.plan(model, state, company)
        return True
    if company.planner == STOCKING:
        return stocking.plan(model, state, company)
    if workspace is None:
        return False
    return company.planner == SEARCH and planner.plan(model, state, workspace) == DONE
