"""The agent protocol: calling any policy, and whichever hooks it has.

A policy is a callable from observation to action, or an object with Stable-Baselines3's `predict`. It may have:

    action, observation   the environment's arguments that it needs, such as "order" and "full"
    setup(scenario)       called first
    fit(training)         called once, with episodes that evaluation never uses
    wrap(env)             gives the environment under the wrappers that it was trained with
    reset(seed)           called before each episode
    look(fork)            called before each decision, with a copy of the chain to simulate on
"""

import inspect
import warnings
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import gymnasium as gym
import numpy as np

from scm_agents.external import spaces
from scm_agents.external.policy import Trained, check_wrappers
from scm_agents.external.spaces import needs
from scm_agents.fitting.training import Training
from scm_env import InputError
from scm_env.internals import Unclipped, episode_of


def instance(policy: Any) -> Any:
    """The policy itself, or a new one if it is a class."""
    if isinstance(policy, Player):
        return policy.policy
    if isinstance(policy, type):
        if not _takes(policy):
            raise InputError(f"The class {policy.__name__} needs arguments. Pass an instance of it.")
        policy = policy()
    if not callable(policy) and not hasattr(policy, "predict"):
        raise InputError(
            f"A {type(policy).__name__} object is not a policy. Give a callable, or an object with __call__ or predict."
        )
    if not hasattr(policy, "predict") and not _takes(policy, None):
        raise InputError("A policy is called with the observation alone, but this one takes other arguments.")
    return policy


def environment_for(policy: Any, make: Callable[..., Any]) -> Any:
    """The chain that a policy asks for, or that its spaces point to. `make` takes the environment's arguments."""
    model = policy
    if isinstance(policy, Trained):
        model, make = policy.trained_on.spaces, partial(make, **policy.trained_on.reports)
    action, observation = needs(policy, "action"), needs(policy, "observation")
    if not action and hasattr(policy, "predict") and spaces.is_rescaled(model):
        warnings.warn(
            'Its actions in [-1, 1] are taken for gains. Set its `action` to "gain" or "order" to say which they are.',
            stacklevel=1,
        )
    action = action or ("order" if spaces.are_orders(getattr(model, "action_space", None)) else "gain")
    env = make(action=action, observation=observation or "paper")
    shape = getattr(getattr(model, "observation_space", None), "shape", None)
    if observation or shape in (None, env.observation_space.shape):
        return env
    full = make(action=action, observation="full")
    return full if shape == full.observation_space.shape or not hasattr(policy, "predict") else env


def wrapped(policy: Any, env: gym.Env) -> gym.Env:
    """The environment as the policy is to see it."""
    hook = getattr(policy, "wrap", None)
    if not callable(hook) or not _takes(hook, env):
        return env
    outer = hook(env)
    if not isinstance(outer, gym.Env) or outer.unwrapped is not env.unwrapped:
        raise InputError("The policy's wrap(env) must return the environment that it is given, under its wrappers.")
    return outer


def prepare(policy: Any, training: Training, is_fitted: bool = False) -> None:
    call(policy, "setup", scenario=training.scenario)
    if not is_fitted:
        call(policy, "fit", training=training)


def call(policy: Any, name: str, **argument: Any) -> None:
    """Call a hook with its argument, by position or by name, or without it if it takes none.

    A method that needs more, such as scikit-learn's `fit(X, y)`, is not a hook.
    """
    hook = getattr(policy, name, None)
    if not callable(hook):
        return
    for by_position, by_name in ((argument.values(), {}), ((), argument), ((), {})):
        if _takes(hook, *by_position, **by_name):
            hook(*by_position, **by_name)
            return
    warnings.warn(f"The policy's {name} was not called: as a hook, it takes only {min(argument)}.", stacklevel=4)


def _takes(function: Any, /, *by_position: Any, **by_name: Any) -> bool:
    try:
        inspect.signature(function).bind(*by_position, **by_name)
    except TypeError:
        return False
    except ValueError:  # it has no signature to check
        pass
    return True


class Predictor:
    """Asks a policy's `predict` for the actions of one episode, from its first."""

    _is_first = False  # of the episode's decisions

    def __init__(self, policy: Any, env: Any) -> None:
        self.policy, self._env, self._is_first = policy, env, True
        self._memory: Any = None  # a recurrent model's

    @cached_property
    def _accepted(self) -> frozenset[str]:
        """The arguments that the policy's `predict` takes."""
        return frozenset(inspect.signature(self.policy.predict).parameters)

    def __call__(self, observation: np.ndarray) -> Any:
        options = {"deterministic": True, "state": self._memory, "episode_start": np.array([self._is_first])}
        self._is_first = False
        if "action_masks" in self._accepted and self._env.has_wrapper_attr("action_masks"):
            options["action_masks"] = self._env.get_wrapper_attr("action_masks")()
        answer = self.policy.predict(observation, **{key: options[key] for key in options if key in self._accepted})
        action, self._memory = answer if isinstance(answer, tuple) and len(answer) == 2 else (answer, None)
        if spaces.is_rescaled(self.policy) and self._env.action_space != self.policy.action_space:
            return (np.asarray(action) + 1) / 2 * self._env.action_space.high  # type: ignore[attr-defined]
        return action


class Player(Predictor):
    """A policy tied to an environment. Calling it with an observation runs its hooks and gives its action.

    If it `may_exceed` the action space, an order above the bound is marked so that no environment clips it.
    """

    _may_exceed = False

    def __init__(self, policy: Any, env: gym.Env, may_exceed: bool = False) -> None:
        check_wrappers(policy, env)
        if hasattr(policy, "predict"):
            spaces.check_fit(policy, env, needs(policy, "action"))
        super().__init__(policy, env)
        self._episode: object = None
        self._may_exceed = may_exceed

    @property
    def env(self) -> gym.Env:
        return self._env

    def __call__(self, observation: np.ndarray) -> Any:
        episode, *origin = episode_of(self._env)
        if episode is not self._episode:
            self._episode, self._memory, self._is_first = episode, None, True
            call(self.policy, "reset", seed=own_seed(*origin))
        if hasattr(self.policy, "look"):
            self.policy.look(self._env.unwrapped.fork())  # type: ignore[attr-defined]
        action = super().__call__(observation) if hasattr(self.policy, "predict") else self.policy(observation)
        if self._may_exceed and type(action) is np.ndarray and (action > self._env.action_space.high).any():  # type: ignore[attr-defined]
            return action.view(Unclipped)
        return action


def own_seed(seed: int, later: int = 0) -> int:
    """A seed for the agent, in the episode that comes `later` plain resets after `reset(seed=seed)`.

    With the episode's own, a generator would draw the episode's future.
    """
    return int(np.random.SeedSequence([seed, 3, later] if later else [seed, 3]).generate_state(1)[0])
