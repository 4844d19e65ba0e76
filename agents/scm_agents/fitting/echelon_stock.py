"""Echelon positions, and a period in which each company orders up to its levels in its turn."""

import numpy as np

from scm_env.internals import (
    NOTHING,
    Chain,
    General,
    Model,
    State,
    amend,
    in_transit,
    inlined,
    kernel,
    open_model,
    open_state,
    play_until,
    products_of,
    signed,
    usage,
)


def echelon_positions(chain: Chain, state: np.ndarray) -> np.ndarray:
    """That of each controlled material."""
    positions = np.empty(len(chain.layout.controlled))
    _fill_positions(chain.array, state, np.empty(len(chain.layout.materials)), positions)
    return positions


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


@inlined
def play_in_turn(
    model_array: np.ndarray,
    state_array: np.ndarray,
    today: np.ndarray,
    levels: np.ndarray,
    echelons: np.ndarray,
    is_first: bool,
    general: General | None,
) -> bool:
    """Play a period as `InTurn` does. False if a turn pauses.

    `echelons` is working space: a row for the materials' stocks, and one for their orders.
    """
    model = open_model(model_array)
    state, turns = open_state(model, state_array), len(model.companies)
    if is_first and state.clock[0].awaits == NOTHING:
        for c in range(turns):
            _order(model_array, state_array, c, levels, echelons)
    for c in range(signed(state.clock[0].turn) % turns, turns):
        if not play_until(model, state, today, c + 1, general):
            return False
        _order(model_array, state_array, c, levels, echelons)
    return True


@inlined
def _order(model_array: np.ndarray, state_array: np.ndarray, c: int, levels: np.ndarray, echelons: np.ndarray) -> None:
    model = open_model(model_array)
    state, stocks, orders = open_state(model, state_array), echelons[0], echelons[1]
    _count_stocks(model, state, c, stocks)
    for slot in range(len(model.controlled)):
        s = model.controlled[slot]
        if model.materials[model.sources[s].material].company == c:
            orders[slot] = max(levels[slot, 0] - _position(model, state, s, stocks), 0.0)
            amend(model_array, state_array, slot, orders[slot : slot + 1])
