"""The native vector environment. Gymnasium's specs, which users store, name it by this package."""

from scm_env.envs.vector.env import SupplyChainVectorEnv

__all__ = ["SupplyChainVectorEnv"]
