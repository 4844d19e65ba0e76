"""`Scenario`: everything that defines a chain and its demand."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Never, Self

import numpy as np
from pydantic import Field, PrivateAttr, ValidationError, field_validator, model_validator

from scm_env import limits
from scm_env.demand.kinds import Demand
from scm_env.demand.models import Series
from scm_env.errors import InputError, named, suggest
from scm_env.files.fields import Count, Flag, Name, Named, Section
from scm_env.scenario import editing, loading, mistakes, network, recorded, stocks, timespan
from scm_env.scenario.company import Company

_RECENT = 52  # periods of a past without a cycle, that its mean demand is taken over


@dataclass(frozen=True)
class _Notes:
    """Sentences that make no two scenarios unequal."""

    sentences: tuple[str, ...] = field(default=(), compare=False)


class Scenario(Section):
    """A frozen, validated chain. It takes the keys of a scenario file, with dicts for tables.

    A mistake raises `InputError` (a `ValueError`) that names its place and its remedy.
    """

    format: Literal[1] = 1
    name: Name = "custom"
    periods: Annotated[int, Field(strict=True, ge=0, le=limits.PERIODS)]
    control: Annotated[tuple[Name, ...], Field(min_length=1)]
    lost_sales: Flag = False
    opening: Literal["planned", "given"] = "planned"
    demand: Annotated[Named[Demand], Field(min_length=1)]
    company: Annotated[tuple[Company, ...], Field(min_length=1, max_length=limits.COMPANIES)]
    dates: tuple[str, ...] | None = Field(None, max_length=limits.PERIODS, repr=False)  # of the recorded periods
    past: Count | None = None  # the recorded periods before period 1
    cycle: Annotated[Count, Field(ge=2, le=limits.CYCLE)] | None = None

    _notes: _Notes = PrivateAttr(default_factory=_Notes)

    def __init__(self, /, *source: Never, **data: Any) -> None:
        if source:
            raise InputError("Scenario() takes a scenario's keys. For a name or a file, use Scenario.load().")
        data = editing.plain(data)
        notes = recorded.read_files(data) + recorded.drop_unfit_dates(data)
        timespan.settle_past(data)
        within: tuple[Any, ...] = ()
        try:
            for position, company in stocks.stockists(data):
                within = ("company", position, "stocks")
                stocks.expand(company)
            within = ()
            super().__init__(**data)
        except ValidationError as error:
            raise InputError(mistakes.explain(error, data, Scenario, within)) from None
        self._notes = _Notes(tuple(notes))

    def __setstate__(self, state: dict[Any, Any]) -> None:
        super().__setstate__(state | {"__pydantic_private__": state["__pydantic_private__"] or {"_notes": _Notes()}})

    @property
    def notes(self) -> tuple[str, ...]:
        """What was assumed or left out when the scenario's demand files and its past were read."""
        return (*self._notes.sentences, *self._notes_on_the_past())

    def _notes_on_the_past(self) -> Iterator[str]:
        if not self.past:
            return
        if self.cycle and self.past < self.cycle:
            yield f"The past has {self.past:,} periods, less than a cycle of {self.cycle:,}, so no season is learned."
        whole_past = set(range(1, self.past + 1))
        if unseen := [name for name, model in recorded_series(self).items() if whole_past <= set(model.out_of_stock)]:
            yield (
                f"{named(unseen)} had no stock in any period of the past, so nothing is learned of their demand, "
                "and they may never be ordered. Give each an expected_demand."
            )
        played = range(self.past + 1, self.past + self.periods + 1)
        empty = {name: sum(period in played for period in m.out_of_stock) for name, m in recorded_series(self).items()}
        if items := [name for name, count in empty.items() if count]:
            yield (
                f"{named(items)} had no stock in {sum(empty.values()):,} of the periods that are played. "
                "The recorded sales stand for demand there, which was probably higher."
            )
        if (left := recorded_periods(self) - self.past - self.periods) and self.periods:
            yield f"The last {left:,} recorded periods are not played. To play them, remove periods."

    def _after(self, notes: Sequence[str]) -> "Scenario":
        self._notes = _Notes((*notes, *self._notes.sentences))
        return self

    @classmethod
    def load(cls, source: "ScenarioSource", changes: Mapping[str, Any] | None = None) -> "Scenario":
        """The `source` scenario, with `changes` as in `with_changes`.

        The source is a bundled name, the path of a TOML file, a `Scenario`, or a dict such as `to_dict` gives.
        """
        if isinstance(source, Mapping):
            return cls(**editing.changed(editing.plain(source), changes or {}))
        if isinstance(source, Scenario):
            return source.with_changes(changes) if changes else source
        path = loading.locate(source)
        try:
            data = editing.changed(loading.read_scenario(source), changes or {})
            notes = recorded.read_files(data, path.parent)
            return cls(**data)._after(notes)
        except InputError as error:
            raise InputError(f"{os.fspath(source)}: {error}") from None

    def with_changes(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some values replaced, such as `{"company.A.hours": 10}`. None removes a key."""
        data = editing.changed(self.to_dict(), changes)
        if self.dates and "dates" not in changes and not recorded.goes_on(self.demand, data.get("demand")):
            del data["dates"]
        return Scenario(**data)._after(self._notes.sentences if "dates" in data or not self.dates else ())

    def to_dict(self) -> dict[str, Any]:
        """The scenario as plain data, which `Scenario(**data)` takes back. Defaults are left out."""
        data = {"format": self.format, **editing.plain(self.model_dump(exclude_defaults=True))}
        if self.past and self.past + self.periods == recorded_periods(self):
            del data["periods"]  # so that it follows a change of the past, or of the record
        return data

    @field_validator("dates")
    @classmethod
    def _dates_go_forward(cls, dates: tuple[str, ...] | None) -> tuple[str, ...] | None:
        moments = [datetime.fromisoformat(date).replace(tzinfo=None) for date in dates or ()]
        if any(earlier >= later for earlier, later in pairwise(moments)):
            raise ValueError("each date must be later than the one before it")
        return dates

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        network.check_links(self.company)
        products = network.makers(self.company)
        for product in self.demand:
            if product not in products:
                raise ValueError(f"demand.{product}: no company makes {product!r}. {suggest(product, products)}")
        lengths = {product: len(model.values) for product, model in recorded_series(self).items()}
        if lengths and (length := min(lengths.values()) - (self.past or 0)) < self.periods:
            shared = " from the first date that all recorded demands share" if self.dates and len(lengths) > 1 else ""
            raise ValueError(
                f"demand.{min(lengths, key=lengths.__getitem__)}: the series has {length} periods"
                f"{' after the past' if self.past else shared}, but periods is {self.periods}. "
                f"Set periods to {length} or fewer"
            )
        companies = {company.name: company for company in self.company}
        for name in self.control:
            if name not in companies:
                raise ValueError(f"control: there is no company {name!r}. {suggest(name, companies)}")
            if self.control.count(name) > 1:
                raise ValueError(f"control: {name!r} is listed twice. Remove one")
            if not companies[name].materials:
                raise ValueError(f"control: {name!r} buys no materials, so it has no order to scale. Remove it")
        return self

    @model_validator(mode="after")
    def _keys_have_what_they_need(self) -> Self:
        needs_given = 'is part of an opening that the scenario gives. Add opening = "given" at the top, or remove it'
        if not self.periods and not self.past:
            raise ValueError("periods is 0, but must be at least 1")
        if self.cycle and not self.past:
            raise ValueError("cycle: seasons are learned from the past. Add past, or give each product its season")
        for company in self.company:
            place = f"company.{company.name}"
            if company.count_lost_sales and not self.lost_sales:
                raise ValueError(
                    f"{place}.count_lost_sales: no sales are lost here. Add lost_sales = true at the top, or remove it"
                )
            for name, product in company.products.items():
                if product.initial_backlog and name not in self.demand:
                    raise ValueError(
                        f"{place}.products.{name}.initial_backlog is owed to customers, and {name!r} has none. "
                        f"Add demand.{name}, or remove it"
                    )
                if product.initial_backlog and self.opening != "given":
                    raise ValueError(f"{place}.products.{name}.initial_backlog {needs_given}")
            for link in company.links:
                if link.terms.in_transit is not None and self.opening != "given":
                    raise ValueError(f"{place}.{link.place}.in_transit {needs_given}")
        return self

    @model_validator(mode="after")
    def _jobs_and_packs_can_be_counted(self) -> Self:
        flow, use = mean_flows(self)
        for company in self.company:
            for name, product in company.products.items():
                if flow[name] > limits.JOBS * min(product.lot_size):
                    raise ValueError(
                        f"company.{company.name}.products.{name}.lot_size: a mean demand of {flow[name]:g} would "
                        f"take more than the limit of {limits.JOBS:g} jobs a period. Use a larger lot"
                    )
            for link in company.links:
                pack, amount = link.terms.order_multiple, use[company.name, link.material]
                if pack and amount > limits.JOBS * pack:
                    raise ValueError(
                        f"company.{company.name}.{link.place}.order_multiple: a mean use of {amount:g} would take "
                        f"more than the limit of {limits.JOBS:g} packs a period. Use a larger pack"
                    )
        return self


ScenarioSource = str | os.PathLike[str] | Mapping[str, Any] | Scenario


def recorded_series(scenario: Scenario) -> dict[str, Series]:
    """The demands that are recorded. With a past, all are."""
    return {name: model for name, model in scenario.demand.items() if isinstance(model, Series)}


def recorded_periods(scenario: Scenario) -> int:
    """The periods that all of the recorded demands cover. It is 0 if there are none."""
    return min((len(model.values) for model in recorded_series(scenario).values()), default=0)


def mean_demand(scenario: Scenario) -> dict[str, float]:
    """Customers' mean demand for each product: over the episode, or over the last cycle of a past."""
    if scenario.past:
        known = {name: model.known(scenario.past) for name, model in recorded_series(scenario).items()}
        recent = {name: each[~np.isnan(each)][-(scenario.cycle or _RECENT) :] for name, each in known.items()}
        return {name: float(each.mean()) if len(each) else 0.0 for name, each in recent.items()}
    periods = np.arange(1, scenario.periods + 1)
    return {product: float(demand.means(periods).mean()) for product, demand in scenario.demand.items()}


def mean_flows(scenario: Scenario) -> tuple[dict[str, float], dict[tuple[str, str], float]]:
    """The mean demand passed through the recipes: each product's flow, and each (company, material)'s use."""
    return network.flows(network.turn_order(scenario.company), mean_demand(scenario))
