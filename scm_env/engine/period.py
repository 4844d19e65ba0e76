"""A whole period, and the kernels through which Python plays one."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.turn import place_order, take_turn
from scm_env.planning.planners import General
from scm_env.records import NONE, Model, State, as_plain, open_model, open_state, signed


@inlined
def act(model: Model, state: State, slot: int, value: float) -> None:
    """Take one entry of the action. It applies to the next order placed with its source."""
    now = state.sources[model.controlled[slot]]
    if model.header[0].acts_by_quantity:
        now.next_gain = 0.0
        now.next_quantity = value
    else:
        now.next_gain = value


@inlined
def begin_period(model: Model, state: State) -> None:
    """Open new books, and place the held orders, which count as sent in the period that ends."""
    for c in range(len(state.ledgers)):
        ledger = state.ledgers[c]
        ledger.revenue = ledger.purchase_cost = ledger.production_cost = ledger.shortage_cost = 0.0
        ledger.holding_cost = ledger.safety_penalty = ledger.setup_cost = ledger.order_cost = 0.0
        ledger.waste_cost = ledger.gap = 0.0
    for s in range(len(model.sources)):
        source = model.sources[s]
        if source.is_held:
            place_order(model, state, s)
            if source.seller == NONE:
                state.pipelines[source.pipeline_start] += state.sources[s].ordered
            else:
                newest = source.pipeline_start + source.pipeline_length
                for age in range(signed(source.order_delay) - 1, 0, -1):
                    state.pipelines[newest + age] = state.pipelines[newest + age - 1]
                state.pipelines[newest] = state.sources[s].ordered
    state.clock[0].period += 1
    state.clock[0].turn = 0
    state.clock[0].profit = 0.0


@inlined
def play_until(model: Model, state: State, today: np.ndarray, end_turn: int, general: General | None) -> bool:
    """Play the turns before `end_turn`, in a new period if the last is over. False if one pauses."""
    model = as_plain(model, general is None)
    if state.clock[0].turn == len(model.companies):
        begin_period(model, state)
    while state.clock[0].turn < end_turn:
        if not take_turn(model, state, today, general):
            return False
    return True


@inlined
def step(model: Model, state: State, action: np.ndarray, today: np.ndarray, general: General | None) -> bool:
    """Take an action, and play a whole period. False if a turn pauses: then call it again with the same action.

    An empty action leaves the last one in force.
    """
    for slot in range(len(action)):
        act(model, state, slot, action[slot])
    return play_until(model, state, today, len(model.companies), general)


@kernel
def play(
    model_array: np.ndarray,
    states: np.ndarray,
    actions: np.ndarray,
    today: np.ndarray,
    end_turn: int,
    general: General | None,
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
        if not play_until(model, state, today[i], end_turn, general):
            return i
    return NONE


@kernel
def amend(model_array: np.ndarray, state_array: np.ndarray, first_slot: int, values: np.ndarray) -> float:
    """Apply a company's action to the orders of the turn that it has just played. Returns the change in its profit."""
    model = open_model(model_array)
    state = open_state(model, state_array)
    change = 0.0
    for i in range(len(values)):
        act(model, state, first_slot + i, values[i])
        s = model.controlled[first_slot + i]
        source = model.sources[s]
        if source.is_held:
            continue
        ledger = state.ledgers[source.ledger]  # the seller's turn is still to come, so the order can be placed anew
        before = ledger.order_cost
        if state.sources[s].ordered:
            ledger.order_cost -= source.order_cost
        place_order(model, state, s)
        saved = before - ledger.order_cost
        ledger.profit += saved
        total = model.companies[model.materials[source.material].company].total
        if total != NONE:
            state.ledgers[total].order_cost -= saved
            state.ledgers[total].profit += saved
        change += saved
    state.clock[0].profit += change
    return change
