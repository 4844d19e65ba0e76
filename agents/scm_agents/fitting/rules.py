"""The decision rules that run inside compiled rollouts.

Each reads and answers in float32, as an agent does through the environment's spaces, so that a rollout
returns what the `step` loop returns.
"""

from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.engine.chain import Chain
from scm_env.engine.valuation import inventory_position
from scm_env.errors import InputError
from scm_env.records import Model, State, open_model, open_state

SETS = 5
FUZZY, SEQUENCE, ORDER_UP_TO = range(3)


class Rule(NamedTuple):
    """A kind of rule, and a row of float64 parameters for each entry of the action.

    FUZZY: the five thresholds, then the table row by row.
    SEQUENCE: a gain for each step, used as given. The last one holds from then on.
    ORDER_UP_TO: the reorder point s, the level S, and the cap on one order.
    """

    kind: int
    parameters: np.ndarray


@inlined
def decide(model: Model, state: State, kind: int, parameters: np.ndarray, slot: int, step: int) -> float:
    source = model.sources[model.controlled[slot]]
    m = source.material
    if kind == SEQUENCE:
        return parameters[slot, min(step, parameters.shape[1] - 1)]
    if kind == FUZZY:
        action = _fuzzy_gain(parameters[slot], state.materials[m].x, state.materials[m].previous_x)
    else:
        reorder_point, level, cap = parameters[slot, 0], parameters[slot, 1], parameters[slot, 2]
        position = inventory_position(model, state, m)
        action = min(level - position, cap) if position <= reorder_point else 0.0
    return _single(min(max(action, 0.0), source.largest_action))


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


def check_fits(rule: Rule, chain: Chain) -> None:
    """Compiled code would read past the parameters of a rule for another chain."""
    if len(rule.parameters) != len(chain.layout.controlled):
        raise InputError("The agent was set up for another scenario. Get it ready with scm_agents.make(agent, env).")


def actions_of(rule: Rule, chain: Chain, states: np.ndarray, step: int = 0) -> np.ndarray:
    """The rule's action in each row of `states`."""
    check_fits(rule, chain)
    actions = np.empty((len(states), len(chain.layout.controlled)))
    _decide_all(chain.array, states, rule.kind, rule.parameters, step, actions)
    return actions
