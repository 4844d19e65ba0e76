"""The ways into the adapters whose libraries are optional."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from scm_env.errors import needs_extra
from scm_env.scenario.schema import ScenarioSource

if TYPE_CHECKING:
    from scm_env.envs.multi import SupplyChainAECEnv
    from scm_env.envs.sb3 import SupplyChainVecEnv


def multi_agent(
    scenario: ScenarioSource = "paper",
    *,
    action: str = "gain",
    control: Sequence[str] | None = None,
    reward: str = "own",
    solver: Any = "auto",
    render_mode: str | None = None,
) -> "SupplyChainAECEnv":
    """The PettingZoo AEC environment, whose agents are the controlled companies.

    `reward` is "own" or "chain". The other arguments are those of `SupplyChain-v0`.
    """
    with needs_extra("multi-agent", "The multi-agent environment"):
        from scm_env.envs.multi import SupplyChainAECEnv
    return SupplyChainAECEnv(scenario, solver, control, action, reward, render_mode)


def sb3_vec_env(num_envs: int, **arguments: Any) -> "SupplyChainVecEnv":
    """The native vector environment as a Stable-Baselines3 `VecEnv`. It takes `SupplyChain-v0`'s arguments."""
    with needs_extra("sb3", "The Stable-Baselines3 adapter"):
        from scm_env.envs.sb3 import SupplyChainVecEnv
    return SupplyChainVecEnv(num_envs, **arguments)
