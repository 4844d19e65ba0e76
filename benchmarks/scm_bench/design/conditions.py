"""What a worker must know to fit an agent and to play it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scm_agents.fitting.training import DemandFunction, ReplayedTraining, Training
from scm_env import Scenario
from scm_env.internals import TIME_LIMIT, SupplyChainEnv


@dataclass(frozen=True)
class Conditions:
    scenario: Scenario  # of recorded demand, it holds only the past, or the earlier half
    solver: Any = "auto"
    demand: DemandFunction | None = None
    forecaster: Mapping[str, Any] | None = None
    warm_up: int = 0  # the periods that are played before measuring begins
    is_replay: bool = False  # of a baseline that release 0.1 made
    clips_shipped: bool = False  # as releases 0.1 and 0.2 did, for their baselines
    randomize: Mapping[str, tuple[float, float]] | None = None
    time_limit: float = TIME_LIMIT

    @property
    def env_arguments(self) -> dict[str, Any]:
        """The environment's further arguments."""
        parts = {"demand": self.demand, "forecaster": self.forecaster, "randomize": self.randomize}
        return {key: part for key, part in parts.items() if part}

    @cached_property
    def stockists(self) -> frozenset[str]:
        """The companies that only stock."""
        return frozenset(company.name for company in self.scenario.company if company.only_stocks)

    def training(self, **arguments: Any) -> Training:
        kind = ReplayedTraining if self.is_replay else Training
        return kind(self.scenario, solver=self.solver, time_limit=self.time_limit, **self.env_arguments, **arguments)

    def make_env(self, **arguments: Any) -> SupplyChainEnv:
        return SupplyChainEnv(self.scenario, self.solver, time_limit=self.time_limit, **self.env_arguments, **arguments)
