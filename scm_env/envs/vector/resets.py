"""The arguments of a vector environment's `reset`, sorted by member."""

import secrets
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scm_env.engine.episodes import known_options
from scm_env.errors import InputError, require_whole


def seeds(seed: Any, mask: np.ndarray, has_begun: bool) -> tuple[np.ndarray, list[int]]:
    """The members to seed, and their seeds. Without a seed, a member's random numbers go on if they have begun."""
    members = np.flatnonzero(mask)
    if seed is None and has_begun:
        return members[:0], []
    if seed is not None and np.ndim(seed) == 0:
        require_whole("seed", seed, 0)
        first = int(seed)
        return members, [first + member for member in members.tolist()]
    each, chosen = _one_each("seeds", [None] * len(mask) if seed is None else seed, len(mask)), {}
    for member in members.tolist():
        if (own := each[member]) is not None:
            if type(own) is not int or own < 0:
                require_whole("seed", own, 0)
            chosen[member] = int(own)
        elif not has_begun:
            chosen[member] = secrets.randbits(64)
    return np.array(list(chosen), int), list(chosen.values())


def grouped(options: Any, members: int, demands: int) -> tuple[np.ndarray, list[tuple[np.ndarray, dict[str, Any]]]]:
    """The mask of the members to reset, and those members in groups that have the same options."""
    mask = np.ones(members, bool)
    if isinstance(options, list | tuple):
        each = _one_each("options", options, members)
    else:
        shared = dict(options) if isinstance(options, Mapping) else known_options(options)
        mask = _checked_mask(shared.pop("reset_mask", mask), members)
        is_own = {"demand": _is_many_tables(shared.get("demand"), demands), "changes": _is_list(shared.get("changes"))}
        own = {key: _one_each(f"entries in {key!r}", shared[key], members) for key in is_own if is_own[key]}
        if not own:
            return mask, [(np.flatnonzero(mask), known_options(shared))]
        each = [shared | {key: values[member] for key, values in own.items()} for member in range(members)]
    groups = defaultdict(list)
    for member in np.flatnonzero(mask).tolist():
        groups[id(each[member] or None)].append(member)
    return mask, [(np.array(group), known_options(each[group[0]])) for group in groups.values()]


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_many_tables(demand: Any, demands: int) -> bool:
    """Whether the first entry of `demand` is a whole table, rather than the row of a period."""
    if not _is_list(demand) or not len(demand):
        return False
    first = np.asarray(demand[0], object)
    return first.ndim > 1 or (first.ndim == 1 and demands == 1 and len(first) > 1)


def _one_each(what: str, values: Sequence[Any], members: int) -> Sequence[Any]:
    if len(values) != members:
        raise InputError(f"There are {len(values)} {what} for {members} members. Give one each, or just one.")
    return values


def _checked_mask(mask: Any, members: int) -> np.ndarray:
    if not isinstance(mask, np.ndarray) or mask.dtype != bool or mask.shape != (members,) or not mask.any():
        raise InputError(f"reset_mask must be a bool array of the shape ({members},), with a True in it.")
    return mask
