"""The pieces of work that workers do. Each depends on its arguments alone, so any worker gives the same answer.

The policy and the conditions come as bytes from `parcels.pack`, unless they cannot be pickled.
"""

import random
import re
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from pydantic import Field

from scm_agents import Fuzzy, hooks
from scm_agents.policies.fuzzy import SETS
from scm_bench.design.conditions import Conditions
from scm_bench.design.entrants import is_shipped
from scm_bench.execution import measures, parcels, watchdog
from scm_bench.execution.progress import TimeLeft
from scm_env import InputError
from scm_env.internals import PATTERN, Decide, Episode, InTurn, SupplyChainEnv, Turn, stored

# Global generators and warning filters belong to the process, and a Dask worker may have many threads.
_ONE_AT_A_TIME = threading.RLock()
_CLIPPING = re.compile(r"The action .* was clipped to \[.*?\]\.")


class Outcome(stored.Part):
    """What a task found. After a failure, `episodes` is incomplete."""

    episodes: list[dict[str, Any]] = Field(default_factory=list)
    trajectory: dict[str, list[float]] | None = None  # of the first episode
    fuzzy: dict[str, Any] | None = None  # a fuzzy agent's first table and thresholds
    fitted: dict[str, Any] | None = None  # what the policy's `fitted_numbers` gave
    seconds_deciding: float = 0.0
    decisions: int = 0
    warning: str | None = None
    first_clipping: str | None = None
    failure: dict[str, Any] | None = None
    fingerprint: str | None = None  # of the policy that played, and of any demand function and forecaster


def fit(policy: Any, conditions: Any, is_fitted: bool, label: str | None = None) -> tuple[Any, Outcome]:
    """The policy after `setup` and `fit`. If it came as bytes, it goes as bytes. A `label` shows its progress."""
    outcome, was_packed = Outcome(), isinstance(policy, bytes)
    with _guarded(outcome, {"seed": None, "period": None}):
        policy, conditions = parcels.unpack(policy)[0], parcels.unpack(conditions)[0]
        training = conditions.training(progress=TimeLeft(label) if label else None)
        _seed_globals(training.seeds[0])
        watchdog.policy_has_turn({"seed": None, "period": None})
        hooks.prepare(policy, training, is_fitted)
        watchdog.policy_has_turn(None)
        if was_packed and (policy := parcels.pack(policy)) is None:
            raise InputError("The fitted agent cannot be pickled. Keep no open files or locks in it.")
    return (None if outcome.failure else policy), outcome


def play(policy: Any, conditions: Any, episodes: list[Episode]) -> Outcome:
    """A fresh copy of the fitted policy plays these episodes."""
    outcome, place = Outcome(), {"seed": episodes[0].seed, "period": 0}
    with _guarded(outcome, place):
        policy, generators = parcels.unpack(policy)
        conditions, more = parcels.unpack(conditions)
        generators += more
        env = env_for(policy, conditions)
        referee = _Referee(env, conditions, place)
        outcome.fitted = measures.fitted_numbers(policy)
        if isinstance(policy, Fuzzy):
            policy(np.zeros(len(env.observation_names)))  # so that importing scikit-fuzzy is not timed
            thresholds, table = policy.thresholds.ravel()[:SETS].tolist(), policy.table.ravel()[: SETS * SETS].tolist()
            outcome.fuzzy = {"material": env.action_names[0], "thresholds": thresholds, "table": table}
        for episode in episodes:
            _seed_globals(hooks.own_seed(episode.seed))
            parcels.reseed(generators, hooks.own_seed(episode.seed))
            referee.begin(episode)
            seen = hooks.wrapped(policy, referee)  # after the seeding, since wrappers may draw too
            player = hooks.Player(policy, seen)
            observation, _ = seen.reset(seed=episode.seed, options=episode.options)
            while not referee.has_ended:
                began = time.perf_counter()
                action = player(observation)
                outcome.seconds_deciding += time.perf_counter() - began
                outcome.decisions += 1
                observation = seen.step(action)[0]
            outcome.seconds_deciding += referee.seconds_in_turn
            outcome.episodes.append(referee.meter.result())
            outcome.trajectory = outcome.trajectory or referee.meter.trajectory()
    return outcome


