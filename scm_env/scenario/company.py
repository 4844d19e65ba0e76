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

AMPLE_JOBS = 1e9  # a period, of a stage that only stocks
_NODES = 2**31 - 1  # the most that a solver's counter holds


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


class Material(Warehoused):
    """Something a company buys, from the company that makes it or else from outside."""

    lead_time: Annotated[Count, Field(le=limits.LEAD_TIME)]  # l
    lead_time_chances: Annotated[tuple[Chance, ...], Field(max_length=limits.LEAD_TIME)] | None = None
    price: ByPeriod[Amount] | None = None  # q
    order_cost: Quantity[Amount] = 0.0
    min_order: Quantity[Amount] = 0.0
    order_multiple: Quantity[Size | None] = None
    order_delay: Annotated[int, Field(strict=True, ge=0, le=limits.LEAD_TIME)] = 0
    in_transit: Quantity[Annotated[tuple[Amount, ...], Field(max_length=limits.LEAD_TIME)] | None] = None

    @model_validator(mode="after")
    def _chances_are_a_distribution(self) -> Self:
        if self.lead_time_chances is not None and abs(sum(self.lead_time_chances) - 1) > 1e-6:
            raise ValueError(
                f"lead_time_chances sum to {sum(self.lead_time_chances):g}. "
                "Give the chances of 1, 2, 3, ... periods, summing to 1"
            )
        return self

    @model_validator(mode="after")
    def _goods_under_way_are_due_within_the_lead_time(self) -> Self:
        if len(self.in_transit or ()) > self.lead_time:
            raise ValueError(
                f"in_transit has {len(self.in_transit or ())} entries, but lead_time is {self.lead_time}. "
                "Give what is due in periods 1, 2, ..., up to the lead time"
            )
        return self

    @model_validator(mode="after")
    def _packs_can_be_counted(self) -> Self:
        if self.order_multiple and self.min_order > limits.JOBS * self.order_multiple:
            raise ValueError(f"min_order is more than the limit of {limits.JOBS:g} packs. Use a larger order_multiple")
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
    products: Annotated[Named[Product], Field(min_length=1, max_length=limits.ITEMS)]
    materials: Annotated[Named[Material], Field(max_length=limits.ITEMS)]

    @property
    def only_stocks(self) -> bool:
        """Whether it passes goods on as they are, with hours that never bind."""
        return min(self.hours) >= AMPLE_JOBS and all(
            list(product.recipe.values()) == [1.0] and product.job_hours == (1.0,) for product in self.products.values()
        )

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
        for name, material in self.materials.items():
            wait = material.order_delay + material.lead_time
            if self.horizon <= wait:
                keys = "order_delay + lead_time" if material.order_delay else "lead_time"
                remedy = f"Set horizon to {wait + 1} or more" if wait < limits.HORIZON else "Use longer periods"
                raise ValueError(
                    f"horizon ({self.horizon}) must be more than the {keys} of {name!r} ({wait}). {remedy}"
                )
        return self
