"""`policy-search`: a small network on the whole state of the chain, trained in compiled rollouts."""

from typing import Annotated, Any

import numpy as np
from pydantic import Field

from scm_agents.fitting import levels
from scm_agents.fitting.training import Training
from scm_agents.policies.online import Looking
from scm_agents.policies.shipped import Fitted
from scm_agents.policy_search import ascent
from scm_agents.policy_search.indices import Indices
from scm_agents.policy_search.network import UNITS_AT_ONCE, Network
from scm_agents.policy_search.sourcing import with_several_sources
from scm_agents.policy_search.trials import Rig
from scm_agents.storage import FittedNumbers, Quantity, Saved
from scm_env import InputError, Scenario
from scm_env.internals import Chain, Number, engine_of, require_whole, stored


class _Input(stored.Part):
    name: str
    centre: Number
    spread: Annotated[Number, Field(gt=0)]


class _Output(stored.Part):
    starting_level: Number
    least: Quantity
    unit: Quantity
    cap: Quantity | None = None
    weights: list[Number]


class _Weights(Saved[_Output]):
    inputs: list[_Input]
    hidden_units: list[list[Number]]


class PolicySearch(Looking, Fitted):
    """`policy-search`: order each material up to a level that a small network sets from the state of the chain.

    It reads the entries of the "full" observation, but not the clock. `fit` starts from base stock, or from (s, S)
    where orders have a fixed cost, with a level for each source. It keeps that rule unless the network beats it on
    other episodes. `updates` is the number of gradient steps: by default 600, or fewer on a chain that is costly to
    simulate. `threads` defaults to all cores, and does not change the result.
    """

    action = "order"
    saved_as, _file = "policy-search", _Weights
    _found: Rig | None = None  # on the chain last played

    def __init__(self, updates: int | None = None, threads: int | None = None) -> None:
        if updates is not None:
            require_whole("updates", updates, 1, 10**7)
        if threads is not None:
            require_whole("threads", threads, 1, 1024)
        self._updates, self._threads = updates, threads
        self._inputs: list[str] = []
        self._network: Network | None = None
        self._starting_level = np.empty(0)

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        if self._is_fixed:
            self.rig(Chain(scenario))

    def _fit(self, training: Training) -> None:
        from joblib import cpu_count  # it knows of containers' limits

        rules = self._starting_rules(training)
        self._inputs, self._network = ascent.train(training, rules, self._updates, self._threads or cpu_count())
        self._starting_level, self._found = rules[0][:, 1], None

    def _starting_rules(self, training: Training) -> list[np.ndarray]:
        has_fixed_costs = self._controlled.economic_order.any()
        if with_several_sources(training.scenario):
            indices = Indices(training)
            return [indices.batched()] if has_fixed_costs else [indices.uncapped(), indices.capped()]
        if has_fixed_costs:
            return [levels.reorder_point(training, counts_stock=True)]
        return [levels.base_stock(training, counts_stock=True), levels.capped(training)]

    def fitted_numbers(self) -> FittedNumbers:
        """The level that training started from, and how many weights now set it. `save` writes the weights."""
        if self._network is None:
            return {}
        weights = np.full(len(self._starting_level), self._network.hidden.size + self._network.output.shape[1])
        return self._by_material(**{"starting S": self._starting_level, "weights": weights})

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        chain, states = engine_of(self._fork)
        return self.rig(chain).decide(states[0])

    def rig(self, chain: Chain) -> Rig:
        """Its network, ready to play on a chain."""
        if self._network is None:
            raise InputError("The agent has no weights yet. Fit it with scm_agents.make(agent, env).")
        if self._found is None or self._found.chain is not chain:
            self._found = Rig(chain, self._inputs, self._network)
        return self._found

    def _content(self) -> dict[str, Any]:
        if (network := self._network) is None:
            return {"materials": {}}
        inputs = zip(self._inputs, network.centre.tolist(), network.spread.tolist(), strict=True)
        return {
            "inputs": [{"name": name, "centre": centre, "spread": spread} for name, centre, spread in inputs],
            "hidden_units": network.hidden.T.tolist(),
            "materials": self._by_material(
                starting_level=self._starting_level,
                least=network.least,
                unit=network.unit,
                cap=np.where(network.cap < np.inf, network.cap, None),  # type: ignore[call-overload]
                weights=network.output,
            ),
        }

    def _take(self, file: _Weights) -> None:
        before, units = 1 + len(file.inputs), len(file.hidden_units)
        if units % UNITS_AT_ONCE:
            raise InputError(f"It has {units} hidden units, which is not a multiple of {UNITS_AT_ONCE}.")
        if any(len(weights) != before for weights in file.hidden_units):
            raise InputError(f"Each hidden unit needs {before} weights: a constant, and one for each input.")
        if any(len(row.weights) != before + units for row in file.materials.values()):
            raise InputError(f"Each material needs {before + units} weights: a constant, the inputs' and the units'.")
        self._inputs, self._starting_level = [entry.name for entry in file.inputs], file.column("starting_level")
        self._network = Network(
            np.array([entry.centre for entry in file.inputs], np.float64),
            np.array([entry.spread for entry in file.inputs], np.float64),
            np.array(file.hidden_units, np.float64).reshape(units, before).T.copy(),
            output=file.column("weights"),
            least=file.column("least"),
            unit=file.column("unit"),
            cap=np.nan_to_num(file.column("cap"), nan=np.inf),
        )

    def _stored(self) -> dict[str, Any]:
        """Without the rig, whose positions another release may lay out otherwise."""
        return {key: value for key, value in vars(self).items() if key != "_found"}
