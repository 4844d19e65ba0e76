"""The ways into the adapters whose libraries are optional."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from scm_env.engine.episodes import DemandFunction
from scm_env.engine.forecasters import Forecaster
from scm_env.engine.variation import Ranges
from scm_env.errors import needs_extra
from scm_env.planning.supervisor import TIME_LIMIT
from scm_env.scenario.schema import ScenarioSource

if TYPE_CHECKING:
    from scm_env.envs.pettingzoo.aec import SupplyChainAECEnv
    from scm_env.envs.pettingzoo.parallel import SupplyChainParallelEnv
    from scm_env.envs.vector.sb3 import SupplyChainVecEnv


def multi_agent(
    scenario: ScenarioSource = "paper",
    *,
    action: str = "gain",
    control: Sequence[str] | None = None,
    reward: str = "own",
    solver: Any = "auto",
    render_mode: str | None = None,
    time_limit: float = TIME_LIMIT,
    randomize: Ranges | None = None,
    demand: DemandFunction | None = None,
    forecaster: Forecaster | None = None,
    clip: bool = True,
) -> "SupplyChainAECEnv":
    """The PettingZoo AEC environment, whose agents are the controlled companies. They act in turn.

    `reward` is "own" or "chain". `scenario`, `action`, `control`, `solver`, `render_mode`, `time_limit`,
    `randomize`, `demand`, `forecaster` and `clip` are as in `SupplyChain-v0`.
    """
    with needs_extra("multi-agent", "The multi-agent environment"):
        from scm_env.envs.pettingzoo.aec import SupplyChainAECEnv
    return SupplyChainAECEnv(
        scenario, solver, control, action, reward, render_mode, randomize, clip, time_limit, demand, forecaster
    )


def parallel_env(
    scenario: ScenarioSource = "paper",
    *,
    action: str = "gain",
    control: Sequence[str] | None = None,
    reward: str = "own",
    solver: Any = "auto",
    render_mode: str | None = None,
    time_limit: float = TIME_LIMIT,
    randomize: Ranges | None = None,
    demand: DemandFunction | None = None,
    forecaster: Forecaster | None = None,
    clip: bool = True,
) -> "SupplyChainParallelEnv":
    """The PettingZoo parallel environment, in which the controlled companies all act at once, once a period.

    `reward` is "own" or "chain". `scenario`, `action`, `control`, `solver`, `render_mode`, `time_limit`,
    `randomize`, `demand`, `forecaster` and `clip` are as in `SupplyChain-v0`.
    """
    with needs_extra("multi-agent", "The parallel environment"):
        from scm_env.envs.pettingzoo.parallel import SupplyChainParallelEnv
    return SupplyChainParallelEnv(
        scenario, solver, control, action, reward, render_mode, randomize, clip, time_limit, demand, forecaster
    )


def sb3_vec_env(num_envs: int, **arguments: Any) -> "SupplyChainVecEnv":
    """The native vector environment of `num_envs` members as a Stable-Baselines3 `VecEnv`.

    It reports each finished episode as a `Monitor` does. Its other `arguments` are those of `SupplyChain-v0`.
    """
    with needs_extra("sb3", "The Stable-Baselines3 adapter"):
        from scm_env.envs.vector.sb3 import SupplyChainVecEnv
    return SupplyChainVecEnv(num_envs, **arguments)
