"""Fitting order-up-to rules with a level for each source. A rule is a row of s, S and the cap for each source."""

from collections.abc import Callable

import numpy as np

from scm_agents.fitting import budget
from scm_agents.fitting.controlled import Controlled
from scm_agents.fitting.levels import between
from scm_agents.fitting.search import climb
from scm_agents.fitting.training import Training
from scm_agents.policy_search.network import as_network
from scm_agents.policy_search.sourcing import sequence_of
from scm_agents.policy_search.trials import Rig

_RUNS = 200  # for each source
_CAPS = 2.0, 1.5, 1.25, 1.0, 0.75, 0.5, 0.25  # in mean uses
_BATCHES = 0.5, 1.0, 1.5  # to start from, in economic order quantities
_PATIENCE = 2  # how many caps in a row may do worse than the best before the smaller ones are left out
_LOWEST = 4  # a level may be this many times a wait's use below 0, so that a dear source can go unused


class Indices:
    """The searches for one training. Each climbs on a column of levels, which are raised to be 0 or more."""

    def __init__(self, training: Training) -> None:
        controlled, world = Controlled(training.scenario), budget.world_for(training, "order")
        episodes, self._runs = budget.affordable(training, _RUNS * len(controlled))
        self._chain = world.chain.for_simulation(budget.cost_of(training).node_limit, reads_plans=False)
        self._batch, self._warm_up = world.batch(episodes), training.warm_up

        self._use, self._batch_size = controlled.mean_use[:, np.newaxis], controlled.economic_order[:, np.newaxis]
        self._finest = controlled.finest
        cover = self._use * (controlled.wait[:, np.newaxis] + 1)
        self._raise = np.rint(_LOWEST * cover / self._finest) * self._finest
        self._levels = self._climb(self._up_to, [cover + self._raise], self._use / 2, share=0.25)

    def uncapped(self) -> np.ndarray:
        """The dual index rule."""
        return self._up_to(self._levels)

    def capped(self) -> np.ndarray:
        """The capped dual index rule. Each cap has levels that suit it, so they are fitted anew for a row of caps."""
        levels, misses = self._levels, 0
        best = np.hstack([levels, np.rint(self._raise / self._finest) * self._finest])
        best_worth = self._worth(self._capped(best))
        for caps in self._rows_of_caps():

            def form(levels: np.ndarray, caps: np.ndarray = caps) -> np.ndarray:
                return self._capped(np.hstack([levels, caps]))

            levels = self._climb(form, [levels], self._use / 4, share=0.5 / len(_CAPS))
            if (worth := self._worth(form(levels))) >= best_worth:
                best, best_worth, misses = np.hstack([levels, caps]), worth, 0
            elif (misses := misses + 1) == _PATIENCE and caps.max() <= self._use.max():
                break
        return self._capped(self._climb(self._capped, [best], self._use / 8, share=0.25))

    def batched(self) -> np.ndarray:
        """An (s, S) rule for each source, for orders with a fixed cost."""
        starts = [np.hstack([self._levels, self._levels + share * self._batch_size]) for share in (0, *_BATCHES)]
        return self._between(self._climb(self._between, starts, self._use / 2, share=0.75))

    def _rows_of_caps(self) -> list[np.ndarray]:
        rows = [np.maximum(np.rint(share * self._use / self._finest), 1) * self._finest for share in _CAPS]
        return list({row.tobytes(): row for row in rows}.values())

    def _up_to(self, levels: np.ndarray) -> np.ndarray:
        return self._between(np.hstack([levels, levels]))

    def _between(self, found: np.ndarray) -> np.ndarray:
        return between(found - self._raise)

    def _capped(self, found: np.ndarray) -> np.ndarray:
        rule = self._up_to(found[:, :1])
        rule[:, 2] = np.where(self._is_quickest_of_several(), np.inf, found[:, 1])
        return rule

    def _is_quickest_of_several(self) -> np.ndarray:
        model, sequence = self._chain.model, sequence_of(self._chain)
        materials = model.sources["material"][model.controlled[sequence]]
        _, firsts, counts = np.unique(materials, return_index=True, return_counts=True)
        return np.isin(np.arange(len(sequence)), sequence[firsts[counts > 1]])

    def _climb(
        self, form: Callable[[np.ndarray], np.ndarray], starts: list[np.ndarray], stride: np.ndarray, share: float
    ) -> np.ndarray:
        """`share` is of the fit's runs."""
        runs = max(round(share * self._runs), len(starts))
        return climb(lambda found: self._worth(form(found)), starts, stride, self._finest, runs)

    def _worth(self, rule: np.ndarray) -> float:
        return Rig(self._chain, [], as_network(rule)).worth(self._batch, self._warm_up)
