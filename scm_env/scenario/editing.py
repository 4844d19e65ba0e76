"""Edits to a scenario's plain data, made before it is validated."""

import datetime
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from scm_env.errors import InputError, suggest


def plain(value: Any) -> Any:
    """A deep copy made of dicts, lists and Python scalars."""
    if isinstance(value, float | int | str) and not isinstance(value, np.generic):
        return value
    if isinstance(value, BaseModel):
        return plain(value.model_dump(exclude_defaults=True))
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value.tolist() if hasattr(value, "tolist") else value


def changed(data: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """Apply changes such as `{"company.A.hours": 10}` to `data`, in place. None removes a key."""
    for path, value in changes.items():
        table, key = _find(data, path)
        if value is not None:
            table[key] = plain(value)
        elif key in table:
            del table[key]
        else:
            raise InputError(f"Cannot remove {path}: it is not set. {suggest(key, table)}")
    return data


def _find(data: dict[str, Any], path: str) -> tuple[dict[str, Any], str]:
    """The table that a dotted path ends in, and its last key. Names may themselves hold dots."""
    table, rest = data, path
    while "." in rest and rest not in table:
        head = max((key for key in table if rest.startswith(f"{key}.")), key=len, default=None)
        if head is None:
            wrong = rest.split(".")[0]
            raise InputError(f"Cannot set {path}: there is no {wrong!r}. {suggest(wrong, table)}")
        inner, rest = table[head], rest[len(head) + 1 :]
        if table is data and head == "company" and isinstance(inner, list):
            inner = {str(company.get("name")): company for company in inner if isinstance(company, dict)}
            if "." not in rest or rest in inner:
                raise InputError(f"Cannot set {path}: name a company and a key, as in company.A.hours.")
        if not isinstance(inner, dict):
            raise InputError(f"Cannot set {path}: {head!r} is a value, not a table. Set it as a whole.")
        table = inner
    return table, rest
