"""Whether a model's spaces fit an environment, and the remedy if they do not."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box

from scm_env import InputError
from scm_env.internals import LARGEST_GAIN

REMEDY = (
    "Make an environment with the arguments and wrappers that the model was trained under, and give both: "
    "scm_agents.Trained(model, env). On the command line, name that object as file.py:name."
)


def needs(policy: Any, argument: str) -> str | None:
    """The `action` or `observation` argument that the policy asks for, if any."""
    value = getattr(policy, argument, None)
    return value if isinstance(value, str) else None


def is_rescaled(model: Any) -> bool:
    """Whether a model was trained on actions rescaled to [−1, 1]."""
    space = getattr(model, "action_space", None)
    return isinstance(space, Box) and bool((space.low == -1).all() and (space.high == 1).all())


def are_orders(space: Any) -> bool:
    """Whether an action space looks like that of `action="order"`, whose bounds differ between scenarios."""
    return isinstance(space, Box) and bool((space.low == 0).all() and space.high.max() > LARGEST_GAIN)


def check_fit(model: Any, env: gym.Env, action: str | None) -> None:
    """Refuse a model whose spaces show that it was trained on another environment, or under other wrappers."""
    seen, acted = (getattr(model, f"{part}_space", None) for part in ("observation", "action"))
    if isinstance(seen, gym.Space) and not _observes_alike(seen, env.observation_space):
        raise InputError(f"The model observes {_short(seen)}, but is shown {_short(env.observation_space)}. {REMEDY}")
    if not isinstance(acted, gym.Space) or acted == env.action_space:
        return
    can_be_orders = acted.shape == env.action_space.shape and are_orders(acted) and are_orders(env.action_space)
    if can_be_orders and action == "order":
        return
    if is_rescaled(model) and isinstance(env.action_space, Box) and acted.shape == env.action_space.shape:
        return
    hint = (
        ' If it was trained on plain orders in another scenario, set model.action = "order" instead.'
        if can_be_orders
        else ""
    )
    raise InputError(
        f"The model acts in {_short(acted)}, but the chain takes {_short(env.action_space)}. {REMEDY}{hint}"
    )


def _observes_alike(trained: gym.Space, shown: gym.Space) -> bool:
    """Bounds differ between scenarios, but a stock that may be negative has been through a wrapper."""
    if isinstance(trained, Box) and isinstance(shown, Box):
        return trained.shape == shown.shape and np.array_equal(trained.low < 0, shown.low < 0)
    return trained == shown


def _short(space: gym.Space) -> str:
    if not isinstance(space, Box):
        return str(space)
    low, high = (
        bound if abs(bound) < 1e38 else np.sign(bound) * np.inf for bound in (space.low.min(), space.high.max())
    )
    signed = int((space.low < 0).sum())
    some = f", {signed} of them signed" if 0 < signed < space.low.size else ""
    return f"Box({low:.3g}, {high:.3g}, {space.shape}{some})"
