"""The ordering rule of Sterman (1989), Management Science 35(3), for the beer game."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np

from scm_agents.policies.online import Looking
from scm_agents.policies.shipped import numbers
from scm_agents.policy_search.sourcing import require_single_sources
from scm_env import InputError, Scenario
from scm_env.internals import (
    Item,
    Layout,
    Observer,
    engine_of,
    flows,
    mean_demand,
    named,
    published,
    require_choice,
    require_whole,
    seasons,
    turn_order,
    whole_chain,
    world_of,
)

_GAME = "beer-game"


class Sterman(Looking):
    """`sterman`: order a forecast, smoothed by `theta`, and a share `alpha` of what the stock lacks of its level.

        forecast = theta · incoming order + (1 − theta) · last forecast
        order    = max(0, forecast + alpha · (level − net stock − beta · supply line)), rounded

    `levels` is one S′, or one for each controlled material. On `beer-game` it defaults to the published ones. The
    supply line is all that has been ordered and has not arrived, so a `beta` below 1 forgets some of it. Up to period
    `steady`, it orders the flow that the chain opened with, or the recent mean of a past.
    """

    action = "order"
    _observer: Observer | None = None

    def __init__(
        self, levels: Any = None, theta: float = 0.0, alpha: float = 1.0, beta: float = 1.0, steady: int = 4
    ) -> None:
        shares = numbers([theta, alpha, beta], "theta, alpha and beta")
        if shares.shape != (3,) or shares.min() < 0 or shares.max() > 1:
            raise InputError(f"theta, alpha and beta must each be a number from 0 to 1, not {shares.tolist()}.")
        require_whole("steady", steady, 0)
        self.levels = None if levels is None else numbers(levels, "Levels")
        self.theta, self.alpha, self.beta = shares.tolist()
        self.steady = steady

    def setup(self, scenario: Scenario) -> None:
        super().setup(scenario)
        self._scenario, self._levels = scenario, _levels_of(self, scenario)
        self._chain_rule: Stage | None = None
        self._observer = None

    def __call__(self, observation: np.ndarray) -> np.ndarray:
        chain, states = engine_of(self._fork)
        if self._observer is None:
            self._observer = whole_chain(chain, "full")
        if self._chain_rule is None:
            self._chain_rule = Stage(self, self._scenario, self._levels, self._observer.names)
        return self._chain_rule(self._observer(states[0]), self._fork.period)

    def _stored(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_observer"}

    def for_stage(self, env: Any, company: str) -> "Stage":
        """The rule for one agent of a multi-agent environment. Call it as `stage(observation, info["period"])`."""
        require_choice("agent", company, env.possible_agents)
        inner = env.unwrapped
        if world_of(env).chain.action != self.action:
            raise InputError('This agent needs an environment made with action="order".')
        return stage_of(self, inner.scenario, company, inner.observation_names[company])


def stage_of(rule: Sterman, scenario: Scenario, company: str, names: Sequence[str]) -> "Stage":
    """The rule for one company, whose observation has these `names`."""
    levels = {item: level for item, level in _levels_of(rule, scenario).items() if item[0] == company}
    return Stage(copy.copy(rule), scenario, levels, names)


def _levels_of(rule: Sterman, scenario: Scenario) -> dict[Item, float]:
    require_single_sources(scenario, "Sterman's rule")
    items = Layout.of(scenario).controlled
    if rule.levels is not None:
        if np.shape(rule.levels) not in ((), (len(items),)):
            raise InputError(
                f"The agent has levels for {len(rule.levels)} material(s), but the scenario controls {len(items)}: "
                f"{named(['.'.join(item) for item in items])}."
            )
        return dict(zip(items, np.broadcast_to(rule.levels, len(items)).tolist(), strict=True))
    if scenario.name == _GAME and set(scenario.control) <= _published_levels().keys():
        return {item: _published_levels()[item[0]] for item in items}
    raise InputError(f"Sterman's rule has levels only for {_GAME}. Give yours, as in Sterman(levels=30).")


def _published_levels() -> dict[str, float]:
    game = Scenario.load(_GAME)
    problem = published(game)
    assert problem is not None
    return dict(zip(game.control, problem.parameters["levels"], strict=True))


class Stage:
    """The rule for some materials. The incoming order and the rest are sums over the observation's entries."""

    action = "order"

    def __init__(self, rule: Sterman, scenario: Scenario, levels: dict[Item, float], names: Sequence[str]) -> None:
        companies = {company.name: company for company in turn_order(scenario.company)}
        opening = {name: model.opening_level for name, model in scenario.demand.items()}
        use = flows(list(companies.values()), mean_demand(scenario) if scenario.past else opening)[1]
        seasonal = seasons(scenario) if rule.theta else {}  # their windows do not show the incoming order
        self._rule, items = rule, list(levels)
        self._level, self._opening = (np.array([by_item[item] for item in items]) for by_item in (levels, use))
        self._forecast = self._last_forecast = self._opening
        self._period = 0

        self._weights = np.zeros((3, len(items), len(names)))
        for (company, material), incoming, net_stock, supply_line in zip(items, *self._weights, strict=True):
            bought = f"{company}.{material}."
            net_stock[[names.index(bought + "stock"), names.index(bought + "dock")]] = 1
            on_order = tuple(bought + kind for kind in ("owed", "in_transit[", "unseen[", "late["))
            supply_line[:] = [name.startswith(on_order) for name in names]
            for name, product in companies[company].products.items():
                if product.expected_demand:
                    raise InputError(f"Sterman's rule makes its own forecast, but {name!r} has an expected_demand.")
                if name in seasonal:
                    raise InputError(f"Sterman's rule makes its own forecast, but {name!r} has a season.")
                made, f = f"{company}.{name}.", product.recipe.get(material, 0.0)
                incoming[names.index(made + "window[0]")] = net_stock[names.index(made + "stock")] = f
                net_stock[names.index(made + "backlog")] = -f

    def __call__(self, observation: np.ndarray, period: int) -> np.ndarray:
        if np.shape(observation) != self._weights.shape[-1:]:
            raise InputError(f"The observation has the shape {np.shape(observation)}, not {self._weights.shape[-1:]}.")
        rule, (incoming, net_stock, supply_line) = self._rule, self._weights @ np.asarray(observation, np.float64)
        if period != self._period:  # an earlier one begins a new episode
            self._last_forecast = self._forecast if period > self._period else self._opening
        self._period, self._forecast = period, rule.theta * incoming + (1 - rule.theta) * self._last_forecast
        wanted = self._forecast + rule.alpha * (self._level - net_stock - rule.beta * supply_line)
        orders = self._opening if period <= rule.steady else np.floor(wanted + 0.5)
        return np.maximum(orders, 0).astype(np.float32)


_Stage = Stage  # its name in the pickles of release 0.2
