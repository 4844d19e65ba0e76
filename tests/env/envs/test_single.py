import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from scm_env import InputError
from support import PAPER, in_new_process, make, play, series, shop


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"scenario": "network", "observation": "full"},
        {"scenario": "serial", "action": "order"},
        {"solver": "highs"},
    ],
)
def test_gymnasiums_checks_pass(arguments):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", message=r"(?!.*(normalized space|non-interactive))", category=UserWarning)
        check_env(gym.make("SupplyChain-v0", **arguments).unwrapped, skip_render_check=bool(arguments))


def test_a_steady_shop_earns_its_margin():
    assert play(make(shop()), 1.0)[1].tolist() == [10 * (10 - 1 - 3)] * 6


def test_a_gain_scales_the_held_order():
    env = make(shop())
    rewards = play(env, [0.5, 1, 1, 1, 1, 1])[1]
    # Half the order arrives, so 5 are sold and 5 are owed. The next order makes up for them.
    assert rewards[:2].tolist() == [5 * 6 - 5 * 2, 15 * 6]
    assert series(env, "shop", "part", "arrived")[:3].tolist() == [5, 15, 10]


def test_the_history_puts_each_gain_beside_the_proposal_that_it_scaled():
    env = make(PAPER.with_changes({"periods": 3}), control=["A", "B"])
    play(env, [[0.1, 0.2], [0.3, 0.4], [0.5, 0.6]])
    history = env.history()
    columns = "period company item demand forecast made shipped backlog arrived stock proposed gain ordered"
    assert list(history) == columns.split()
    assert env.action_names == ("B.intermediate", "A.raw")
    np.testing.assert_array_equal(series(env, "B", "intermediate", "gain"), [0.1, 0.3, 0.5])
    np.testing.assert_array_equal(series(env, "A", "raw", "gain"), [0.4, 0.6, np.nan])
    np.testing.assert_allclose(history["ordered"], history["gain"] * history["proposed"])


def test_an_order_action_is_the_quantity_itself():
    env = make(shop(), action="order")
    play(env, [7, 0, 23, 10, 10, 10])
    assert series(env, "shop", "part", "arrived").tolist() == [7, 0, 23, 10, 10, 10]


def test_the_seed_fixes_demand_whatever_the_actions():
    env, seen = make(), []
    for seed, gain in ((3, 0.0), (3, 2.0), (4, 2.0)):
        play(env, gain, seed)
        seen.append(series(env, "B", "final", "demand").tolist())
    assert seen[0] == seen[1] != seen[2]


def test_a_seed_gives_the_same_episode_in_another_process_which_loads_no_heavy_library():
    rewards, modules = in_new_process(
        "import gymnasium, json, sys, scm_env\n"
        "env = gymnasium.make('SupplyChain-v0'); env.reset(seed=5)\n"
        "print(json.dumps([[env.step([1.25])[1] for _ in range(30)], list(sys.modules)]))"
    )
    assert rewards == play(make(), 1.25, 5)[1].tolist()
    assert not {"pandas", "matplotlib", "pulp", "skfuzzy"} & set(modules)


@pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning")
@pytest.mark.parametrize("solver", ["auto", "highs"])
def test_a_seed_gives_the_same_episode_in_a_forked_vector_environment(solver):
    scenario = PAPER.with_changes({"periods": 5})
    expected = play(make(scenario, solver=solver), 1.0, 8)[1]  # the parent solves first
    forked = gym.vector.AsyncVectorEnv([lambda: make(scenario, solver=solver)] * 2, context="fork")
    forked.reset(seed=7)
    rewards = []
    for _ in expected:
        forked.step_async(np.ones((2, 1)))
        rewards.append(forked.step_wait(timeout=60)[1][1])
    forked.close()
    assert rewards == expected.tolist()


@pytest.mark.parametrize("solver", ["auto", "highs"])
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_goes_on_with_the_episode_by_itself(duplicate, solver):
    env = gym.make("SupplyChain-v0", solver=solver)
    env.reset(seed=2)
    env.step(0.5)
    twin = duplicate(env)
    assert [twin.step(1.5)[1] for _ in range(3)] == [env.step(1.5)[1] for _ in range(3)]
    assert twin.unwrapped.history().equals(env.unwrapped.history())
    twin.reset()
    env.reset()
    assert twin.step(1.0)[1] == env.step(1.0)[1]


