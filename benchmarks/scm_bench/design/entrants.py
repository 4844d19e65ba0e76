"""The agents entered in a benchmark."""

import glob
import hashlib
import importlib
import os
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path
from types import ModuleType
from typing import Any

from scm_agents.external.policy import Trained
from scm_agents.external.sb3_models import is_model_file, is_sb3_model
from scm_agents.external.wrappers import acting
from scm_agents.hooks import Player
from scm_agents.registry import NAMES, SHIPPED, resolve
from scm_env import InputError
from scm_env.internals import MissingExtraError, suggest

YARDSTICK = "no-control"
DEFAULT_AGENTS = (YARDSTICK, "fuzzy", "sa-fuzzy", "sa-fuzzy-online")
CEILINGS = ("hindsight", "upper-bound")
# The first release's agents. A later one's name stays free, since a user's program may have given it to its own.
_TAKEN = (*DEFAULT_AGENTS, "constant", "base-stock", "s-S", "lookahead", "lookahead-informed", *CEILINGS)


@dataclass
class Entry:
    name: str
    policy: Any
    origin: str  # "shipped", "file" for a saved agent, or "code"
    is_fitted: bool = False  # it came from `make`
    group: str | None = None  # the agent of which this is one training run. The run's name is "group[1]", ...

    @property
    def agent(self) -> str:
        """Several training runs are entered apart, and reported as one agent."""
        return self.group or self.name


def is_shipped(policy: Any) -> bool:
    """Whether its code is all ours, which that of a user's subclass is not."""
    return type(policy).__module__.startswith("scm_agents.policies.")


def entries(agents: Any) -> list[Entry]:
    """The yardstick first, then the agents: one, several, or a mapping from names of one's own.

    A name may stand for a list of training runs. In a text, that is "name=first,second" or "name=runs/*.zip".
    """
    if agents is None:
        agents = DEFAULT_AGENTS
    if isinstance(agents, Mapping):
        pairs = list(agents.items())
    else:
        is_one = isinstance(agents, str) or not isinstance(agents, Iterable) or callable(agents)
        listed = [agents] if is_one else list(agents)
        pairs = [_named(each) for agent in listed for each in (NAMES if _is(agent, "all") else [agent])]

    found: dict[str, Entry] = {}
    for name, agent in [(None, YARDSTICK), *pairs]:
        for entry in [_one(None, agent)] if name is None else _runs(str(name), agent):
            _check_name(entry, found.values(), may_repeat=name is None and isinstance(agent, str))
            found[entry.name] = entry
    return list(found.values())


def _check_name(entry: Entry, earlier: Iterable[Entry], may_repeat: bool) -> None:
    """The same text may be given twice, but two agents may not share a name."""
    name, is_shipped = entry.agent, entry.origin == "shipped"
    if not is_shipped and name in _TAKEN:
        raise InputError(f"The name {name!r} is taken by a shipped agent. Give yours another.")
    for other in earlier:
        is_doubled = other.name == entry.name and not ((may_repeat or is_shipped) and other.origin == entry.origin)
        if is_doubled or (name == other.agent and other.group != entry.group):
            raise InputError(f"Two agents are named {name!r}. Name them apart, as NAME=... or in a dict.")


def _named(agent: Any) -> tuple[str | None, Any]:
    """The name and the agent, or runs, that "name=..." gives."""
    parts = re.fullmatch(r"([\w.+ -]+)=(.+)", agent) if isinstance(agent, str) else None
    if not parts or os.path.exists(agent) or os.path.exists(agent.rpartition(":")[0]):
        return None, agent
    runs: list[str] = []
    for text in [parts[2]] if os.path.exists(parts[2]) else parts[2].split(","):
        is_pattern = bool(set(text) & set("*?[")) and not os.path.exists(text)
        if is_pattern and not glob.glob(text):
            raise InputError(f"Agent {parts[1]}: no file matches {text}.")
        runs += sorted(glob.glob(text)) if is_pattern else [text]
    return parts[1], runs


def _one(name: Any, agent: Any) -> Entry:
    entry = entry_for(agent)
    if name is not None and name != entry.name:
        entry.name, entry.origin = str(name), "code"
    return entry


