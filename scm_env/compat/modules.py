"""The modules that have moved since a release. Pickles and users' imports still name the old paths."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each old package, its modules as "old:new". A new path that ends in a dot keeps the old name.
_READER = (
    "formats:sources. delimited:sources. typed:sources. grid:sources. cells:cells.kinds numerals:cells. words:cells. "
    "table:layout. columns:layout. across:layout. down:layout. records:layout. dates:calendar. spellings:calendar. "
    "fiscal:calendar. timeline:calendar. reader:demand workbook:sources.typed"
).replace(":", ":scm_env.reader.")
_TABLE = {
    "scm_env": "arrays:records fields:files. jit:compiled. jit_loops:compiled.loops jit_views:compiled.views "
    "stored:files. demand.files:reader demand.files.decoding:files.decoding files.exports:reader "
    "compiled.arrays:records envs.drawing:render.drawing envs.viewer:render.viewer",
    "scm_env.demand.files": _READER,
    "scm_env.files.exports": _READER,
    "scm_env.envs": "actions:spaces. observations:spaces. rewards:spaces. members:vector. resets:vector. "
    "stepping:vector. threads:vector. sb3:vector. companies:pettingzoo. multi:pettingzoo.aec parallel:pettingzoo. "
    "course:one_episode reading:step_result",
    "scm_env.scenario.plant": "tables:items",
    "scm_env.planning": "jobs:shortcut. problem:milp. solvers:milp. ties:milp. patience:supervisor reach:output_bound",
    "scm_env.planning.search": "building:formulate. form:formulate. branching:solve. checksums:solve. simplex:solve. "
    "ties:solve.",
    "scm_agents": "baselines:policies.textbook control_system:policies. fuzzy:policies. inputs:policies.shipped "
    "lookahead:policies. planners:policies.online tuned:policies.annealed "
    "rules:fitting. search:fitting. simulator:fitting. training:fitting. learning:policy_search trained:external",
    "scm_bench": "baseline:guard.gate bound:ceilings.upper_bound hindsight:ceilings. measures:execution. "
    "statistics:analysis.intervals summary:analysis. cases:design. plugins:design.entrants settings:design. "
    "parcels:execution. progress:execution. store:execution.resuming tasks:execution.playing "
    "work:execution.schedule workers:execution. charts:report. tables:report.",
    "scm_bench.analysis": "gate:scm_bench.guard. verdict:scm_bench.guard. hindsight:scm_bench.ceilings. "
    "upper_bound:scm_bench.ceilings. measures:scm_bench.execution.",
}
MOVED = {
    f"{package}.{old}": ("" if new.startswith("scm_") else f"{package}.") + new + (old if new.endswith(".") else "")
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
