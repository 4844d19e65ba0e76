"""How the package compiles with numba."""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code allocates nothing, so it does without reference counts.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
with suppress(ImportError):  # it rests on numba's internals, and changes only the speed
    from scm_env.compiled.loops import PlainLoops

    _OPTIONS["pipeline_class"] = PlainLoops


def inlined(function: F) -> F:
    """A piece of a kernel. From Python it stays an ordinary function."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def kernel(function: F) -> F:
    """An entry point to compiled code. It releases the GIL, and is cached on disk where that is possible."""
    # numba names its cache after the function, and would miss an edit to a piece in another file.
    function.__qualname__ += f"_{_digest(Path(inspect.getfile(function)).parent)}"
    try:
        return numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder for the cache is writable
        return numba.njit(nogil=True, **_OPTIONS)(function)


def _digest(folder: Path) -> str:
    """A digest of every file that a kernel in `folder` can draw on, and of the bounds-check setting."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256(str(numba.config.BOUNDSCHECK).encode())
    for source in (package / "compiled", package / "engine", package / "planning", folder):
        for path in sorted(source.rglob("*.py")):
            text = path.read_bytes()
            if b"scm_env.compiled.jit" in text or source.name == "compiled":
                digest.update(text)
    return digest.hexdigest()[:12]
