"""The public surface, read from the code: names, arguments, members, commands and flags.

`python tests/surface.py` pins it in `tests/surfaces/` under the present version, and writes `docs/reference.md`.
Never edit the file of a version that has been released.
"""

import inspect
import json
import re
from functools import cached_property
from pathlib import Path

import typer

import scm_agents
import scm_bench
import scm_env
from scm_bench.cli import app
from scm_env.envs.single import SupplyChainEnv
from scm_env.envs.vector.env import SupplyChainVectorEnv

PINS = Path(__file__).parent / "surfaces"
REFERENCE = Path(__file__).parent.parent / "docs" / "reference.md"
GROUPS = {
    "Environments": {"gym.make": SupplyChainEnv, "gym.make_vec": SupplyChainVectorEnv},
    **{
        package.__name__: {f"{package.__name__}.{name}": getattr(package, name) for name in package.__all__}
        for package in (scm_env, scm_agents, scm_bench)
    },
}
NOT_MADE_BY_USERS = (scm_env.Fork, scm_bench.Results, scm_env.InputError, scm_env.SolverError)
INTRODUCTION = """# Reference

This page lists every public name, with its docstring. Any other name may change between releases. The command line
describes itself: run `scm-env --help`, or `scm-env bench --help`.

The page is made by `python tests/surface.py`, and a test keeps it true.
"""


def members(thing):
    """A class's own public methods and properties, with those of its bases in these packages."""
    bases = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("scm_")]
    names = dict.fromkeys(name for base in bases for name in vars(base) if not name.startswith(("_", "model_")))
    found = {name: inspect.getattr_static(thing, name) for name in names}
    return {
        name: member if isinstance(member, property | cached_property) else getattr(thing, name)
        for name, member in found.items()
        if inspect.isfunction(member) or isinstance(member, property | cached_property | classmethod | staticmethod)
    }


def arguments(thing):
    """Each argument as it is written in a signature, such as "seed=0" or "*". None for what is not called."""
    if not callable(thing) or thing in NOT_MADE_BY_USERS:
        return None
    parameters = inspect.signature(thing.__init__ if isinstance(thing, type) else thing).parameters
    written = []
    for each in (each for name, each in parameters.items() if name != "self"):
        if each.kind is each.KEYWORD_ONLY and not any(text.startswith("*") for text in written):
            written.append("*")
        text = str(each.replace(annotation=each.empty, default=each.empty))
        is_plain = isinstance(each.default, str | int | float | tuple | None)
        default = repr(each.default).replace("'", '"') if is_plain else "..."
        written.append(text if each.default is each.empty else f"{text}={default}")
    return written


def surface():
    found = {}
    for name, thing in (pair for group in GROUPS.values() for pair in group.items()):
        found[name] = arguments(thing)
        found |= {f"{name}.{key}": arguments(member) for key, member in members(thing).items()}
    for name, command in typer.main.get_command(app).commands.items():
        found[f"scm-env {name}"] = [flag for each in command.params for flag in (*each.opts, *each.secondary_opts)]
    return found | {"shipped agents": list(scm_agents.NAMES)}


def reference():
    parts = [INTRODUCTION]
    for title, group in GROUPS.items():
        parts.append(f"## {title}\n")
        for name, thing in group.items():
            parts.append(f"### `{name}`\n")
            if (written := arguments(thing)) is not None:
                first = ['"SupplyChain-v0"'] if name.startswith("gym.") else []
                parts.append(f"```text\n{_call(name, first + written)}\n```\n")
            if isinstance(thing, tuple):
                parts.append(", ".join(f"`{item}`" for item in thing) + ".\n")
            else:
                parts.append(_markdown(inspect.getdoc(thing)) + "\n")
            if items := [_item(key, member) for key, member in members(thing).items() if _is_documented(member)]:
                parts.append("Its members:\n\n" + "\n".join(items) + "\n")
    return "\n".join(parts)


def _is_documented(member):
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    return bool(member.__doc__) and function.__module__.startswith("scm_")


def _call(name, written):
    lines = [f"{name}("]
    for text in written:
        lines += ["    "] * (len(lines[-1]) + len(text) > 100)
        lines[-1] += f"{text}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",") + ")"


def _item(name, member):
    call = name if (written := arguments(member)) is None else f"{name}({', '.join(written)})"
    return f"- `{call}`: {' '.join(member.__doc__.split())}"


def _markdown(docstring):
    def as_list(block):
        entries = re.split(r"^    (?=\S)", block[1], flags=re.M)[1:]
        pairs = (" ".join(entry.split()).split(": ", 1) for entry in entries)
        return "".join(f"- `{names.replace(', ', '`, `')}`: {text}\n" for names, text in pairs)

    text = re.sub(r"^Args:\n((?:    .*\n)+)", as_list, docstring + "\n", flags=re.M)
    return re.sub(r"^## (.*)\n", r"**\1.** ", text, flags=re.M).strip()


if __name__ == "__main__":
    lines = [f"  {json.dumps(name)}: {json.dumps(written)}" for name, written in surface().items()]
    (PINS / f"{scm_env.__version__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    REFERENCE.write_text(reference(), "utf-8")
