"""A company's part of a scenario. The symbols are those of Kawase, Konishi and Imai (2008)."""

import math
from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field, model_validator

from scm_env import limits
from scm_env.errors import suggest
from scm_env.files.fields import Amount, ByPeriod, Capacity, Chance, Count, Flag, Name, Named, Number, Section, Size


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


class Stored(Section):
    """Anything kept in a warehouse."""

    holding_cost: ByPeriod[Amount]  # h
    capacity: Capacity = math.inf
    initial: Amount = 0.0

    @model_validator(mode="after")
    def _opening_stock_fits(self) -> Self:
        if self.initial > self.capacity:
            raise ValueError(
                f"initial ({self.initial:g}) is above capacity ({self.capacity:g}). Lower one or raise the other"
            )
        return self


class Product(Stored):
    """Something a company makes, in whole jobs of `lot_size`."""

    recipe: Named[Amount]  # f
    price: ByPeriod[Amount]  # μ
    production_cost: ByPeriod[Amount]  # ν
    shortage_cost: ByPeriod[Amount]  # ζ
    safety_penalty: ByPeriod[Amount]  # γ
    lot_size: ByPeriod[Size]  # V
    job_hours: ByPeriod[Size]
    sigma: Amount | None = None

    BY_PERIOD: ClassVar[tuple[str, ...]] = (
        "price", "production_cost", "shortage_cost", "holding_cost", "safety_penalty", "lot_size", "job_hours",
    )  # fmt: skip


class Material(Stored):
    """Something a company buys, from the company that makes it or else from outside."""

    lead_time: Annotated[Count, Field(le=limits.LEAD_TIME)]  # l
    lead_time_chances: Annotated[tuple[Chance, ...], Field(max_length=limits.LEAD_TIME)] | None = None
    price: ByPeriod[Amount] | None = None  # q

    @model_validator(mode="after")
    def _chances_are_a_distribution(self) -> Self:
        if self.lead_time_chances is not None and abs(sum(self.lead_time_chances) - 1) > 1e-6:
            raise ValueError(
                f"lead_time_chances sum to {sum(self.lead_time_chances):g}. "
                "Give the chances of 1, 2, 3, ... periods, summing to 1"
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
    products: Annotated[Named[Product], Field(min_length=1, max_length=limits.ITEMS)]
    materials: Annotated[Named[Material], Field(max_length=limits.ITEMS)]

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
            if self.horizon <= material.lead_time:
                raise ValueError(
                    f"horizon ({self.horizon}) must be more than the lead_time of {name!r} "
                    f"({material.lead_time}). Set horizon to {material.lead_time + 1} or more"
                )
        return self
