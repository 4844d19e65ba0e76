"""The options that several commands share."""

import functools
import inspect
import io
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from scm_env import InputError

Scenario = Annotated[str, Option(metavar="NAME|FILE", help="A bundled scenario, or a TOML file.")]
Settings = Annotated[
    list[str] | None, Option("--set", metavar="KEY=VALUE", help="Change a value, as in company.A.hours=10. Repeatable.")
]
Solver = Annotated[str, Option(metavar="NAME", help="auto, exact, highs or cbc.")]
Demand = Annotated[Path | None, Option(metavar="FILE", help="Run on this demand, with the chain scaled to its level.")]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="The longest that one plan may take.")]
Jobs = Annotated[int, Option(metavar="N", help="Worker processes. -1 is all cores.")]
Json = Annotated[bool, Option("--json", help="Print one JSON object, and nothing else.")]
FileOptions = dict[str, Any]  # arguments for `read_demand`, or with `by` or several columns for `read_demand_table`


def _file_options(
    column: Annotated[
        list[str] | None, Option(metavar="NAME", help="The demand file's column of demand. Repeatable for items.")
    ] = None,
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Its rows to keep. Repeatable.")] = None,
    date: Annotated[list[str] | None, Option(metavar="NAME", help="Its column of dates, or none. Repeatable.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="Its sheet.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="Its decimal mark.")] = None,
    thousands: Annotated[str | None, Option(metavar="MARK", help="Its thousands mark.")] = None,
    missing: Annotated[str | None, Option(metavar="HOW", help="For its gaps: zero, interpolate or drop.")] = None,
    repeated: Annotated[str | None, Option(metavar="HOW", help="For its repeated periods: sum.")] = None,
    dayfirst: Annotated[bool | None, Option("--dayfirst/--monthfirst", help="How to read 01/02/2024.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Its code page.")] = None,
    by: Annotated[list[str] | None, Option(metavar="COLUMN", help="Its column of items' names. Repeatable.")] = None,
    period: Annotated[str | None, Option(metavar="UNIT", help="Total by day, week, month, quarter or year.")] = None,
    count: Annotated[bool, Option("--count", help="Take each of its rows for one unit.")] = False,
    returns: Annotated[str | None, Option(metavar="HOW", help="For its negative amounts: net.")] = None,
) -> FileOptions:
    given = locals() | {"column": _one_or_all(column), "date": _one_or_all(date), "by": _one_or_all(by)}
    given["count"] = count or None
    kept = _pairs(where, "--where", "Make=Toyota")
    given["where"] = {name: _one_or_all(values) for name, values in kept.items()} or None
    return {key: value for key, value in given.items() if value is not None}


def _one_or_all(values: list[str] | None) -> str | list[str] | None:
    return values[0] if values and len(values) == 1 else values or None


def reads_demand(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the demand file's options, which reach it together as its `file_options` argument."""
    own, added = inspect.signature(command).parameters, inspect.signature(_file_options).parameters

    @functools.wraps(command)
    def with_options(**arguments: Any) -> None:
        file_options = _file_options(**{key: arguments.pop(key) for key in added})
        if file_options and arguments.get("demand", "") is None:
            raise InputError(f"--{next(iter(file_options))} describes a demand file. Name one with --demand.")
        command(file_options=file_options, **arguments)

    parameters = [parameter for name, parameter in {**own, **added}.items() if name != "file_options"]
    with_options.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_options.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_options


def demand_file(path: Path | None, file_options: FileOptions) -> dict[str, Any] | None:
    return None if path is None else {"path": str(path), **file_options}


def changes(settings: list[str] | None) -> dict[str, Any] | None:
    """Each value is read as TOML or, failing that, as plain text."""
    return {key: _value(text) for key, text in _once(settings, "--set", "company.A.hours=10").items()} or None


def varied(given: list[str] | None) -> dict[str, list[Any]] | None:
    """Commas part the values, but not within a value's own brackets or quotes."""
    found = {}
    for key, text in _once(given, "--vary", "company.A.hours=8,10").items():
        values = _value(f"[{text}]")
        found[key] = values if isinstance(values, list) else [_value(each.strip()) for each in text.split(",")]
    return found or None


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _once(items: list[str] | None, flag: str, example: str) -> dict[str, str]:
    pairs = _pairs(items, flag, example)
    if twice := [key for key, texts in pairs.items() if len(texts) > 1]:
        raise InputError(f"{flag} names {twice[0]} twice. Give it once.")
    return {key: text for key, [text] in pairs.items()}


def _pairs(items: list[str] | None, flag: str, example: str) -> dict[str, list[str]]:
    pairs: dict[str, list[str]] = {}
    for item in items or ():
        key, equals, value = (part.strip() for part in item.partition("="))
        if not key or not equals:
            raise InputError(f"{flag} takes NAME=VALUE, as in {example}, not {item!r}.")
        pairs.setdefault(key, []).append(value)
    return pairs


def say(*lines: str) -> None:
    """Print remarks on standard error, so that standard output holds only the answer."""
    for line in lines:
        print(line, file=sys.stderr)


def save_figure(figure: Any, path: Path) -> None:
    import matplotlib

    from scm_env.internals import STYLE, write_atomically

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"Cannot draw into {path}. End its name in .png, .svg or .pdf.")
    data = io.BytesIO()
    with matplotlib.rc_context(STYLE):
        figure.savefig(data, format=path.suffix[1:].lower(), dpi=110)
    write_atomically(path, data.getvalue())
