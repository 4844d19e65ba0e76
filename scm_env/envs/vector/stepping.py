"""The vector environment's compiled call."""

from functools import partial
from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import kernel
from scm_env.engine.chain import Chain
from scm_env.engine.period import step
from scm_env.envs.spaces.observations import narrow
from scm_env.envs.vector.threads import share_out
from scm_env.planning.planners import General
from scm_env.records import NONE, open_model, open_state


class Rows(NamedTuple):
    """What is played: a row of each array for each member."""

    models: np.ndarray | None  # None if all play by the chain's own
    states: np.ndarray
    playing: np.ndarray
    actions: np.ndarray
    draws: np.ndarray
    period: np.ndarray


def play_and_read(
    chain: Chain, rows: Rows, observed: np.ndarray, rewarded: np.ndarray, overflows: np.ndarray, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """Play and count a period in the members that are `playing`, and read the state of every member.

    Returns the entries at the positions `observed`, in a row for each member, and those at `rewarded`, in a column.
    It sets the one entry of `overflows` if an observed entry was too large for float32.
    """
    members = len(rows.states)
    observations, rewards = np.empty((members, len(observed)), np.float32), np.empty((len(rewarded), members))
    play = partial(_play_and_read, chain.array, *rows, observed, observations, overflows, rewarded, rewards)
    model_at = None if rows.models is None else rows.models.__getitem__

    def play_part(first: int, end: int) -> None:
        chain.drive(lambda general, at: play(end, general, max(at, first)), rows.states.__getitem__, model_at)

    share_out(play_part, members, threads if chain.is_compiled else 1)
    return observations, rewards


@kernel
def _play_and_read(
    model_array: np.ndarray,
    models: np.ndarray | None,
    states: np.ndarray,
    playing: np.ndarray,
    actions: np.ndarray,
    draws: np.ndarray,
    period: np.ndarray,
    observed: np.ndarray,
    observations: np.ndarray,
    overflows: np.ndarray,
    rewarded: np.ndarray,
    rewards: np.ndarray,
    end: int,
    general: General | None,
    first: int,
) -> int:
    """Each state is read right after its turns, since many would not stay in the cache."""
    model = open_model(model_array)
    for i in range(first, end):
        if playing[i]:
            if models is not None:
                model = open_model(models[i])
            if not step(model, open_state(model, states[i]), actions[i], draws[i, period[i]], general):
                return i
            period[i] += 1
        if not narrow(states[i], observed, observations[i]):
            overflows[0] = True
        for j in range(len(rewarded)):
            rewards[j, i] = states[i, np.uintp(rewarded[j])]
    return NONE
