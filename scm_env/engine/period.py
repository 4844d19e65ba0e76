"""A whole period, and the kernels through which Python plays one."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.turn import place_order, take_turn
from scm_env.planning.planners import Workspace
from scm_env.records import NONE, Model, State, open_model, open_state


@inlined
def act(model: Model, state: State, slot: int, value: float) -> None:
    """Take one entry of the action. It applies to the next order placed for its material."""
    now = state.materials[model.controlled[slot]]
    if model.header[0].acts_by_quantity:
        now.next_gain, now.next_quantity = 0.0, value
    else:
        now.next_gain = value


@inlined
def begin_period(model: Model, state: State) -> None:
    """Open new books, and place the held orders, which count as sent in the period that ends."""
    for c in range(len(state.ledgers)):
        ledger = state.ledgers[c]
        ledger.revenue = ledger.purchase_cost = ledger.production_cost = ledger.shortage_cost = 0.0
        ledger.holding_cost = ledger.safety_penalty = ledger.setup_cost = ledger.order_cost = ledger.gap = 0.0
    for m in range(len(model.materials)):
        material, now = model.materials[m], state.materials[m]
        if material.is_held:
            place_order(material, now, state.ledgers[material.company])
            if material.seller == NONE:
                state.pipelines[material.pipeline_start] += now.ordered
            else:
                newest = material.pipeline_start + material.pipeline_length
                for age in range(np.int64(material.order_delay) - 1, 0, -1):
                    state.pipelines[newest + age] = state.pipelines[newest + age - 1]
                state.pipelines[newest] = now.ordered
    state.clock[0].period += 1
    state.clock[0].turn = 0
    state.clock[0].profit = 0.0


@inlined
def play_until(model: Model, state: State, today: np.ndarray, end_turn: int, workspace: Workspace) -> bool:
    """Play the turns before `end_turn`, in a new period if the last is over. False if one pauses."""
    model = Model(*model[:-1], workspace is not None)
    if state.clock[0].turn == len(model.companies):
        begin_period(model, state)
    while state.clock[0].turn < end_turn:
        if not take_turn(model, state, today, workspace):
            return False
    return True


@kernel
def play(
    model_array: np.ndarray,
    states: np.ndarray,
    actions: np.ndarray,
    today: np.ndarray,
    end_turn: int,
    workspace: Workspace,
    first: int,
) -> int:
    """`play_until` for each chain from `first`. Returns the one that has paused, or NONE.

    The arrays have a row for each chain. `actions` may have no columns, which leaves the last action in force.
    """
    model = open_model(model_array)
    for i in range(first, len(states)):
        state = open_state(model, states[i])
        for slot in range(actions.shape[1]):
            act(model, state, slot, actions[i, slot])
        if not play_until(model, state, today[i], end_turn, workspace):
            return i
    return NONE


@kernel
def amend(model_array: np.ndarray, state_array: np.ndarray, first_slot: int, values: np.ndarray) -> float:
    """Apply a company's action to the orders of the turn that it has just played. Returns the change in its profit."""
    model = open_model(model_array)
    state = open_state(model, state_array)
    ledger = state.ledgers[model.materials[model.controlled[first_slot]].company]
    change = ledger.order_cost
    for i in range(len(values)):
        act(model, state, first_slot + i, values[i])
        m = model.controlled[first_slot + i]
        material, now = model.materials[m], state.materials[m]
        if not material.is_held:  # the seller's turn is still to come
            ledger.order_cost -= material.order_cost if now.ordered else 0.0
            place_order(material, now, ledger)
    change -= ledger.order_cost
    ledger.profit += change
    state.clock[0].profit += change
    return change
