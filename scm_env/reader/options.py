"""The reader's options, and the way that messages speak of them."""

import re
import shlex
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date as Date
from functools import cached_property
from numbers import Real
from typing import Any, Literal

from scm_env.errors import InputError, named, require_choice, suggest

_MOST_LISTED = 12
_LONGEST_QUOTE = 80
_INVISIBLE = re.compile("[\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]")
JOINERS = re.compile("[\u200c\u200d]")  # They shape emoji and some scripts, but are not printable.
_CHOICES = {
    "missing": ["zero", "interpolate", "drop"],
    "repeated": ["sum"],
    "period": ["day", "week", "month", "quarter", "year"],
    "returns": ["net"],
}


@dataclass(frozen=True)
class Options:
    """The arguments of the readers. They may come from a TOML file, so their types are checked."""

    column: str | int | Sequence[str | int] | None = None
    where: Mapping[str, object] | None = None
    date: str | int | Sequence[str | int] | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    thousands: str | None = None
    missing: str | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    repeated: str | None = None
    period: str | None = None
    count: bool = False
    returns: str | None = None
    by: str | int | Sequence[str | int] | None = None
    is_table: bool = False  # whether each item gets a column
    items: Sequence[str] | None = None  # with `by`, the only ones to read
    reads: Literal["amounts", "names", "shelf"] = "amounts"  # or just the items' names, or 1 where one is off the shelf

    def __post_init__(self) -> None:
        is_filter = isinstance(self.where, Mapping) and all(
            _is_name(name) and values and all(isinstance(value, str | Real | Date) for value in values)
            for name, values in self.filters.items()
        )
        for name, is_right, wanted in [
            ("column", _are_names(self.column), "a column's name or number, or for a table a list of them"),
            ("where", is_filter, "a mapping from a column's name to a value or a list of values"),
            ("date", _are_names(self.date), 'a column\'s name, a list of names, or "none"'),
            ("by", _are_names(self.by), "a column's name or number, or a list of them"),
            ("count", isinstance(self.count, bool), "true or false"),
            ("sheet", _is_name(self.sheet), "a sheet's name or number"),
            ("decimal", _is_among(self.decimal, ".,"), '"." or ","'),
            ("thousands", _is_among(self.thousands, ".,' "), '".", ",", "\'" or " "'),
            ("dayfirst", isinstance(self.dayfirst, bool), "true or false"),
            ("encoding", isinstance(self.encoding, str), 'a name such as "cp1252"'),
        ]:
            if getattr(self, name) is not None and not is_right:
                raise InputError(f"the option {name} must be {wanted}, not {getattr(self, name)!r}.")
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                require_choice(f"{name} option", getattr(self, name), choices)
        if self.count and self.columns:
            raise InputError("the option count takes each row for one unit. Leave out either it or the option column.")
        if self.decimal and self.decimal == self.thousands:
            raise InputError(f'the options decimal and thousands cannot both be "{self.decimal}".')

    @cached_property
    def filters(self) -> dict[str, list[Any]]:
        """`where`, with a list for every column."""
        return {name: as_list(values) for name, values in (self.where or {}).items()}

    @property
    def columns(self) -> list[str | int]:
        return [] if self.column is None else as_list(self.column)

    @property
    def names_columns(self) -> bool:
        """Whether "1,266" is meant as two cells: the dot marks decimals, and a column is asked for."""
        return self.decimal == "." and self.column is not None

    @property
    def sums(self) -> bool:
        return bool(self.repeated or self.period or self.count)

    @property
    def decimal_mark(self) -> str | None:
        """The decimal mark, if either `decimal` or `thousands` tells it."""
        return self.decimal or {".": ",", ",": "."}.get(self.thousands or "")

    @property
    def ignores_dates(self) -> bool:
        return isinstance(self.date, str) and fold(self.date) == "none"


def _is_name(value: object) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def _are_names(value: object) -> bool:
    return bool(as_list(value)) and all(map(_is_name, as_list(value)))


def as_list(value: object) -> list[Any]:
    return list(value) if isinstance(value, Collection) and not isinstance(value, str | bytes | Mapping) else [value]


def _is_among(value: object, marks: str) -> bool:
    return isinstance(value, str) and value in set(marks)


def tidy(name: str) -> str:
    """A name with single plain spaces, no invisible marks, and its accents encoded in one way."""
    return " ".join(unicodedata.normalize("NFC", _INVISIBLE.sub("", name)).split())


def fold(name: object) -> str:
    """A name as it is compared: tidy, and without letter case."""
    return tidy(unicodedata.normalize("NFKC", JOINERS.sub("", str(name)))).casefold()


def find(what: str, wanted: str | int, names: Sequence[str]) -> int:
    """The position of a column or a sheet, given by its name or else by its number from 1."""
    return find_all(what, [wanted], names)[0]


def find_all(what: str, wanted: Iterable[str | int], names: Sequence[str]) -> list[int]:
    """The positions of several, each of them once."""
    places = defaultdict(list)
    for place, heading in enumerate(names):
        places[fold(heading)].append(place)
    numbered = {str(place + 1): [place] for place in range(len(names))}
    found = []
    for name in wanted:
        matches = places.get(fold(name)) or numbered.get(fold(name), [])
        best = [place for place in matches if names[place] == name] or matches
        if not best:
            raise InputError(f"there is no {what} {quoted(name)}. {nearest(name, names)}")
        if len(best) > 1:
            numbers = " or ".join(str(place + 1) for place in matches[:_MOST_LISTED])
            raise InputError(f"several {what}s are called {quoted(name)}. Give its number instead: {numbers}.")
        found += best
    return list(dict.fromkeys(found))


def nearest(wrong: object, choices: Sequence[str]) -> str:
    """Like `suggest`, but short however many choices a file holds."""
    hint = suggest(wrong, [choice[:200] for choice in choices[:1000]])
    return hint if len(hint) < 300 else f"The choices are: {listed(choices)}."


def setting(name: str, value: str) -> str:
    """An option, as Python and scenarios spell it and as the command line does."""
    return f"{name}={quoted(value)} (--{name} {shlex.quote(value[:_LONGEST_QUOTE])})"


def where_setting(name: str, value: str) -> str:
    pair = shlex.quote(f"{name[:_LONGEST_QUOTE]}={value[:_LONGEST_QUOTE]}")
    return f"the option where, such as {quoted(name)} = {quoted(value)} (--where {pair})"


def quoted(value: object) -> str:
    text = " ".join(str(value).split())
    return f'"{text[:_LONGEST_QUOTE]}..."' if len(text) > _LONGEST_QUOTE else f'"{text}"'


def listed(names: Sequence[str]) -> str:
    return named(names, _MOST_LISTED, quoted)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


KEEP_ORDER = f"{setting('date', 'none')} to take the rows in the file's order"
