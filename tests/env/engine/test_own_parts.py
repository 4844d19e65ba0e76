"""A user's own demand function and forecasters."""

import pickle

import gymnasium as gym
import numpy as np
import pytest

import scm_agents
import scm_env
from scm_env import InputError, Scenario
from support import PAPER, make, play, series, shop

SHORT = PAPER.with_changes({"periods": 4})


def gamma(rng, periods):
    return rng.gamma(4, 3, periods)


def moving_average(past, periods):
    return np.tile(past[-4:].mean(axis=0), (periods, 1)), past[-4:].std(axis=0, ddof=1)


def all_so_far(past, periods):
    return np.tile(past.mean(axis=0), (periods, 1)), 1.0


def test_a_demand_function_draws_each_episode_from_the_seeds_generator():
    env, rng = make(demand=gamma), np.random.default_rng(5)
    for seed in (5, None):
        play(env, 1.0, seed)
        assert series(env, "B", "final", "demand").tolist() == gamma(rng, 30).tolist()
    assert len(play(env, 1.0, options={"demand": [1.0, 2.0]})[1]) == 2


@pytest.mark.parametrize("result", [None, [1, -1], [[1, 2]], [np.nan]])
def test_a_demand_functions_bad_result_is_refused(result):
    with pytest.raises(InputError, match="demand function's result"):
        make(demand=lambda rng, periods: result).reset()


def test_demand_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="options"):
        make(demand=[1, 2, 3])
    with pytest.raises(InputError, match="replaces the scenario's demand"):
        make(demand=gamma, randomize={"demand.final.sigma": (1, 2)})


@pytest.mark.parametrize(
    "scenario",
    [
        SHORT,
        SHORT.with_changes({"company.B.forecast.include_today": True, "opening": "given"}),
        Scenario.load("multi-product", {"periods": 3}),
    ],
    ids=["paper", "with today", "two products"],
)
def test_a_moving_average_of_ones_own_plays_the_built_in_episode(scenario):
    own = make(scenario, forecaster={company.name: moving_average for company in scenario.company})
    assert play(own, 0.8)[1] == pytest.approx(play(make(scenario), 0.8)[1])


@pytest.mark.parametrize("include_today", [False, True])
def test_a_forecaster_sees_the_opening_level_and_then_only_the_past(include_today):
    def spy(past, periods):
        seen.append((past[:, 0].tolist(), periods))
        past[:] = -1  # which is its own copy
        return [10.0] * periods, 0.0

    seen, demand = [], list(range(21, 30))  # longer than the scenario
    env = make(shop({"company.shop.forecast.include_today": include_today}), forecaster={"shop": spy})
    play(env, 1.0, options={"demand": demand})
    assert seen == [([10, 10, *demand][: 1 + period + include_today], 2) for period in range(10)]


def test_each_stage_is_planned_on_its_own_mean():
    scenario = shop({"company.shop.materials.part.lead_time": 2})
    env = make(scenario, forecaster={"shop": lambda past, periods: ([12.0, 17.0], 0.0)})
    play(env, 1.0)
    known = make(scenario.with_changes({"periods": 1}), forecaster={"shop": lambda past, periods: ([10.0, 10.0], 0.0)})
    play(known, 1.0)
    assert series(env, "shop", "good", "forecast")[0] == 12
    # The stock is built up once, by the 2 + 7 more that the next two periods are expected to take.
    assert series(env, "shop", "part", "arrived")[1] == series(known, "shop", "part", "arrived")[0] + 9


def test_every_environment_and_copy_plays_the_same_episode_on_own_parts():
    parts, demand = (
        {"forecaster": {"A": all_so_far}, "demand": lambda rng, periods: gamma(rng, 6)},
        gamma(np.random.default_rng(0), 6),
    )
    single = make(SHORT, **parts)
    expected = play(single, 1.0)[1]

    envs = gym.make_vec("SupplyChain-v0", 1, scenario=SHORT, **parts)
    envs.reset(seed=0)
    assert [envs.step([[1.0]])[1][0] for _ in expected] == pytest.approx(expected)

    in_turn, at_once = scm_env.multi_agent(SHORT, **parts), scm_env.parallel_env(SHORT, **parts)
    for env, action in ((in_turn, 1.0), (at_once, {"A": 1.0})):
        env.reset(seed=0)
        for _ in expected:
            env.step(action)
        assert env.history().equals(single.history())

    single.reset(seed=0)
    single.step(1.0)
    fork = pickle.loads(pickle.dumps(single.fork()))
    rewards = [fork.step(1.0, today)[1] for today in [*demand[1:], 5.0, 5.0]]  # on beyond the episode's end
    assert rewards[:-2] == pytest.approx(expected[1:])


@pytest.mark.slow
def test_an_agent_simulates_with_the_forecaster():
    calls = []
    env = make(
        shop(), forecaster={"shop": lambda past, periods: (calls.append(len(past)), all_so_far(past, periods))[1]}
    )
    agent = scm_agents.make(scm_agents.Lookahead(depth=1, futures=1, periods=2), env)
    observation = env.reset(seed=0)[0]
    calls.clear()
    agent(observation)
    assert set(calls) == {1, 2, 3}  # today for the futures, and then each simulated period


@pytest.mark.parametrize(
    ("answer", "hint"),
    [
        (None, "pair"),
        (([1.0, 2.0, 3.0], 1.0), r"shape \(3,\)"),
        (([1.0, 2.0], [1.0, 2.0]), "sigma of the shape"),
        (([1.0, -2.0], 1.0), "mean of -2"),
        (([1.0, 2.0], np.nan), "sigma of nan"),
    ],
)
def test_a_bad_forecast_is_refused_and_leaves_the_episode_as_it_was(answer, hint):
    answers = [([10.0, 10.0], 0.0), answer, ([10.0, 10.0], 0.0)]
    env = make(shop(), forecaster={"shop": lambda past, periods: answers.pop(0)})
    env.reset()
    with pytest.raises(InputError, match=f"In period 1, the forecaster of 'shop'.*{hint}"):
        env.step(1.0)
    assert env.step(1.0)[1] == 60


def test_a_forecaster_that_does_not_fit_is_refused():
    with pytest.raises(InputError, match="is a dict"):
        make(forecaster=all_so_far)
    with pytest.raises(InputError, match="Unknown company in forecaster 'C'"):
        make(forecaster={"C": all_so_far})
    with pytest.raises(InputError, match="both a forecaster and an expected_demand"):
        make(shop({"company.shop.products.good.expected_demand": 10}), forecaster={"shop": all_so_far})
