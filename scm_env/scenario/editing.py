"""Edits to a scenario's plain data, made before it is validated."""

import datetime
import os
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from scm_env.errors import InputError, named, suggest

EVERY = "*"  # in a path, for each company, item or source
LONG_ENOUGH = object()  # as a change of a horizon: the present one, or longer if a lead time needs that
_SCALARS = {float, int, str, bool}
_UNDER_STOCKS = "A company that is written with stocks has its items there, as in company.*.stocks.*.lead_time."


def plain(value: Any) -> Any:
    """A deep copy made of dicts, lists and Python scalars."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, BaseModel):
        return plain(value.model_dump(exclude_defaults=True))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        is_plain = set(map(type, value)) <= _SCALARS  # far quicker, for long records
        return list(value) if is_plain else [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value.tolist() if hasattr(value, "tolist") else value


def changed(data: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes such as `{"company.A.hours": 10}` or `{"company.*.hours": 10}` to `data`, in place.

    None removes a key.
    """
    for path, value in changes.items():
        places = list(_find(data, path, path, is_top=True))
        if value is None:
            _remove(places, path)
        elif value is LONG_ENOUGH:
            for company, _ in places:
                _lengthen_horizon(company)
        else:
            for table, key in places:
                table[key] = plain(value)
    return data


Place = tuple[dict[str, Any], str]  # a table, and a key in it


def _remove(places: list[Place], path: str) -> None:
    if not any(key in table for table, key in places):
        table, key = places[0]
        raise InputError(f"Cannot remove {path}: it is not set. {suggest(key, table)}")
    for table, key in places:
        table.pop(key, None)


def _lengthen_horizon(company: dict[str, Any]) -> None:
    """A company without one is written with `stocks`, and gets the horizon that it needs."""

    def waits(table: Any) -> Iterator[int]:
        if isinstance(table, dict):
            parts = table.get("lead_time"), table.get("order_delay", 0)
            if all(isinstance(part, int) for part in parts):
                yield sum(parts)  # type: ignore[arg-type]
            for inner in table.values():
                yield from waits(inner)

    if isinstance(company.get("horizon"), int):
        company["horizon"] = max(company["horizon"], 1 + max(waits(company), default=0))


def _find(table: dict[str, Any], rest: str, path: str, is_top: bool = False) -> Iterator[Place]:
    """The places that the `rest` of a dotted path leads to from `table`. Names may themselves hold dots."""
    if "." not in rest or rest in table:
        yield table, rest
        return
    heads = (rest[:end] for end, mark in enumerate(rest) if mark == ".")
    head = max((head for head in heads if head in table), key=len, default=None)
    if head is None:
        first, _, rest = rest.partition(".")
        if first != EVERY or not table:
            raise InputError(f"Cannot set {path}: there is no {first!r}. {_remedy(first, table)}")
        yield from _in_each(table, rest, path)
        return
    inner, rest = table[head], rest[len(head) + 1 :]
    if is_top and head == "company" and isinstance(inner, list):
        inner = {str(company.get("name")): company for company in inner if isinstance(company, dict)}
        if "." not in rest or rest in inner:
            raise InputError(f"Cannot set {path}: name a company and a key, as in company.A.hours.")
    if not isinstance(inner, dict):
        raise InputError(f"Cannot set {path}: {head!r} is a value, not a table. Set it as a whole.")
    yield from _find(inner, rest, path)


def _remedy(absent: str, table: dict[str, Any]) -> str:
    if absent in ("products", "materials") and "stocks" in table:
        return _UNDER_STOCKS
    if absent == "stocks" and "materials" in table:
        return "Write products or materials. Once a scenario is loaded, its stocks have become those too."
    return suggest(absent, table)


def _in_each(table: dict[str, Any], rest: str, path: str) -> list[Place]:
    """Members in which the path leads nowhere are left as they are, unless that is all of them."""
    shops = [name for name, member in table.items() if isinstance(member, dict) and "stocks" in member]
    if shops and rest.startswith((f"products.{EVERY}.", f"materials.{EVERY}.")):
        raise InputError(f"Cannot set {path}: it would pass over {named(shops)}. {_UNDER_STOCKS} Name the others.")
    places: list[Place] = []
    refusal = None
    for member in table.values():
        try:
            places += _find(member, rest, path) if isinstance(member, dict) else ()
        except InputError as error:
            refusal = refusal or error
    if not places:
        raise refusal or InputError(f"Cannot set {path}: {EVERY} stands for tables, and there are only values here.")
    return places
