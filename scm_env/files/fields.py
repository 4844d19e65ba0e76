"""The validated value types that a scenario and its demand models are made of."""

from collections.abc import Mapping
from typing import Annotated, Any, NoReturn, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainSerializer

from scm_env import limits
from scm_env.errors import InputError

V = TypeVar("V")


class Section(BaseModel):
    """A table of a scenario: frozen, with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Pydantic's own skips validation, on which compiled code relies."""
        return self.model_validate({**dict(self), **(update or {})})

    def unchecked_copy(self, **changes: Any) -> Self:
        """A quick copy for the package's own use, where the changes cannot make a valid table invalid."""
        twin = self.__copy__()
        vars(twin).update(changes)
        return twin

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A key that is newer than the pickle takes its default."""
        defaults = {key: field.default for key, field in type(self).model_fields.items()}
        if (unknown := state["__dict__"].keys() - defaults.keys()) or state["__dict__"].get("format", 1) > 1:
            what = f"has the key {min(unknown)!r}" if unknown else "has a newer format"
            raise InputError(f"This scenario was pickled by a newer scm-env: it {what}. Upgrade scm-env.")
        super().__setstate__(state | {"__dict__": defaults | state["__dict__"]})


class FrozenDict(dict[str, V]):
    """A dict that refuses edits, which would otherwise slip past validation."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("A Scenario is frozen. Make an edited copy with Scenario.with_changes().")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _printable(name: str) -> str:
    if not name.strip() or not name.isprintable():
        raise ValueError(f"{name!r} cannot be a name. Use printable text")
    return name


Name = Annotated[str, Field(strict=True), AfterValidator(_printable)]
Flag = Annotated[bool, Field(strict=True)]
Count = Annotated[int, Field(strict=True, ge=1)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0, le=limits.QUANTITY)]
Size = Annotated[Number, Field(ge=limits.SMALLEST_LOT, le=limits.QUANTITY)]
Chance = Annotated[Number, Field(ge=0, le=1)]
Capacity = Annotated[float, Field(strict=True, ge=0)]

# Marks a key whose numbers grow with the size of the business: goods, and money that is not charged by the unit.
SCALES = object()
Quantity = Annotated[V, SCALES]

Named = Annotated[dict[Name, V], AfterValidator(FrozenDict)]

# One value, or one for each period from 1. Always held as a tuple.
ByPeriod = Annotated[
    tuple[V, ...],
    Field(min_length=1, max_length=limits.PERIODS + limits.HORIZON),
    BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value,)),
    AfterValidator(lambda values: values[:1] if len(set(values)) == 1 else values),
    PlainSerializer(lambda values: values[0] if len(values) == 1 else list(values)),
]
