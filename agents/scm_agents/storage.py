"""Fitted agents as readable, versioned JSON."""

import os
from contextlib import suppress
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from scm_agents.fitting.rules import SETS
from scm_agents.policies.fuzzy import LABELS, Fuzzy
from scm_agents.policies.learned import PolicySearch
from scm_agents.policies.shipped import Shipped
from scm_agents.policies.textbook import BaseStock, CappedBaseStock, Constant
from scm_agents.policy_search.network import UNITS_AT_ONCE, Network
from scm_env.errors import InputError
from scm_env.files import stored
from scm_env.files.fields import Number
from scm_env.files.stored import PathLike

_FUZZY, _OTHER = "fuzzy-agent", "fitted-agent"  # the kinds of file

_Set = Literal["NB", "NS", "M", "PS", "PB"]
_Row = Annotated[dict[_Set, Number], Field(min_length=SETS)]
_Quantity = Annotated[Number, Field(ge=0)]


def save(agent: Any, path: str | os.PathLike[str]) -> None:
    """Write a fitted shipped `agent` to `path`, as JSON. A fuzzy table or a constant need only know its scenario."""
    policy = getattr(agent, "policy", agent)  # an agent from `make`
    content: dict[str, Any]
    if isinstance(policy, Fuzzy):
        kind, content = _FUZZY, {"materials": _tables(policy)}
    elif isinstance(policy, Constant):
        gains = policy._by_material(gain=policy._each(policy.gain, (), "gains"))
        kind, content = _OTHER, {"agent": "constant", "materials": gains}
    elif not isinstance(policy, BaseStock | PolicySearch):
        raise InputError(
            f"A {type(policy).__name__} agent cannot be saved. Those that can are the fuzzy tables, constant, "
            "base-stock, s-S, capped-base-stock and policy-search."
        )
    elif not (materials := policy.fitted_numbers()):
        raise InputError("The agent has not been fitted. Fit it with scm_agents.make(agent, env).")
    elif isinstance(policy, PolicySearch):
        kind, content = _OTHER, {"agent": "policy-search", **_weights(policy)}
    else:
        labels = next(iter(materials.values()))
        name = "capped-base-stock" if "cap" in labels else "s-S" if "s" in labels else "base-stock"
        kind, content = _OTHER, {"agent": name, "materials": materials}
    check_replaceable(path)
    stored.write(path, kind, content)


def check_replaceable(path: PathLike) -> None:
    """Refuse a path that cannot be written, or that holds anything but a saved agent."""
    stored.check_replaceable(path, _kind(path))


def load(path: str | os.PathLike[str]) -> Any:
    """Read the agent that `save` or `scm-env tune` wrote to `path`. It runs no code from the file.

    The agent keeps its numbers: `make` and the benchmark do not fit it again.
    """
    kind = _kind(path)
    schema = _FuzzyFile if kind == _FUZZY else _FILES[stored.read(path, kind, _AnyFile).agent]
    file = stored.read(path, kind, schema)
    try:
        agent = file.as_agent()
    except InputError as error:
        raise InputError(f"{os.fspath(path)} is damaged: {error}") from None
    agent._materials, agent._is_fixed = tuple(file.materials), True
    return agent


def _kind(path: PathLike) -> str:
    with suppress(InputError):
        stored.read(path, _FUZZY, stored.Part)  # type: ignore[type-var]
        return _FUZZY
    return _OTHER


def _tables(fuzzy: Fuzzy) -> dict[str, Any]:
    materials = {}
    for name, row in zip(fuzzy._names, fuzzy._parameters(), strict=True):
        thresholds, *table = (dict(zip(LABELS, part, strict=True)) for part in row.reshape(-1, SETS).tolist())
        materials[name] = {"thresholds": thresholds, "gain_by_previous_x_then_x": dict(zip(LABELS, table, strict=True))}
    return materials


def _weights(policy: PolicySearch) -> dict[str, Any]:
    network = policy._network
    assert network is not None
    inputs = zip(policy._inputs, network.centre.tolist(), network.spread.tolist(), strict=True)
    return {
        "inputs": [{"name": name, "centre": centre, "spread": spread} for name, centre, spread in inputs],
        "hidden_units": network.hidden.T.tolist(),
        "materials": policy._by_material(
            starting_level=policy._starting_level,
            least=network.least,
            unit=network.unit,
            cap=np.where(network.cap < np.inf, network.cap, None),  # type: ignore[call-overload]
            weights=network.output,
        ),
    }


