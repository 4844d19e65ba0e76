"""Observations: named selections from the state array, and the matrix of `items.py`."""

import copy
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np
from gymnasium.spaces import Box

from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.chain import Chain
from scm_env.engine.snapshots import Constant
from scm_env.envs.spaces.items import ROW, rows_of
from scm_env.errors import InputError, require_choice
from scm_env.records import NONE

LARGEST = float(np.finfo(np.float32).max)  # Gymnasium warns of infinite bounds

Reading = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from models and states, to a row for each state


@inlined
def narrow(state: np.ndarray, positions: np.ndarray, out: np.ndarray) -> bool:
    """Copy the entries at these positions into a float32 array. False if one is too large for that."""
    largest = 0.0
    for j in range(len(positions)):
        out[j] = value = state[np.uintp(positions[j])]
        largest = max(largest, abs(value))
    return largest <= LARGEST


@kernel
def observe(state: np.ndarray, positions: np.ndarray, out: np.ndarray) -> bool:
    return narrow(state, positions, out)


class _Entry(NamedTuple):
    name: str
    position: float
    low: float = 0.0
    high: float = np.inf


class Observer(Constant):
    """Reads an observation from a state. `hidden` has the entries that it lacks, since they are 0 in its scenario."""

    def __init__(self, kind: str, entries: Iterable[_Entry], hidden: Iterable[_Entry] = ()) -> None:
        self.kind, self.with_progress, self._hidden = kind, kind == "full", list(hidden)
        entries = [*entries, *([_Entry("progress", 1, high=1.0)] if self.with_progress else [])]
        names, positions, low, high = zip(*entries, strict=True)
        self.names: tuple[str, ...] = names
        self.space = Box(*(np.clip(bound, -LARGEST, LARGEST).astype(np.float32) for bound in (low, high)))
        self.positions = np.array(positions, np.intp)

    def of(self, chain: Chain) -> Self:
        """The observer of an episode that has other numbers."""
        return self

    def __call__(self, state: np.ndarray, progress: float = 0.0) -> np.ndarray:
        values = np.empty(len(self.positions), np.float32)
        if not observe(state, self.positions, values):
            self.cut_overflow(values)
        if self.with_progress:
            values[-1] = progress
        return values

    def finish(
        self, values: np.ndarray, period: np.ndarray, periods: np.ndarray, read: Callable[[Reading], np.ndarray]
    ) -> np.ndarray:
        """Many members' observations, from the entries at `positions`, or else from a reading of their states."""
        if self.with_progress:
            values[:, -1] = period / np.maximum(periods, 1)
        return values

    def cut_overflow(self, values: np.ndarray) -> None:
        """Keep observations within the space, and say so."""
        name = self.names[np.argwhere(np.abs(values) >= LARGEST)[0, -1]]
        values.clip(-LARGEST, LARGEST, out=values)
        warnings.warn(
            f"The observation's {name} has grown beyond float32, and is cut to ±{LARGEST:.2g}. The orders in this "
            "chain are out of control. Rewards and the history keep the true values.",
            RuntimeWarning,
            stacklevel=1,
        )

    def require_whole_view(self, openings: np.ndarray) -> None:
        """Refuse an episode that opens with goods for which the observation has no entry."""
        for entry in self._hidden:
            if openings[:, int(entry.position)].any():
                raise InputError(
                    f"This episode's in_transit of {entry.name} reaches the lead time, and the observation has no "
                    "entry for those goods. Give the scenario an in_transit as long as the lead time: zeros will do."
                )


class ItemObserver(Observer):
    """The "items" observation. Its `names` are those of the columns."""

    def __init__(self, chain: Chain) -> None:
        self.kind, self.with_progress, self._hidden = "items", False, []
        self.names, self.positions, self._model = ROW.names or (), np.empty(0, np.intp), chain.array
        self.space = Box(0.0, LARGEST, (len(chain.layout.controlled), len(self.names)), np.float32)

    def of(self, chain: Chain) -> Self:
        twin = copy.copy(self)
        twin._model = chain.array
        return twin

    def __call__(self, state: np.ndarray, progress: float = 0.0) -> np.ndarray:
        return self._narrowed(rows_of(self._model[np.newaxis], state[np.newaxis])[0])

    def finish(
        self, values: np.ndarray, period: np.ndarray, periods: np.ndarray, read: Callable[[Reading], np.ndarray]
    ) -> np.ndarray:
        return self._narrowed(read(rows_of))

    def _narrowed(self, rows: np.ndarray) -> np.ndarray:
        if rows.max() > LARGEST:
            self.cut_overflow(rows)
        return np.maximum(rows, 0.0).astype(np.float32)


def whole_chain(chain: Chain, kind: str) -> Observer:
    """The "paper" observation; the "full" one, which begins with it and is Markov; or the "items"."""
    require_choice("observation", kind, ("paper", "full", "items"))
    if kind == "items":
        return ItemObserver(chain)
    of, controllers = _Entries(chain), {company for company, _ in chain.layout.controlled}
    companies = range(len(chain.layout.companies))
    entries = [entry for c in companies for entry in of.stocks(c)]
    entries += [entry for c in companies if chain.layout.companies[c] in controllers for entry in of.x(c)]
    if kind == "full":
        for c in companies:
            entries += [*of.on_order(c, all_proposals=False), *of.demand(c), *of.ages(c)]
    return Observer(kind, entries, of.hidden)


