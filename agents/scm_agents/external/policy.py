"""`Trained`: a model together with what stood between it and the chain in training."""

import os
import warnings
from types import SimpleNamespace
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector import AsyncVectorEnv

from scm_agents.external import spaces, wrappers
from scm_agents.external.sb3_models import is_normaliser, is_sb3_model, playing_part, training_env, was_normalised
from scm_env import InputError
from scm_env.internals import SupplyChainEnv, SupplyChainVectorEnv, arguments_of, needs_extra

_OF_THE_MODEL = ("predict", "observation_space", "action_space", "setup", "fit", "reset", "look", "fitted_numbers")


class _Setting(NamedTuple):
    spaces: Any  # an object with those of the environment that the model needs, as far as they are known
    reports: dict[str, str]  # the `reward` and `info` arguments of its training, if its wrappers may read those
    wrappers: list[str]  # the names of those that may change observations or actions


class Trained:
    """A model with the wrappers that it was trained under, so that it is played as it was trained.

    The benchmark makes one from any Stable-Baselines3 model. The wrappers are copied, and their running statistics
    are frozen. To play it in a loop of your own, use `env = trained.wrap(env)` and `scm_agents.make(trained, env)`.

    Args:
        model: Any policy, a Stable-Baselines3 model, or the path of such a model's zip file. That file can run code.
        env: The training environment with its wrappers, or one made in the same way: single, vector or `VecEnv`.
            By default it is the model's own. A single one goes under the `VecEnv` wrappers that a live model has.
        statistics: The path of a file from `VecNormalize.save`, which takes the place of the environment's
            `VecNormalize` or goes above all its wrappers. For a zip file, it is looked for in the same folder.
    """

    def __init__(self, model: Any, env: Any = None, statistics: str | os.PathLike[str] | None = None) -> None:
        path = model if isinstance(model, str | os.PathLike) else None
        if path is not None or statistics is not None:
            with needs_extra("sb3", "A Stable-Baselines3 file"):
                from scm_agents.external import model_files
            model = model if path is None else model_files.read_model(path)
        if isinstance(model, type) or not (callable(model) or hasattr(model, "predict")):
            raise InputError(f"Trained needs a callable, an object with predict or a zip file's path, not {model!r}.")

        above, inner = training_env(model, env)
        if statistics is not None:
            given = model_files.read_statistics(statistics)
            above = (
                [given if is_normaliser(each) else each for each in above]
                if any(map(is_normaliser, above))
                else [*above, given]
            )
        elif is_sb3_model(model) and not any(map(is_normaliser, above)):
            above += _lost_normaliser(model, path, above, is_env_given=env is not None)
        if env is not None or (is_sb3_model(model) and model.num_timesteps):
            _check_statistics([*above, *wrappers.layers(inner)], model)

        self.action, self.observation = spaces.needs(model, "action"), spaces.needs(model, "observation")
        self.model, self._wrapper_names = playing_part(model), wrappers.acting(inner)
        self._name = getattr(model, "__name__", type(model).__name__)
        self._stack: Any = None
        self._vec_stack: Any = None
        self._made_for: tuple[tuple[str, ...], int] | None = None  # the action's names, and the observation's length
        self._take_chain(model, inner, is_given=env is not None)
        # A wrapper of the user's may build observations from the reward or `info`. No standard one does.
        *around, chain = [*above, *wrappers.layers(inner)]
        may_read = self._made_for and not all(map(wrappers.is_standard, around))
        self._reports = {name: arguments_of(chain)[name] for name in ("reward", "info") if may_read}
        # What must be there under the VecEnv wrappers. Where the chain is unknown, that is all there is to go by.
        below = (above[0].venv or above[0]) if above else model
        self._below = SimpleNamespace(
            **{name: getattr(below, name) for name in ("observation_space", "action_space") if hasattr(below, name)}
        )
        if above:
            from scm_agents.external import vec_wrappers

            self._wrapper_names = vec_wrappers.acting(above)[::-1] + self._wrapper_names
            self._vec_stack = vec_wrappers.VecStack(above)

    def _take_chain(self, model: Any, inner: Any, is_given: bool) -> None:
        """Copy the Gymnasium wrappers, and note the arguments of the chain under them."""
        *_, chain = wrappers.layers(inner)
        if isinstance(chain, SupplyChainEnv | SupplyChainVectorEnv):
            self.action, self.observation = (arguments_of(chain)[name] for name in ("action", "observation"))
            self._made_for = (tuple(chain.action_names), len(chain.observation_names))
            self._stack = wrappers.Stack(inner, chain)
        elif is_given:
            hint = " Give one member, made as the others are." if isinstance(chain, AsyncVectorEnv) else ""
            raise InputError(f"Trained cannot reach a SupplyChain-v0 environment under {inner!r}.{hint}")
        elif chain is not None:  # the spaces are all that can be checked
            from scm_agents.external import vec_wrappers

            hidden = self._wrapper_names + vec_wrappers.in_other_processes(chain)
            if hidden and not (hidden == ["RescaleAction"] and spaces.is_rescaled(model)):
                raise InputError(f"The model's {', '.join(hidden)} cannot be copied from {chain!r}. {spaces.REMEDY}")
            if not vec_wrappers.can_be_asked(chain):
                warnings.warn(
                    f"Only the spaces of the model's {type(chain).__name__} could be checked. {spaces.REMEDY}",
                    stacklevel=3,
                )
            self._wrapper_names = []

    @property
    def trained_on(self) -> _Setting:
        return _Setting(self._below, self._reports, self._wrapper_names)

    def wrap(self, env: gym.Env) -> gym.Env:
        """`env`, a single environment without wrappers of its own, under fresh copies of the model's."""
        if self._made_for:
            _check_chain(env.unwrapped, *self._made_for)
            _check_reports(env.unwrapped, self._reports)
            env = self._stack.around(env)
        spaces.check_fit(self._below, env, self.action)
        if spaces.is_rescaled(self._below) and env.action_space != self._below.action_space:
            env = gym.wrappers.RescaleAction(env, np.float32(-1), np.float32(1))
        return _AsTrained(self._vec_stack.around(env) if self._vec_stack else env)

    def __call__(self, observation: Any) -> Any:
        return self.model(observation)

    def __getattr__(self, name: str) -> Any:
        if name == "__name__":
            return self._name
        if name not in _OF_THE_MODEL:
            raise AttributeError(f"'Trained' object has no attribute {name!r}")
        return getattr(self.model, name)


