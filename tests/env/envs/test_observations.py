"""The "full" observation is the whole state, and no observation overflows in silence."""

import gymnasium as gym
import numpy as np
import pytest

import scm_env
from scm_env import InputError
from scm_env.envs.fork import engine_of
from scm_env.envs.spaces.observations import whole_chain
from shops import RISKY, SALES, assortment, named, store
from support import make, play, shop

LARGEST = np.finfo(np.float32).max


def test_the_full_observation_has_ages_outages_late_goods_and_each_source():
    env = make(RISKY, action="order", observation="full")
    env.reset(seed=0, options={"demand": [4.0] * 3})
    seen = named(env, env.step([8.0, 0.0])[0])
    of = {name.removeprefix("shop.tea-supply."): value for name, value in seen.items()}
    arrived = env.history()["arrived"][0]
    assert [of[f"expires[{left}]"] for left in (1, 2, 3)] == pytest.approx([0, 14 + arrived - 4, 0])
    assert [of[f"late[{due}]"] for due in (1, 2, 3)] == [0, 9, 0]
    assert of["in_transit[1]"] == 8
    assert {"is_down", "quick.proposed", "quick.x"} <= of.keys()


def test_a_state_that_has_only_the_full_observations_entries_plays_on_alike():
    env, rng = make(RISKY, action="order", observation="full"), np.random.default_rng(0)
    env.reset(seed=1)
    for _ in range(5):
        whole, bare = env.fork(), env.fork()
        chain, states = engine_of(bare)
        is_forgotten = np.ones(chain.state_size, bool)
        is_forgotten[whole_chain(chain, "full").positions] = is_forgotten[: chain.positions.clock.nbytes // 8] = False
        states[0, is_forgotten] = 0.0
        for action, demand in zip(rng.uniform(0, 15, (4, 2)), rng.uniform(0, 15, 4), strict=True):
            (seen, reward), (expected, expected_reward) = bare.step(action, demand), whole.step(action, demand)
            assert (seen.tolist(), reward) == (expected.tolist(), expected_reward)
        env.step(rng.uniform(0, 15, 2))


MAKERS = {
    "single": lambda scenario: make(scenario, observation="full"),
    "vector": lambda scenario: gym.make_vec("SupplyChain-v0", 2, scenario=scenario, observation="full"),
    "turns": scm_env.multi_agent,
    "parallel": scm_env.parallel_env,
}


@pytest.mark.parametrize("kind", MAKERS)
def test_goods_that_the_full_observation_would_hide_are_refused(kind):
    key = "company.shop.materials.tea-supply.in_transit"
    env = MAKERS[kind](store(opening="given"))
    env.reset(options={"changes": {key: [5.0, 0.0]}})
    with pytest.raises(InputError, match="zeros will do"):
        env.reset(options={"changes": {key: [5.0, 70.0]}})
    MAKERS[kind](store({"in_transit": [0.0, 0.0]}, opening="given")).reset(options={"changes": {key: [5.0, 70.0]}})


def test_an_observation_beyond_float32_is_cut_to_its_space_with_a_warning_that_names_it():
    arguments = {"scenario": shop(), "action": "order", "clip": False}
    single, vector = make(**arguments), gym.make_vec("SupplyChain-v0", 1, **arguments)
    for env, action in ((single, [1e39]), (vector, [[1e39]])):
        env.reset(seed=0)
        with pytest.warns(RuntimeWarning, match=r"shop\.part\.stock has grown beyond float32"):
            observation, reward, *_ = env.step(action)
        assert observation in env.observation_space
        assert (observation.max(), observation.min()) == (LARGEST, -LARGEST)
        assert reward == pytest.approx(-4e39)


@pytest.mark.parametrize("observation", ["paper", "full", "items"])
def test_records_with_the_same_past_give_the_same_spaces_and_first_observation(observation):
    other = np.hstack([SALES[:, :8], 50 * SALES])
    envs = [make(assortment(s, past=8, cycle=4), observation=observation, action="order") for s in (SALES, other)]
    assert envs[0].observation_space == envs[1].observation_space
    assert envs[0].action_space == envs[1].action_space
    assert envs[0].reset(seed=0)[0].tolist() == envs[1].reset(seed=0)[0].tolist()


def test_with_a_past_an_order_above_the_bound_is_played_as_given():
    env = make(assortment(SALES[:1], past=8), action="order")
    env.reset()
    env.step([1e4])
    assert (env.history()["arrived"][0], env.clipped) == (1e4, 0)
    with pytest.warns(UserWarning, match="clipped to 0"):
        env.step([-1.0])


@pytest.mark.parametrize("kind", ["single", "vector", "parallel"])
def test_a_scenario_with_no_period_to_play_can_be_reset_but_not_stepped(kind):
    env = MAKERS[kind](assortment(SALES, past=1.0))
    env.reset(seed=0)
    with pytest.raises(InputError, match="periods is 0"):
        env.step(None)


def test_a_scenario_with_no_period_of_its_own_plays_given_demand():
    env = make(assortment(SALES, past=1.0))
    assert len(play(env, 1.0, options={"demand": SALES.T[:2]})[1]) == 2
    with pytest.raises(InputError, match="has ended"):
        env.step(np.ones(3))


def test_all_environments_play_a_past_with_seasons_and_the_keys_of_supply_alike():
    for scenario in (assortment(SALES, past=8, cycle=4), RISKY):
        single, vector, turns, parallel = (maker(scenario) for maker in MAKERS.values())
        ones = np.ones(single.action_space.shape)
        for env in (single, vector, turns, parallel):
            env.reset(seed=0)
        for _ in range(scenario.periods):
            observation, reward, *_ = single.step(ones)
            seen, rewards, *_ = vector.step([ones, ones])
            turns.step(ones)
            assert rewards[0] == reward
            assert [parallel.step({"shop": ones})[1]["shop"], turns.rewards["shop"]] == pytest.approx([reward] * 2)
            assert seen[0].tolist() == parallel.state().tolist() == turns.state().tolist() == observation.tolist()
            assert observation in single.observation_space
