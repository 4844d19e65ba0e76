"""A Gymnasium supply chain in which every company solves a production-planning MILP in every step.

Importing the package registers `SupplyChain-v0`. Its names load on first use, which keeps the import light.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from scm_env.compat.modules import MovedModules
from scm_env.engine.snapshots import Versioned
from scm_env.errors import InputError, SolverError

if TYPE_CHECKING:
    from scm_env.envs.extras import multi_agent, parallel_env, sb3_vec_env
    from scm_env.envs.fork import Fork
    from scm_env.envs.vector.items import items_env
    from scm_env.reader.demand import read_demand, read_demand_table
    from scm_env.scenario.schema import Scenario

__version__ = "0.3.0"
__all__ = [
    "Fork",
    "InputError",
    "Scenario",
    "SolverError",
    "items_env",
    "multi_agent",
    "parallel_env",
    "read_demand",
    "read_demand_table",
    "sb3_vec_env",
]

_HOMES = {
    "Fork": "envs.fork",
    "Scenario": "scenario.schema",
    "items_env": "envs.vector.items",
    "multi_agent": "envs.extras",
    "parallel_env": "envs.extras",
    "read_demand": "reader.demand",
    "read_demand_table": "reader.demand",
    "sb3_vec_env": "envs.extras",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _upgraded(*arguments: Any) -> Any:
    from scm_env.compat.pickles import upgraded

    return upgraded(*arguments)


Versioned._upgrade = _upgraded
sys.meta_path.insert(0, MovedModules())
gymnasium.register(
    "SupplyChain-v0",
    entry_point="scm_env.envs.single:SupplyChainEnv",
    vector_entry_point="scm_env.envs.vector:SupplyChainVectorEnv",
)