def test_given_demand_sets_the_length_and_nothing_else():
    env = make()
    _, rewards = play(env, 1.0, options={"demand": [30, 0, 5]})
    assert len(rewards) == 3
    assert series(env, "B", "final", "demand").tolist() == [30, 0, 5]
    assert series(env, "B", "final", "forecast")[0] == 10
    assert len(play(env, 1.0)[1]) == 30


def test_start_opens_the_chain_at_another_level():
    env = make(shop())
    assert play(env, 1.0, options={"demand": [4, 4], "start": 4})[1].tolist() == [24, 24]


def test_the_reward_can_be_one_companys():
    env = make(reward="B")
    env.reset(seed=0)
    _, reward, _, _, info = env.step(1.0)
    assert reward == info["profit"]["B"] != info["profit"]["A"]


def test_the_full_observation_begins_with_the_papers_and_ends_with_progress():
    paper, full = (play(make(observation=kind), 1.0)[0] for kind in ("paper", "full"))
    np.testing.assert_array_equal(full[:, :8], paper)
    np.testing.assert_allclose(full[:, -1], np.arange(31) / 30, rtol=1e-6)


def test_observations_tell_nothing_of_future_demand():
    env = make(observation="full")
    calm, storm = (play(env, 1.0, options={"demand": [10, 11, 12, last]})[0] for last in (10, 90))
    np.testing.assert_array_equal(calm[:4], storm[:4])


@pytest.mark.parametrize(
    "action", [np.nan, [np.inf], np.float32([np.nan]), [1, 1], [[1]], [], "1", None, [1, [2]], True]
)
def test_a_bad_action_raises_and_leaves_the_episode_as_it_was(action):
    env = make()
    env.reset(seed=0)
    with pytest.raises(InputError, match="action"):
        env.step(action)
    assert env.step(1.0)[1] == play(make(), 1.0)[1][0]


def test_an_action_out_of_range_is_clipped_with_one_warning():
    with pytest.warns(UserWarning, match="clipped") as caught:
        rewards = play(make(), [5, -1] * 15)[1]
    assert len(caught) == 1
    assert rewards.tolist() == play(make(), [2, 0] * 15)[1].tolist()


def test_stepping_before_reset_or_after_the_end_raises():
    env = make()
    with pytest.raises(gym.error.ResetNeeded, match="No episode"):
        env.step(1.0)
    play(env, 1.0)
    with pytest.raises(ValueError, match="has ended"):
        env.step(1.0)


@pytest.mark.parametrize("demand", [[], [1, -1], [np.nan], [[1, 2]], ["a"], [[1], [2, 3]], 5, np.ones(1_000_001)])
def test_bad_demand_is_refused(demand):
    with pytest.raises(InputError, match="demand"):
        make().reset(options={"demand": demand})


@pytest.mark.parametrize(
    ("argument", "value", "hint"),
    [
        ("scenario", "papr", "'paper'"),
        ("control", ["C"], "no company 'C'"),
        ("action", "orders", "'order'"),
        ("observation", "ful", "'full'"),
        ("reward", "C", "chain, B, A"),
        ("render_mode", "rgb", "rgb_array"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*possible render_modes")
def test_a_wrong_argument_is_refused_with_a_hint(argument, value, hint):
    with pytest.raises(InputError, match=hint):
        make(**{argument: value})


def test_an_episode_whose_history_would_not_fit_is_refused_at_once():
    parts = {f"company.shop.materials.part{i}": {"price": 1, "lead_time": 1, "holding_cost": 1} for i in range(99)}
    with pytest.raises(InputError, match=r"history of 1,000,000 periods .* the limit is 4"):
        make(shop(parts | {"periods": 10**6}))


def test_an_unknown_reset_option_warns():
    with pytest.warns(UserWarning, match="Did you mean 'demand'"):
        make().reset(options={"demands": [1]})


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
def test_a_copy_plays_its_next_episode_apart(duplicate):
    env, alone = make().unwrapped, make()
    env.reset(seed=0)
    twin = duplicate(env)
    for each, seed in ((env, 1), (twin, 2), (alone, 2)):
        each.reset(seed=seed)
    for _ in range(15):
        env.step([0.0])
        assert twin.step([1.0])[1] == alone.step([1.0])[1]
