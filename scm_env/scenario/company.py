"""A company's part of a scenario. The symbols are those of Kawase, Konishi and Imai (2008)."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scm_env import limits
from scm_env.errors import suggest
from scm_env.files.fields import (
    Amount,
    ByPeriod,
    Capacity,
    Chance,
    Count,
    Flag,
    Name,
    Named,
    Number,
    Quantity,
    Section,
    Size,
)
from scm_env.scenario.sources import Link, Source, Terms

AMPLE_JOBS = 1e9  # a period, of a company that only stocks
_NODES = 2**31 - 1  # the most that a solver's counter holds

Season = Annotated[tuple[Annotated[Number, Field(ge=1e-6, le=1e6)], ...], Field(min_length=1, max_length=limits.CYCLE)]
Allocation = Literal["proportional", "priority", "balanced"]


class Forecast(Section):
    """How a company estimates demand θ and its spread σ (Eq. 19, 20)."""

    method: Literal["moving-average", "exponential"]
    window: Annotated[Count, Field(le=limits.WINDOW)]  # p
    alpha: Chance | None = None
    include_today: Flag = False

    @model_validator(mode="after")
    def _smoothing_has_a_weight(self) -> Self:
        if self.method == "exponential" and self.alpha is None:
            raise ValueError("an exponential forecast needs alpha. Add alpha = 0.8, for example")
        return self


class Warehoused(Section):
    """Anything kept in a warehouse."""

    holding_cost: ByPeriod[Amount]  # h
    capacity: Quantity[Capacity] = math.inf
    initial: Quantity[Amount] = 0.0
    shelf_life: Annotated[Count, Field(le=limits.SHELF_LIFE)] | None = None
    waste_cost: ByPeriod[Amount] = (0.0,)
    issue: Literal["oldest", "newest"] = "oldest"

    @model_validator(mode="after")
    def _opening_stock_fits(self) -> Self:
        if self.initial > self.capacity:
            raise ValueError(
                f"initial ({self.initial:g}) is above capacity ({self.capacity:g}). Lower one or raise the other"
            )
        return self


class Product(Warehoused):
    """Something a company makes, in whole jobs of `lot_size`."""

    recipe: Named[Amount]  # f
    price: ByPeriod[Amount]  # μ
    production_cost: ByPeriod[Amount]  # ν
    shortage_cost: ByPeriod[Amount]  # ζ
    safety_penalty: ByPeriod[Amount]  # γ
    lot_size: Quantity[ByPeriod[Size]]  # V
    job_hours: ByPeriod[Size]
    sigma: Quantity[Amount | None] = None
    setup_cost: Quantity[ByPeriod[Amount]] = (0.0,)
    setup_hours: ByPeriod[Amount] = (0.0,)
    expected_demand: Quantity[ByPeriod[Amount] | None] = None
    initial_backlog: Quantity[Amount] = 0.0
    season: Season | None = None
    allocation: Allocation = "proportional"
    cancel_unfilled: Flag = False

    @model_validator(mode="after")
    def _has_one_outlook(self) -> Self:
        if self.season and self.expected_demand:
            raise ValueError("expected_demand is a whole forecast, which season would not change. Remove one")
        return self


class Material(Terms, Warehoused):
    """Something a company keeps and uses. Its own source is the company that makes it, or else one outside."""

    sources: Annotated[Named[Source], Field(max_length=limits.SOURCES)] | None = None
    # The rule that the company orders by now: up to the second, when the position is at or below the first.
    current_min: Quantity[Amount | None] = None
    current_max: Quantity[Amount | None] = None

    def links(self, name: str) -> list[Link]:
        """Its own source, and then the further ones."""
        further = (self.sources or {}).items()
        return [Link(name, name, self, name), *(Link(f"{name}.{key}", name, each, each.buys) for key, each in further)]

    @property
    def longest_wait(self) -> int:
        return max([self.wait, *(source.wait for source in (self.sources or {}).values())])

    @model_validator(mode="after")
    def _current_rule_is_whole(self) -> Self:
        if (self.current_min is None) != (self.current_max is None):
            raise ValueError("current_min and current_max go together. Give both, or neither")
        if (self.current_min or 0.0) > (self.current_max or 0.0):
            raise ValueError(
                f"current_min ({self.current_min:g}) is above current_max ({self.current_max:g}). Swap them"
            )
        return self


class Company(Section):
    """One planner, with its working hours, products and materials."""

    name: Name
    hours: ByPeriod[Amount]  # H
    horizon: Annotated[Count, Field(le=limits.HORIZON)]  # K
    service_level: Annotated[Number, Field(ge=0.5, lt=1)]  # λ
    forecast: Forecast
    count_backorders: Flag = False
    count_lost_sales: Flag = False
    node_limit: Annotated[Count, Field(le=_NODES)] | None = None
    products: Annotated[Named[Product], Field(min_length=1)]
    materials: Named[Material]

    @property
    def links(self) -> list[Link]:
        """The sources of all its materials, in the order of the action."""
        return [link for name, material in self.materials.items() for link in material.links(name)]

    @property
    def only_stocks(self) -> bool:
        """Whether it sells each material as it is, as a product of its own, with hours that never bind."""
        return (
            min(self.hours) >= AMPLE_JOBS
            and len(self.products) == len(self.materials)
            and all(map(_is_sold_as_it_is, self.products.values(), self.materials.items()))
        )

    @model_validator(mode="after")
    def _items_are_within_the_limits(self) -> Self:
        for key, count in (("products", len(self.products)), ("materials", len(self.materials))):
            if count > limits.ITEMS and (count > limits.ASSORTMENT or not self.only_stocks):
                raise ValueError(
                    f"{key} has {count:,} entries, but the limit is {limits.ITEMS}, or {limits.ASSORTMENT:,} for a "
                    "company that is written with stocks"
                )
        for link in self.links:
            if not link.is_own and link.name in self.materials:
                raise ValueError(f"{link.name!r} names both a material and a source of {link.material!r}. Rename one")
        return self

    @model_validator(mode="after")
    def _recipes_use_known_materials(self) -> Self:
        for name, product in self.products.items():
            for material in product.recipe:
                if material not in self.materials:
                    raise ValueError(
                        f"the recipe of {name!r} uses {material!r}, which is not among its materials. "
                        f"{suggest(material, self.materials)} Correct the name, or add that material"
                    )
        return self

    @model_validator(mode="after")
    def _horizon_reaches_past_lead_times(self) -> Self:
        for link in self.links:
            wait = link.terms.wait
            if self.horizon <= wait:
                keys = "order_delay + lead_time" if link.terms.order_delay else "lead_time"
                remedy = f"Set horizon to {wait + 1} or more" if wait < limits.HORIZON else "Use longer periods"
                raise ValueError(
                    f"horizon ({self.horizon}) must be more than the {keys} of {link.name!r} ({wait}). {remedy}"
                )
        return self


def _is_sold_as_it_is(product: Product, named_material: tuple[str, Material]) -> bool:
    """A factory differs: making costs it something, or it can store what it has made."""
    name, _ = named_material
    return (
        product.recipe == {name: 1.0}
        and product.job_hours == (1.0,)
        and product.capacity <= min(product.lot_size)
        and not any(product.production_cost + product.safety_penalty + product.setup_cost + product.setup_hours)
    )