class _File(stored.Document):
    materials: Annotated[dict[str, Any], Field(min_length=1)]

    def as_agent(self) -> Shipped:
        raise NotImplementedError

    def column(self, key: str) -> np.ndarray:
        return np.array([getattr(part, key) for part in self.materials.values()], np.float64)


class _Table(stored.Part):
    thresholds: _Row  # in multiples of mean use
    gain_by_previous_x_then_x: Annotated[dict[_Set, _Row], Field(min_length=SETS)]


class _FuzzyFile(_File):
    materials: Annotated[dict[str, _Table], Field(min_length=1)]

    def as_agent(self) -> Fuzzy:
        parts = [part.model_dump() for part in self.materials.values()]
        return Fuzzy(
            [[[part["gain_by_previous_x_then_x"][i][j] for j in LABELS] for i in LABELS] for part in parts],
            [[part["thresholds"][label] for label in LABELS] for part in parts],
        )


class _AnyFile(_File):
    agent: Literal["constant", "base-stock", "s-S", "capped-base-stock", "policy-search"]


class _Gain(stored.Part):
    gain: Number


class _ConstantFile(_File):
    materials: dict[str, _Gain]

    def as_agent(self) -> Constant:
        return Constant(self.column("gain"))


class _Level(stored.Part):
    S: Number


class _BaseStockFile(_File):
    materials: dict[str, _Level]

    def as_agent(self) -> BaseStock:
        agent = BaseStock()
        agent.levels = np.column_stack([self.column("S")] * 2)
        return agent


class _ReorderPoint(_Level):
    s: Number

    @model_validator(mode="after")
    def _levels_are_in_order(self) -> Self:
        if self.s > self.S:
            raise ValueError(f"s ({self.s:g}) is above S ({self.S:g})")
        return self


class _ReorderPointFile(_File):
    materials: dict[str, _ReorderPoint]

    def as_agent(self) -> BaseStock:
        agent = BaseStock(reorder_point=True)
        agent.levels = np.column_stack([self.column("s"), self.column("S")])
        return agent


class _Cap(_Level):
    cap: _Quantity


class _CappedFile(_File):
    materials: dict[str, _Cap]

    def as_agent(self) -> CappedBaseStock:
        agent = CappedBaseStock()
        agent.levels, agent.caps = np.column_stack([self.column("S")] * 2), self.column("cap")
        return agent


class _Input(stored.Part):
    name: str
    centre: Number
    spread: Annotated[Number, Field(gt=0)]


class _Output(stored.Part):
    starting_level: Number
    least: _Quantity
    unit: _Quantity
    cap: _Quantity | None = None
    weights: list[Number]


class _NetworkFile(_File):
    inputs: list[_Input]
    hidden_units: list[list[Number]]
    materials: dict[str, _Output]

    def as_agent(self) -> PolicySearch:
        before, units = 1 + len(self.inputs), len(self.hidden_units)
        if units % UNITS_AT_ONCE:
            raise InputError(f"It has {units} hidden units, which is not a multiple of {UNITS_AT_ONCE}.")
        if any(len(weights) != before for weights in self.hidden_units):
            raise InputError(f"Each hidden unit needs {before} weights: a constant, and one for each input.")
        if any(len(part.weights) != before + units for part in self.materials.values()):
            raise InputError(f"Each material needs {before + units} weights: a constant, the inputs' and the units'.")
        agent = PolicySearch()
        agent._inputs, agent._starting_level = [entry.name for entry in self.inputs], self.column("starting_level")
        agent._network = Network(
            np.array([entry.centre for entry in self.inputs], np.float64),
            np.array([entry.spread for entry in self.inputs], np.float64),
            np.array(self.hidden_units, np.float64).reshape(units, before).T.copy(),
            output=self.column("weights"),
            least=self.column("least"),
            unit=self.column("unit"),
            cap=np.nan_to_num(self.column("cap"), nan=np.inf),
        )
        return agent


_FILES: dict[str, type[_File]] = {
    "constant": _ConstantFile,
    "base-stock": _BaseStockFile,
    "s-S": _ReorderPointFile,
    "capped-base-stock": _CappedFile,
    "policy-search": _NetworkFile,
}
