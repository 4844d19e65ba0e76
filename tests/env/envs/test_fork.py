import copy

import numpy as np
import pytest

from scm_env import InputError
from shops import RISKY, SALES, assortment, named, store
from support import PAPER, make, shop


def begun(scenario, steps=0, **arguments):
    env = make(scenario, **arguments)
    env.reset(seed=0)
    for _ in range(steps):
        env.step(np.ones(env.action_space.shape))
    return env


def futures_of(env, periods=4, count=1):
    return env.fork().futures(count, periods, np.random.default_rng(0))[:, :, 0]


def test_futures_follow_a_forecaster_whose_last_mean_holds():
    env = begun(shop(), 2, forecaster={"shop": lambda past, periods: ([25.0, 30.0], 0.0)})
    assert futures_of(env).tolist() == [[25, 30, 30, 30]]
    env = begun(shop(), 2, forecaster={"shop": lambda past, periods: ([25.0, 30.0], 3.0)})
    assert futures_of(env, count=4000).std(axis=0) == pytest.approx([3] * 4, rel=0.05)


def test_futures_follow_the_expected_demand():
    keys = {"expected_demand": [10, 10, 25, 40, 5], "sigma": 0}
    env = begun(shop({f"company.shop.products.good.{key}": value for key, value in keys.items()}), 2)
    assert futures_of(env).tolist() == [[25, 40, 5, 5]]


def test_customers_get_their_share_of_a_forecast_that_covers_companies_too():
    changes = {"demand.final.sigma": 0, "demand.intermediate": {"kind": "normal", "mean": 30, "sigma": 0}}
    env = begun(PAPER.with_changes(changes | {"opening": "given"}), forecaster={"A": lambda _, n: ([80.0] * n, 0.0)})
    assert env.fork().futures(1, 1, np.random.default_rng(0)).tolist() == [[[10, 60]]]  # 30 of 40


def test_futures_follow_the_season_that_was_learned_from_the_past():
    env = begun(assortment([[10, 20, 60] * 6], past=13, cycle=3), 1)
    assert futures_of(env)[0] == pytest.approx([60, 10, 20, 60], rel=1e-6)


def test_a_fork_reads_the_past_and_its_futures_skip_periods_out_of_stock():
    scenario = assortment([[8, 8, 8, 8, 0, 8, 50, 60]], past=6).with_changes({"demand.item0.out_of_stock": [5]})
    env = begun(scenario)
    assert futures_of(env).tolist() == [[8] * 4]
    env.step([1.0])
    fork = env.fork()
    fork.step([1.0], 7)
    assert fork.period == 2
    np.testing.assert_array_equal(fork.past_demand[:, 0], [8, 8, 8, 8, np.nan, 8, 50, 7])


def test_a_fork_knows_todays_outage_and_none_to_come():
    env = begun(store({"outage": {"start": 1.0, "end": 0.0}}), 2, action="order", observation="full")
    fork = env.fork()
    assert named(env, fork.observation())["shop.tea-supply.is_down"] == 1
    seen = [named(env, fork.step(7.0, 10.0)[0]) for _ in range(2)]
    assert [each["shop.tea-supply.in_transit[1]"] for each in seen] == [0, 7]
    assert [each["shop.tea-supply.is_down"] for each in seen] == [0, 0]


@pytest.mark.parametrize("demand", [12, 12.0, [12], [12.0], np.float32([12]), np.array([[12.0]]), np.float64(12)])
def test_a_step_takes_demand_in_any_form(demand):
    env = make()
    env.reset(options={"demand": [12.0]})
    fork = env.fork()
    assert fork.step(0.5, demand)[1] == env.step(0.5)[1]
    assert fork.past_demand.tolist() == [[12]]


@pytest.mark.parametrize("demand", [-1.0, np.nan, [1.0, 2.0], "3", np.array([np.inf]), [None]])
def test_a_bad_demand_leaves_the_fork_as_it_was(demand):
    fork = begun(PAPER).fork()
    with pytest.raises(InputError):
        fork.step(1.0, demand)
    assert fork.period == 0


def test_copies_go_their_own_ways():
    fork = begun(PAPER).fork()
    fork.step(1.0, 3.0)
    twins = fork.copy(), copy.deepcopy(fork)
    for demand, each in enumerate((fork, *twins)):
        each.step(1.0, demand)
    assert [each.past_demand[:, 0].tolist() for each in (fork, *twins)] == [[3, 0], [3, 1], [3, 2]]


@pytest.mark.parametrize(
    "arguments",
    [
        {"scenario": PAPER},
        {"scenario": "network", "action": "relative"},
        pytest.param({"scenario": PAPER, "solver": "highs"}, marks=pytest.mark.slow),
        pytest.param({"scenario": RISKY, "action": "order"}, marks=pytest.mark.slow),
    ],
    ids=["gains", "relative", "with pauses", "two sources"],
)
def test_simulate_gives_what_steps_give(arguments):
    env, rng = begun(steps=2, **arguments), np.random.default_rng(1)
    fork = env.fork()
    futures, actions = fork.futures(2, 3, rng), rng.uniform(0, 2, (2, 2, *env.action_space.shape))
    rewards, stock = fork.simulate(actions, futures)
    for i, j in np.ndindex(2, 2):
        twin = fork.copy()
        assert rewards[i, j].tolist() == [twin.step(actions[i, min(t, 1)], futures[j, t])[1] for t in range(3)]
        assert stock[i, j] == twin.stock_value()


def test_with_a_generator_each_future_has_its_own_events_which_all_sequences_share():
    fork = begun(store({"usable": [0.0, 1.0]}), action="order").fork()
    actions, futures = np.full((2, 1), 10.0), np.full((5, 4), 10.0)
    nominal, drawn = (fork.simulate(actions, futures, rng)[0].sum(axis=2) for rng in (None, np.random.default_rng(0)))
    assert len(np.unique(nominal)) == 1
    assert len(np.unique(drawn)) == 5
    assert (drawn[0] == drawn[1]).all()


@pytest.mark.parametrize(
    ("actions", "futures", "message"),
    [
        (np.ones(3), np.ones((2, 3)), "sequences, steps, entries"),
        (np.ones((1, 3)), np.ones((2, 3, 2)), "count, periods, demands"),
        (np.ones((1, 4)), np.ones((2, 3)), "4 steps"),
        (np.ones((1, 3)), -np.ones((2, 3)), "from 0"),
        ([[np.nan]], np.ones((2, 3)), "finite"),
        ([[1], [1, 2]], np.ones((2, 3)), "array of numbers"),
    ],
)
def test_simulate_refuses_what_it_cannot_play(actions, futures, message):
    with pytest.raises(InputError, match=message):
        begun(PAPER).fork().simulate(actions, futures)


def test_a_scenario_with_no_period_to_play_can_be_forked():
    fork = begun(assortment(SALES, past=1.0), observation="full").fork()
    assert fork.past_demand.tolist() == SALES.T.tolist()
    assert np.isfinite(fork.step(np.ones(3), np.full(3, 5.0))[0]).all()
