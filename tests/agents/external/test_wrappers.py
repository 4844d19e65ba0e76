"""Policies that bring Gymnasium's wrappers, each against a plain loop on the environment of its training."""

import re
import threading

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers

import scm_agents
from scm_agents import Trained
from scm_bench import benchmark
from scm_env import InputError
from support import PAPER, make, play

SEEDS = range(6)  # more than one copy of an agent plays


def network(observation):
    """Any change to what it sees changes its action."""
    values = np.ravel(observation).astype(float)
    return np.array([np.sin(values @ np.arange(1, len(values) + 1) / 7) ** 2], np.float32)


def bench_profits(agent, scenario="paper", **arguments):
    results = benchmark({"mine": agent}, scenario, episodes=len(SEEDS), **arguments)
    assert results.failures == []
    return results.episodes.query("agent == 'mine'")["profit"].tolist()


def own_profits(env, policy=network):
    return pytest.approx([play(env, policy, seed)[1].sum() for seed in SEEDS], rel=1e-9)


def with_stock_value(env):
    bare = env.unwrapped  # the function must come to read the chain that is being played
    return wrappers.TransformObservation(env, lambda seen: seen + np.float32(bare.fork().stock_value()), None)


class Twice(gym.Wrapper):
    def step(self, action):
        first = self.env.step(action)[1]
        observation, reward, *rest = self.env.step(action)
        return observation, first + reward, *rest


STACKS = {
    "rescaled": lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)),
    "frames": lambda env: wrappers.FlattenObservation(wrappers.FrameStackObservation(env, 3)),
    "closure": with_stock_value,
    "repeated actions": Twice,
    "recorded": lambda env: wrappers.RecordEpisodeStatistics(wrappers.DelayObservation(env, 2)),
}


@pytest.mark.parametrize("stack", STACKS)
def test_a_policy_is_played_under_the_wrappers_of_its_environment(stack):
    env = STACKS[stack](gym.make("SupplyChain-v0", observation="full"))
    assert bench_profits(Trained(network, env)) == own_profits(env)


class Reported(gym.Wrapper):
    """Shows the policy its last reward, and a number from a flat `info`."""

    def step(self, action):
        observation, reward, *ends, info = self.env.step(action)
        return observation + np.float32(reward + info["B.revenue"]), reward, *ends, info


def test_a_wrapper_reads_the_reward_and_info_of_its_training_and_the_chains_profit_is_scored():
    env, profits = Reported(make(reward="A", info="flat")), []
    for seed in SEEDS:
        play(env, network, seed)
        profits.append(env.unwrapped.ledger()["profit"].sum())
    assert bench_profits(Trained(network, env)) == pytest.approx(profits, rel=1e-9)
    with pytest.warns(UserWarning, match='trained with reward="A". If its wrappers'):
        Trained(network, env).wrap(make(info="flat"))


def test_running_statistics_are_copied_and_frozen():
    env = wrappers.NormalizeObservation(make())
    play(env, network)
    found = bench_profits(Trained(network, env))
    assert env.update_running_mean
    env.update_running_mean = False
    assert found == own_profits(env)


@pytest.mark.parametrize("mode", ["sync", "vector_entry_point"])
def test_a_vector_environments_wrappers_come_along(mode):
    members = {"wrappers": [STACKS["frames"]]} if mode == "sync" else {}
    env = gym.make_vec("SupplyChain-v0", len(SEEDS), mode, **members)
    env = normalised = wrappers.vector.NormalizeObservation(env)
    env = wrappers.vector.RescaleAction(env, np.float32(0), np.float32(1))

    def profits():
        observations, total = env.reset(seed=0)[0], 0
        for _ in range(PAPER.periods):
            observations, rewards, *_ = env.step(np.array([network(row) for row in observations]))
            total += rewards
        return total

    profits()
    found = bench_profits(Trained(network, env))
    normalised.update_running_mean = False
    assert found == pytest.approx(profits(), rel=1e-9)


def test_a_wrap_hook_brings_wrappers_and_cannot_choose_the_episode():
    class Lucky(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            return self.env.reset(seed=1, options={"demand": [50.0] * 30})

    class Mine:
        def __call__(self, observation):
            return network(observation)

        def wrap(self, env):
            return Lucky(STACKS["frames"](env))

    assert bench_profits(Mine) == own_profits(STACKS["frames"](make()))


def test_an_agent_that_was_made_for_a_wrapped_environment_keeps_it():
    env = STACKS["rescaled"](make())
    assert bench_profits(scm_agents.make(network, env)) == own_profits(env)


def test_in_a_loop_of_ones_own_the_wrappers_must_be_there():
    env = STACKS["frames"](make())
    trained = Trained(network, env)
    with pytest.raises(InputError, match=r"FlattenObservation, FrameStackObservation.*trained\.wrap\(env\)"):
        scm_agents.make(trained, make())
    wrapped = trained.wrap(make())
    assert play(wrapped, scm_agents.make(trained, wrapped))[1].tolist() == play(env, network)[1].tolist()


def test_recurrent_state_is_carried_through_an_episode_and_dropped_at_its_end():
    class Counter:
        def predict(self, observation, state=None, episode_start=None):
            assert (state is None) == episode_start[0]
            return (state or 0) / 20, (state or 0) + 1

    assert bench_profits(Counter) == own_profits(make(), np.arange(30) / 20)


@pytest.mark.parametrize(
    "stack",
    [
        STACKS["rescaled"],
        STACKS["frames"],
        wrappers.NormalizeObservation,
        lambda env: wrappers.RescaleAction(env, 0, 9),
    ],
)
def test_a_model_whose_spaces_do_not_fit_is_refused_with_a_remedy_that_works(stack):
    env = stack(make())
    play(env, network)
    env.update_running_mean = False

    class Model:
        observation_space, action_space = env.observation_space, env.action_space

        def predict(self, observation):
            return network(observation), None

    [failure] = benchmark(Model, episodes=1).failures
    assert "scm_agents.Trained(model, env)" in failure["error"]
    assert bench_profits(Trained(Model(), env)) == own_profits(env)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"control": ["B"]}, "trained to control B.*, and here controls"), ({"scenario": "serial"}, "was trained")],
)
def test_a_model_of_another_chain_is_refused(arguments, message):
    [failure] = benchmark(Trained(network, make(**arguments)), episodes=1).failures
    assert re.search(message, failure["error"])


def test_an_environment_that_cannot_stand_for_the_training_one_is_refused():
    env = gym.Wrapper(make())
    env.lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be copied"):
        Trained(network, env)
    with pytest.raises(InputError, match="NormalizeObservation is new"):
        Trained(network, wrappers.NormalizeObservation(make()))
    with pytest.raises(InputError, match="cannot reach a SupplyChain-v0"):
        Trained(network, gym.make("CartPole-v1"))
