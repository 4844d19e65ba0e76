import numpy as np
import pytest
from scipy import stats

from scm_bench.guard.verdict import Rules, judge, reach_of_luck


def passes(before, now, rules, yardstick=1000.0):
    plain = np.full((1, np.shape(before)[1]), yardstick)
    sides = ({"s": {"no-control": plain, "mine": np.array(profits)}} for profits in (before, now))
    return judge(*sides, rules, has_failures=False).passed


@pytest.mark.parametrize("seed", range(5))
def test_the_reach_of_luck_is_that_of_scipys_paired_test(seed):
    before, now = np.random.default_rng(seed).normal(size=(2, 12))
    low = stats.ttest_rel(before, now, alternative="greater").confidence_interval(0.99).low
    assert (before - now).mean() - reach_of_luck((before - now)[np.newaxis], 0.01) == pytest.approx(low)


@pytest.mark.parametrize(("runs", "luck_of_training"), [(1, 0), (4, 50)])
def test_an_unchanged_policy_on_other_draws_seldom_fails_and_a_worse_one_does(monkeypatch, runs, luck_of_training):
    monkeypatch.setattr("scm_bench.report.tables.text_table", lambda *_, **__: "")  # it takes most of the time
    rng = np.random.default_rng(0)

    def profits(mean):
        return rng.normal(mean, 300, (runs, 30)) + rng.normal(0, luck_of_training, (runs, 1))

    def failures(mean, paired, checks):
        return np.mean([not passes(profits(1100), profits(mean), Rules(0.01, paired=paired)) for _ in range(checks)])

    assert failures(1100, paired=False, checks=100) > 0.3
    assert failures(1100, paired=True, checks=400) < 0.025  # 1%, and three standard errors
    assert failures(750, paired=True, checks=50) > 0.8


@pytest.mark.parametrize(("now", "share", "passed"), [(1000, None, True), (1000, 0.5, False), (1004, 0.5, True)])
def test_an_agent_that_loses_its_gain_fails_only_the_check_on_the_gain(now, share, passed):
    assert passes([[1008.0]], [[now]], Rules(0.01, share)) is passed


def test_an_agent_below_no_control_may_fall_by_a_share_of_its_shortfall():
    assert [passes([[996.0]], [[now]], Rules(0.01, 0.5)) for now in (994, 993)] == [True, False]


def test_a_steady_fall_is_never_taken_for_luck():
    before = np.random.default_rng(0).normal(1000, 300, (1, 5))
    assert not passes(before, before - 50, Rules(0.01, paired=True))
