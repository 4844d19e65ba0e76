"""The capped dual index rule, for a material with a quick source and a cheap one."""

from typing import Any

import numpy as np

from scm_agents.fitting import levels
from scm_agents.fitting.training import Training
from scm_agents.policies.online import Looking
from scm_agents.policies.shipped import Fitted
from scm_agents.policy_search.indices import Indices
from scm_agents.policy_search.network import as_network, decide
from scm_agents.policy_search.sourcing import index_of, sequence_of, with_several_sources
from scm_agents.storage import FittedNumbers, Quantity, Saved, file_of
from scm_env.internals import Number, engine_of

_NO_INPUTS = np.empty(0, np.uintp)


class CappedDualIndex(Looking, Fitted):
    """`capped-dual-index`: each source orders up to a level of its own, and all but the quickest have a cap.

    The quickest tops up the net stock, with what will arrive no later than its order. A slower one tops up all that
    will arrive no later than its own, today's quicker orders included. With one source this is capped base stock.
    `fit` sets `levels` and `caps`, which have a number for each entry of the action. No cap is inf.
    """

    action = "order"
    saved_as, _file = "capped-dual-index", file_of(S=Number, cap=(Quantity | None, None))

    def __init__(self) -> None:
        self.levels: np.ndarray | None = None
        self.caps: np.ndarray | None = None

    def _fit(self, training: Training) -> None:
        rows = Indices(training).capped() if with_several_sources(training.scenario) else levels.capped(training)
        _, self.levels, self.caps = rows.T

    def fitted_numbers(self) -> FittedNumbers:
        if self.levels is None:
            return {}
        _, level, cap = self._rows().T
        rows = self._by_material(S=level, cap=cap)
        return {name: {key: value for key, value in row.items() if value < np.inf} for name, row in rows.items()}

    def _take(self, file: Saved[Any]) -> None:
        self.levels, self.caps = file.column("S"), np.nan_to_num(file.column("cap"), nan=np.inf)

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        rows, (chain, states) = self._rows(), engine_of(self._fork)
        return decide(chain, states[0], as_network(rows), _NO_INPUTS, sequence_of(chain))

    def reasons(self) -> dict[str, np.ndarray]:
        """For each entry of the last action: its index as the `position`, before today's orders, and its `level`."""
        chain, states = engine_of(self._fork)
        model, state = chain.model, chain.state(states[0])
        return {
            "position": np.array([index_of(model, state, s) for s in model.controlled]),
            "level": self._rows()[:, 1],
        }

    def _rows(self) -> np.ndarray:
        level = self._each(self.levels, (), "levels")
        return np.column_stack([level, level, self._each(np.inf if self.caps is None else self.caps, (), "caps")])
