"""The shipped agents by name or by file, and `make`."""

import copy
import os
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym

from scm_agents import hooks, storage
from scm_agents.external.spaces import needs
from scm_agents.fitting.training import Training, recorded_length
from scm_agents.policies.annealed import AnnealedFuzzy, OnlineFuzzy
from scm_agents.policies.current import Current
from scm_agents.policies.dual_index import CappedDualIndex
from scm_agents.policies.echelon import EchelonBaseStock
from scm_agents.policies.fuzzy import Fuzzy
from scm_agents.policies.learned import PolicySearch
from scm_agents.policies.lookahead import Lookahead
from scm_agents.policies.open_loop import OpenLoop
from scm_agents.policies.projected import ProjectedStock
from scm_agents.policies.shipped import Shipped
from scm_agents.policies.sterman import Sterman
from scm_agents.policies.textbook import BaseStock, CappedBaseStock, Constant
from scm_env import InputError
from scm_env.internals import arguments_of, suggest, world_of

SHIPPED: dict[str, Callable[[], Any]] = {
    "no-control": lambda: Constant(1.0),
    "fuzzy": Fuzzy,
    "sa-fuzzy": AnnealedFuzzy,
    "sa-fuzzy-online": OnlineFuzzy,
    "constant": Constant,
    "base-stock": BaseStock,
    "s-S": lambda: BaseStock(reorder_point=True),
    "lookahead": Lookahead,
    "lookahead-informed": lambda: Lookahead(informed=True),
    "capped-base-stock": CappedBaseStock,
    "policy-search": PolicySearch,
    "sterman": Sterman,
    "open-loop": OpenLoop,
    "projected-stock": ProjectedStock,
    "current": Current,
    "echelon-base-stock": EchelonBaseStock,
    "capped-dual-index": CappedDualIndex,
}
_SPECIAL = ("sterman", "current", "echelon-base-stock")
NAMES = tuple(name for name in SHIPPED if name not in _SPECIAL)  # those that can play any chain
FITTED = tuple(name for name, new in SHIPPED.items() if new().learns)


def load(path: str | os.PathLike[str]) -> Any:
    """Read the agent that `save` or `scm-env tune` wrote to `path`. It runs no code from the file.

    The agent keeps its numbers: `make` and the benchmark do not fit it again.
    """
    return storage.read(path, SHIPPED)


def resolve(agent: Any) -> Any:
    """The policy for a shipped name, a saved agent's path, a class or a policy."""
    if not isinstance(agent, str | os.PathLike):
        return hooks.instance(agent)
    if agent in SHIPPED:
        return SHIPPED[str(agent)]()
    if not os.path.exists(agent):
        raise InputError(
            f"Agent {os.fspath(agent)!r} is neither a shipped name nor a file. {suggest(agent, list(SHIPPED))}"
        )
    return load(agent)


def make(name: Any, env: gym.Env, *, progress: Callable[[int, int], None] | None = None) -> hooks.Player:
    """An agent that is ready to call in `env`'s step loop: `env.step(agent(obs))`.

    `name` is one of `NAMES`, the path of a saved agent, or a policy. Any fitting happens here, on training
    seeds, and calls `progress(done, total)`. The agent's `policy` attribute is the policy: your own, or a copy if it
    is of a shipped class. A shipped rule's orders are played as given, even above the action space's bound.
    """
    policy, world = resolve(name), world_of(env)
    _check_suited(policy, env)
    if isinstance(policy, Shipped):
        policy = copy.deepcopy(policy)  # it keeps its scenario, and the original may serve another
    learns = policy.learns if isinstance(policy, Shipped) else hasattr(policy, "fit")
    if learns and recorded_length(world.scenario) and not (world.demand or world.scenario.past):
        warnings.warn(
            "The agent is being fitted on the recorded demand that it will play. The benchmark keeps the two apart.",
            stacklevel=2,
        )
    given: dict[str, Any] = {"demand": world.demand, "forecaster": world.chain.forecasters.functions or None}
    training = Training(
        world.scenario, solver=world.chain.solver, time_limit=world.chain.time_limit, progress=progress, **given
    )
    hooks.prepare(policy, training, isinstance(name, hooks.Player))
    return hooks.Player(policy, env, may_exceed=isinstance(policy, Shipped) and policy.action == "order")


def _check_suited(policy: Any, env: gym.Env) -> None:
    inner: Any = env.unwrapped
    has = arguments_of(inner)
    for argument in ("action", "observation"):
        if (needed := needs(policy, argument)) not in (None, has[argument]):
            raise InputError(f'This agent needs an environment made with {argument}="{needed}".')
    is_replaced = has["demand"] or any(key.startswith("demand.") for key in has["randomize"] or ())
    if is_replaced and isinstance(policy, Lookahead) and policy.knows_the_model:
        raise InputError(
            "lookahead-informed knows the scenario's demand model, which this environment's `demand` or `randomize` "
            "replaces. Use lookahead."
        )
    is_changed = (env.action_space, env.observation_space) != (inner.action_space, inner.observation_space)
    if is_changed and isinstance(policy, Shipped):
        raise InputError("A wrapper has changed the environment's spaces, and a shipped agent needs them as they are.")
