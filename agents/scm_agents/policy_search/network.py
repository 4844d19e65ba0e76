"""The compiled policy: an order-up-to rule whose levels a small network sets."""

from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined, kernel, routine
from scm_env.engine.valuation import inventory_position
from scm_env.records import Model, State, open_model, open_state

UNITS_AT_ONCE = 4  # hidden units are summed together, which keeps the processor busy
FARTHEST = 6.0  # spreads from its centre at which an input is cut off, so that a strange state gives no wild order


class Network(NamedTuple):
    """Its *signals* are 1, then the inputs in spreads from their centres, then the hidden units."""

    centre: np.ndarray  # of each input
    spread: np.ndarray
    hidden: np.ndarray  # a column for each rectified unit, and a row for each signal before the first unit
    output: np.ndarray  # a row for each material, and a column for each signal: the level to order up to
    least: np.ndarray  # for each material. A smaller order is not placed
    unit: np.ndarray  # for each material. An order is a whole number of these, unless that is 0
    cap: np.ndarray  # for each material, the largest order. It may be inf


@routine
def sense(network: Network, inputs: np.ndarray, state_array: np.ndarray, signals: np.ndarray) -> None:
    """Fill in the signals. `inputs` are positions in the state array."""
    hidden = network.hidden
    first_unit, units = hidden.shape
    signals[0] = 1.0
    for i in range(len(inputs)):
        distance = (state_array[inputs[i]] - network.centre[i]) / network.spread[i]
        signals[1 + i] = min(max(distance, -FARTHEST), FARTHEST)
    for unit in range(0, units, UNITS_AT_ONCE):
        a = b = c = d = 0.0
        weights = hidden[:, unit:]
        for i in range(first_unit):
            a += weights[i, 0] * signals[i]
            b += weights[i, 1] * signals[i]
            c += weights[i, 2] * signals[i]
            d += weights[i, 3] * signals[i]
        for k, total in enumerate((a, b, c, d)):
            signals[first_unit + unit + k] = max(total, 0.0)


@inlined
def order(model: Model, state: State, network: Network, signals: np.ndarray, slot: int, nudge: float) -> float:
    """What the material's inventory position lacks of its level, when `nudge` is added to that."""
    source, unit = model.sources[model.controlled[slot]], network.unit[slot]
    quantity = nudge - inventory_position(model, state, source.material)
    for i in range(len(signals)):
        quantity += network.output[slot, i] * signals[i]
    quantity = min(quantity, network.cap[slot])
    if unit:
        quantity = np.rint(quantity / unit) * unit
    return 0.0 if quantity < network.least[slot] else min(quantity, source.largest_action)


@kernel
def decide(
    model_array: np.ndarray,
    state_array: np.ndarray,
    network: Network,
    inputs: np.ndarray,
    signals: np.ndarray,
    orders: np.ndarray,
) -> None:
    model = open_model(model_array)
    state = open_state(model, state_array)
    sense(network, inputs, state_array, signals)
    for slot in range(len(orders)):
        orders[slot] = order(model, state, network, signals, slot, 0.0)
