"""The vector environment's compiled call."""

from functools import partial
from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.chain import Chain
from scm_env.engine.period import act, play_until
from scm_env.envs.vector.threads import share_out
from scm_env.planning.planners import Workspace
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
    chain: Chain, rows: Rows, observed: np.ndarray, rewarded: np.ndarray, threads: int
) -> tuple[np.ndarray, np.ndarray]:
    """Play a period in the members that are `playing`, and read the state of every member.

    Returns the entries at the positions `observed`, in a row for each member, and those at `rewarded`, in a column.
    """
    members = len(rows.states)
    observations, rewards = np.empty((members, len(observed)), np.float32), np.empty((len(rewarded), members))
    play = partial(_play_and_read, chain.array, *rows, observed, observations, rewarded, rewards)
    model_at = None if rows.models is None else rows.models.__getitem__

    def play_part(first: int, end: int) -> None:
        chain.drive(lambda workspace, at: play(end, workspace, max(at, first)), rows.states.__getitem__, model_at)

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
    rewarded: np.ndarray,
    rewards: np.ndarray,
    end: int,
    workspace: Workspace,
    first: int,
) -> int:
    """Each state is read right after its turns, since many would not stay in the cache."""
    model = open_model(model_array)
    for i in range(first, end):
        if playing[i]:
            if models is not None:
                model = open_model(models[i])
            state = open_state(model, states[i])
            for slot in range(actions.shape[1]):
                act(model, state, slot, actions[i, slot])
            if not play_until(model, state, draws[i, period[i]], len(model.companies), workspace):
                return i
        _read(states[i], observed, observations[i])
        _read(states[i], rewarded, rewards[:, i])
    return NONE


@inlined
def _read(state: np.ndarray, positions: np.ndarray, out: np.ndarray) -> None:
    for j in range(len(positions)):
        out[j] = state[np.uintp(positions[j])]
