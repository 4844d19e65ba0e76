"""Sharing a shipment among a product's buyers.

A buyer is a place in `Model.buyers`. The customers stand just before the product's first buyer.
"""

import numpy as np

from scm_env.compiled.jit import inlined, routine
from scm_env.planning.rules import BOUND_SLACK
from scm_env.records import PRIORITY, Model, State, in_period, signed


@inlined
def share_in_proportion(model: Model, state: State, product: np.record, now: np.record) -> float:
    """Give each buyer the same share of what it is owed. Returns what the customers get."""
    due = now.backlog + now.demand
    share = now.shipped / due if now.shipped < due else 1.0
    for b in range(product.first_buyer, product.end_buyer):
        _send(model, state, b, share * state.sources[model.buyers[b]].owed)
    sold = share * now.owed_to_customers
    now.owed_to_customers -= sold
    return sold


@routine
def ration(model: Model, state: State, product: np.record, now: np.record) -> float:
    """Share a short shipment by priority, or in balance. Returns what the customers get."""
    owed_before = now.owed_to_customers
    if product.allocation == PRIORITY:
        left = now.shipped
        for b in _buyers(product):
            left -= _serve(model, state, product, now, b, left)
    else:
        _balance(model, state, product, now, in_period(model, product.lot_size, state.clock[0].period))
    return owed_before - now.owed_to_customers


@inlined
def _balance(model: Model, state: State, product: np.record, now: np.record, lot: float) -> None:
    """Give a lot at a time to the buyer that is owed most. All but each buyer's last few are given at once."""
    left, level = now.shipped, _water_level(model, state, product, now)
    for b in _buyers(product):
        lots = np.floor((_debt(model, state, product, now, b) - level) / lot) - 1
        if lots > 0:
            left -= _serve(model, state, product, now, b, lots * lot)
    for _ in range(4 * len(_buyers(product))):
        largest = 0.0
        for b in _buyers(product):
            largest = max(largest, _debt(model, state, product, now, b))
        for b in _buyers(product):
            debt = _debt(model, state, product, now, b)
            if debt > 0 and debt >= largest - BOUND_SLACK * lot:
                left -= _serve(model, state, product, now, b, min(lot, left))
                break
        if left <= 0:
            return


@inlined
def _water_level(model: Model, state: State, product: np.record, now: np.record) -> float:
    """The level to which the shipment would bring down the largest debts, if goods could be divided at will."""
    level = 0.0
    for _ in _buyers(product):  # each pass drops a buyer that lies below the level, or finds the answer
        total, count = 0.0, 0
        for b in _buyers(product):
            debt = _debt(model, state, product, now, b)
            if debt >= level:
                total += debt
                count += 1
        level = max(level, (total - now.shipped) / max(count, 1))
    return level


@inlined
def _buyers(product: np.record) -> range:
    return range(signed(product.first_buyer) - 1, signed(product.end_buyer))


@inlined
def _debt(model: Model, state: State, product: np.record, now: np.record, b: int) -> float:
    return now.owed_to_customers if b < product.first_buyer else state.sources[model.buyers[b]].owed


@inlined
def _serve(model: Model, state: State, product: np.record, now: np.record, b: int, most: float) -> float:
    """Give a buyer what it is owed, up to `most`. Returns the amount."""
    amount = max(min(most, _debt(model, state, product, now, b)), 0.0)
    if b < product.first_buyer:
        now.owed_to_customers -= amount
    else:
        _send(model, state, b, amount)
    return amount


@inlined
def _send(model: Model, state: State, b: int, amount: float) -> None:
    state.pipelines[model.sources[model.buyers[b]].pipeline_start] += amount
    state.sources[model.buyers[b]].owed -= amount
