"""A file's cells as arrays of codes, so that the work on a text is done once however often it recurs."""

from array import array
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from scm_env.errors import InputError

Integers = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
T = TypeVar("T")

MOST_VALUES = 25_000_000  # rows of a file, and numbers in a table of demand
MOST_TITLES = 50  # rows above a table's header
_BATCH = 200_000  # cells


class Row(NamedTuple):
    number: int  # from 1, as an editor or a spreadsheet shows it
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column].strip() if column < len(self.cells) else ""

    def filled(self) -> list[str]:
        return [text for cell in self.cells if (text := cell.strip())]


@dataclass(frozen=True, eq=False)
class Texts:
    """A sequence of texts. The distinct ones are in the order of their first appearance."""

    codes: Integers
    distinct: NDArray[np.object_]

    @classmethod
    def of(cls, texts: Any, codes: Any = None) -> "Texts":
        """The `texts`, or those of them that `codes` picks."""
        codes, used = pd.factorize(np.arange(len(texts)) if codes is None else codes)
        merged, distinct = pd.factorize(np.asarray(texts, object)[used])
        return cls(merged[codes], distinct)

    def __getitem__(self, places: Any) -> "Texts":
        codes, used = pd.factorize(self.codes[places])
        return Texts(codes, self.distinct[used])

    def at(self, place: int | np.integer) -> str:
        return self.distinct[self.codes[place]]

    def map(self, change: Callable[[str], str]) -> "Texts":
        merged, distinct = pd.factorize(np.array(list(map(change, self.distinct)), object))
        return Texts(merged[self.codes], distinct)

    def test(self, holds: Callable[[str], object]) -> Mask:
        return np.fromiter((bool(holds(text)) for text in self.distinct), bool, len(self.distinct))[self.codes]

    def join(self, other: "Texts", mark: str = " ") -> "Texts":
        """Each text, the mark, and the text at the same place in `other`."""
        codes, pairs = pd.factorize(self.codes * len(other.distinct) + other.codes)
        left, right = np.divmod(pairs, len(other.distinct))
        return Texts(codes, self.distinct[left] + mark + other.distinct[right]).map(str.strip)

    def firsts(self) -> Integers:
        """Where each distinct text first appears."""
        return np.flatnonzero(np.diff(np.maximum.accumulate(self.codes), prepend=-1))


class Grid:
    """Rows of any lengths. `separator` is that of a text file."""

    def __init__(self, rows: Iterable[Row], separator: str | None = None) -> None:
        numbers, widths, codes, pool = array("i"), array("i"), array("i"), [""]
        cells: list[str] = []

        def store() -> None:
            batch, distinct = pd.factorize(np.array(cells, object))
            codes.frombytes((batch + len(pool)).astype(np.intc).tobytes())
            pool.extend(distinct)
            cells.clear()
            if len(numbers) > MOST_VALUES:
                raise InputError(f"the file is past the limit of {MOST_VALUES:,} rows. Shorten it.")

        for row in rows:
            numbers.append(row.number)
            widths.append(len(row.cells))
            cells += row.cells
            if len(cells) > _BATCH:
                store()
        store()
        self.separator, self.numbers, self.widths = separator, np.asarray(numbers), np.asarray(widths)
        self._starts = np.cumsum(self.widths, dtype=np.int64) - self.widths
        self._codes, self._pool = np.asarray(codes), np.array(pool, object)

    def replace(self, change: Callable[[str], str]) -> None:
        self._pool = np.array(list(map(change, self._pool)), object)

    def row(self, place: int) -> Row:
        start = self._starts.item(place)
        codes = self._codes[start : start + self.widths.item(place)]
        return Row(self.numbers.item(place), self._pool.take(codes).tolist())

    def block(self, places: Integers, columns: Sequence[int]) -> Texts:
        """The stripped cells of these rows and columns, row by row."""
        if len(places) * len(columns) > MOST_VALUES:
            raise InputError(f"the table is past the limit of {MOST_VALUES:,} values. Choose items with where.")
        wanted = np.asarray(columns, np.int64)
        codes = self._codes.take(self._starts[places, None] + wanted, mode="clip")
        codes, used = pd.factorize((codes * (wanted < self.widths[places, None])).ravel())
        return Texts(codes, self._pool[used]).map(str.strip)


class Memo:
    """Results that several readings of one file share, each with the notes that it earned."""

    def __init__(self) -> None:
        self._results: dict[Hashable, tuple[Any, list[str]]] = {}

    def get(self, key: Hashable, make: Callable[[list[str]], T], notes: list[str]) -> T:
        if key not in self._results:
            earned: list[str] = []
            self._results[key] = make(earned), earned
        result, earned = self._results[key]
        notes += earned
        return result
