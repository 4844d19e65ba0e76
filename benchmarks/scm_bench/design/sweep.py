"""`vary`: the variants of a scenario that a list of values, or a grid of them, gives."""

import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

from scm_env import InputError, Scenario
from scm_env.internals import EVERY, LONG_ENOUGH, plain

_MOST_VARIANTS = 1000
_FIXED = {
    "name": "each variant is named by its values",
    **dict.fromkeys(("past", "periods"), "the variants would play different periods"),
}


def variants(vary: Any, changes: Mapping[str, Any], randomize: Any) -> list[dict[str, Any]]:
    """Each combination of the values, with the last key changing fastest. Without `vary`, one that has none."""
    if not isinstance(vary, Mapping | None) or not all(isinstance(key, str) for key in vary or ()):
        raise InputError('vary is a dict from keys to lists of values, such as {"company.A.hours": [6, 8, 10]}.')
    lists = {key: _values(key, values) for key, values in (vary or {}).items()}
    for key in lists:
        if key in _FIXED:
            raise InputError(f"{key} cannot be varied: {_FIXED[key]}.")
        if key in changes or (isinstance(randomize, Mapping) and key in randomize):
            raise InputError(f"{key} is varied, and is also {'set' if key in changes else 'randomized'}. Give it once.")
    if (count := math.prod(map(len, lists.values()))) > _MOST_VARIANTS:
        raise InputError(f"The values to vary make {count:,} variants, and the limit is {_MOST_VARIANTS:,}.")
    return [dict(zip(lists, values, strict=True)) for values in itertools.product(*lists.values())]


def _values(key: str, given: Any) -> list[Any]:
    is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
    values = plain(list(given)) if is_list else []
    if not values:
        raise InputError(f"To vary {key}, give a list of values. It has {given!r}.")
    if len({repr(float(value) if type(value) is int else value) for value in values}) < len(values):
        raise InputError(f"The values of {key} hold one twice. Give each once.")
    return values


def load(source: Any, changes: Mapping[str, Any], varied: Mapping[str, Any]) -> Scenario:
    """`changes` include the `varied` ones. A longer lead time lengthens a horizon, unless that is among them."""
    if varied:
        horizons = {key: value for key, value in changes.items() if key.endswith(".horizon")}
        others = {key: value for key, value in changes.items() if key not in horizons}
        changes = others | {f"company.{EVERY}.horizon": LONG_ENOUGH} | horizons
    scenario = Scenario.load(source, changes)
    return scenario.unchecked_copy(name=f"{scenario.name} ({label(varied)})") if varied else scenario


def label(varied: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in shortened(varied).items())


def shortened(varied: Mapping[str, Any]) -> dict[str, Any]:
    """The values, each under the last part of its key if that tells the keys apart."""
    ends = [key.rpartition(".")[2] for key in varied]
    return {end if ends.count(end) == 1 else key: varied[key] for key, end in zip(varied, ends, strict=True)}


def longer_horizons(scenario: Scenario, first: Scenario) -> list[str]:
    """A note, if any company's horizon differs from that of the first variant."""
    changed = [
        f"{company.name} has {company.horizon}, not {other.horizon}"
        for company, other in zip(scenario.company, first.company, strict=False)
        if company.horizon != other.horizon and not company.only_stocks
    ]
    return [f"The horizon differs from the first variant's: {'; '.join(changed)}."] if changed else []
