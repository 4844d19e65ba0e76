"""Lost sales, random lead times, and the fork."""

import pickle

import numpy as np
import pytest

from scm_env import InputError
from support import PAPER, make, play, series, shop

CHANCES = "company.shop.materials.part.lead_time_chances"


def test_lost_demand_is_charged_once_and_never_shipped():
    env = make(shop({"lost_sales": True}))
    assert play(env, 1.0, options={"demand": [14, 10, 10]})[1][0] == 10 * 6 - 4 * 2
    assert series(env, "shop", "good", "shipped").tolist() == [10, 10, 10]
    assert series(env, "shop", "good", "backlog").tolist() == [0, 0, 0]


def test_companies_orders_are_still_backlogged_when_sales_are_lost():
    env = make(PAPER.with_changes({"lost_sales": True}))
    play(env, 0.5)
    assert series(env, "A", "intermediate", "backlog").max() > 1
    assert not series(env, "B", "final", "backlog").any()


def test_a_certain_lead_time_equal_to_the_nominal_changes_nothing():
    certain = PAPER.with_changes({"company.A.materials.raw.lead_time_chances": [1.0, 0.0, 0.0]})
    assert play(make(certain), 1.3)[1].tolist() == play(make(), 1.3)[1].tolist()


def test_random_lead_times_leave_a_seeds_demand_as_it_was():
    plain, random = make(), make(PAPER.with_changes({"company.A.materials.raw.lead_time_chances": [0.5, 0.5]}))
    assert play(plain, 1.0)[1].tolist() != play(random, 1.0)[1].tolist()
    assert series(plain, "B", "final", "demand").tolist() == series(random, "B", "final", "demand").tolist()


def test_lead_times_follow_their_chances():
    env = make(shop({CHANCES: [0.2, 0.0, 0.5, 0.3], "periods": 16_000, "demand.good.mean": 0.0}), action="order")
    play(env, np.tile([1, 0, 0, 0], 4000))
    assert series(env, "shop", "part", "arrived").reshape(-1, 4).mean(axis=0) == pytest.approx(
        [0.2, 0, 0.5, 0.3], abs=4 * 0.5 / 4000**0.5
    )


def test_overdue_goods_are_counted_on_and_not_ordered_again():
    env = make(shop({CHANCES: [0.0, 1.0]}))
    play(env, 1.0)
    assert series(env, "shop", "part", "arrived").tolist() == [0, 10, 10, 10, 10, 10]
    assert series(env, "shop", "part", "proposed").tolist() == [10] * 6


def test_a_fork_plays_as_the_environment_does_and_leaves_it_alone():
    env = make(observation="full")
    env.reset(options={"demand": [12, 25, 7]})
    env.step(1.0)
    fork = env.fork()
    fork.copy().step(0.0, 99)
    for demand in (25, 7):
        (seen, earned), (observation, reward, *_) = fork.step(1.5, demand), env.step(1.5)
        assert (seen.tolist(), earned) == (observation.tolist(), reward)
    assert (fork.period, fork.past_demand.tolist()) == (3, [[12], [25], [7]])


def test_a_fork_holds_no_future_demand():
    forks = []
    for last in (10.0, 77.0):
        env = make(shop({"periods": 3, "demand.good": {"kind": "series", "values": [9.0, 11.0, last]}}))
        env.reset(seed=0)
        env.step(1.0)
        forks.append(pickle.dumps(env.fork()))
    assert forks[0] == forks[1]


def test_futures_have_the_mean_and_spread_of_the_forecast_window():
    env = make()
    env.reset(options={"demand": [50, 18, 22, 18, 22, 99]})
    for _ in range(5):
        env.step(1.0)
    futures = env.fork().futures(4000, 5, np.random.default_rng(0))
    assert (futures.mean(), futures.std()) == pytest.approx((20, (16 / 3) ** 0.5), abs=0.06)


def test_stock_is_valued_at_the_chains_own_cost():
    env = make(PAPER.with_changes({"company.A.materials.raw.initial": 6.0}))
    observation, _ = env.reset()
    # Raw costs 2, and A adds 1. Ten intermediates are on their way to B.
    assert env.fork().stock_value() == pytest.approx(2 * observation[3] + 3 * (observation[4] + 10))
    assert observation[3] + observation[4] == 6


def test_there_is_no_fork_before_reset():
    with pytest.raises(InputError, match="reset"):
        make().fork()
