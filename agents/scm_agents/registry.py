"""The shipped agents by name, and `make`."""

import os
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from scm_agents import hooks, storage
from scm_agents.baselines import BaseStock, Constant
from scm_agents.fuzzy import Fuzzy
from scm_agents.lookahead import Lookahead
from scm_agents.training import Training, recorded_length
from scm_agents.tuned import AnnealedFuzzy, OnlineFuzzy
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
    seeds. The agent's `policy` attribute is the policy itself.
    """
    policy, world = resolve(name), world_of(env)
    action = hooks.needs(policy, "action")
    if action not in (None, world.chain.action):
        raise InputError(f'This agent needs an environment made with action="{action}".')
    learns = isinstance(policy, AnnealedFuzzy | BaseStock) or (isinstance(policy, Constant) and not policy._is_fixed)
    if learns and recorded_length(world.scenario):
        warnings.warn(
            "The agent is being fitted on the recorded demand that it will play. The benchmark keeps the two apart.",
            stacklevel=2,
        )
    hooks.prepare(policy, Training(world.scenario, solver=world.chain.solver))
    return hooks.Player(policy, env)
