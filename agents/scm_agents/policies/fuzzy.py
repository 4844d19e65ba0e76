"""The fuzzy gain controller of Kawase, Konishi and Imai (2008), §5."""

import copy
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from scm_agents.fitting.rules import FUZZY, SETS, Rule
from scm_agents.policies.shipped import Shipped, checked_gains, numbers
from scm_agents.storage import FittedNumbers, Saved, file_of
from scm_env import InputError, Scenario
from scm_env.internals import Number, require_choice

LABELS = ("NB", "NS", "M", "PS", "PB")
THRESHOLDS = (-2.0, -1.0, 0.0, 1.0, 2.0)
# Table 1, in rising order on both axes, where the paper prints it falling.
TABLE_1 = (
    # NB   NS   M    PS   PB  ← x(t)
    (0.7, 0.9, 1.0, 1.0, 1.0),  # NB ← x(t − 1)
    (0.7, 0.9, 1.0, 1.0, 1.0),  # NS
    (0.95, 1.0, 1.0, 1.0, 0.6),  # M
    (1.0, 1.0, 1.0, 1.0, 0.7),  # PS
    (1.0, 1.0, 1.0, 1.0, 0.6),  # PB
)

_Set = Literal["NB", "NS", "M", "PS", "PB"]
_BySet = Annotated[dict[_Set, Number], Field(min_length=SETS)]
_Table = Annotated[dict[_Set, _BySet], Field(min_length=SETS)]


class Fuzzy(Shipped):
    """A table of gains over five fuzzy sets of x(t − 1) and x(t). By default it is the paper's Table 1.

    `table[i][j]` is the gain when x(t − 1) is in set i and x(t) in set j, in the order NB, NS, M, PS, PB.
    The sets peak at `thresholds`, in multiples of the material's mean use. Either may have a leading axis,
    with an entry for each controlled material.
    """

    saved_as, _file = "fuzzy", file_of(thresholds=_BySet, gain_by_previous_x_then_x=_Table)

    def __init__(self, table: Any = TABLE_1, thresholds: Any = THRESHOLDS) -> None:
        self.table, self.thresholds = table, thresholds

    @property
    def table(self) -> np.ndarray:
        return self._table

    @table.setter
    def table(self, values: Any) -> None:
        table = checked_gains(values)
        if table.ndim > 3 or table.shape[-2:] != (SETS, SETS):
            raise InputError(f"A table has {SETS} rows of {SETS} gains, but this one has the shape {table.shape}.")
        self._table = table

    @property
    def thresholds(self) -> np.ndarray:
        return self._thresholds

    @thresholds.setter
    def thresholds(self, values: Any) -> None:
        thresholds = numbers(values, "Thresholds")
        if thresholds.ndim > 2 or thresholds.shape[-1:] != (SETS,) or not (np.diff(thresholds) > 1e-9).all():
            raise InputError(f"Thresholds are {SETS} rising numbers, not {thresholds.tolist()}.")
        self._thresholds = thresholds

    def with_rule(self, *, x: str, previous_x: str, gain: float) -> Self:
        """A copy with one rule changed, such as `with_rule(x="PB", previous_x="M", gain=0.8)`."""
        for label in (x, previous_x):
            require_choice("fuzzy set", label, LABELS)
        twin, table = copy.copy(self), self.table.copy()
        table[..., LABELS.index(previous_x), LABELS.index(x)] = gain
        twin.table = table
        return twin

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        self.table, self.thresholds = self.table, self.thresholds  # checks any edits made in place
        self.compiled_rule()

    def fitted_numbers(self) -> FittedNumbers:
        if self._materials is None:
            return {}
        parameters = self._parameters()
        return self._by_material(thresholds=parameters[:, :SETS], table=parameters[:, SETS:].reshape(-1, SETS, SETS))

    def _content(self) -> dict[str, Any]:
        materials = {}
        for name, row in zip(self._names, self._parameters(), strict=True):
            thresholds, *table = (dict(zip(LABELS, part, strict=True)) for part in row.reshape(-1, SETS).tolist())
            gains = dict(zip(LABELS, table, strict=True))
            materials[name] = {"thresholds": thresholds, "gain_by_previous_x_then_x": gains}
        return {"materials": materials}

    def _take(self, file: Saved[Any]) -> None:
        rows = [row.model_dump() for row in file.materials.values()]
        self.table = [[[row["gain_by_previous_x_then_x"][i][j] for j in LABELS] for i in LABELS] for row in rows]
        self.thresholds = [[row["thresholds"][label] for label in LABELS] for row in rows]

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        gains = []
        for row, inputs in zip(self.compiled_rule().parameters, self._controlled.x(observation), strict=True):
            now, previous = memberships(row[:SETS], inputs).T
            firing = np.outer(previous, now).ravel()
            gains.append(firing @ row[SETS:] / firing.sum())
        return np.array(gains, np.float32)

    def _parameters(self) -> np.ndarray:
        """For each material, its thresholds and then its table."""
        tables = self._each(self.table, (SETS, SETS), "tables")
        thresholds = self._each(self.thresholds, (SETS,), "thresholds")
        return np.hstack([thresholds, tables.reshape(len(tables), -1)])

    def compiled_rule(self) -> Rule:
        return fuzzy_rule(self._parameters(), self._controlled.mean_use)


def fuzzy_rule(parameters: np.ndarray, mean_use: np.ndarray) -> Rule:
    in_units = parameters.copy()
    in_units[:, :SETS] *= mean_use[:, np.newaxis]
    return Rule(FUZZY, in_units)


def memberships(thresholds: np.ndarray, values: np.ndarray) -> np.ndarray:
    """A row for each set: the values' memberships of it. The outer sets stay at 1 beyond their peaks."""
    import skfuzzy

    feet = np.concatenate([thresholds[:1], thresholds, thresholds[-1:]])
    inside = values.clip(thresholds[0], thresholds[-1])
    return np.array([skfuzzy.trimf(inside, feet[i : i + 3]) for i in range(SETS)])
