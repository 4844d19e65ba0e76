"""Stock that is kept by age: that of a product or a material with a shelf life."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.records import Model, State, in_period


@inlined
def grow_older(state: State, item: np.record) -> None:
    """At the start of a turn, every unit is a period nearer to its last."""
    for left in range(item.shelf_life):
        state.ages[item.ages_start + left] = state.ages[item.ages_start + left + 1]
    state.ages[item.ages_start + item.shelf_life] = 0.0


@inlined
def put_in(state: State, item: np.record, amount: float) -> None:
    state.ages[item.ages_start + item.shelf_life - 1] += amount


@inlined
def take_out(state: State, item: np.record, amount: float) -> None:
    """Take units in the item's order of issue."""
    for step in range(item.shelf_life):
        place = item.ages_start + (item.shelf_life - 1 - step if item.issues_newest else step)
        taken = min(amount, state.ages[place])
        state.ages[place] -= taken
        amount -= taken


@inlined
def expire(model: Model, state: State, item: np.record, now: np.record, ledger: np.record) -> None:
    """At the end of a turn, the units in their last period leave the stock, and pay `waste_cost`."""
    now.expired = state.ages[item.ages_start]
    state.ages[item.ages_start] = 0.0
    stock = 0.0
    for left in range(1, item.shelf_life):
        stock += state.ages[item.ages_start + left]
    now.stock = min(stock, item.capacity)
    ledger.waste_cost += now.expired * in_period(model, item.waste_cost, state.clock[0].period)
