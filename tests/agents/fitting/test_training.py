from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import lfilter

from scm_agents import Training
from scm_agents.fitting.resampling import Resampler
from scm_env import InputError, Scenario
from support import PAPER

NOISE = np.random.default_rng(0).normal(size=(2, 400))


def recorded(values, scenario=PAPER):
    return scenario.with_changes({f"demand.{next(iter(scenario.demand))}": {"kind": "series", "values": values}})


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


def test_resampled_paths_keep_the_level_the_persistence_and_the_products_joint_pattern():
    record = 50 + np.column_stack([lfilter([1], [1, -0.7], NOISE[0]), 2 * (0.8 * NOISE[0] + 0.6 * NOISE[1])])
    first, second = Resampler(record).path(np.random.default_rng(0), 0, 20_000).T
    assert (first.mean(), second.std()) == pytest.approx((50, 2), rel=0.06)
    assert (correlation(first[1:], first[:-1]), correlation(second[1:], second[:-1])) == pytest.approx(
        (0.7, 0), abs=0.08
    )
    assert correlation(first, second) == pytest.approx(0.8 * (1 - 0.7**2) ** 0.5, abs=0.08)


def test_resampled_paths_keep_a_weekly_pattern():
    days = np.tile([10.0, 11, 12, 12, 20, 30, 2], 57) + NOISE[0, :399]
    path = Resampler(days[:, np.newaxis]).path(np.random.default_rng(0), 70, 5000)[:, 0]
    assert correlation(path[7:], path[:-7]) > 0.8


def test_sporadic_whole_demand_stays_so():
    record = np.where(NOISE[0] > 0.8, 3.0, 0.0)[:, np.newaxis]
    assert set(Resampler(record).path(np.random.default_rng(0), 0, 500).ravel()) == {0, 3}


def test_training_on_a_record_counts_stock_and_gives_nothing_to_learn_by_heart():
    values = (13 + 3 * NOISE[0, :60]).round(6)
    training = Training(recorded(values), episodes=200)
    assert (training.counts_stock, Training().counts_stock) == (True, False)
    paths = np.array([episode.demand[:, 0] for episode in training.episodes]).round(6)
    successor = dict(pairwise(values))
    guessed = [successor.get(today) == tomorrow for path in paths for today, tomorrow in pairwise(path)]
    assert paths.shape == (200, training.periods)
    assert np.mean(guessed) == pytest.approx(1 / 60, abs=0.01)


def test_modelled_demand_beside_a_record_keeps_its_clock():
    scenario = Scenario.load("multi-product")
    rising = {f"demand.{list(scenario.demand)[1]}": {"kind": "trend", "level": 1.0, "slope": 1.0, "sigma": 0.0}}
    last = Training(recorded([5.0] * 100, scenario.with_changes(rising | {"periods": 3})), episodes=2).episodes[-1]
    assert (last.first_period, last.demand[0, 1], last.demand[-1, 1]) == (53, 53, 100)


def test_training_draws_from_a_demand_function_however_it_is_resized():
    training = Training(demand=lambda rng, periods: rng.uniform(40, 41, periods)).resized(episodes=3, seed=1)
    env = training.make_env()
    env.reset(seed=0), env.step(1.0)
    assert [int(episode.demand.mean()) for episode in training.episodes] == [40] * 3
    assert int(env.unwrapped.history()["demand"].dropna().iloc[0]) == 40
    with pytest.raises(InputError, match="30 periods, not 2"):
        _ = Training(demand=lambda rng, periods: [1, 2]).episodes
