"""Which keys a table of a scenario sets."""

from functools import cache
from typing import Any

from pydantic import BaseModel

# These stand among a company's keys when it has them.
LISTS = "numbers that change from period to period"
LATE = "goods that are due after the lead time"


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The keys of the paper's model that a plan reads, with the delay of an order and the limit of a search.
BASIC = words(
    "hours horizon node_limit products materials recipe price production_cost shortage_cost holding_cost "
    "safety_penalty lot_size job_hours capacity lead_time order_delay"
)
ORDER_TERMS = words("order_cost min_order order_multiple")
OUTLOOKS = words("expected_demand season forecaster")  # the last stands for a user's own function
_ALWAYS_LISTS = words("control company dates lead_time_chances in_transit usable expected_demand season max_order")


def keys_in(table: BaseModel) -> set[str]:
    """Those that are not at their defaults. A key that is added to the scenario shows here by itself."""
    defaults = _defaults(type(table))
    given = {key: value for key, value in vars(table).items() if value != defaults[key]}
    has_lists = any(isinstance(v, tuple) and len(v) > 1 and key not in _ALWAYS_LISTS for key, v in given.items())
    return {*given, LISTS} if has_lists else set(given)


@cache
def _defaults(section: type[BaseModel]) -> dict[str, Any]:
    return {key: field.default for key, field in section.model_fields.items()}
