"""The bundled scenarios' files, and the families of problems among them.

The file of a published problem ends in a `[published]` table, which is no part of the scenario. In a family that
table has a row of parameters for each member, and "$name" or "$name + 1" above it stands for the member's value.
"""

import json
import re
import tomllib
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from scm_env.errors import suggest

FOLDER = Path(__file__).parent / "bundled"
_PARAMETER = re.compile(r'"\$(\w+)(?: \+ (\d+))?"')


class Entry(NamedTuple):
    """One bundled scenario."""

    name: str
    file: Path
    template: str
    published: dict[str, Any]  # the table, with the member's parameters in place of the rows

    @property
    def text(self) -> str:
        """The scenario as a file of its own."""

        def value(found: re.Match[str]) -> str:
            given = self.published[found[1]]
            return json.dumps(given + int(found[2]) if found[2] else given)

        return _PARAMETER.sub(value, self.template)


def bundled_names() -> list[str]:
    """A name for each file: a scenario's, or a family's."""
    return sorted(_files(), key=lambda name: (name != "paper", name))


def find(name: str) -> Entry | None:
    """The bundled scenario of this name. A family's name stands for its first member."""
    if name in _files():
        return next(iter(entries(name).values()))
    family = _family_of(name)
    return entries(family).get(name) if family else None


def suggestion(wrong: str) -> str:
    family = _family_of(wrong)
    return suggest(wrong, entries(family) if family and len(entries(family)) > 1 else bundled_names())


@cache
def entries(stem: str) -> dict[str, Entry]:
    """The scenarios of one file, by name."""
    file = _files()[stem]
    template, heading, rest = file.read_text("utf-8").partition("\n[published]\n")
    table = tomllib.loads(heading + rest).get("published", {})
    if "members" not in table:
        return {stem: Entry(stem, file, template, table)}
    pattern, members = table.pop("name"), []
    for group in table.pop("members"):
        parameters, rows = group.pop("parameters"), group.pop("rows")
        members += [table | group | dict(zip(parameters, row, strict=True)) for row in rows]
    return {(name := pattern.format(**member)): Entry(name, file, template, member) for member in members}


@cache
def _files() -> dict[str, Path]:
    return {path.stem: path for path in FOLDER.glob("*.toml")}


def _family_of(name: str) -> str | None:
    return next((stem for stem in _files() if name.startswith(f"{stem}-")), None)
