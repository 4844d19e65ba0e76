"""A whole period, and the kernels through which Python plays one."""

import numpy as np

from scm_env.compiled.arrays import NONE, Model, State, open_model, open_state
from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.turn import place_order, take_turn


@inlined
def act(model: Model, state: State, slot: int, value: float) -> None:
    """Take one entry of the action. It applies to the next order placed for its material."""
    held = state.materials[model.controlled[slot]]
    if model.header[0].acts_by_quantity:
        held.next_gain, held.next_quantity = 0.0, value
    else:
        held.next_gain = value


@inlined
def begin_period(model: Model, state: State) -> None:
    """Place the held outside orders, which count as sent in the period that ends, and open new books."""
    for m in range(len(model.materials)):
        if model.materials[m].seller == NONE:
            place_order(state.materials[m])
            state.pipelines[model.materials[m].pipeline_start] = state.materials[m].ordered
    for c in range(len(state.ledgers)):
        ledger = state.ledgers[c]
        ledger.revenue = ledger.purchase_cost = ledger.production_cost = 0.0
        ledger.shortage_cost = ledger.holding_cost = ledger.safety_penalty = 0.0
    state.clock[0].period += 1
    state.clock[0].turn = 0
    state.clock[0].profit = 0.0


@inlined
def play_until(model: Model, state: State, today: np.ndarray, end_turn: int) -> bool:
    """Play the turns before `end_turn`, in a new period if the last is over. False if one needs the solver."""
    if state.clock[0].turn == len(model.companies):
        begin_period(model, state)
    while state.clock[0].turn < end_turn:
        if not take_turn(model, state, today):
            return False
    return True


@kernel
def play(
    model_array: np.ndarray, states: np.ndarray, actions: np.ndarray, today: np.ndarray, end_turn: int, first: int
) -> int:
    """`play_until` for each chain from `first`. Returns the one that needs the solver, or NONE.

    The arrays have a row for each chain. `actions` may have no columns, which leaves the last action in force.
    """
    model = open_model(model_array)
    for i in range(first, len(states)):
        state = open_state(model, states[i])
        for slot in range(actions.shape[1]):
            act(model, state, slot, actions[i, slot])
        if not play_until(model, state, today[i], end_turn):
            return i
    return NONE


@kernel
def amend(model_array: np.ndarray, state_array: np.ndarray, first_slot: int, values: np.ndarray) -> None:
    """Apply a company's action to the orders of the turn that it has just played."""
    model = open_model(model_array)
    state = open_state(model, state_array)
    for i in range(len(values)):
        act(model, state, first_slot + i, values[i])
        m = model.controlled[first_slot + i]
        if model.materials[m].seller != NONE:
            place_order(state.materials[m])  # the seller's turn is still to come
