"""The agent's first action, and what follows from it if demand is as forecast."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from scm_agents import hooks
from scm_bench.design.conditions import Conditions
from scm_bench.design.entrants import Entry, is_shipped
from scm_bench.execution.playing import env_for
from scm_bench.ordering.position import Position
from scm_env import InputError, Scenario
from scm_env.internals import NO_ACTION, Chain, engine_of, flows, seasons, turn_order, world_of


class Decision(NamedTuple):
    """The arrays are in the chain's order. Those by period begin with period 1."""

    chain: Chain
    opening: np.ndarray  # the state
    demand: dict[str, np.ndarray]  # the customers' forecast demand for each product, by period
    reasons: dict[str, np.ndarray]  # the agent's own, for each entry of its action
    ordered: np.ndarray  # from each source
    made: np.ndarray  # a row for each period that a plant plans, and a column for each product


def decide(
    entry: Entry, conditions: Conditions, position: Position, progress: Callable[[int, int], None] | None
) -> Decision:
    policy = copy.deepcopy(entry.policy) if is_shipped(entry.policy) else entry.policy
    env, scenario = env_for(policy, conditions), conditions.scenario
    world = world_of(env)
    world.close = position.close
    chain, opening = world.chain, world.opening()
    demand = _forecast(scenario, chain, opening[0])
    table = np.column_stack(list(demand.values()))

    hooks.prepare(policy, conditions.training(progress=progress), entry.is_fitted)
    seen = hooks.wrapped(policy, env)
    observation, _ = seen.reset(seed=0, options={"demand": table})
    action = hooks.Player(policy, seen)(observation)
    reasons = _reasons(policy, len(chain.layout.controlled))
    seen.step(action)
    _, [after] = engine_of(env.fork())

    periods = max((company.horizon - 1 for company in scenario.company if not company.only_stocks), default=0)
    ordered, made = _play_on_time(chain, opening.copy(), chain.state(after).sources, table[: max(periods, 1)])
    return Decision(chain, opening[0], demand, reasons, ordered, made[:periods])


def _forecast(scenario: Scenario, chain: Chain, opening: np.ndarray) -> dict[str, np.ndarray]:
    """The customers' part of what each maker's plan expects, for as far as any company plans."""
    companies, indices = turn_order(scenario.company), seasons(scenario)
    ahead = np.arange(max(company.horizon for company in companies))
    products = [(name, product) for company in companies for name, product in company.products.items()]
    whole = {}
    for (name, product), first in zip(products, chain.state(opening).products["forecast"], strict=True):
        if product.expected_demand:
            whole[name] = np.take(product.expected_demand, ahead, mode="clip")
        else:
            season = np.take(indices.get(name, 1.0), ahead, mode="wrap")
            whole[name] = first * season / season[0]
    demand: dict[str, np.ndarray] = {}
    for company in companies:  # its buyers came before it
        of_buyers, _ = flows(companies, demand) if demand else ({}, {})
        sold = (name for name in company.products if name in scenario.demand)
        demand |= {name: np.maximum(whole[name] - of_buyers.get(name, 0.0), 0.0) for name in sold}
    return {name: demand[name] for name in scenario.demand}


def _reasons(policy: Any, entries: int) -> dict[str, np.ndarray]:
    given = policy.reasons() if callable(getattr(policy, "reasons", None)) else {}
    if not isinstance(given, Mapping) or any(np.size(values) != entries for values in given.values()):
        raise InputError(f"The agent's reasons() must give a dict of arrays, each with {entries} entries.")
    return {str(name): np.ravel(values) for name, values in given.items()}


def _play_on_time(
    chain: Chain, states: np.ndarray, taken: np.ndarray, demand: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Play the action that the sources have `taken` again, with no mishaps of supply, and then the plans' own orders.

    Returns the first order placed with each source, and what is made in each period.
    """
    state, is_held = chain.state(states[0]), chain.model.sources["is_held"] != 0
    state.sources["next_gain"] = np.where(is_held, 0.0, taken["next_gain"])
    state.sources["next_quantity"] = np.where(is_held, taken["ordered"], taken["next_quantity"])
    ordered, made = [], []
    for row in demand:
        chain.play(states, NO_ACTION, np.concatenate([row, chain.arrivals.on_time])[np.newaxis])
        ordered.append(state.sources["ordered"].copy())
        made.append(state.products["made"].copy())
        state.sources["next_gain"], state.sources["next_quantity"] = 1.0, 0.0
    return ordered[0], np.array(made)