class _AsTrained(gym.Wrapper):
    """Marks an environment that `Trained.wrap` has made."""


def check_wrappers(policy: Any, env: gym.Env) -> None:
    """For a loop of the user's: say if `env` lacks wrappers that the policy was trained under."""
    if any(isinstance(layer, _AsTrained) for layer in wrappers.layers(env)):
        return
    if isinstance(policy, Trained):
        needed = policy.trained_on.wrappers
    elif is_sb3_model(policy):
        from scm_agents.external import vec_wrappers

        above, inner = training_env(policy, None)
        is_lost = was_normalised(policy) is True and not any(map(is_normaliser, above))
        needed = vec_wrappers.acting(above) + ["VecNormalize"] * is_lost + wrappers.acting(inner)
    else:
        return
    present = wrappers.acting(env) + ["RescaleAction"] * spaces.is_rescaled(policy)  # which a player undoes itself
    if missing := [name for name in needed if name not in present]:
        lack = f"The model was trained under {', '.join(missing)}, which this environment lacks."
        if isinstance(policy, Trained):
            raise InputError(f"{lack} Play it on trained.wrap(env).")
        warnings.warn(
            f"{lack} Make trained = scm_agents.Trained(model), and play it on trained.wrap(env).", stacklevel=4
        )


def _check_chain(chain: Any, action_names: tuple[str, ...], observed: int) -> None:
    names = tuple(chain.action_names)
    companies = {company.name for company in chain.scenario.company}
    could_control = all(any(name.startswith(f"{company}.") for company in companies) for name in action_names)
    difference = f"The model was trained to control {', '.join(action_names)}, and here controls {', '.join(names)}."
    if len(names) != len(action_names) or (names != action_names and could_control):
        raise InputError(f"{difference} Play it on the scenario of its training, with the same `control`.")
    if len(chain.observation_names) != observed:
        raise InputError(
            f"The model was trained on observations of {observed} numbers, and this scenario's have "
            f"{len(chain.observation_names)}. Play it on a scenario with the same items, lead times and windows."
        )
    if names != action_names:
        warnings.warn(difference, stacklevel=3)


def _check_reports(chain: Any, reports: dict[str, str]) -> None:
    if other := [f'{name}="{value}"' for name, value in reports.items() if arguments_of(chain)[name] != value]:
        warnings.warn(
            f"The model was trained with {' and '.join(other)}. If its wrappers read what a step reports, make this "
            "environment in the same way.",
            stacklevel=3,
        )


def _lost_normaliser(
    model: Any, path: str | os.PathLike[str] | None, others: list[Any], is_env_given: bool
) -> list[Any]:
    """The statistics beside a model's file, if it needs any. A model that needs some and has none is refused."""
    is_needed = was_normalised(model)
    if others:  # their order is not known
        remedy = "Put VecNormalize.load(path, env) in its place among the environment's wrappers."
    elif path is None:
        remedy = "Give them as scm_agents.Trained(model, statistics=path)."
    else:
        from scm_agents.external.model_files import statistics_beside

        if (is_needed is not False or not model.num_timesteps) and (found := statistics_beside(path, model)):
            return [found]
        file = f"{os.fspath(path).removesuffix('.zip')}_vecnormalize.pkl"
        remedy = f"Save them with model.get_vec_normalize_env().save({file!r})."
    if is_needed:
        raise InputError(f"The model was trained under VecNormalize, and its file lacks the statistics. {remedy}")
    if is_needed is None and not is_env_given and model.get_env() is None:
        warnings.warn(f"If the model was trained under VecNormalize, it needs the statistics. {remedy}", stacklevel=3)
    return []


def _check_statistics(layers: list[Any], model: Any) -> None:
    """An environment that is made anew has normalisers that have not seen what the model saw."""
    for layer in layers:
        state = vars(layer) if layer is not None else {}
        if "obs_rms" not in state or not state.get("norm_obs", True):
            continue
        moments = state["obs_rms"].values() if isinstance(state["obs_rms"], dict) else [state["obs_rms"]]
        seen = min(getattr(each, "count", np.inf) for each in moments)
        name, trained_on = type(layer).__name__, getattr(model, "num_timesteps", 0) / getattr(model, "n_envs", 1)
        remedy = "Give the environment of the training itself, or load its statistics into this one."
        if seen < 1:
            raise InputError(f"The environment's {name} is new, and has no statistics. {remedy}")
        if seen < trained_on / 2:
            warnings.warn(f"The environment's {name} has seen only {seen:,.0f} observations. {remedy}", stacklevel=3)
