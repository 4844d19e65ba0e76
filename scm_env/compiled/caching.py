"""Compiled kernels on disk: a key that follows all their sources, and files that heal when they are damaged."""

import hashlib
import pickle
import sys
import zlib
from contextlib import suppress
from enum import Enum
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np

from scm_env.compiled.fallback import works

PIECES: set[str] = set()
"""The modules that define compiled functions."""
_NUMBERS = (int, float, np.generic)


class _Module(NamedTuple):
    """What was read of a module. It holds until the module is loaded again, or gains a name."""

    spec: Any
    size: int
    digest: bytes
    origins: list[str]


_READ: dict[str, _Module] = {}


def digest(module: str) -> str:
    """A digest of all that a kernel in `module` can draw on.

    That is this folder, the bounds-check setting, the module itself, and in turn each module from which it imports a
    compiled function or a record type, wherever that lies. Imported constants count by their values.
    """
    parts, modules = [str(numba.config.BOUNDSCHECK).encode(), _this_folder()], [module]
    for name in modules:  # the list grows as it is read
        names = vars(sys.modules[name]) if name in sys.modules else {}
        known = _READ.get(name)
        if not known or known.spec is not names.get("__spec__") or known.size != len(names) or name == module:
            known = _READ[name] = _read(names)
        parts.append(known.digest)
        modules += (origin for origin in known.origins if origin not in modules)
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


@cache
def _this_folder() -> bytes:
    return hashlib.sha256(b"".join(map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py"))))).digest()


def _read(names: dict[str, Any]) -> _Module:
    path = Path(names.get("__file__") or "")
    parts = [path.read_bytes() if path.is_file() else b""]
    parts += (_constant(value) for key, value in names.items() if not key.startswith("__"))
    origins = list(filter(None, map(_origin, names.values())))
    return _Module(names.get("__spec__"), len(names), hashlib.sha256(b"".join(parts)).digest(), origins)


def _constant(value: Any) -> bytes:
    """What numba would freeze into the machine code for this global."""
    if isinstance(value, tuple):
        return b",".join(map(_constant, value))
    if isinstance(value, np.ndarray):
        return b"" if value.dtype.hasobject else value.tobytes()
    if isinstance(value, np.dtype):
        return _spelt(value)
    return repr(value).encode() if isinstance(value, _NUMBERS) else b""


@cache
def _spelt(dtype: np.dtype) -> bytes:
    return repr(dtype).encode()


def _origin(value: Any) -> str | None:
    """The module behind a global, if compiled code can reach into it through that global."""
    if isinstance(value, ModuleType):
        return value.__name__ if value.__name__ in PIECES or value.__name__.startswith("scm_") else None
    if isinstance(value, type):
        return value.__module__ if issubclass(value, tuple | Enum) else None
    function = getattr(value, "py_func", value)
    return function.__module__ if isinstance(function, FunctionType) and function.__module__ in PIECES else None


def keep_on_disk(dispatcher: Any) -> None:
    """Give a kernel a cache. Without one, it is compiled anew in each process."""
    if works(_trial, "keep its compiled code on disk"):
        with suppress(RuntimeError):  # no folder for the cache is writable
            dispatcher._cache = _healing_cache()(dispatcher.py_func)


def _trial() -> bool:
    from numba.core.caching import FunctionCache, IndexDataCacheFile

    overridden = {FunctionCache: ("load_overload", "save_overload", "flush"), IndexDataCacheFile: ("_load_data",)}
    return hasattr(numba.njit(_trial), "_cache") and all(
        hasattr(base, method) for base, methods in overridden.items() for method in methods
    )


@cache
def _healing_cache() -> type:
    from numba.core.caching import FunctionCache, IndexDataCacheFile

    class CheckedFiles(IndexDataCacheFile):
        """Damaged machine code may still load, and then crash or miscount. So it is stored with a checksum."""

        def _save_data(self, name: str, data: Any) -> None:
            code = self._dump(data)
            super()._save_data(name, (zlib.crc32(code), code))

        def _load_data(self, name: str) -> Any:
            checksum, code = super()._load_data(name)
            if zlib.crc32(code) != checksum:
                raise pickle.UnpicklingError(f"{name} is damaged")
            return pickle.loads(code)

    class HealingCache(FunctionCache):
        def load_overload(self, *arguments: Any) -> Any:
            try:
                self._cache_file.__class__ = CheckedFiles
                return super().load_overload(*arguments)
            except Exception:  # with the index emptied, the kernel is compiled and saved again
                with suppress(Exception):
                    self.flush()
                return None

        def save_overload(self, *arguments: Any) -> None:
            with suppress(Exception):  # a full disk must not stop a run
                super().save_overload(*arguments)

    return HealingCache
