import numpy as np
import pytest

from scm_agents.fitting.search import anneal, climb, coordinate_search

ONE = np.ones((1, 1))


def test_annealing_leaves_a_local_optimum_that_climbing_cannot():
    heights = [5, 4, 3, 4, 5, 6, 7, 8, 9]

    def move(at, rng):
        return np.clip(at + rng.choice([-1, 1]), 0, 8)

    assert anneal(lambda at: heights[at[0]], np.array([0]), move, 2000, np.random.default_rng(0)) == [8]


def test_coordinate_search_closes_in_on_a_peak_within_its_bounds():
    found = coordinate_search(lambda x: -((x - [0.313, 5]) ** 2).sum(), np.ones(2), 0.0, 2.0, points=11, sweeps=7)
    assert found == pytest.approx([0.313, 2], abs=0.005)


def test_climbing_ends_on_the_nearest_multiple_and_not_below_zero():
    peak = np.array([[7.3, -2.0], [40.9, 3.1]])
    found = climb(lambda x: -((x - peak) ** 2).sum(), [np.ones((2, 2))], 8 * ONE, ONE / 2, runs=1000)
    assert found.tolist() == [[7.5, 0], [41, 3]]


def test_climbing_finds_a_higher_peak_from_a_lower_start():
    def score(x):
        return max(5 - abs(x.item() - 10), 6 - abs(x.item() - 53))

    assert climb(score, [at * ONE for at in (10, 30, 50)], ONE, ONE, runs=100).item() == 53


def test_climbing_stops_at_its_budget():
    tried = []
    found = climb(lambda x: tried.append(x) or x.item(), [ONE], ONE, ONE, runs=7)
    assert (len(tried), found.item()) == (7, 7)
