import numpy as np
import pytest

from scm_agents.policy_search.ascent import _gradients
from scm_agents.policy_search.network import Network, sense
from scm_agents.policy_search.trials import Rig
from scm_env.engine.episodes import Episode, World
from support import shop


def slopes_at(level, **arguments):
    world, none = World(shop({"periods": 4}), action="order", **arguments), np.empty(0)
    rule = Network(none, none, np.empty((1, 0)), np.array([[level]]), np.zeros(1), np.zeros(1), np.full(1, np.inf))
    nudges = np.array([[0.0, 1.0, 0.0, 1.0]])
    return Rig(world.chain, [], rule).try_out(world.batch([Episode(0)]), np.zeros((1, 4), int), nudges, periods=4)[1]


@pytest.mark.parametrize(
    "arguments",
    [{}, pytest.param({"solver": "highs"}, marks=pytest.mark.slow)],
    ids=["compiled", "pausing in every turn"],
)
def test_a_unit_more_saves_a_shortage_below_the_demand_and_costs_its_holding_above(arguments):
    # In the last period it is also a sale that is made or not, at a margin of 6.
    assert slopes_at(7.0, **arguments) == pytest.approx([2, 2 + 6])
    assert slopes_at(13.0, **arguments) == pytest.approx([-0.5, -0.5])  # it is held as the product, which costs less


def test_the_gradient_is_that_of_the_levels_by_finite_differences():
    rng = np.random.default_rng(0)
    network = Network(
        np.zeros(3),
        np.ones(3),
        rng.normal(size=(4, 8)),
        rng.normal(size=(2, 12)),
        *np.zeros((2, 2)),
        np.full(2, np.inf),
    )
    states, slots, slopes, signals = (
        rng.normal(size=(5, 3)),
        rng.integers(2, size=5),
        rng.normal(size=5),
        np.empty((5, 12)),
    )

    def profit():
        for state, row in zip(states, signals, strict=True):
            sense(network, np.arange(3), state, row)
        return slopes @ (network.output[slots] * signals).sum(axis=1)

    before = profit()
    for weights, gradient in zip(
        (network.hidden, network.output), _gradients(network, slots, slopes, signals), strict=True
    ):
        for index in np.ndindex(weights.shape):
            weights[index] += 1e-7
            assert (profit() - before) / 1e-7 == pytest.approx(gradient[index], abs=1e-5)
            weights[index] -= 1e-7
