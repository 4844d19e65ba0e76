"""Policies for `SupplyChain-v0`, and their tuning."""

from scm_agents.baselines import BaseStock, Constant
from scm_agents.control_system import from_control_system
from scm_agents.fuzzy import Fuzzy
from scm_agents.lookahead import Lookahead
from scm_agents.registry import NAMES, make
from scm_agents.rollouts import rollout
from scm_agents.storage import load, save
from scm_agents.training import Training
from scm_agents.tuned import AnnealedFuzzy, OnlineFuzzy

__all__ = [
    "NAMES",
    "AnnealedFuzzy",
    "BaseStock",
    "Constant",
    "Fuzzy",
    "Lookahead",
    "OnlineFuzzy",
    "Training",
    "from_control_system",
    "load",
    "make",
    "rollout",
    "save",
]
