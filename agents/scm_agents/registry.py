"""The shipped agents by name, and `make`."""

import copy
import os
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from scm_agents import hooks, storage
from scm_agents.fitting.training import Training, recorded_length
from scm_agents.policies.annealed import AnnealedFuzzy, OnlineFuzzy
from scm_agents.policies.fuzzy import Fuzzy
from scm_agents.policies.lookahead import Lookahead
from scm_agents.policies.online import Planner
from scm_agents.policies.shipped import Shipped
from scm_agents.policies.textbook import BaseStock, Constant
from scm_env.envs.single import world_of
from scm_env.errors import InputError, suggest

_SHIPPED: dict[str, Callable[[], Any]] = {
    "no-control": lambda: Constant(1.0),
    "fuzzy": Fuzzy,
    "sa-fuzzy": AnnealedFuzzy,
    "sa-fuzzy-online": OnlineFuzzy,
    "constant": Constant,
    "base-stock": BaseStock,
    "s-S": lambda: BaseStock(reorder_point=True),
    "lookahead": Lookahead,
    "lookahead-informed": lambda: Lookahead(informed=True),
}
NAMES = tuple(_SHIPPED)


def resolve(agent: Any) -> Any:
    """The policy for a shipped name, a saved agent's path, a class or a policy."""
    if not isinstance(agent, str | os.PathLike):
        return hooks.instance(agent)
    if agent in _SHIPPED:
        return _SHIPPED[str(agent)]()
    if not os.path.exists(agent):
        raise InputError(f"Agent {os.fspath(agent)!r} is neither a shipped name nor a file. {suggest(agent, NAMES)}")
    return storage.load(agent)


def make(name: Any, env: gym.Env) -> hooks.Player:
    """An agent that is ready to call in `env`'s step loop: `env.step(agent(obs))`.

    `name` is one of `NAMES`, the path of a saved agent, or a policy. Any fitting happens here, on training
    seeds. The agent's `policy` attribute is the policy: your own, or a copy if it is of a shipped class.
    """
    policy, world = resolve(name), world_of(env)
    _check_suited(policy, env)
    if isinstance(policy, Shipped):
        policy = copy.deepcopy(policy)  # it keeps its scenario, and the original may serve another
    if recorded_length(world.scenario) and _learns(policy):
        warnings.warn(
            "The agent is being fitted on the recorded demand that it will play. The benchmark keeps the two apart.",
            stacklevel=2,
        )
    hooks.prepare(policy, Training(world.scenario, solver=world.chain.solver), isinstance(name, hooks.Player))
    return hooks.Player(policy, env)


def _check_suited(policy: Any, env: gym.Env) -> None:
    inner: Any = env.unwrapped
    has = {
        "action": world_of(env).chain.action,
        "observation": "full" if "progress" in inner.observation_names else "paper",
    }
    for argument, value in has.items():
        if (needed := hooks.needs(policy, argument)) not in (None, value):
            raise InputError(f'This agent needs an environment made with {argument}="{needed}".')
    is_changed = (env.action_space, env.observation_space) != (inner.action_space, inner.observation_space)
    if is_changed and isinstance(policy, Shipped):
        raise InputError("A wrapper has changed the environment's spaces, and a shipped agent needs them as they are.")


def _learns(policy: Any) -> bool:
    if isinstance(policy, Constant):
        return not policy._is_fixed
    return hasattr(policy, "fit") and not isinstance(policy, Planner)
