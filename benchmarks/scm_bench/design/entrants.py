"""The agents entered in a benchmark."""

import copy
import hashlib
import importlib
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from scm_agents.hooks import Player, needs
from scm_agents.registry import NAMES, resolve
from scm_env.errors import InputError, suggest

YARDSTICK = "no-control"
DEFAULT_AGENTS = (YARDSTICK, "fuzzy", "sa-fuzzy", "sa-fuzzy-online")
CEILINGS = ("hindsight", "upper-bound")


@dataclass
class Entry:
    name: str
    policy: Any
    origin: str  # "shipped", "file" for a saved agent, or "code"
    is_fitted: bool = False  # it came from `make`


def entries(agents: Any) -> list[Entry]:
    """The yardstick first, then the agents: one, several, or a mapping from names of one's own."""
    if agents is None:
        agents = DEFAULT_AGENTS
    if isinstance(agents, Mapping):
        pairs = list(agents.items())
    else:
        is_one = isinstance(agents, str) or not isinstance(agents, Iterable) or callable(agents)
        listed = [agents] if is_one else list(agents)
        pairs = [(None, each) for agent in listed for each in (NAMES if _is(agent, "all") else [agent])]

    found: dict[str, Entry] = {}
    for name, agent in [(None, YARDSTICK), *pairs]:
        entry = entry_for(agent)
        if name is not None and name != entry.name:
            entry.name, entry.origin = str(name), "code"
        if entry.name in (*NAMES, *CEILINGS) and entry.origin != "shipped":
            raise InputError(f"The name {entry.name!r} is taken by a shipped agent. Give yours another.")
        if entry.name in found and not isinstance(agent, str):
            raise InputError(f"Two agents are named {entry.name!r}. Name them in a dict, as {{'mine': policy}}.")
        found[entry.name] = entry
    return list(found.values())


def _is(agent: Any, name: str) -> bool:
    return isinstance(agent, str) and agent == name


def entry_for(agent: Any) -> Entry:
    if not isinstance(agent, str | os.PathLike):
        named = agent.policy if isinstance(agent, Player) else agent
        return _of_code(getattr(named, "__name__", type(named).__name__), agent)
    name = os.fspath(agent)
    if name in NAMES:
        return Entry(name, resolve(name), "shipped")
    name = name.removeprefix("./") if name[2:] not in NAMES else name  # so that a baseline knows it either way
    if name.endswith(".py"):
        raise InputError(f"Name the policy in {name}, as in {name}:my_policy.")
    if os.path.exists(name) or ":" not in name:
        return Entry(name, resolve(name), "file")
    source, _, attribute = name.rpartition(":")
    try:
        with redirect_stdout(sys.stderr):
            return _of_code(name, _attribute(_import(source), attribute))
    except InputError as error:
        raise InputError(f"Agent {name}: {error}") from None
    except (Exception, SystemExit) as error:
        hint = " Name it as package.module:name instead." if "relative import" in str(error) else ""
        raise InputError(f"Agent {name} cannot be loaded: {type(error).__name__}: {error}.{hint}") from None


def _of_code(name: str, agent: Any) -> Entry:
    return Entry(name, _portable(resolve(agent)), "code", is_fitted=isinstance(agent, Player))


def _import(source: str) -> ModuleType:
    """A module by its name, or by its path. Either may import what lies beside it, as a script can."""
    is_path = source.endswith(".py")
    folder = str(Path(source).resolve().parent) if is_path else os.getcwd()
    if folder not in sys.path:
        sys.path.insert(0, folder)
    if not is_path:
        return importlib.import_module(source)
    if not os.path.isfile(source):
        raise InputError(f"there is no file {source}.")
    name = f"_scm_plugin_{hashlib.sha256(os.fsencode(Path(source).resolve())).hexdigest()[:12]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = os.path.abspath(source)
    exec(compile(Path(source).read_bytes(), source, "exec"), module.__dict__)
    return module


def _attribute(module: ModuleType, dotted: str) -> Any:
    first = dotted.split(".")[0]
    if not hasattr(module, first):
        own = [name for name, value in vars(module).items() if not (name[0] == "_" or isinstance(value, ModuleType))]
        raise InputError(f"it has no {first!r}. {suggest(first, own)}")
    return reduce(getattr, dotted.split("."), module)


def _portable(policy: Any) -> Any:
    """Of a Stable-Baselines3 model, only its network: the rest holds environments and open files."""
    if not any(kind.__module__ == "stable_baselines3.common.base_class" for kind in type(policy).__mro__):
        return policy
    network = copy.copy(policy.policy)
    network.action, network.observation = needs(policy, "action"), needs(policy, "observation")
    return network
