"""Policies as bytes: to send to workers, to copy afresh, and to tell whether one has changed.

These bytes never leave the run that made them. No stored file holds any.
"""

import hashlib
import io
import pickle
import pickletools
import random
import re
import sys
from types import ModuleType
from typing import Any

import cloudpickle
import numpy as np

from scm_agents.external.sb3_models import is_normaliser

_INSTALLED = re.compile(r"[\\/](site|dist)-packages[\\/]")


def pack(policy: Any) -> bytes | None:
    """The policy with the user's own code inside it, so that a worker needs none of the user's files.

    None if it cannot be pickled.
    """
    already = cloudpickle.list_registry_pickle_by_value()
    own = [module for name, module in list(sys.modules.items()) if name not in already and _is_users(name, module)]
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        file = io.BytesIO()
        _Pickler(file).dump(policy)
        return file.getvalue()
    except Exception:
        return None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, part: Any) -> Any:
        """Once `VecNormalize` has been unpickled, its own `__getstate__` fails. A fitted policy is packed again."""
        if is_normaliser(part):
            from scm_agents.external import vec_wrappers

            return vec_wrappers.rebuilt, (type(part), vec_wrappers.state_of(part))
        return super().reducer_override(part)


def _is_users(name: str, module: Any) -> bool:
    """Whether a module is neither Python's, nor installed, nor one of ours."""
    top = name.partition(".")[0]
    if top in sys.stdlib_module_names or top in ("scm_env", "scm_agents", "scm_bench", "__main__"):
        return False
    attributes = vars(module) if type(module) is ModuleType else {}
    path = attributes.get("__file__")
    return (
        isinstance(path, str)
        and path.endswith(".py")
        and attributes.get("__name__") == name
        and not _INSTALLED.search(path)
    )


def unpack(policy: Any) -> tuple[Any, list[Any]]:
    """A fresh copy of a packed policy, and the random generators inside it. Any other policy comes back as it is."""
    if not isinstance(policy, bytes):
        return policy, []
    reader = pickle.Unpickler(io.BytesIO(policy))
    copy = reader.load()
    of_torch = [sys.modules["torch"].Generator] if "torch" in sys.modules else []
    kinds = (np.random.BitGenerator, random.Random, *of_torch)
    return copy, [part for part in reader.memo.copy().values() if isinstance(part, kinds)]


def reseed(generators: list[Any], seed: int) -> None:
    """Copies would otherwise all draw the same numbers, and their episodes would not be independent."""
    for generator, own in zip(generators, np.random.SeedSequence(seed).spawn(len(generators)), strict=True):
        if isinstance(generator, np.random.BitGenerator):
            generator.state = type(generator)(own).state
        else:
            getattr(generator, "manual_seed", generator.seed)(int(own.generate_state(1)[0]))


def fingerprint(packed: bytes | None) -> str | None:
    """The same for two packs only if the policy is the same. It can also differ when the policy does not."""
    if packed is None:
        return None
    digest = hashlib.sha256()
    for code, value, _ in pickletools.genops(packed):
        if not (isinstance(value, str) and re.fullmatch("[0-9a-f]{32}", value)):  # cloudpickle's random id of a class
            digest.update(
                code.name.encode() + (value if isinstance(value, bytes | bytearray) else ascii(value).encode())
            )
    return digest.hexdigest()[:16]
