import numpy as np
import pytest
from scipy.signal import lfilter

from scm_agents import Fuzzy, rollout
from scm_bench.analysis.intervals import estimate, mean_of_worst, paired, share

TRIALS = 1000
MARGIN = 3 * (0.95 * 0.05 / TRIALS) ** 0.5  # three standard errors of a measured coverage


def coverage(estimates, truth):
    return np.mean([each["ci95"][0] <= truth <= each["ci95"][1] for each in estimates])


def test_an_interval_is_students():
    assert estimate([1, 2, 3, 4, 5]) == {"mean": 3, "ci95": pytest.approx([3 - 1.9632, 3 + 1.9632], abs=1e-4)}


def test_intervals_on_the_real_environment_cover_95_percent():
    fuzzy, plain = (rollout(p, episodes=100 * TRIALS).sum(axis=1).reshape(TRIALS, 100) for p in (Fuzzy(), 1.0))
    assert coverage(map(estimate, plain), plain.mean()) == pytest.approx(0.95, abs=MARGIN)
    assert coverage(map(paired, fuzzy, plain), (fuzzy - plain).mean()) == pytest.approx(0.95, abs=MARGIN)


def test_intervals_on_dependent_windows_cover_where_plain_ones_do_not():
    windows = lfilter([1], [1, -0.5], np.random.default_rng(0).normal(size=(TRIALS, 150)))[:, 50:]
    assert coverage((estimate(row, dependent=True) for row in windows), 0) == pytest.approx(0.95, abs=MARGIN)
    assert coverage(map(estimate, windows), 0) < 0.8


def test_too_little_data_gives_no_interval():
    assert estimate([4.0]) == {"mean": 4, "ci95": None}
    assert estimate(range(9), dependent=True) == {"mean": 4, "ci95": None}
    assert estimate([np.nan]) == {"mean": None, "ci95": None}


def test_a_paired_difference_has_its_percentage_and_win_rate():
    found = paired([-9, -10, -8, -13], [-10] * 4)
    assert (found["mean"], found["win_rate"]) == (0, 0.5)
    assert paired([-9, -9], [-10, -10])["percent"] == 10


def test_a_share_has_wilsons_interval():
    assert share([True] * 10)["ci95"] == pytest.approx([10 / (10 + 1.96**2), 1], abs=1e-4)


def test_the_worst_five_percent_is_at_least_one_episode():
    assert (mean_of_worst(np.arange(100)[::-1]), mean_of_worst([7, 3, 5]), mean_of_worst(np.arange(60))) == (2, 3, 1)
