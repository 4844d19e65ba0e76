"""The vector environment's compiled call."""

import numpy as np

from scm_env.compiled.arrays import NONE, open_model, open_state
from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.period import act, play_until
from scm_env.planning.planners import Workspace


@kernel
def play_and_read(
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
    """Play a period in the members that are `playing`, and read the state of every member. It is for `Chain.drive`.

    It covers the members from `first` to `end`. Each plays by its row of `models`, if there are any.
    The entries at the positions `observed` go into its row of `observations`, and those at `rewarded` into
    its column of `rewards`. Each state is read right after its turns, since many would not stay in the cache.
    """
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
