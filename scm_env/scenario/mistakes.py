"""Pydantic's findings, reworded so that each names its place in the scenario and its remedy."""

import reprlib
from typing import Any

from pydantic import BaseModel, ValidationError

from scm_env.demand.kinds import KINDS
from scm_env.errors import suggest
from scm_env.files.decoding import printable
from scm_env.scenario.company import Company, Forecast, Material, Product
from scm_env.scenario.sources import Outage, Source
from scm_env.scenario.stocks import Stock

_MOST_SHOWN = 8
_WORDING = {
    "missing": "is missing. Add it",
    "greater_than_equal": "is {input}, but must be at least {ge:g}",
    "greater_than": "is {input}, but must be more than {gt:g}",
    "less_than_equal": "is {input}, but the limit is {le:,.0f}",
    "less_than": "is {input}, but must be less than {lt:g}",
    "too_long": "has {actual_length} entries, but the limit is {max_length:,}",
    "too_short": "is empty. Give at least one entry",
    "float_type": "is {input}, but must be a number, without quotes",
    "finite_number": "is {input}, but must be a finite number",
    "int_type": "is {input}, but must be a whole number, without quotes or a decimal point",
    "bool_type": "is {input}, but must be true or false, without quotes",
    "string_type": "is {input}, but must be text, in quotes",
    "tuple_type": "is {input}, but must be a list, in square brackets",
    "dict_type": "is {input}, but must be a table",
    "model_type": "is {input}, but must be a table",
    "model_attributes_type": "is {input}, but must be a table",
    "literal_error": "is {input}, but must be {expected}",
    "union_tag_not_found": 'has no kind. Add kind = "steps", for example',
}


def explain(error: ValidationError, data: dict[str, Any], top: type[BaseModel], within: tuple[Any, ...] = ()) -> str:
    """One line for each mistake. `within` is the place in `data` of the part that was validated."""
    # Pydantic also calls a list too short when its entries were refused.
    findings = [f for f in error.errors() if f["type"] != "too_short" or not _has_entries(f["input"])]
    # A misspelt key comes first, since it is the cause of the missing one.
    findings.sort(key=lambda finding: finding["type"] != "extra_forbidden")
    lines = [_line({**finding, "loc": within + finding["loc"]}, data, top) for finding in findings[:_MOST_SHOWN]]
    if len(findings) > _MOST_SHOWN:
        lines.append(f"... and {len(findings) - _MOST_SHOWN} more.")
    return "\n".join(lines)


def _has_entries(value: object) -> bool:
    return value not in ([], (), {})


def _line(finding: Any, data: dict[str, Any], top: type[BaseModel]) -> str:
    location, kind, context = finding["loc"], finding["type"], finding.get("ctx", {})
    place = _place(location, data)
    if kind == "extra_forbidden":
        line = f"{place}: unknown key. {suggest(location[-1], _keys(location, top))}"
    elif kind == "union_tag_invalid":
        line = f"{place}.kind: unknown kind {context['tag']!r}. {suggest(context['tag'], [*KINDS, 'file'])}"
    elif kind == "value_error":
        line = f"{place}: {context['error']}" if place else str(context["error"])
    elif kind == "tuple_type" and location == ("company",):
        line = "company must be a list of tables. Begin each with [[company]], in double brackets"
    elif kind in _WORDING:
        line = f"{place} {_WORDING[kind].format(input=reprlib.repr(finding['input']), **context)}"
    else:
        line = f"{place}: {finding['msg']}"
    return printable(line if line.endswith((".", "?")) else f"{line}.")


def _keys(location: tuple[Any, ...], top: type[BaseModel]) -> list[str]:
    section = _section(location, top)
    return [*section.model_fields, *{Company: ["stocks"], top: ["sales"]}.get(section, [])]


def _section(location: tuple[Any, ...], top: type[BaseModel]) -> type[BaseModel]:
    """The model of the table that holds the key at `location`."""
    match location:
        case ("demand", _, kind, _):
            return KINDS[kind]
        case ("company", _, _):
            return Company
        case ("company", _, _, _, *_, "outage", _):
            return Outage
        case ("company", _, _, _, "sources", _, _):
            return Source
        case ("company", _, table, *_):
            sections: dict[str, type[BaseModel]] = {"products": Product, "materials": Material, "stocks": Stock}
            return sections.get(table, Forecast)
    return top


def _place(location: tuple[Any, ...], data: dict[str, Any]) -> str:
    """A location as the dotted path that `--set` takes, with companies by name."""
    if location[:1] == ("demand",) and len(location) > 2 and location[2] in KINDS:
        location = location[:2] + location[3:]
    place = ""
    node: Any = data
    for step in location:
        if isinstance(step, str):
            node = node.get(step) if isinstance(node, dict) else None
            place += f".{step}" if step != "[key]" else ""
        elif isinstance(node, list):
            node = node[step] if step < len(node) else None
            name = node.get("name") if isinstance(node, dict) else None
            place += f".{name}" if isinstance(name, str) else f" (entry {step + 1})"
    return place.removeprefix(".")


def rounded(amount: float) -> str:
    """An amount for a message: to four digits, but a large one in full."""
    return f"{amount:,.0f}" if amount >= 999.95 else f"{amount:.4g}"