def own_side(chain: Chain, company: str) -> Observer:
    """What one company knows right after its own plan."""
    of, c = _Entries(chain), chain.layout.companies.index(company)
    today = of.of_products(c, "demand", "sigma")
    entries = [*of.stocks(c), *of.x(c), *of.on_order(c, all_proposals=True), *of.demand(c), *of.ages(c), *today]
    return Observer("own", entries)


_Records = Iterator[tuple[str, np.record, np.record]]  # a name, its record in the model, and the state's positions


class _Entries:
    """The groups of entries that a company contributes."""

    def __init__(self, chain: Chain) -> None:
        self.layout, self.model, self.positions = chain.layout, chain.model, chain.positions
        self.hidden: list[_Entry] = []
        self._firsts = self.model.companies[[turns[0] for turns in self.layout.turns]]
        self._lasts = self.model.companies[[turns[-1] for turns in self.layout.turns]]

    def _records(self, part: str, first: int, end: int) -> _Records:
        names, packed, at = (getattr(each, part)[first:end] for each in (self.layout, self.model, self.positions))
        return zip(map(".".join, names), packed, at, strict=True)

    def _products(self, c: int) -> _Records:
        return self._records("products", self._firsts[c].first_product, self._lasts[c].end_product)

    def _materials(self, c: int) -> _Records:
        return self._records("materials", self._firsts[c].first_material, self._lasts[c].end_material)

    def _sources(self, material: np.record) -> _Records:
        return self._records("sources", material["first_source"], material["end_source"])

    def of_products(self, c: int, *fields: str) -> list[_Entry]:
        return [_Entry(f"{name}.{field}", at[field]) for name, _, at in self._products(c) for field in fields]

    def stocks(self, c: int) -> Iterator[_Entry]:
        for name, item, at in (*self._materials(c), *self._products(c)):
            yield _Entry(f"{name}.stock", at["stock"], high=item["capacity"])
        yield from self.of_products(c, "backlog")

    def x(self, c: int) -> Iterator[_Entry]:
        for _, material, at in self._materials(c):
            for name, _, _ in self._sources(material):
                yield _Entry(f"{name}.x", at["x"], low=-material["capacity"])
                yield _Entry(f"{name}.previous_x", at["previous_x"], low=-material["capacity"])

    def on_order(self, c: int, all_proposals: bool) -> Iterator[_Entry]:
        for own, material, stock_at in self._materials(c):
            for name, source, at in self._sources(material):
                if source.is_held or all_proposals:
                    yield _Entry(f"{name}.proposed", at.proposed)
                if source.seller != NONE:
                    yield _Entry(f"{name}.owed", at.owed)
                if name == own:
                    yield _Entry(f"{name}.dock", stock_at.dock)
                yield from self._pipeline(name, source, all_proposals)
                if source.outage_column != NONE:
                    yield _Entry(f"{name}.is_down", at.is_down, high=1.0)

    def _pipeline(self, name: str, source: np.record, sees_oldest_order: bool) -> Iterator[_Entry]:
        pipeline = self.positions.pipelines[source.pipeline_start :]
        unseen = pipeline[source.pipeline_length :]
        first_age = 0
        if source.seller == NONE and not source.opens_with_goods_sent:  # today's outside order is still held
            self.hidden.append(_Entry(name, pipeline[0]))
            first_age = 1
        for age in range(first_age, source.pipeline_length):
            yield _Entry(f"{name}.in_transit[{age}]", pipeline[age])
        # The seller takes the oldest order in its own turn, which comes after this company's.
        for age in range(1, source.order_delay + sees_oldest_order):
            yield _Entry(f"{name}.unseen[{age}]", unseen[age - 1])
        for due in range(1, source.late_length + 1):
            yield _Entry(f"{name}.late[{due}]", unseen[source.order_delay + due - 1])

    def demand(self, c: int) -> Iterator[_Entry]:
        window = int(self._firsts[c].window)
        for name, product, at in self._products(c):
            if product.demand_column != NONE:
                yield _Entry(f"{name}.owed_to_customers", at.owed_to_customers)
            yield _Entry(f"{name}.forecast", at.forecast)
            label, low = ("error", -np.inf) if product.has_expected_demand else ("window", 0.0)
            for age, position in enumerate(self.positions.windows[product.window_start :][:window][::-1]):
                yield _Entry(f"{name}.{label}[{age}]", position, low)

    def ages(self, c: int) -> Iterator[_Entry]:
        """The stock by the periods that it has left. Only the opening stock has the whole shelf life left."""
        for name, item, _ in (*self._materials(c), *self._products(c)):
            for left in range(1, item.shelf_life + 1):
                position = self.positions.ages[item.ages_start + left]
                yield _Entry(f"{name}.expires[{left}]", position, high=item.capacity)
