"""What a Stable-Baselines3 model tells of its training. Nothing here imports that library for any other policy."""

import copy
import os
import zipfile
from contextlib import suppress
from typing import Any

import numpy as np

from scm_agents.external import wrappers
from scm_env import InputError

_USUAL_CLIP = 10.0  # VecNormalize's


def is_sb3_model(policy: Any) -> bool:
    return _derives(policy, "BaseAlgorithm")


def is_model_file(path: str | os.PathLike[str]) -> bool:
    """Whether it names a model's zip file. `model.save("lr_0.001")` adds no suffix, so the content counts too."""
    if os.fspath(path).lower().endswith(".zip"):
        return True
    with suppress(OSError, zipfile.BadZipFile):
        if os.path.isfile(path):
            with zipfile.ZipFile(path) as archive:
                return {"data", "policy.pth"} <= set(archive.namelist())
    return False


def is_normaliser(wrapper: Any) -> bool:
    return _derives(wrapper, "VecNormalize")


def _derives(thing: Any, name: str) -> bool:
    """`isinstance` for a class of Stable-Baselines3, without importing that."""
    return any(
        kind.__name__ == name and kind.__module__.startswith("stable_baselines3.") for kind in type(thing).__mro__
    )


def training_env(model: Any, env: Any) -> tuple[list[Any], Any]:
    """The `VecEnv` wrappers from the inside out, and the environment under them, which may be None."""
    own = model.get_env() if is_sb3_model(model) else None
    if own is None and not _derives(env, "VecEnv"):
        return [], env
    from scm_agents.external import vec_wrappers

    above, inner = vec_wrappers.split(env if _derives(env, "VecEnv") else own)
    return above, inner if env is None or _derives(env, "VecEnv") else env


def playing_part(model: Any) -> Any:
    """Of a Stable-Baselines3 model, what `predict` needs. The rest holds environments, buffers and open files."""
    if not is_sb3_model(model):
        return model
    is_own_predict = not type(model).predict.__module__.startswith(("stable_baselines3.", "sb3_contrib."))
    part = copy.copy(model if is_own_predict else model.policy)
    if is_own_predict:
        vars(part).update(dict.fromkeys(("env", "_vec_normalize_env", "replay_buffer", "rollout_buffer", "_logger")))
    with suppress(InputError):
        part = wrappers.copied(part, {})  # further training must not part the weights from the statistics
    return part


def was_normalised(model: Any) -> bool | None:
    """Whether a model that has lost its training environment saw normalised observations. None if it does not show.

    A model keeps its last observation, and under `VecNormalize` the raw one too. An off-policy model always keeps two.
    """
    last, space = model._last_obs, model.observation_space
    if model._last_original_obs is None or (last is not None and model.get_env() is not None):
        return False
    is_possible = bool((last >= space.low).all()) if isinstance(last, np.ndarray) else None
    if is_possible and abs(last).max() > _USUAL_CLIP:  # raw, as when only the rewards were normalised
        return False
    return True if is_possible is False or not _derives(model, "OffPolicyAlgorithm") else None
