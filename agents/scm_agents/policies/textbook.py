"""The simple rules that any policy should have to beat."""

from typing import Any

import numpy as np

from scm_agents.fitting import budget, levels
from scm_agents.fitting.rules import ORDER_UP_TO, SEQUENCE, Rule, actions_of, positions_of
from scm_agents.fitting.search import climb, coordinate_search
from scm_agents.fitting.training import Training
from scm_agents.policies.online import Looking
from scm_agents.policies.shipped import Fitted, checked_gains
from scm_agents.storage import FittedNumbers, Quantity, Saved, file_of
from scm_env import InputError
from scm_env.internals import LARGEST_GAIN, Number, engine_of

_RUNS_A_GAIN = 40
_ONE_LEVEL, _TWO_LEVELS = file_of(S=Number), file_of(s=Number, S=Number)


class Constant(Fitted):
    """A fixed `gain`, or one for each controlled material. Without one, `fit` finds the best: `constant`."""

    saved_as, _file = "constant", file_of(gain=Number)

    def __init__(self, gain: Any = None) -> None:
        self._is_fixed = gain is not None
        self.gain = checked_gains(1.0 if gain is None else gain)

    def fit(self, training: Training) -> None:
        if self.learns:  # a given gain needs no setting up, which takes long for many items
            super().fit(training)

    def _fit(self, training: Training) -> None:
        ones = np.ones((len(self._controlled), 1))
        judge = budget.judge(training, self.action, _RUNS_A_GAIN * len(ones))

        def score(gains: np.ndarray) -> float:
            return judge.score(Rule(SEQUENCE, gains)) if gains.max() <= LARGEST_GAIN else -np.inf

        if budget.cost_of(training).is_low:
            self.gain = coordinate_search(score, ones, 0.0, LARGEST_GAIN, points=21, sweeps=5)[:, 0]
        else:
            self.gain = climb(score, [ones], ones / 4, ones / 64, judge.runs)[:, 0]

    def fitted_numbers(self) -> FittedNumbers:
        return {} if self._is_fixed and self._materials is None else self._content()["materials"]

    def _content(self) -> dict[str, Any]:
        return {"materials": self._by_material(gain=self._each(self.gain, (), "gains"))}

    def _take(self, file: Saved[Any]) -> None:
        self.gain = checked_gains(file.column("gain"))

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return self._each(self.gain, (), "gains").astype(np.float32)

    def compiled_rule(self) -> Rule:
        return Rule(SEQUENCE, self(np.empty(0)).astype(np.float64).reshape(-1, 1))


class OrderUpTo(Looking):
    """A rule that orders up to a level when the inventory position is at or below a reorder point."""

    action = "order"

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        return actions_of(self.compiled_rule(), *engine_of(self._fork))[0].astype(np.float32)

    def reasons(self) -> dict[str, np.ndarray]:
        """For each entry of the last action: the inventory `position`, the `reorder_point` and the `level`."""
        rule = self.compiled_rule()
        positions = positions_of(rule, *engine_of(self._fork))
        return {"position": positions, "reorder_point": rule.parameters[:, 0], "level": rule.parameters[:, 1]}


class BaseStock(OrderUpTo, Fitted):
    """`base-stock`: order each material up to a level S. With `reorder_point=True`, only at or below s: `s-S`.

    Both look at the company's own inventory position: the material in stock, on order or built into product
    stock, less what its backlog will take. `fit` sets `levels`, a row of s and S for each material.
    A further source has a row of its own, and counts what the sources before it are given today as on order.
    """

    saved_as = "base-stock"

    def __init__(self, reorder_point: bool = False) -> None:
        self._has_reorder_point = reorder_point
        self.levels: np.ndarray | None = None

    def _fit(self, training: Training) -> None:
        self.levels = (levels.reorder_point if self._has_reorder_point else levels.base_stock)(training)[:, :2]

    def fitted_numbers(self) -> FittedNumbers:
        if self.levels is None:
            return {}
        reorder_point, level = self._each(self.levels, (2,), "levels").T
        is_one_level = not self._has_reorder_point and np.array_equal(reorder_point, level)
        return self._by_material(S=level) if is_one_level else self._by_material(s=reorder_point, S=level)

    @property
    def _file(self) -> type[Saved[Any]]:  # type: ignore[override]
        return _TWO_LEVELS if self._has_reorder_point else _ONE_LEVEL

    def _content(self) -> dict[str, Any]:
        materials = self.fitted_numbers()
        has_two_levels = any("s" in row for row in materials.values())
        return {"agent": "s-S" if has_two_levels else self.saved_as, "materials": materials}

    def _take(self, file: Saved[Any]) -> None:
        self.levels = np.column_stack([file.column("s" if self._has_reorder_point else "S"), file.column("S")])
        for name, (reorder_point, level) in zip(file.materials, self.levels, strict=True):
            if reorder_point > level:
                raise InputError(f"{name}: s ({reorder_point:g}) is above S ({level:g}).")

    def compiled_rule(self) -> Rule:
        return Rule(ORDER_UP_TO, np.column_stack([self._each(self.levels, (2,), "levels"), self._caps()]))

    def _caps(self) -> np.ndarray:
        return np.full(len(self._names), np.inf)


class CappedBaseStock(BaseStock):
    """`capped-base-stock`: order each material up to a level S, but never more than its cap in one period.

    With lost sales and a long lead time, steady orders waste less than base stock's. `fit` sets `levels` and `caps`.
    """

    saved_as, _file = "capped-base-stock", file_of(S=Number, cap=Quantity)

    def __init__(self) -> None:
        super().__init__()
        self.caps: np.ndarray | None = None

    def _fit(self, training: Training) -> None:
        found = levels.capped(training)
        self.levels, self.caps = found[:, :2], found[:, 2]

    def fitted_numbers(self) -> FittedNumbers:
        if self.levels is None:
            return {}
        return self._by_material(S=self._each(self.levels, (2,), "levels")[:, 1], cap=self._caps())

    def _take(self, file: Saved[Any]) -> None:
        super()._take(file)
        self.caps = file.column("cap")

    def _caps(self) -> np.ndarray:
        return self._each(self.caps, (), "caps")