class _Referee(gym.Wrapper):
    """Stands between the chain and a policy's own wrappers, so that they cannot change the episode or its measures."""

    def __init__(self, env: SupplyChainEnv, conditions: Conditions, place: dict[str, Any]) -> None:
        super().__init__(env)
        self._inner, self._conditions, self._place = env, conditions, place

    def begin(self, episode: Episode) -> None:
        self._episode, self.has_ended, self.seconds_in_turn = episode, False, 0.0
        self._place.update(seed=episode.seed, period=0)
        watchdog.policy_has_turn(self._place)

    def reset(self, **_: Any) -> Any:
        if self._place["period"] > 1:
            raise InputError("One of the policy's wrappers began the episode again. Leave out any that resets itself.")
        watchdog.policy_has_turn(None)
        answer = self.env.reset(seed=self._episode.seed, options=self._episode.options)
        self.meter = measures.Meter(self._inner, self._conditions, values_stock=self._episode.demand is not None)
        self._place["period"] = 1
        watchdog.policy_has_turn(self._place)
        return answer

    def step(self, action: Any) -> Any:
        watchdog.policy_has_turn(None)
        answer = self.env.step(action.through(self._timed) if isinstance(action, InTurn) else action)
        self.meter.step()
        self.has_ended = answer[3]
        self._place["period"] += not self.has_ended
        watchdog.policy_has_turn(None if self.has_ended else self._place)
        return answer

    def _timed(self, decide: Decide, turn: Turn) -> Any:
        """A policy that acts in turn decides within the step."""
        watchdog.policy_has_turn(self._place)
        began = time.perf_counter()
        action = decide(turn)
        self.seconds_in_turn += time.perf_counter() - began
        watchdog.policy_has_turn(None)
        return action


def ceiling(name: str, conditions: Any, episodes: list[Episode]) -> Outcome:
    from scm_bench.ceilings import hindsight, upper_bound

    outcome, find = Outcome(), hindsight.best_profit if name == "hindsight" else upper_bound.upper_bound
    with _guarded(outcome, {"seed": episodes[0].seed, "period": None}):
        conditions, _ = parcels.unpack(conditions)
        env = conditions.make_env()
        outcome.episodes = [{"profit": find(env, episode)} for episode in episodes]
    return outcome


def env_for(policy: Any, conditions: Conditions) -> SupplyChainEnv:
    """A shipped rule is not clipped, and neither is a policy that asks not to be."""
    is_free = getattr(policy, "clip", None) is False or (is_shipped(policy) and not conditions.clips_shipped)
    return hooks.environment_for(policy, partial(conditions.make_env, clip=not is_free))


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
        warnings.filterwarnings("ignore", PATTERN)  # said once for the scenario
        try:
            yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            outcome.failure = place | {"error": describe(error)}
        finally:
            watchdog.policy_has_turn(None)
    said = [str(warning.message) for warning in caught if warning.category is UserWarning]
    outcome.warning = next((text for text in said if not _CLIPPING.match(text)), None)
    outcome.first_clipping = next((found[0] for found in map(_CLIPPING.match, said) if found), None)


def describe(error: BaseException) -> str:
    """The error in a line, with the place that raised it unless it is one of ours."""
    if isinstance(error, InputError):
        return str(error)
    frame = traceback.extract_tb(error.__traceback__)[-1]
    file = "" if frame.filename.startswith("<") else f" of {frame.filename}"  # pickled code loses its file's name
    return f"{type(error).__name__}: {error} (in {frame.name}, line {frame.lineno}{file})"
