"""The modules that have moved since the first release. Pickles and users' imports still name the old paths."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each old package, its modules as "old:new". A new path that ends in a dot keeps the old name.
_TABLE = {
    "scm_env": "arrays:compiled. fields:files. jit:compiled. jit_loops:compiled.loops jit_views:compiled.views "
    "stored:files. demand.files:files.exports demand.files.decoding:files.decoding "
    "planning.jobs:planning.shortcut.jobs planning.problem:planning.milp.problem "
    "planning.solvers:planning.milp.solvers planning.ties:planning.milp.ties",
    "scm_agents": "baselines:policies.textbook control_system:policies. fuzzy:policies. inputs:policies.shipped "
    "lookahead:policies. planners:policies.online tuned:policies.annealed "
    "rules:fitting. search:fitting. simulator:fitting. training:fitting.",
    "scm_bench": "baseline:analysis.gate bound:analysis.upper_bound hindsight:analysis. measures:analysis. "
    "statistics:analysis.intervals summary:analysis. cases:design. plugins:design.entrants settings:design. "
    "parcels:execution. progress:execution. store:execution.resuming tasks:execution.playing "
    "work:execution.schedule workers:execution. charts:report. tables:report.",
}
MOVED = {
    f"{package}.{old}": f"{package}.{new}{old if new.endswith('.') else ''}"
    for package, entries in _TABLE.items()
    for old, new in (entry.split(":") for entry in entries.split())
}


class MovedModules(MetaPathFinder, Loader):
    """Answers the import of an old path with the module at the new one."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, last = name.rpartition(".")
        new = MOVED.get(name) or (package in MOVED and f"{MOVED[package]}.{last}")
        return ModuleSpec(name, self, loader_state=new) if new else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(module.__spec__.loader_state)  # type: ignore[union-attr]
