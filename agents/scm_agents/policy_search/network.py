"""The compiled policy: an order-up-to rule whose levels a small network sets."""

from typing import NamedTuple

import numpy as np

from scm_agents.fitting.rules import accepted, check_fits
from scm_agents.policy_search.sourcing import index_of
from scm_env.internals import NONE, Chain, Model, State, inlined, kernel, open_model, open_state, routine, signed

UNITS_AT_ONCE = 4  # hidden units are summed together, which keeps the processor busy
FARTHEST = 6.0  # spreads from its centre at which an input is cut off, so that a strange state gives no wild order


class Network(NamedTuple):
    """Its *signals* are 1, then the inputs in spreads from their centres, then the hidden units."""

    centre: np.ndarray  # of each input
    spread: np.ndarray
    hidden: np.ndarray  # a column for each rectified unit, and a row for each signal before the first unit
    output: np.ndarray  # a row for each source, and a column for each signal: the level to order up to
    least: np.ndarray  # for each source. A smaller order is not placed
    unit: np.ndarray  # for each source. An order is a whole number of these, unless that is 0
    cap: np.ndarray  # for each source, the largest order. It may be inf


def as_network(rule: np.ndarray) -> Network:
    """The network without inputs that plays a rule, which is a row of s, S and the cap for each source."""
    (reorder_point, level, cap), none = rule.T.copy(), np.empty(0)
    return Network(none, none, np.empty((1, 0)), level.reshape(-1, 1), level - reorder_point, 0 * level, cap)


def decide(chain: Chain, state: np.ndarray, network: Network, inputs: np.ndarray, sequence: np.ndarray) -> np.ndarray:
    """The network's action in one state."""
    sources, signals = network.output.shape
    check_fits(sources, chain)
    orders = np.empty(sources)
    _decide(chain.array, state, network, inputs, sequence, np.empty(signals), orders)
    return orders.astype(np.float32)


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
def fill_orders(
    model: Model,
    state: State,
    network: Network,
    sequence: np.ndarray,
    signals: np.ndarray,
    nudged: int,
    nudge: float,
    orders: np.ndarray,
) -> None:
    """Each source orders what its index and the quicker sources' orders lack of its level. One level is nudged."""
    material, quicker = NONE, 0.0
    for slot in sequence:
        s = model.controlled[slot]
        source = model.sources[s]
        if signed(source.material) != material:
            material, quicker = signed(source.material), 0.0
        quantity = (nudge if slot == nudged else 0.0) - index_of(model, state, s) - quicker
        for i in range(len(signals)):
            quantity += network.output[slot, i] * signals[i]
        quantity = min(quantity, network.cap[slot])
        if network.unit[slot]:
            quantity = np.rint(quantity / network.unit[slot]) * network.unit[slot]
        if quantity < network.least[slot]:
            quantity = 0.0
        taken = accepted(model, state, signed(s), quantity)
        orders[slot] = taken if source.has_limit and source.is_held else quantity  # tomorrow's limit is not known
        quicker += taken


@kernel
def _decide(
    model_array: np.ndarray,
    state_array: np.ndarray,
    network: Network,
    inputs: np.ndarray,
    sequence: np.ndarray,
    signals: np.ndarray,
    orders: np.ndarray,
) -> None:
    model = open_model(model_array)
    sense(network, inputs, state_array, signals)
    fill_orders(model, open_state(model, state_array), network, sequence, signals, NONE, 0.0, orders)
