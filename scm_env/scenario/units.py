"""The same business at another size."""

import math
from numbers import Real
from typing import Any

from scm_env.errors import InputError
from scm_env.files.fields import SCALES, Section
from scm_env.scenario.schema import Scenario


def scaled(scenario: Scenario, factor: float) -> Scenario:
    """The scenario with every `Quantity` multiplied by `factor`: demand, lots, stocks, packs and fixed costs.

    Hours and money for each unit stay as they are, so the same gains give `factor` times the profit.
    """
    if not isinstance(factor, Real) or not 0 < factor < math.inf:
        raise InputError(f"A scenario can be scaled by a number above 0, not by {factor!r}.")
    return Scenario(**scaled_data(scenario, float(factor)))


def scaled_data(value: Any, factor: float, is_quantity: bool = False) -> Any:
    """A scenario, or a part of one, as plain data. Within a quantity, an int is a period and a float is an amount."""
    if isinstance(value, Section):
        fields = type(value).model_fields
        return {key: scaled_data(item, factor, SCALES in fields[key].metadata) for key, item in value}
    if isinstance(value, dict):
        return {key: scaled_data(item, factor, is_quantity) for key, item in value.items()}
    if isinstance(value, tuple):
        return [scaled_data(item, factor, is_quantity) for item in value]
    return value * factor if is_quantity and isinstance(value, float) else value
