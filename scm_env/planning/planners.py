"""The call from a turn into its company's planner."""

from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.search import planner
from scm_env.planning.search.memory import DONE
from scm_env.planning.shortcut import recursion, stocking
from scm_env.records import SEARCH, SHORTCUT, STOCKING, Model, State


class General(NamedTuple):
    """Tells a kernel that its chain is not plain (see `Model.is_general`), and lends it the planners' memory.

    A plain chain passes None in its place. numba compiles a kernel apart for each combination of Nones, and leaves out
    what lies behind a test for one. So a chain waits only for the code that it needs.
    """

    search: np.ndarray | None = None


Workspace = General | None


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
    return company.planner == SEARCH and _search(model, state, general.search)


@inlined
def _search(model: Model, state: State, memory: np.ndarray | None) -> bool:
    if memory is None:
        return False
    return planner.plan(model, state, memory, np.inf, np.inf) == DONE
