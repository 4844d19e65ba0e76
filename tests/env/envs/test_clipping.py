import gymnasium as gym
import numpy as np
import pytest

import scm_env
from scm_env.envs.spaces.actions import Unclipped
from support import make, series, shop

HUGE = 5000.0  # the shop's bound is 300


def orders_of_single(action, **arguments):
    env = make(shop(), action="order", **arguments)
    env.reset(seed=0)
    env.step(np.float32([action]))
    return env, series(env, "shop", "part", "arrived")[0]


def orders_of_vector(action, **arguments):
    envs = gym.make_vec("SupplyChain-v0", 2, scenario=shop(), action="order", info="flat", **arguments)
    envs.reset(seed=0)
    return envs, envs.step([[action], [1.0]])[4]["shop.purchase_cost"][0] / 3


def orders_of_parallel(action, **arguments):
    env = scm_env.parallel_env(shop(), action="order", **arguments)
    env.reset(seed=0)
    env.step({"shop": action})
    return env, series(env, "shop", "part", "arrived")[0]


def orders_of_turns(action, **arguments):
    env = scm_env.multi_agent(shop(), action="order", **arguments)
    env.reset(seed=0)
    env.step(action)
    return env, series(env, "shop", "part", "arrived")[0]


KINDS = pytest.mark.parametrize("play", [orders_of_single, orders_of_vector, orders_of_parallel, orders_of_turns])


@KINDS
def test_without_clip_an_order_is_played_as_given_and_the_space_stays(play):
    env, arrived = play(HUGE, clip=False)
    assert (arrived, env.clipped) == (HUGE, 0)
    space = env.action_space("shop") if callable(env.action_space) else env.action_space
    assert (space.high == 300).all()


@KINDS
def test_a_clipped_order_is_counted(play):
    with pytest.warns(UserWarning, match="clip=False"):
        env, arrived = play(HUGE)
    assert (arrived, env.clipped) == (300, 1)


@KINDS
def test_without_clip_a_negative_order_is_refused(play):
    with pytest.raises(scm_env.InputError, match="0 or more"):
        play(-1.0, clip=False)


@pytest.mark.filterwarnings("ignore:The action")
def test_a_fork_clips_as_its_environment_does_and_leaves_its_count_alone():
    rewards = []
    for clip in (True, False):
        env = make(shop(), action="order", clip=clip)
        env.reset(seed=0)
        rewards.append(env.fork().step(HUGE, 10.0)[1])
        assert env.clipped == 0
        assert env.step(HUGE)[1] == rewards[-1]
    assert rewards[0] - rewards[1] == pytest.approx((HUGE - 300) * (3 + 1))  # bought, and held for a period


def test_clip_is_true_or_false():
    with pytest.raises(scm_env.InputError, match="True or False"):
        make(clip="no")


@pytest.mark.filterwarnings("ignore:The action")
def test_an_action_marked_as_unclipped_is_played_as_given_but_not_what_is_computed_from_it():
    env, marked = make(shop(), action="order"), np.float32([HUGE]).view(Unclipped)
    env.reset(seed=0)
    for action in (marked, marked + 1):
        env.step(action)
    assert series(env, "shop", "part", "arrived").tolist() == [HUGE, 300]
    assert env.clipped == 1
