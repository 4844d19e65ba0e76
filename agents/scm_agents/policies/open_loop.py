"""`open-loop`: a fixed list of orders. What another agent earns beyond it comes from looking at the chain."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from scm_agents.fitting import budget
from scm_agents.fitting.rules import SEQUENCE, Rule
from scm_agents.fitting.training import Training, report
from scm_agents.policies.online import Looking
from scm_agents.policies.shipped import Fitted
from scm_agents.storage import FittedNumbers, Quantity, Saved, file_of
from scm_env import InputError
from scm_env.internals import flows, turn_order

_STRIDES = 1 / 2, 1 / 4, 1 / 8, 1 / 16  # in mean uses
_RUNS_AN_ORDER = 100


class OpenLoop(Looking, Fitted):
    """`open-loop`: the list of orders that earns most on the training episodes, played whatever happens.

    It knows the period and nothing else. `fit` sets `orders`, a row for each material and a column for each period.
    After the last, that order repeats.
    """

    action = "order"
    saved_as, _file = "open-loop", file_of(orders=Annotated[list[Quantity], Field(min_length=1)])

    def __init__(self) -> None:
        self.orders: np.ndarray | None = None

    def _fit(self, training: Training) -> None:
        best = self._expected_use(training)
        score, runs, _ = budget.judge(training, self.action, _RUNS_AN_ORDER * best.size, counts_stock=True)
        runs = max(1, min(runs, budget.WORK_A_FIT // (len(training.seeds) * best.size)))
        highest, done = score(Rule(SEQUENCE, best)), 0
        for stride in _STRIDES:
            has_gained = True
            while has_gained and done < runs:
                has_gained = False
                for move in _moves(*best.shape):
                    tried = np.maximum(best + stride * self._controlled.mean_use[:, np.newaxis] * move, 0.0)
                    if (height := score(Rule(SEQUENCE, tried))) > highest + 1e-12 * abs(highest):
                        best, highest, has_gained = tried, height, True
                    done += 1
                    report(training, done, runs)
                    if done == runs:
                        break
        self.orders = best.astype(np.float32).astype(np.float64)

    def _expected_use(self, training: Training) -> np.ndarray:
        """What each period's order is expected to be used for, once it has reached the customers."""
        scenario, controlled = training.scenario, self._controlled
        if training.counts_stock or scenario.past:  # its episodes begin anywhere in the record, or after it
            return np.tile((controlled.mean_use * controlled.is_own)[:, np.newaxis], training.periods)
        periods = np.arange(training.periods) + controlled.longest_delay
        means: Any = {name: model.means(periods.clip(1, scenario.periods)) for name, model in scenario.demand.items()}
        use = flows(turn_order(scenario.company), means)[1]
        by_entry = np.array([np.broadcast_to(use[item], len(periods)) for item in controlled.materials])
        return by_entry * controlled.is_own[:, np.newaxis]

    def fitted_numbers(self) -> FittedNumbers:
        """The mean of each list. `save` writes the lists."""
        return {} if self.orders is None else self._by_material(**{"mean order": self.orders.mean(axis=1)})

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        orders = self.compiled_rule().parameters
        return orders[:, min(self._fork.period, orders.shape[1] - 1)].astype(np.float32)

    def compiled_rule(self) -> Rule:
        periods = () if self.orders is None else np.shape(self.orders)[-1:]
        return Rule(SEQUENCE, self._each(self.orders, periods, "orders"))

    def _content(self) -> dict[str, Any]:
        return {"materials": {} if self.orders is None else self._by_material(orders=self.compiled_rule().parameters)}

    def _take(self, file: Saved[Any]) -> None:
        if len({len(row.orders) for row in file.materials.values()}) > 1:
            raise InputError("Its lists of orders differ in length.")
        self.orders = file.column("orders")


def _moves(materials: int, periods: int) -> Iterator[np.ndarray]:
    """More or less in all periods, then in each half, and so on. Last, some of each order sooner or later."""
    width = 2 ** (periods - 1).bit_length()
    while width:
        yield from _both_ways(materials, periods, np.ones(width), width)
        width //= 2
    yield from _both_ways(materials, periods, np.array([1.0, -1.0]), 1)


def _both_ways(materials: int, periods: int, pattern: np.ndarray, step: int) -> Iterator[np.ndarray]:
    for first in range(0, periods, step):
        for material in range(materials):
            move = np.zeros((materials, periods))
            move[material, first : first + len(pattern)] = pattern[: periods - first]
            yield move
            yield -move
