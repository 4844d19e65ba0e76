import numpy as np
import pytest
from scipy.signal import lfilter

from scm_agents.fitting.drift import mean_and_spread
from scm_agents.fitting.resampling import Resampler

T = np.arange(260)
WAVE = np.cos(2 * np.pi * T / 52)
NOISE = np.random.default_rng(0).standard_normal(len(T))


@pytest.mark.parametrize("unit", [1e-6, 1.0, 1e9])
@pytest.mark.parametrize(
    ("mean", "cycle"),
    [
        (20 + 0 * T, None),
        (10 + T / 10, None),
        (20 + 8 * WAVE, 52),
        (20 + 8 * WAVE, None),
        ((10 + T / 5) * (2 + WAVE), 52),
    ],
    ids=["flat", "trend", "season", "season unnamed", "growing season"],
)
def test_the_mean_is_the_one_that_made_the_record(mean, cycle, unit):
    found, _ = mean_and_spread(unit * (mean + 2 * NOISE), cycle)
    assert np.sqrt(np.mean((found / unit - mean) ** 2)) < 0.6


def test_a_demand_that_only_wanders_keeps_a_flat_level():
    found, _ = mean_and_spread(30 + 2 * lfilter([1.0], [1.0, -0.8], NOISE))
    assert np.ptp(found) == pytest.approx(0, abs=1e-9)


def test_paths_follow_the_drift_with_a_spread_that_grows_as_the_records_does():
    mean = 10.0 + T
    resampler = Resampler((mean * (1 + 0.1 * NOISE))[:, np.newaxis], drift=True)
    paths = np.hstack([resampler.path(np.random.default_rng(seed), 60, 200) for seed in range(200)])
    assert paths.mean(axis=1) == pytest.approx(mean[60:], rel=0.1)
    assert paths.std(axis=1)[[0, -1]] == pytest.approx(0.1 * mean[[60, -1]], rel=0.25)


def test_periods_out_of_stock_and_items_that_never_sell_do_not_lower_the_paths():
    record = np.column_stack([np.where(T % 5, 20.0, np.nan), 0 * T, np.nan * T])
    assert Resampler(record, 52, drift=True).path(np.random.default_rng(0), 250, 10).tolist() == [[20, 0, 0]] * 10
