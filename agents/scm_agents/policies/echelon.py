"""The echelon base-stock rule, played in turn."""

from functools import partial
from typing import Any

import numpy as np

from scm_agents.fitting import budget
from scm_agents.fitting.search import climb
from scm_agents.fitting.states import copy_state
from scm_agents.fitting.training import Training
from scm_agents.policies.shipped import Shipped
from scm_agents.policy_search.sourcing import require_single_sources
from scm_agents.storage import FittedNumbers, Saved, file_of
from scm_env import InputError, Scenario
from scm_env.internals import (
    NONE,
    NOTHING,
    Batch,
    Chain,
    General,
    InTurn,
    Model,
    Number,
    State,
    Turn,
    Unclipped,
    amend,
    in_transit,
    inlined,
    kernel,
    open_model,
    open_state,
    play_until,
    products_of,
    stock_value,
    usage,
)

_RUNS = 100  # for each level


class EchelonBaseStock(Shipped):
    """`echelon-base-stock`: each company orders its echelon position up to a level, once it has seen today's demand.

    That position is all of the material that is on order, in stock or built into goods anywhere from the company down
    to the customers, less what they are owed. The companies act in turn, as a `Team` does. `fit` sets `levels`, one
    for each controlled material.
    """

    action, acts_in_turn = "order", True
    _saved_as, _file = "echelon-base-stock", file_of(S=Number)

    def __init__(self) -> None:
        self.levels: np.ndarray | None = None
        self._is_first = True

    def setup(self, scenario: Scenario) -> None:
        require_single_sources(scenario, "echelon-base-stock")
        super().setup(scenario)

    def fit(self, training: Training) -> None:
        self.setup(training.scenario)
        if self._is_fixed:
            return
        use, is_whole = self._controlled.mean_use[:, np.newaxis], self._controlled.is_whole[:, np.newaxis]
        world, (episodes, runs) = budget.world_for(training, "order"), budget.affordable(training, _RUNS * len(use))
        chain = world.chain.for_simulation(budget.cost_of(training).node_limit, reads_plans=False)
        batch = world.batch(episodes)
        start = np.maximum(_positions(chain, batch.states[0])[:, np.newaxis], 0) + use
        finest = np.where(is_whole, np.maximum(use // 128, 1), use / 64)
        self.levels = climb(partial(_worth, chain, batch, training.warm_up), [start], use, finest, runs)[:, 0]

    def fitted_numbers(self) -> FittedNumbers:
        return {} if self.levels is None else self._by_material(S=self._each(self.levels, (), "levels"))

    def _from_file(self, file: Saved[Any]) -> None:
        self.levels = file.column("S")

    def reset(self, seed: int) -> None:
        self._is_first = True

    def __call__(self, observation: np.ndarray) -> InTurn:
        """The action for `step`, which decides in each company's turn."""
        if self.levels is None:
            raise InputError("The agent has no levels yet. Fit it with scm_agents.make(agent, env).")
        is_first, self._is_first = self._is_first, False
        return InTurn(partial(_orders, self._each(self.levels, (), "levels")), is_first)


def _orders(levels: np.ndarray, turn: Turn) -> np.ndarray:
    if len(levels) != len(turn.chain.layout.controlled):
        raise InputError("The agent was set up for another scenario. Get it ready with scm_agents.make(agent, env).")
    return np.maximum(levels - _positions(turn.chain, turn.state), 0.0)[turn.slots].view(Unclipped)


def _positions(chain: Chain, state: np.ndarray) -> np.ndarray:
    """The echelon position of each controlled material."""
    positions = np.empty(len(chain.layout.controlled))
    _fill_positions(chain.array, state, np.empty(len(chain.layout.materials)), positions)
    return positions


def _worth(chain: Chain, batch: Batch, warm_up: int, levels: np.ndarray) -> float:
    """The episodes' profit after the warm-up, with their closing stock."""
    work, profits = np.zeros(chain.state_size), np.zeros(batch.draws.shape[:2])
    scratch = np.empty(len(chain.layout.materials)), np.empty(len(levels))
    chain.drive(partial(_roll, chain.array, *batch, levels[:, 0].copy(), work, *scratch, profits), lambda _: work)
    return float(profits[:, warm_up:].sum())


@inlined
def _count_stocks(model: Model, state: State, c: int, stocks: np.ndarray) -> None:
    """Write the echelon stock of company c's materials, from those of its buyers'.

    A buyer's stock belongs to the echelon of its own source's seller. To another seller, it is like a customer.
    """
    company = model.companies[c]
    for m in range(company.first_material, company.end_material):
        stocks[m] = state.materials[m].stock + state.materials[m].dock
    for p in products_of(model, company):
        product = model.products[p]
        goods = state.products[p].stock - state.products[p].owed_to_customers
        for b in range(product.first_buyer, product.end_buyer):
            s = model.buyers[b]
            source = model.sources[s]
            if s == model.materials[source.material].first_source:
                goods += in_transit(state, source) + stocks[source.material]
            else:
                goods -= state.sources[s].owed
        for m in range(company.first_material, company.end_material):
            stocks[m] += usage(model, company, product, m) * goods


@inlined
def _position(model: Model, state: State, s: int, stocks: np.ndarray) -> float:
    source = model.sources[s]
    position = stocks[source.material] + in_transit(state, source) + state.sources[s].owed
    for age in range(source.order_delay):
        position += state.pipelines[source.pipeline_start + source.pipeline_length + age]
    return position


@kernel
def _fill_positions(model_array: np.ndarray, state_array: np.ndarray, stocks: np.ndarray, out: np.ndarray) -> None:
    model = open_model(model_array)
    state = open_state(model, state_array)
    for c in range(len(model.companies)):
        _count_stocks(model, state, c, stocks)
    for slot in range(len(out)):
        out[slot] = _position(model, state, model.controlled[slot], stocks)


@kernel
def _roll(
    model_array: np.ndarray,
    starts: np.ndarray,
    draws: np.ndarray,
    levels: np.ndarray,
    work: np.ndarray,
    stocks: np.ndarray,
    orders: np.ndarray,
    profits: np.ndarray,
    general: General | None,
    place: int,
) -> int:
    """Play the episodes in turn from a place, which counts their periods. It is for `Chain.drive`.

    An episode's closing stock is added to its last profit.
    """
    model, periods = open_model(model_array), draws.shape[1]
    state, turns = open_state(model, work), len(model.companies)
    clock = state.clock[0]
    for at in range(place, len(draws) * periods):
        episode, t = divmod(at, periods)
        if t == 0 and clock.awaits == NOTHING:
            copy_state(starts[min(episode, len(starts) - 1)], work)
            _fill_positions(model_array, work, stocks, orders)
            for slot in range(len(orders)):
                orders[slot] = max(levels[slot] - orders[slot], 0.0)
            amend(model_array, work, 0, orders)
        for c in range(np.int64(clock.turn) % turns, turns):
            if not play_until(model, state, draws[episode, t], c + 1, general):
                return at
            _count_stocks(model, state, c, stocks)
            for slot in range(len(orders)):
                s = model.controlled[slot]
                if model.materials[model.sources[s].material].company == c:
                    orders[slot] = max(levels[slot] - _position(model, state, s, stocks), 0.0)
                    amend(model_array, work, slot, orders[slot : slot + 1])
        profits[episode, t] = clock.profit
        if t == periods - 1:
            profits[episode, t] += stock_value(model, state, clock.period - periods)
    return NONE
