"""The ways in which a material is bought."""

from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, Field, model_validator

from scm_env import limits
from scm_env.files.fields import Amount, ByPeriod, Capacity, Chance, Count, Name, Quantity, Section, Size

# No order is larger than the limit of any quantity, which therefore stands for inf, and can be written as JSON.
_Limit = Annotated[Capacity, AfterValidator(lambda most: min(most, limits.QUANTITY))]


class Outage(Section):
    """The chances that a source goes down in a period, and that it comes back."""

    start: Chance
    end: Chance


class Terms(Section):
    """The keys of one source. A material has them for its own source."""

    lead_time: Annotated[Count, Field(le=limits.LEAD_TIME)]  # l
    lead_time_chances: Annotated[tuple[Chance, ...], Field(max_length=limits.LEAD_TIME)] | None = None
    price: ByPeriod[Amount] | None = None  # q
    order_cost: Quantity[Amount] = 0.0
    min_order: Quantity[Amount] = 0.0
    order_multiple: Quantity[Size | None] = None
    order_delay: Annotated[int, Field(strict=True, ge=0, le=limits.LEAD_TIME)] = 0
    in_transit: Quantity[Annotated[tuple[Amount, ...], Field(max_length=limits.LEAD_TIME)] | None] = None
    max_order: Quantity[ByPeriod[_Limit] | None] = None
    outage: Outage | None = None
    usable: tuple[Chance, ...] = (1.0, 1.0)
    supplier: Name | None = None  # a label for the orders

    @property
    def wait(self) -> int:
        """The periods from an order to its arrival."""
        return self.order_delay + self.lead_time

    @property
    def has_terms(self) -> bool:
        return bool(self.order_cost or self.min_order or self.order_multiple)

    @model_validator(mode="after")
    def _chances_are_a_distribution(self) -> Self:
        if self.lead_time_chances is not None and abs(sum(self.lead_time_chances) - 1) > 1e-6:
            raise ValueError(
                f"lead_time_chances sum to {sum(self.lead_time_chances):g}. "
                "Give the chances of 1, 2, 3, ... periods, summing to 1"
            )
        return self

    @model_validator(mode="after")
    def _packs_can_be_counted(self) -> Self:
        if self.order_multiple and self.min_order > limits.JOBS * self.order_multiple:
            raise ValueError(f"min_order is more than the limit of {limits.JOBS:g} packs. Use a larger order_multiple")
        return self

    @model_validator(mode="after")
    def _usable_is_a_range(self) -> Self:
        if len(self.usable) != 2 or self.usable[0] > self.usable[1]:
            raise ValueError(
                f"usable is {list(self.usable)}. Give the lowest and then the highest good share, as in [0.9, 1.0]"
            )
        return self


class Source(Terms):
    """A further source of a material: an outside one with a `price`, or the product that it `buys` from a company."""

    buys: Name | None = None

    @model_validator(mode="after")
    def _is_outside_or_inside(self) -> Self:
        if (self.price is None) == (self.buys is None):
            raise ValueError(
                'give either a price, if the source is outside, or buys = "NAME", if it is the product NAME of '
                "another company"
            )
        return self


class Link(NamedTuple):
    """One source in its place in the chain."""

    name: str  # the material's, and for a further source "MATERIAL.SOURCE"
    material: str
    terms: Terms
    buys: str | None  # the name that it is bought under. If no company makes that, it comes from outside

    @property
    def is_own(self) -> bool:
        return self.name == self.material

    @property
    def place(self) -> str:
        """Its table within the company's, as `--set` names it."""
        further = "" if self.is_own else f".sources{self.name.removeprefix(self.material)}"
        return f"materials.{self.material}{further}"
