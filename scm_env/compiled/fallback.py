"""Trying a use of numba's internals before relying on it."""

import warnings
from collections.abc import Callable
from functools import cache

import numba


@cache
def works(trial: Callable[[], bool], purpose: str) -> bool:
    """Whether `trial` passes. It is run once in a process, and a failure is reported as a warning."""
    try:
        if trial():
            return True
        cause = "a trial gave the wrong answer"
    except Exception as error:
        cause = f"{type(error).__name__}: {error}".splitlines()[0]
    warnings.warn(
        f"With numba {numba.__version__}, scm-env cannot {purpose} ({cause}). The results are the same, but slower.",
        RuntimeWarning,
        stacklevel=2,
    )
    return False