def _runs(name: str, given: Any) -> list[Entry]:
    agents = given if isinstance(given, list | tuple) else [given]
    if not agents:
        raise InputError(f"The agent {name!r} is an empty list. Give a policy for each training run.")
    if len(agents) == 1:
        return [_one(name, agents[0])]
    paths = [os.path.realpath(agent) if isinstance(agent, str | os.PathLike) else id(agent) for agent in agents]
    if len(set(paths)) < len(paths):
        raise InputError(f"The agent {name!r} lists one training run twice, which would make its interval too narrow.")
    return [replace(_one(f"{name}[{run}]", agent), group=name) for run, agent in enumerate(agents, 1)]


def _is(agent: Any, name: str) -> bool:
    return isinstance(agent, str) and agent == name


def entry_for(agent: Any) -> Entry:
    if not isinstance(agent, str | os.PathLike):
        named = agent.policy if isinstance(agent, Player) else agent
        if isinstance(named, Trained):
            return _of_code(named.__name__, agent)
        return _of_code(getattr(named, "__name__", type(named).__name__), agent)
    name = os.fspath(agent)
    if name in SHIPPED:
        return Entry(name, resolve(name), "shipped")
    name = name.removeprefix("./") if name[2:] not in SHIPPED else name  # so that a baseline knows it either way
    if name.endswith(".py"):
        raise InputError(f"Name the policy in {name}, as in {name}:my_policy.")
    is_model = is_model_file(name)  # its origin is "code", since opening it can run any
    if not is_model and (os.path.exists(name) or ":" not in os.path.splitdrive(name)[1]):
        return Entry(name, resolve(name), "file")
    with _loading(f"Agent {name}"):
        if not is_model:
            return _of_code(name, _found(name))
        _on_path(os.getcwd())  # its network may be of a class of the user's
        return Entry(name, Trained(name), "code")


def imported(name: str, what: str = "Function") -> Any:
    """The object that "file.py:name" or "package.module:name" stands for. An error begins with `what`."""
    with _loading(f"{what} {name}"):
        return _found(name)


def _found(name: str) -> Any:
    source, _, attribute = name.rpartition(":")
    return _attribute(_import(source), attribute)


@contextmanager
def _loading(subject: str) -> Iterator[None]:
    """Keep a user's prints off standard output, and turn whatever their code raises into an error that names it."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except InputError as error:
        raise InputError(f"{subject}: {error}") from None
    except MissingExtraError:
        raise
    except (Exception, SystemExit) as error:
        hint = " Name it as package.module:name instead." if "relative import" in str(error) else ""
        raise InputError(f"{subject} cannot be loaded: {type(error).__name__}: {error}.{hint}") from None


def _of_code(name: str, agent: Any) -> Entry:
    policy = resolve(agent)
    if isinstance(agent, Player) and acting(agent.env) and not hasattr(policy, "wrap") and not is_sb3_model(policy):
        policy = Trained(policy, agent.env)  # it was made for a wrapped environment
    return Entry(name, Trained(policy) if is_sb3_model(policy) else policy, "code", is_fitted=isinstance(agent, Player))


def _import(source: str) -> ModuleType:
    """A module by its name, or by its path. Either may import what lies beside it, as a script can."""
    is_path = source.endswith(".py")
    _on_path(str(Path(source).resolve().parent) if is_path else os.getcwd())
    if not is_path:
        return importlib.import_module(source)
    if not os.path.isfile(source):
        raise InputError(f"there is no file {source}.")
    name = f"_scm_plugin_{hashlib.sha256(os.fsencode(Path(source).resolve())).hexdigest()[:12]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = os.path.abspath(source)
    exec(compile(Path(source).read_bytes(), source, "exec"), module.__dict__)
    return module


def _on_path(folder: str) -> None:
    if folder not in sys.path:
        sys.path.insert(0, folder)


def _attribute(module: ModuleType, dotted: str) -> Any:
    first = dotted.split(".")[0]
    if not hasattr(module, first):
        own = [name for name, value in vars(module).items() if not (name[0] == "_" or isinstance(value, ModuleType))]
        raise InputError(f"it has no {first!r}. {suggest(first, own)}")
    return reduce(getattr, dotted.split("."), module)
