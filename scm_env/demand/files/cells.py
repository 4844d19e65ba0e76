"""What a cell appears to hold. The search for separators, headers and columns goes by this."""

from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from scm_env.demand.files.numerals import is_missing, is_number
from scm_env.demand.files.spellings import spellings_of

_LONGEST_VALUE = 400


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""

    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]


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
    """The commonest kind among the cells that are not missing. Values win a tie with text."""
    counts = Counter(map(kind_of, texts))
    usual = max([*VALUES, Kind.TEXT], key=counts.__getitem__)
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
