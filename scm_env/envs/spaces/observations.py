"""Observations: named selections from the state array."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from gymnasium.spaces import Box

from scm_env.engine.chain import Chain
from scm_env.engine.snapshots import Constant
from scm_env.errors import require_choice

_LARGEST = float(np.finfo(np.float32).max)  # Gymnasium warns of infinite bounds


class _Entry(NamedTuple):
    name: str
    position: float
    low: float = 0.0
    high: float = np.inf


class Observer(Constant):
    """Reads an observation from a state. A pickle holds only its `recipe`: a function, and its arguments."""

    def __init__(self, recipe: tuple[Any, ...], entries: Iterable[_Entry], with_progress: bool = False) -> None:
        entries = [*entries, *([_Entry("progress", 1, high=1.0)] if with_progress else [])]
        names, positions, low, high = zip(*entries, strict=True)
        self.names: tuple[str, ...] = names
        self.space = Box(*(np.clip(bound, -_LARGEST, _LARGEST).astype(np.float32) for bound in (low, high)))
        self.positions, self.with_progress = np.array(positions, np.intp), with_progress
        self._recipe = recipe

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def __call__(self, state: np.ndarray, progress: float = 0.0) -> np.ndarray:
        values = state[self.positions].astype(np.float32)
        if self.with_progress:
            values[-1] = progress
        return values

    def finish(self, values: np.ndarray, period: np.ndarray, periods: np.ndarray) -> np.ndarray:
        """Many members' observations, from the entries at `positions`."""
        if self.with_progress:
            values[:, -1] = period / periods
        return values


def whole_chain(chain: Chain, kind: str) -> Observer:
    """The "paper" observation, or the "full" one, which begins with it and is Markov."""
    require_choice("observation", kind, ("paper", "full"))
    of, companies = _Entries(chain), range(len(chain.layout.companies))
    entries = [entry for c in companies for entry in of.stocks(c)]
    entries += [entry for c in companies if chain.layout.companies[c] in of.controllers for entry in of.x(c)]
    if kind == "full":
        entries += [entry for c in companies for entry in (*of.on_order(c, all_proposals=False), *of.demand(c))]
    return Observer((whole_chain, (chain, kind)), entries, with_progress=kind == "full")


def own_side(chain: Chain, company: str) -> Observer:
    """What one company knows right after its own plan."""
    of, c = _Entries(chain), chain.layout.companies.index(company)
    today = of.of_products(c, "demand", "sigma")
    entries = [*of.stocks(c), *of.x(c), *of.on_order(c, all_proposals=True), *of.demand(c), *today]
    return Observer((own_side, (chain, company)), entries)


class _Entries:
    """The groups of entries that a company contributes."""

    def __init__(self, chain: Chain) -> None:
        self.layout, self.model, self.positions = chain.layout, chain.model, chain.positions()
        self.controllers = {company for company, _ in self.layout.controlled}

    def _materials(self, c: int) -> Iterator[tuple[str, np.record, np.record]]:
        first, last = self.model.companies[[self.layout.turns[c][0], self.layout.turns[c][-1]]]
        for m in range(first.first_material, last.end_material):
            yield ".".join(self.layout.materials[m]), self.model.materials[m], self.positions.materials[m]

    def _sources(self, c: int) -> Iterator[tuple[str, np.record, np.record]]:
        for _, material, _ in self._materials(c):
            for s in range(material.first_source, material.end_source):
                yield ".".join(self.layout.sources[s]), self.model.sources[s], self.positions.sources[s]

    def _products(self, c: int) -> Iterator[tuple[str, np.record, np.record]]:
        first, last = self.model.companies[[self.layout.turns[c][0], self.layout.turns[c][-1]]]
        for p in range(first.first_product, last.end_product):
            yield ".".join(self.layout.products[p]), self.model.products[p], self.positions.products[p]

    def of_products(self, c: int, *fields: str) -> list[_Entry]:
        return [_Entry(f"{name}.{field}", at[field]) for name, _, at in self._products(c) for field in fields]

    def stocks(self, c: int) -> Iterator[_Entry]:
        for name, item, at in (*self._materials(c), *self._products(c)):
            yield _Entry(f"{name}.stock", at.stock, high=item.capacity)
        yield from self.of_products(c, "backlog")

    def x(self, c: int) -> Iterator[_Entry]:
        for name, source, _ in self._sources(c):
            material, at = self.model.materials[source.material], self.positions.materials[source.material]
            yield _Entry(f"{name}.x", at.x, low=-material.capacity)
            yield _Entry(f"{name}.previous_x", at.previous_x, low=-material.capacity)

    def on_order(self, c: int, all_proposals: bool) -> Iterator[_Entry]:
        for name, source, at in self._sources(c):
            is_outside = source.seller < 0
            if source.is_held or all_proposals:
                yield _Entry(f"{name}.proposed", at.proposed)
            if not is_outside:
                yield _Entry(f"{name}.owed", at.owed)
            if name == ".".join(self.layout.materials[source.material]):
                yield _Entry(f"{name}.dock", self.positions.materials[source.material].dock)
            pipeline = self.positions.pipelines[source.pipeline_start :]
            first = int(is_outside and not source.opens_with_goods_sent)  # today's outside order is still held
            for age in range(first, source.pipeline_length):
                yield _Entry(f"{name}.in_transit[{age}]", pipeline[age])
            # The seller takes the oldest order in its own turn, which comes after this company's.
            for age in range(1, source.order_delay + all_proposals):
                yield _Entry(f"{name}.unseen[{age}]", pipeline[source.pipeline_length + age - 1])

    def demand(self, c: int) -> Iterator[_Entry]:
        window = self.model.companies[self.layout.turns[c][0]].window
        for name, product, at in self._products(c):
            if product.demand_column >= 0:
                yield _Entry(f"{name}.owed_to_customers", at.owed_to_customers)
            yield _Entry(f"{name}.forecast", at.forecast)
            for age in range(window):
                position = self.positions.windows[product.window_start + window - 1 - age]
                if product.has_expected_demand:
                    yield _Entry(f"{name}.error[{age}]", position, low=-np.inf)
                else:
                    yield _Entry(f"{name}.window[{age}]", position)
