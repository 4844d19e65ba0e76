"""How the package compiles with numba.

`loops`, `views`, `calls` and `caching` rest on numba's internals. Each has a plain form that gives the same results
more slowly, and takes it with a warning when the installed numba does not fit.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

from scm_env.compiled import caching, loops
from scm_env.compiled.fallback import works

F = TypeVar("F", bound=Callable[..., Any])


def _has_private_options() -> bool:
    from numba.core.cpu import CPUTargetOptions

    return hasattr(CPUTargetOptions, "_nrt") and hasattr(CPUTargetOptions, "no_cfunc_wrapper")


_OPTIONS: dict[str, Any] = {"error_model": "numpy"}
if works(_has_private_options, "compile without reference counts"):  # compiled code allocates nothing
    _OPTIONS |= {"_nrt": False, "no_cfunc_wrapper": True}
WITH_COUNTS = {"_nrt": True} if "_nrt" in _OPTIONS else {}  # the options that bring them back
_AS_WRITTEN = _OPTIONS | {"pipeline_class": partial(loops.compiler, "optsize")}
_OUT_OF_LINE = _OPTIONS | {"pipeline_class": partial(loops.compiler, "noinline")}


def inlined(function: F) -> F:
    """A small function that kernels call, and that is copied into each caller. From Python it is an ordinary one."""
    caching.PIECES.add(function.__module__)
    return register_jitable(forceinline=True, **_AS_WRITTEN)(function)


def routine(function: F) -> F:
    """Like `inlined`, for a large function with long loops: it is never inlined, and its loops are vectorised."""
    caching.PIECES.add(function.__module__)
    return register_jitable(forceinline=False, **_OUT_OF_LINE)(function)


def kernel(function: F) -> F:
    """An entry point to compiled code. It releases the GIL, and is cached on disk where that is possible."""
    caching.PIECES.add(function.__module__)
    # numba names its cache after the function, and would miss an edit to a piece in another file.
    function.__qualname__ += f"_{caching.digest(function.__module__)}"
    compiled = numba.njit(nogil=True, **_AS_WRITTEN)(function)
    if not numba.config.DISABLE_JIT:
        caching.keep_on_disk(compiled)
    return compiled
