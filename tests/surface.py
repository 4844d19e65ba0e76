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
# These are shared between the project's own files, but not meant for users.
INTERNAL_MEMBERS = (
    "restored", "unchecked_copy", "to_file", "from_file", "learns", "periods_seen", "compiled_rule",
    "rig", "knows_the_model", "env_arguments", "trained_on",
)  # fmt: skip
HOOKS = ("fit", "reset", "fitted_numbers")  # described once, in the manual, and not for each class
# Another page covers these, so the reference gives their first paragraph and a link.
DESCRIBED_IN = {
    "gym.make": "[The environment](environment.md)",
    "gym.make_vec": "[Many environments at once](environment.md#many-environments-at-once)",
    "scm_env.multi_agent": "[Every company an agent](environment.md#every-company-an-agent)",
    "scm_env.parallel_env": "[Every company an agent](environment.md#every-company-an-agent)",
    "scm_env.read_demand": "[Demand files](demand-files.md#options)",
    "scm_env.read_demand_table": "[Demand files](demand-files.md#many-items)",
    "scm_bench.plan": "[Your own data](your-data.md#this-weeks-orders)",
}
INTRODUCTION = """# Reference

This page lists every public name. Any other name may change between releases. `help(name)` shows a whole docstring,
and `scm-env --help` describes the command line.

The page is made by `python tests/surface.py`, and a test keeps it true.
"""


def members(thing):
    """A class's own public methods and properties, with those of its bases in these packages."""
    bases = [base for base in getattr(thing, "__mro__", ()) if base.__module__.startswith("scm_")]
    names = dict.fromkeys(name for base in bases for name in vars(base) if not name.startswith(("_", "model_")))
    found = {name: inspect.getattr_static(thing, name) for name in names if name not in INTERNAL_MEMBERS}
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
    parts, first_listed = [INTRODUCTION], {}
    for title, group in GROUPS.items():
        parts.append(f"## {title}\n")
        for name, thing in group.items():
            parts.append(f"### `{name}`\n")
            if written := arguments(thing):
                first = ['"SupplyChain-v0"'] if name.startswith("gym.") else []
                parts.append(f"```text\n{_call(name, first + written)}\n```\n")
            parts.append(_description(name, thing) + "\n")
            if items := list(_items(name, thing, first_listed)):
                parts.append("\n".join(items) + "\n")
    return "\n".join(parts)


def _description(name, thing):
    if isinstance(thing, tuple):
        return ", ".join(f"`{item}`" for item in thing) + "."
    docstring = inspect.getdoc(thing)
    if name in DESCRIBED_IN:
        summary = docstring.partition("\n\n")[0]
        return f"{summary} See {DESCRIBED_IN[name]}."
    return _markdown(docstring)


def _items(name, thing, first_listed):
    """A line for each documented member. `first_listed` has the class under which each line first stood."""
    for key, member in members(thing).items():
        if key in HOOKS or not _is_documented(member):
            continue
        call = key if (written := arguments(member)) is None else f"{key}({', '.join(written)})"
        text = " ".join(member.__doc__.split())
        owner = first_listed.setdefault((call, text), name)
        yield f"- `.{call}`: {text}" if owner == name else f"- `.{call}`: As for `{owner}`."


def _is_documented(member):
    function = getattr(member, "fget", None) or getattr(member, "func", member)
    return bool(member.__doc__) and function.__module__.startswith("scm_")


def _call(name, written):
    lines = [f"{name}("]
    for text in written:
        lines += ["    "] * (len(lines[-1]) + len(text) > 100)
        lines[-1] += f"{text}, "
    return "\n".join(line.rstrip() for line in lines).removesuffix(",") + ")"


def _markdown(docstring):
    def as_list(block):
        entries = re.split(r"^    (?=\S)", block[1], flags=re.M)[1:]
        pairs = (" ".join(entry.split()).split(": ", 1) for entry in entries)
        return "".join(f"- `{names.replace(', ', '`, `')}`: {text}\n" for names, text in pairs)

    return re.sub(r"^Args:\n((?:    .*\n)+)", as_list, docstring + "\n", flags=re.M).strip()


if __name__ == "__main__":
    lines = [f"  {json.dumps(name)}: {json.dumps(written)}" for name, written in surface().items()]
    (PINS / f"{scm_env.__version__}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
    REFERENCE.write_text(reference(), "utf-8")
