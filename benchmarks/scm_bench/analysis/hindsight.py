"""A ceiling: the best gains that a search finds when it knows the whole episode in advance."""

import gymnasium as gym
import numpy as np

from scm_agents.fitting.rules import SEQUENCE, Rule
from scm_agents.fitting.search import anneal, coordinate_search
from scm_agents.fitting.simulator import Simulator
from scm_env.engine.episodes import Episode
from scm_env.engine.packing import LARGEST_GAIN
from scm_env.envs.single import world_of

_MOVES_A_GAIN = 200
_MOVES_WITH_SOLVER = 30


def best_profit(env: gym.Env, episode: Episode) -> float:
    """It is a local search, so the true best in hindsight may be higher."""
    world = world_of(env)
    batch = world.batch([episode])
    simulator, rng = Simulator(world.chain, batch), np.random.default_rng([episode.seed, 4])

    def score(gains: np.ndarray) -> float:
        return simulator.profit(Rule(SEQUENCE, gains))

    gains = np.ones((len(world.chain.layout.controlled), batch.draws.shape[1]))
    if simulator.chain.solver_companies:
        return score(anneal(score, gains, _move, _MOVES_WITH_SOLVER, rng))
    gains = anneal(score, gains, _move, _MOVES_A_GAIN * gains.size, rng)
    return score(coordinate_search(score, gains, 0.0, LARGEST_GAIN, points=11, sweeps=4))


def _move(gains: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    moved, entry = gains.copy(), int(rng.random() * gains.size)
    moved.flat[entry] = min(max(moved.flat[entry] + 0.5 * rng.standard_normal(), 0.0), LARGEST_GAIN)
    return moved
