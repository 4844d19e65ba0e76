import numpy as np
import pytest

from interval_coverage import coverage as on_records
from scm_agents import Fuzzy, rollout
from scm_bench.analysis.intervals import estimate, mean_of_worst, paired, share

TRIALS = 1000
MARGIN = 3 * (0.95 * 0.05 / TRIALS) ** 0.5  # three standard errors of a measured coverage


def coverage(estimates, truth):
    return np.mean([each["ci95"][0] <= truth <= each["ci95"][1] for each in estimates])


def test_an_interval_is_students():
    assert estimate([1, 2, 3, 4, 5]) == {"mean": 3, "ci95": pytest.approx([3 - 1.9632, 3 + 1.9632], abs=1e-4)}


@pytest.mark.slow
def test_intervals_on_the_real_environment_cover_95_percent():
    fuzzy, plain = (rollout(p, episodes=100 * TRIALS).sum(axis=1).reshape(TRIALS, 100) for p in (Fuzzy(), 1.0))
    assert coverage(map(estimate, plain), plain.mean()) == pytest.approx(0.95, abs=MARGIN)
    assert coverage(map(paired, fuzzy, plain), (fuzzy - plain).mean()) == pytest.approx(0.95, abs=MARGIN)


@pytest.mark.parametrize("runs", [3, 10])
def test_an_interval_over_several_runs_covers_the_luck_of_training_where_one_over_episodes_does_not(runs):
    rng = np.random.default_rng(0)
    skill, weather, noise = (rng.normal(size=(TRIALS, *shape)) for shape in ((runs, 1), (1, 50), (runs, 50)))
    profits = skill + 2 * weather + noise
    assert coverage(map(estimate, profits), 0) == pytest.approx(0.95, abs=MARGIN)
    assert coverage(map(paired, profits, 2 * weather), 0) == pytest.approx(0.95, abs=MARGIN)
    assert coverage(map(estimate, profits.mean(axis=1)), 0) < 0.92


def test_the_chance_of_being_better_counts_pairs_of_runs():
    found = paired([[1, 1], [3, 3], [5, 5]], [[2, 2], [3, 3]])
    assert (found["mean"], found["chance_better"]) == (0.5, 3.5 / 6)


def test_resampled_episodes_give_the_interval_of_one_episode_and_leave_the_mean_to_the_record():
    found = estimate([5, 1, 2, 3, 4], resampled=True)
    assert found == {"mean": 5, "ci95": pytest.approx([3 - 2.7764 * 2.5**0.5, 3 + 2.7764 * 2.5**0.5], abs=1e-3)}
    assert estimate([100, *[0] * 19], resampled=True)["ci95"][1] == 100


@pytest.mark.slow
@pytest.mark.parametrize("name", ["autocorrelated", "seasonal"])
def test_intervals_on_recorded_demand_cover_without_being_useless(name):
    given, covered, width = on_records(name, 96, trials=60)
    assert (given, min(covered.values()) >= 0.92, width < 3) == (1, True, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["seasonal", "trend"])
def test_intervals_after_a_past_keep_the_season_and_the_drift(name):
    given, covered, width = on_records(name, 156, trials=40, past=True)
    assert (given, min(covered.values()) >= 0.9, width < 3) == (1, True, True)


def test_too_little_data_gives_no_interval():
    assert estimate([4.0]) == {"mean": 4, "ci95": None}
    assert estimate([np.nan]) == {"mean": None, "ci95": None}


def test_a_paired_difference_has_its_percentage_and_win_rate():
    found = paired([-9, -10, -8, -13], [-10] * 4)
    assert (found["mean"], found["win_rate"]) == (0, 0.5)
    assert paired([-9, -9], [-10, -10])["percent"] == 10


def test_a_share_has_wilsons_interval():
    assert share([True] * 10)["ci95"] == pytest.approx([10 / (10 + 1.96**2), 1], abs=1e-4)


def test_the_worst_five_percent_is_at_least_one_episode():
    assert (mean_of_worst(np.arange(100)[::-1]), mean_of_worst([7, 3, 5]), mean_of_worst(np.arange(60))) == (2, 3, 1)
