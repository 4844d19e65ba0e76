"""`projected-stock`: forecast, project the stock to the order's arrival, and order what will then be lacking."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from scm_agents.fitting.training import Training
from scm_agents.policies.online import Looking
from scm_agents.policies.shipped import Fitted, numbers
from scm_agents.projection import replay
from scm_agents.projection.buyer import Buyer, entries_of
from scm_agents.storage import FittedNumbers, Saved
from scm_env import InputError, Scenario
from scm_env.internals import Chain, Number, engine_of

_REASONS = ("position", "forecast", "safety_stock", "projected")


class _Shared(Saved[Any]):
    materials: dict[str, Any] = Field(default_factory=dict)  # it plays any
    alpha: Annotated[Number, Field(gt=0, le=1)]
    shift: Number


class ProjectedStock(Looking, Fitted):
    """`projected-stock`: order what the stock will lack when the order arrives, by a forecast of its own.

    All items share two numbers. `alpha` smooths the customers' demand, and `shift` is added to the newsvendor's
    safety factor. If neither is given, `fit` chooses them by playing the scenario's recent past again. Else, or
    without a past, they default to 0.2 and −0.15.
    """

    action = "order"
    saved_as, _file = "projected-stock", _Shared
    _buyer: Buyer | None = None
    _observed = 0  # the periods whose demand the buyer has taken in

    def __init__(self, alpha: float | None = None, shift: float | None = None) -> None:
        self._is_fixed = alpha is not None or shift is not None
        given = [replay.ALPHA if alpha is None else alpha, replay.SHIFT if shift is None else shift]
        both = numbers(given, "alpha and shift")
        if both.shape != (2,) or not 0 < both[0] <= 1:
            raise InputError(f"alpha must be a number above 0 and at most 1, and shift a number, not {both.tolist()}.")
        self.alpha, self.shift = both.tolist()

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        self._entries = entries_of(scenario, self._controlled.sold_in)
        self._levels = np.array([0.0 if scenario.past else model.opening_level for model in scenario.demand.values()])
        plans = [company.horizon for company in scenario.company if not company.only_stocks]
        self._periods, self._buyer = max([self._controlled.longest_delay + 1, *plans]), None

    def _fit(self, training: Training) -> None:
        self.alpha, self.shift = replay.best_numbers(training, int(self._entries["wait"].max()), self._new_buyer)

    def fitted_numbers(self) -> FittedNumbers:
        return {"all": self._content()}

    def reset(self, seed: int) -> None:
        self._buyer = None

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        chain, states = engine_of(self._fork)
        today, demand = int(chain.state(states[0]).clock[0].period), self._fork.past_demand
        if self._buyer is None or self._buyer.chain is not chain or len(demand) < self._observed:
            self._buyer, self._observed = self._new_buyer(chain, self.alpha), 0
        self._buyer.observe(demand[self._observed :], today)
        self._observed = len(demand)
        return self._buyer.orders(states, today, np.array([self.shift]))[0].astype(np.float32)

    def reasons(self) -> dict[str, np.ndarray]:
        """For each entry of the last action: the inventory `position`, the `forecast` of the use until the order has
        served its first period, the `safety_stock`, and the stock `projected` for the start of that period.

        The last three are NaN for a source that was not asked.
        """
        if self._buyer is None:
            raise InputError("The agent has not ordered yet.")
        return {name: self._buyer.entries[name].copy() for name in _REASONS}

    def _new_buyer(self, chain: Chain, alpha: float) -> Buyer:
        """Compiled code would read past the arrays of another chain."""
        model = chain.model
        found = chain.layout.controlled, model.sources["wait"][model.controlled].tolist(), len(chain.layout.demands)
        if found != (self._controlled.items, self._controlled.wait.tolist(), len(self._levels)):
            raise InputError("The agent was set up for another scenario. Use scm_agents.make(agent, env).")
        return Buyer(chain, self._entries, self._levels, self._periods, alpha)

    def _content(self) -> dict[str, Any]:
        return {"alpha": self.alpha, "shift": self.shift}

    def _take(self, file: _Shared) -> None:
        self.alpha, self.shift = file.alpha, file.shift

    def _stored(self) -> dict[str, Any]:
        return super()._stored() | {"_buyer": None}
