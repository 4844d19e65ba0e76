import numpy as np
import pytest
from hypothesis import given, settings

import scm_agents
from scm_agents import Constant, Fuzzy, rollout
from scm_agents.hooks import Player
from scm_env import InputError
from stores import store
from support import PAPER, make, play, random_gains, random_scenario, seeds, series, shop


def check(policy, scenario, in_loop):
    env = make(scenario)
    expected = [play(env, in_loop(env), seed if not again else None)[1] for seed in (7, 3) for again in (0, 1)]
    np.testing.assert_allclose(rollout(policy, scenario, seeds=[7, 3], episodes=2), expected, rtol=0, atol=1e-9)


@given(seeds)
@settings(max_examples=25)
def test_a_rollout_returns_what_the_step_loop_returns(seed):
    scenario, rng = random_scenario(seed, shortcut_only=True), np.random.default_rng(seed)
    slots = len(make(scenario).action_names)
    fuzzy = Fuzzy(rng.uniform(0, 2, (slots, 5, 5)), np.sort(rng.normal(size=(slots, 5))))
    check(fuzzy, scenario, lambda env: scm_agents.make(fuzzy, env))
    gains = random_gains(make(scenario), seed)
    check(gains, scenario, lambda env: gains)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_an_order_up_to_rule_rolls_out_as_it_steps_on_chains_with_every_key(seed):
    scenario, rule = random_scenario(seed), scm_agents.BaseStock(reorder_point=True)
    env = make(scenario, action="order")
    rule.levels = np.sort(np.random.default_rng(seed).uniform(0, 60, (len(env.action_names), 2)))
    rule.setup(scenario)
    rewards = play(env, Player(rule, env, may_exceed=True), seed)[1]
    np.testing.assert_allclose(rollout(rule, scenario, seeds=seed)[0], rewards, rtol=0, atol=1e-9)


@pytest.mark.parametrize(
    "scenario",
    [PAPER, pytest.param(PAPER.with_changes({"periods": 4, "company.A.hours": [8, 3]}), marks=pytest.mark.slow)],
)
def test_every_kind_of_policy_agrees_with_the_loop_on_either_planner(scenario):
    check(1.3, scenario, lambda env: 1.3)
    for agent in (Fuzzy(), Constant(1.3)):
        check(agent, scenario, lambda env, agent=agent: scm_agents.make(agent, env))


@pytest.mark.parametrize("name", ["base-stock", "capped-base-stock"])
def test_a_fitted_base_stock_rule_agrees_with_the_loop(name):
    env = make(action="order")
    agent = scm_agents.make(name, env)
    np.testing.assert_allclose(rollout(agent, seeds=7), [play(env, agent, 7)[1]], rtol=0, atol=1e-9)


def test_the_number_of_threads_changes_nothing():
    one, many = (rollout(Fuzzy(), "shifts", seeds=[1, 2], episodes=1301, threads=threads) for threads in (1, 5))
    assert one.shape == (2602, 30)
    np.testing.assert_array_equal(one, many)


@pytest.mark.parametrize(
    ("policy", "options", "message"),
    [
        (np.ones(29), {}, "shape"),
        (2.5, {}, "from 0 to 2"),
        (np.nan, {}, "finite"),
        (lambda observation: 1, {}, "step loop"),
        (scm_agents.BaseStock(), {}, "no levels"),
        (1, {"seeds": []}, "seeds"),
        (1, {"seeds": -1}, "seed"),
        (1, {"threads": 0}, "threads"),
        (1, {"episodes": 10**9}, "limit"),
    ],
)
def test_bad_arguments_are_refused(policy, options, message):
    with pytest.raises(InputError, match=message):
        rollout(policy, **options)


def test_a_shipped_rule_is_never_clipped_but_a_users_own_action_still_is():
    rule, env = scm_agents.BaseStock(), make(shop(), action="order")
    agent = scm_agents.make(rule, env)
    agent.policy.levels = np.array([[5000.0, 5000.0]])
    assert env.action_space.high[0] < 1000
    rewards = play(env, agent)[1]
    assert series(env, "shop", "part", "arrived").tolist() == [5000] + [10] * 5
    np.testing.assert_allclose(rollout(agent, shop())[0], rewards)
    with pytest.warns(UserWarning, match="clipped"):
        play(env, 5000.0)


def test_a_record_that_is_all_past_has_nothing_to_roll_out():
    with pytest.raises(InputError, match="no period to play"):
        rollout(1.0, store([8.0] * 6))
