"""Policies for `SupplyChain-v0`, and their tuning."""

from scm_agents.external.policy import Trained
from scm_agents.fitting.training import Training
from scm_agents.policies.annealed import AnnealedFuzzy, OnlineFuzzy
from scm_agents.policies.control_system import from_control_system
from scm_agents.policies.dual_index import CappedDualIndex
from scm_agents.policies.echelon import EchelonBaseStock
from scm_agents.policies.fuzzy import Fuzzy
from scm_agents.policies.learned import PolicySearch
from scm_agents.policies.lookahead import Lookahead
from scm_agents.policies.open_loop import OpenLoop
from scm_agents.policies.projected import ProjectedStock
from scm_agents.policies.sterman import Sterman
from scm_agents.policies.textbook import BaseStock, CappedBaseStock, Constant
from scm_agents.registry import NAMES, load, make
from scm_agents.rollouts import rollout
from scm_agents.storage import save
from scm_agents.team import Team

__all__ = [
    "NAMES",
    "AnnealedFuzzy",
    "BaseStock",
    "CappedBaseStock",
    "CappedDualIndex",
    "Constant",
    "EchelonBaseStock",
    "Fuzzy",
    "Lookahead",
    "OnlineFuzzy",
    "OpenLoop",
    "PolicySearch",
    "ProjectedStock",
    "Sterman",
    "Team",
    "Trained",
    "Training",
    "from_control_system",
    "load",
    "make",
    "rollout",
    "save",
]
