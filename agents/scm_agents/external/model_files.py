"""Stable-Baselines3's files: a model's zip, and its `VecNormalize` statistics. Opening either can run code."""

import base64
import copy
import json
import os
import pickle
import re
import sys
import warnings
import zipfile
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3.common.base_class import BaseAlgorithm
from stable_baselines3.common.save_util import json_to_data
from stable_baselines3.common.vec_env import VecNormalize

from scm_agents.external.sb3_models import is_model_file
from scm_env import InputError
from scm_env.internals import PathLike

_SHARED_NAMES = ("vecnormalize.pkl", "vec_normalize.pkl")
# Playing needs no room for training data, and must not reseed the process. Nor does it need the schedules, which a file
# holds as bytecode that can crash another version of Python.
_UNNEEDED: dict[str, Any] = {
    "buffer_size": 1,
    "optimize_memory_usage": False,
    "replay_buffer_kwargs": {},
    **dict.fromkeys(("replay_buffer_class", "action_noise", "seed", "clip_range_vf")),
    **dict.fromkeys(("learning_rate", "lr_schedule", "clip_range", "exploration_schedule"), 0.0),
}


def read_model(path: PathLike) -> BaseAlgorithm:
    try:
        with zipfile.ZipFile(path) as archive:
            _check_bytecode(archive)
            network = json_to_data(archive.read("data").decode(), _UNNEEDED)["policy_class"]
        return _algorithm_for(network).load(Path(path), device="cpu", custom_objects=copy.deepcopy(_UNNEEDED))
    except InputError as error:
        raise InputError(f"{os.fspath(path)} {error}") from None
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {error.strerror or error}.") from None
    except Exception as error:
        raise InputError(
            f"{os.fspath(path)} cannot be loaded as a Stable-Baselines3 model ({type(error).__name__}: {error}). "
            "If it needs code of yours, load it in a Python file, and name that as file.py:model."
        ) from None


def _check_bytecode(archive: zipfile.ZipFile) -> None:
    """Refuse a file that plays by code which another version of Python compiled."""
    system = archive.read("system_info.txt").decode() if "system_info.txt" in archive.namelist() else ""
    saved_by, running = re.search(r"Python: (\d+\.\d+)", system), "{}.{}".format(*sys.version_info)
    if saved_by is None or saved_by[1] == running:
        return
    for key, entry in json.loads(archive.read("data")).items():
        pickled = entry.get(":serialized:", "") if isinstance(entry, dict) and key not in _UNNEEDED else ""
        if b"CodeType" in base64.b64decode(pickled):
            raise InputError(
                f"holds code of yours in its {key}, compiled by Python {saved_by[1]}, which can crash {running}. "
                f"Play it under Python {saved_by[1]}, or move that code to a module and save the model again."
            )


def _algorithm_for(network: type) -> type[BaseAlgorithm]:
    """The file does not name its algorithm. Any that trains this kind of network plays it alike."""
    packages = ["stable_baselines3", *{"sb3_contrib"} & {kind.__module__.split(".")[0] for kind in network.__mro__}]
    algorithms = [each for name in packages for each in vars(import_module(name)).values() if isinstance(each, type)]
    for kind in network.__mro__:
        for algorithm in sorted(algorithms, key=lambda each: each.__name__ not in ("PPO", "TD3")):
            if kind in getattr(algorithm, "policy_aliases", {}).values():
                return algorithm
    raise TypeError(f"no known algorithm trains a {network.__name__}")


def read_statistics(path: PathLike) -> VecNormalize:
    try:
        statistics = pickle.loads(Path(path).read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {error.strerror}.") from None
    except Exception as error:
        raise InputError(f"{os.fspath(path)} is damaged: {type(error).__name__}: {error}.") from None
    if not isinstance(statistics, VecNormalize):
        raise InputError(f"{os.fspath(path)} was not written by VecNormalize.save.")
    return statistics


def statistics_beside(path: PathLike, model: Any) -> VecNormalize | None:
    """The statistics in a file named after the model's, or in one with a usual name that cannot be another model's."""
    folder, stem = Path(path).parent, re.sub(r"(?i)\.zip$", "", Path(path).name)
    of_checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", stem)  # as CheckpointCallback names it
    own = [f"{stem}_{name}" for name in _SHARED_NAMES] + [f"{of_checkpoint}.pkl", f"{stem}/{_SHARED_NAMES[0]}"]
    is_alone = sum(map(is_model_file, folder.iterdir())) <= 1
    for name in [*own, *_SHARED_NAMES]:
        if not (folder / name).is_file():
            continue
        statistics = read_statistics(folder / name)
        if not statistics.norm_obs or _saved_together(statistics, model):
            return statistics
        if name in own or is_alone:
            if not _are_as_old(statistics, model):
                warnings.warn(
                    f"{folder / name} does not seem to have been saved at the same time as {os.fspath(path)}. "
                    "With another run's statistics, the model is not played as it was trained.",
                    stacklevel=2,
                )
            return statistics
    return None


def _saved_together(statistics: VecNormalize, model: Any) -> bool:
    """Whether the statistics turn their last observation into the model's."""
    last = vars(statistics).get("old_obs")
    return isinstance(last, np.ndarray) and np.array_equal(statistics.normalize_obs(last), model._last_obs)


def _are_as_old(statistics: Any, model: Any) -> bool:
    """Whether they were saved within a step of each other, as a checkpoint's are."""
    parts = statistics.obs_rms.values() if isinstance(statistics.obs_rms, dict) else [statistics.obs_rms]
    return all(abs(part.count - model.num_timesteps) <= 2 * statistics.num_envs for part in parts)
