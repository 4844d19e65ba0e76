"""A ceiling: the best gains that a search finds when it knows the whole episode in advance.

The search is simulated annealing in compiled code. A move changes one gain, and replays the episode from that period
only until the chain is back on its former path.
"""

import math
from functools import partial
from typing import NamedTuple

import gymnasium as gym
import numpy as np

from scm_agents.fitting.budget import Cost
from scm_agents.fitting.controlled import Controlled
from scm_agents.fitting.rules import SEQUENCE, Rule
from scm_agents.fitting.simulator import Simulator
from scm_agents.fitting.states import are_alike, copy_state, observed
from scm_env.internals import (
    LARGEST_GAIN,
    NONE,
    NOTHING,
    Episode,
    General,
    kernel,
    open_model,
    open_state,
    step,
    world_of,
)

_MOVES_A_GAIN, _FEWEST_MOVES = 250, 7500
_PERIODS_A_MOVE, _WORK = 10, 10_000_000  # for the budget of a chain that is costly to simulate
# For each level, the spread of a move, and the temperature as a share of the first level's mean loss.
_LEVELS = (
    (0.5, 0.0),
    *((0.5, heat) for heat in np.geomspace(0.3, 0.01, 15)),
    *((spread, 0.0) for spread in (0.3, 0.1, 0.03, 0.01)),
)


class _Path(NamedTuple):
    """Two versions of the episode: the accepted one, and a candidate."""

    gains: np.ndarray  # by version, period and entry of the action
    states: np.ndarray  # by version, before each period and after the last
    profits: np.ndarray  # by version and period


class _Moves(NamedTuple):
    slot: np.ndarray
    period: np.ndarray
    change: np.ndarray
    bearable: np.ndarray  # the largest loss at which it is accepted
    loss: np.ndarray  # as it turned out


def best_profit(env: gym.Env, episode: Episode) -> float:
    """It is a local search, so the true best in hindsight may be higher."""
    world = world_of(env).lasting(0 if episode.demand is None else len(episode.demand))
    batch, cost = world.batch([episode]), Cost.of(world.scenario, world.chain.forecasters.functions)
    chain, rng = world.chain.for_simulation(cost.node_limit), np.random.default_rng([episode.seed, 4])
    slots, periods = len(chain.layout.controlled), batch.draws.shape[1]
    path = _Path(np.ones((2, periods, slots)), np.zeros((2, periods + 1, chain.state_size)), np.zeros((2, periods)))
    path.states[0, 0], path.states[0, 1:] = batch.states[0], np.inf  # unlike any state that is played
    markov = np.array(list(observed(chain).values()), np.uintp)
    tolerance = 1e-9 * Controlled(world.scenario).mean_use.min()

    def make(moves: _Moves) -> np.ndarray:
        walk = partial(_walk, chain.array, batch.draws[0], markov, tolerance, path, moves)
        chain.drive(walk, lambda place: path.states[1, place % periods + 1])
        return moves.loss

    first = np.zeros(1, np.int64)
    make(_Moves(first, first, np.zeros(1), np.full(1, np.inf), np.zeros(1)))  # plays gains of 1
    count = max(_MOVES_A_GAIN * slots * periods, _FEWEST_MOVES)
    count = math.ceil(count * (1.0 if cost.is_low else cost.share(count * _PERIODS_A_MOVE, _WORK)) / len(_LEVELS))
    found, usual_loss = [(path.profits[0].sum(), path.gains[0].T.copy())], 0.0
    for spread, heat in _LEVELS:
        where = rng.integers(slots, size=count), rng.integers(periods, size=count)
        bearable = heat * usual_loss * rng.standard_exponential(count)  # the Metropolis rule
        losses = make(_Moves(*where, spread * rng.standard_normal(count), bearable, np.zeros(count)))
        usual_loss = usual_loss or losses.clip(0).sum() / max(1, np.count_nonzero(losses > 0))
        found.append((path.profits[0].sum(), path.gains[0].T.copy()))
    return Simulator(world.chain, batch).profit(Rule(SEQUENCE, max(found, key=lambda each: each[0])[1]))


@kernel
def _walk(
    model_array: np.ndarray,
    draws: np.ndarray,
    markov: np.ndarray,
    tolerance: float,
    path: _Path,
    moves: _Moves,
    general: General | None,
    place: int,
) -> int:
    """Make the moves from a place, which counts their periods. It is for `Chain.drive`."""
    model, periods = open_model(model_array), len(draws)
    first_move, t = divmod(place, periods)
    for i in range(first_move, len(moves.slot)):
        moved, first = moves.slot[i], moves.period[i]
        gain = min(max(path.gains[0, first, moved] + moves.change[i], 0.0), LARGEST_GAIN)
        path.gains[1, first, moved] = gain
        t = max(t, first)
        while t < periods:
            state = open_state(model, path.states[1, t + 1])
            if state.clock[0].awaits == NOTHING:
                copy_state(path.states[0 if t == first else 1, t], path.states[1, t + 1])
            if not step(model, state, path.gains[1, t], draws[t], general):
                return i * periods + t
            path.profits[1, t] = state.clock[0].profit
            moves.loss[i] += path.profits[0, t] - path.profits[1, t]
            t += 1
            if are_alike(markov, path.states[0, t], path.states[1, t], tolerance):
                break
        if moves.loss[i] <= moves.bearable[i]:
            path.gains[0, first, moved] = gain
            for changed in range(first, t):
                path.profits[0, changed] = path.profits[1, changed]
                copy_state(path.states[1, changed + 1], path.states[0, changed + 1])
        path.gains[1, first, moved] = path.gains[0, first, moved]
        t = 0
    return NONE
