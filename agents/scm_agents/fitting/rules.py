"""The decision rules that run inside compiled rollouts.

Each reads and answers in float32, as an agent does through the environment's spaces, so that a rollout
returns what the `step` loop returns.
"""

from typing import NamedTuple

import numpy as np

from scm_env import InputError
from scm_env.internals import (
    Chain,
    Model,
    State,
    allowed_near,
    inlined,
    inventory_position,
    kernel,
    open_model,
    open_state,
    order_limit,
    products_of,
    signed,
    usage,
)

SETS = 5
FUZZY, SEQUENCE, ORDER_UP_TO, MIN_MAX, ECHELON = range(5)


class Rule(NamedTuple):
    """A kind of rule, and a row of float64 parameters for each entry of the action.

    FUZZY: the five thresholds, then the table row by row.
    SEQUENCE: an action for each step, used as given. The last one holds from then on.
    ORDER_UP_TO: the reorder point s, the level S, and the cap on one order.
    MIN_MAX: those three, and then 1 if the position counts what is built into product stock, or else 0.
    ECHELON: the level. It is played in turn, and not by `decide`.
    """

    kind: int
    parameters: np.ndarray


@inlined
def decide(model: Model, state: State, kind: int, parameters: np.ndarray, slot: int, step: int) -> float:
    if kind == SEQUENCE:
        return parameters[slot, min(step, parameters.shape[1] - 1)]
    if kind == FUZZY:
        now = state.materials[model.sources[model.controlled[slot]].material]
        return _single(_fuzzy_gain(parameters[slot], now.x, now.previous_x))
    order, s = _up_to(parameters, slot, _position(model, state, kind, parameters, slot)), signed(model.controlled[slot])
    if model.is_general and model.sources[s].has_limit and model.sources[s].is_held:
        order = _single(accepted(model, state, s, order))
    return order


@inlined
def _up_to(parameters: np.ndarray, slot: int, position: float) -> float:
    reorder_point, level, cap = parameters[slot, 0], parameters[slot, 1], parameters[slot, 2]
    return _single(max(min(level - position, cap), 0.0)) if position <= reorder_point else 0.0


@inlined
def _position(model: Model, state: State, kind: int, parameters: np.ndarray, slot: int) -> float:
    """The inventory position, with what the material's earlier sources accept of today's orders."""
    s = signed(model.controlled[slot])
    m = model.sources[s].material
    material, position = model.materials[m], inventory_position(model, state, m)
    if kind == MIN_MAX and not parameters[slot, 3]:
        company = model.companies[material.company]
        for p in products_of(model, company):
            position -= usage(model, company, model.products[p], m) * state.products[p].stock
    if model.is_general:
        for earlier in range(signed(material.first_source), s):
            position += accepted(model, state, earlier, _up_to(parameters, slot - s + earlier, position))
    return position


@inlined
def accepted(model: Model, state: State, s: int, quantity: float) -> float:
    """What source s will take of an order, as far as that is known today."""
    source = model.sources[s]
    if source.has_terms:
        quantity = allowed_near(source, quantity)
    if source.has_limit:  # an order that is not held is placed in the next period
        stage = signed(source.wait) if source.is_held else signed(source.wait) + 1
        quantity = min(quantity, order_limit(model, state, s, stage))
    return quantity


@inlined
def _fuzzy_gain(parameters: np.ndarray, x: float, previous_x: float) -> float:
    """Only two neighbouring sets hold each input, so the weighted mean is a bilinear interpolation."""
    column, right = _between(parameters, _single(x))
    row, below = _between(parameters, _single(previous_x))
    corner = SETS + row * SETS + column
    upper = (1 - right) * parameters[corner] + right * parameters[corner + 1]
    lower = (1 - right) * parameters[corner + SETS] + right * parameters[corner + SETS + 1]
    return (1 - below) * upper + below * lower


@inlined
def _between(thresholds: np.ndarray, x: float) -> tuple[int, float]:
    """The lower of the two sets that hold x, and x's membership of the higher."""
    lower = 0
    for i in range(1, SETS - 1):
        lower += x > thresholds[i]
    membership = (x - thresholds[lower]) / (thresholds[lower + 1] - thresholds[lower])
    return lower, min(max(membership, 0.0), 1.0)


@inlined
def _single(value: float) -> float:
    return np.float64(np.float32(value))


@kernel
def _decide_all(
    model_array: np.ndarray, states: np.ndarray, kind: int, parameters: np.ndarray, step: int, out: np.ndarray
) -> None:
    model = open_model(model_array)
    for i in range(len(states)):
        state = open_state(model, states[i])
        for slot in range(len(model.controlled)):
            out[i, slot] = decide(model, state, kind, parameters, slot, step)


@kernel
def _positions(
    model_array: np.ndarray, state_array: np.ndarray, kind: int, parameters: np.ndarray, out: np.ndarray
) -> None:
    model = open_model(model_array)
    state = open_state(model, state_array)
    for slot in range(len(out)):
        out[slot] = _position(model, state, kind, parameters, slot)


def positions_of(rule: Rule, chain: Chain, states: np.ndarray) -> np.ndarray:
    """The position that each entry of an order-up-to rule sees in the first of `states`."""
    check_fits(len(rule.parameters), chain)
    positions = np.empty(len(rule.parameters))
    _positions(chain.array, states[0], *rule, positions)
    return positions


def check_fits(entries: int, chain: Chain) -> None:
    """Compiled code would read past the parameters or actions of an agent that has another chain's entries."""
    if entries != len(chain.layout.controlled):
        raise InputError("The agent was set up for another scenario. Get it ready with scm_agents.make(agent, env).")


def actions_of(rule: Rule, chain: Chain, states: np.ndarray, step: int = 0) -> np.ndarray:
    """The rule's action in each row of `states`."""
    check_fits(len(rule.parameters), chain)
    actions = np.empty((len(states), len(chain.layout.controlled)))
    _decide_all(chain.array, states, rule.kind, rule.parameters, step, actions)
    return actions
