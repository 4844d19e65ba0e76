"""What a cell appears to hold. The search for separators, headers and columns goes by this."""

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise

from scm_env.reader.calendar.spellings import spellings_of
from scm_env.reader.cells.numerals import is_missing, is_number

_LONGEST_VALUE = 400


class Kind(Enum):
    MISSING = auto()
    NUMBER = auto()
    DATE = auto()
    TEXT = auto()


VALUES = (Kind.NUMBER, Kind.DATE)


def kind_of(text: str) -> Kind:
    return Kind.TEXT if len(text) > _LONGEST_VALUE else _kind_of(text)


@lru_cache(maxsize=4096)
def _kind_of(text: str) -> Kind:
    if is_missing(text):
        return Kind.MISSING
    if is_number(text):
        return Kind.NUMBER
    return Kind.DATE if spellings_of(text) else Kind.TEXT


def usual_kind(texts: Iterable[str]) -> Kind:
    """The commonest kind among the cells that are not missing. Text counts half, as titles are text."""
    counts = Counter(map(kind_of, texts))
    usual = max([*VALUES, Kind.TEXT], key=lambda kind: counts[kind] * (2 if kind in VALUES else 1))
    return usual if counts[usual] else Kind.MISSING


def steps_of(texts: Sequence[str]) -> set[int]:
    """The differences between neighbours, if all the cells are whole numbers."""
    if not all(text.isdecimal() and len(text) < 16 for text in texts):
        return set()
    return {after - before for before, after in pairwise(map(int, texts))}


def runs_one_way(texts: Sequence[str]) -> bool:
    """Whether the cells are whole numbers that only rise or only fall."""
    steps = steps_of(texts)
    return bool(steps) and (min(steps) > 0 or max(steps) < 0)


def are_numeric_dates(texts: list[str]) -> bool:
    """Whether numbers such as 2023, 2024 or 202312, 202401 are years, months or days."""
    fits = (text.isdecimal() and any("YYYY" in spelling for spelling in spellings_of(text)) for text in texts)
    return all(fits) and (len(texts[0]) > 4 or 1 in steps_of(sorted(texts)))
