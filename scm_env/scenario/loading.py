"""From a name or a path to a scenario's plain data."""

import inspect
import os
import re
import tomllib
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from scm_env import limits
from scm_env.errors import InputError, suggest
from scm_env.files.decoding import decode, printable
from scm_env.scenario import bundle
from scm_env.scenario.bundle import bundled_names as bundled_names

FORMAT = 1
_DEEPEST = 32
_DEEP_KEY = re.compile(rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_DEEPEST}}}""")


def locate(source: object) -> Path:
    """The file of a bundled name or of a path. A bundled name wins over a file of the same name."""
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"A scenario is a bundled name, a TOML path, a dict or a Scenario, not {type(source).__name__}."
        )
    if isinstance(source, str) and (entry := bundle.find(source)):
        return entry.file
    if not os.path.isfile(source):
        name = os.fspath(source)
        raise InputError(f"Scenario {name!r} is neither a file nor a bundled name. {bundle.suggestion(name)}")
    return Path(source)


def read_scenario(source: str | os.PathLike[str]) -> dict[str, Any]:
    """The data of a bundled scenario or of a file, with its name."""
    if isinstance(source, str) and (entry := bundle.find(source)):
        return {"name": entry.name, **tomllib.loads(entry.text)}
    return {"name": Path(source).stem, **read_toml(Path(source))}


def read_toml(path: Path) -> dict[str, Any]:
    guesses: list[str] = []
    try:
        if path.stat().st_size > limits.SCENARIO_BYTES:
            raise InputError(f"the file is over the limit of {limits.SCENARIO_BYTES // 10**6} MB for a scenario.")
        text = decode(path.read_bytes(), "the file", notes=guesses)
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.") from None
    for guess in guesses:
        warnings.warn(f"{path}: {guess}", stacklevel=4)
    # Old editors end lines with CR alone, and DOS tools end the file with Ctrl-Z.
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a")
    too_deep = f"its keys or lists are nested more than {_DEEPEST} deep, which no scenario needs. Remove them."
    if _DEEP_KEY.search(text):  # The parser's memory grows with the square of a key's depth.
        raise InputError(too_deep)
    try:
        data = tomllib.loads(text)
    except ValueError as error:
        raise InputError(printable(_syntax_message(error, text))) from None
    except RecursionError:
        raise InputError(too_deep) from None
    if _depth(data) > _DEEPEST:
        raise InputError(too_deep)
    if "format" not in data:
        raise InputError(f"format is missing. Add format = {FORMAT} as the first line.")
    if isinstance(data["format"], int) and data["format"] > FORMAT:
        raise InputError(f"format {data['format']} is newer than this scm-env reads ({FORMAT}). Upgrade scm-env.")
    return data


def _depth(data: dict[str, Any]) -> int:
    depth, level = 0, list[Any]([data])
    while level:
        inner = (each for outer in level for each in (outer.values() if isinstance(outer, dict) else outer))
        depth, level = depth + 1, [each for each in inner if isinstance(each, dict | list)]
    return depth


_SYNTAX_REMEDIES = {
    "[“”‘’„]": "Use straight quotes.",
    "[\u00a0\u200b\u202f\ufeff]": "It holds an invisible or non-breaking space: retype the line.",
    r"=\s*\d+,\d": "Write decimals with a point, and no thousands marks.",
    r'"[^"]*\\': "Write a path with forward slashes, or in single quotes.",
    r"=\s*(True|False|TRUE|FALSE)": "Write true and false in lower case.",
    r"=\s*[A-Za-z]": "Put text in quotes.",
}


def _syntax_message(error: Exception, text: str) -> str:
    message = f"not valid TOML: {error}."
    if found := re.search(r"at line (\d+)", str(error)):
        line = text.split("\n")[int(found[1]) - 1]
        remedy = next((remedy for sign, remedy in _SYNTAX_REMEDIES.items() if re.search(sign, line)), "")
        message += f" The line is {line.strip()[:120]!r}. {remedy}"
    return message.rstrip()


def read_file_demand(arguments: dict[str, Any], folder: Path = Path()) -> Any:
    """`read_demand` on arguments that came from a file, or `read_demand_table` if they choose several items."""
    from scm_env.reader.demand import read_demand, read_demand_table

    is_table = "by" in arguments or isinstance(arguments.get("column"), list | tuple)
    reader: Callable[..., Any] = read_demand_table if is_table else read_demand
    return reader(**reader_arguments(reader, arguments, folder))


def reader_arguments(
    reader: Callable[..., Any], table: dict[str, Any], folder: Path, own: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The reader's arguments from a table of a file, which may have its `own` keys beside them."""
    keys = [*inspect.signature(reader).parameters, *own]
    for key in table:
        if key not in keys:
            hint = "For a file of many items, use a [sales] table." if key == "by" else suggest(key, keys)
            raise InputError(f"unknown key {key!r}. {hint}")
    if not isinstance(table.get("path"), str | os.PathLike):
        raise InputError('a file demand needs a path. Add path = "sales.csv", for example.')
    arguments = {key: value for key, value in table.items() if key not in own}
    return arguments | {"path": folder / os.fspath(table["path"]).replace("\\", "/")}
