"""Copying and comparing states, for searches that replay only what a changed order changes."""

import numpy as np

from scm_env.internals import Chain, inlined, routine, whole_chain


def observed(chain: Chain) -> dict[str, int]:
    """The entries of the "full" observation, without the clock, and their positions in the state array."""
    observer = whole_chain(chain, "full")
    return {name: int(at) for name, at in zip(observer.names, observer.positions, strict=True) if name != "progress"}


@routine
def copy_state(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def are_alike(markov: np.ndarray, one: np.ndarray, other: np.ndarray, tolerance: float) -> bool:
    """Whether two states agree at the positions of all that is `observed`, and so have the same future."""
    for k in range(len(markov)):  # noqa: SIM110, as numba has no generators
        if abs(one[markov[k]] - other[markov[k]]) > tolerance:
            return False
    return True
