"""The pieces of work that workers do. Each depends on its arguments alone, so any worker gives the same answer."""

import random
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from scm_agents import Fuzzy, hooks
from scm_bench.analysis import measures
from scm_bench.design.conditions import Conditions
from scm_bench.execution import parcels
from scm_env.engine.episodes import Episode
from scm_env.engine.packing import LARGEST_GAIN
from scm_env.envs.single import SupplyChainEnv, log_of
from scm_env.errors import InputError
from scm_env.files import stored

# Global generators and warning filters belong to the process, and a Dask worker may have many threads.
_ONE_AT_A_TIME = threading.RLock()


class Outcome(stored.Part):
    """What a task found. After a failure, `episodes` is incomplete."""

    episodes: list[dict[str, Any]] = Field(default_factory=list)
    trajectory: dict[str, list[float]] | None = None  # of the first episode
    fuzzy: dict[str, Any] | None = None  # a fuzzy agent's first table and thresholds
    fitted: dict[str, Any] | None = None  # what the policy's `fitted_numbers` gave
    seconds_deciding: float = 0.0
    decisions: int = 0
    warning: str | None = None
    failure: dict[str, Any] | None = None
    fingerprint: str | None = None  # of the policy that played


def fit(policy: Any, conditions: Conditions, is_fitted: bool) -> tuple[Any, Outcome]:
    """The policy after `setup` and `fit`. It comes and goes as bytes, unless it cannot be pickled."""
    outcome, was_packed = Outcome(), isinstance(policy, bytes)
    with _guarded(outcome, {"seed": None, "period": None}):
        policy, _ = parcels.unpack(policy)
        training = conditions.training()
        _seed_globals(training.seeds[0])
        hooks.prepare(policy, training, is_fitted)
        if was_packed and (policy := parcels.pack(policy)) is None:
            raise InputError("The fitted agent cannot be pickled. Keep no open files or locks in it.")
    return (None if outcome.failure else policy), outcome


def play(policy: Any, conditions: Conditions, episodes: list[Episode]) -> Outcome:
    """A fresh copy of the fitted policy plays these episodes."""
    outcome, place = Outcome(), {"seed": episodes[0].seed, "period": 0}
    with _guarded(outcome, place):
        policy, generators = parcels.unpack(policy)
        env = env_for(policy, conditions)
        player = hooks.Player(policy, env)
        outcome.fitted = measures.fitted_numbers(policy)
        if isinstance(policy, Fuzzy):
            policy(np.zeros(len(env.observation_names)))  # so that importing scikit-fuzzy is not timed
            row = policy._parameters()[0].tolist()
            outcome.fuzzy = {"material": env.action_names[0], "thresholds": row[:5], "table": row[5:]}
        for episode in episodes:
            place.update(seed=episode.seed, period=0)
            _seed_globals(hooks.own_seed(episode.seed))
            parcels.reseed(generators, hooks.own_seed(episode.seed))
            observation, _ = env.reset(seed=episode.seed, options=episode.options)
            meter, truncated = measures.Meter(env, conditions), False
            while not truncated:
                place["period"] += 1
                began = time.perf_counter()
                action = player(observation)
                outcome.seconds_deciding += time.perf_counter() - began
                observation, _, _, truncated, _ = env.step(action)
                meter.step()
            outcome.decisions += place["period"]
            outcome.episodes.append(meter.result())
            outcome.trajectory = outcome.trajectory or measures.trajectory(log_of(env))
    return outcome


def ceiling(name: str, conditions: Conditions, episodes: list[Episode]) -> Outcome:
    from scm_bench.analysis import hindsight, upper_bound

    outcome, find = Outcome(), hindsight.best_profit if name == "hindsight" else upper_bound.upper_bound
    with _guarded(outcome, {"seed": episodes[0].seed, "period": None}):
        env = SupplyChainEnv(conditions.scenario, conditions.solver)
        outcome.episodes = [{"profit": find(env, episode)} for episode in episodes]
    return outcome


def env_for(policy: Any, conditions: Conditions) -> SupplyChainEnv:
    """The environment that a policy asks for or, if it is a trained model, that its spaces point to."""
    most = np.max(getattr(getattr(policy, "action_space", None), "high", 0))
    action = hooks.needs(policy, "action") or ("order" if most > LARGEST_GAIN else "gain")
    if hooks.is_rescaled(policy) and not hooks.needs(policy, "action"):
        warnings.warn(
            'Its actions in [-1, 1] are taken for gains. Set its `action` to "gain" or "order" to say which they are.',
            stacklevel=1,
        )
    observation = hooks.needs(policy, "observation")
    make = partial(SupplyChainEnv, conditions.scenario, conditions.solver, action=action, **conditions.env_arguments)
    env = make(observation=observation or "paper")
    if observation or getattr(policy, "observation_space", env.observation_space).shape == env.observation_space.shape:
        return env
    return make(observation="full")


def _seed_globals(seed: int) -> None:
    """Make a policy repeatable even if it draws from a library's global generator."""
    random.seed(seed)
    np.random.seed(seed)
    if "torch" in sys.modules:
        sys.modules["torch"].default_generator.manual_seed(seed)


@contextmanager
def _globals_restored() -> Iterator[None]:
    with ExitStack() as stack:
        stack.callback(random.setstate, random.getstate())
        stack.callback(np.random.set_state, np.random.get_state())
        if torch := sys.modules.get("torch"):
            stack.callback(torch.set_rng_state, torch.get_rng_state())
        yield


@contextmanager
def _guarded(outcome: Outcome, place: dict[str, Any]) -> Iterator[None]:
    """Keep a policy's prints off standard output, and note its first warning and any failure in `outcome`."""
    with (
        _ONE_AT_A_TIME,
        _globals_restored(),
        redirect_stdout(sys.stderr),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("default", UserWarning)
        warnings.filterwarnings("ignore", ".*can never meet its mean demand")  # said once for the scenario
        try:
            yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            outcome.failure = place | {"error": describe(error)}
    outcome.warning = next((str(warning.message) for warning in caught if warning.category is UserWarning), None)


def describe(error: BaseException) -> str:
    """The error in a line, with the place that raised it unless it is one of ours."""
    if isinstance(error, InputError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    file = "" if frame.filename.startswith("<") else f" of {frame.filename}"  # pickled code loses its file's name
    return f"{type(error).__name__}: {error} (in {frame.name}, line {frame.lineno}{file})"
