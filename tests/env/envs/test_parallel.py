import pickle

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

import scm_env
from scm_env import InputError
from support import make, play


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("arguments", [{}, {"scenario": "network"}, {"scenario": "beer-game", "action": "order"}])
def test_pettingzoos_checks_pass(arguments):
    parallel_api_test(scm_env.parallel_env(**arguments))
    parallel_seed_test(lambda: scm_env.parallel_env(**arguments))


@pytest.mark.parametrize("reward", ["own", "chain"])
def test_it_gives_the_single_environments_episode(reward):
    single, env = make("network", observation="full"), scm_env.parallel_env("network", reward=reward)
    gains = np.random.default_rng(0).uniform(0, 2, (30, *single.action_space.shape))
    states, totals = play(single, gains, seed=3)
    profits = single.ledger().set_index(["period", "company"])["profit"]
    env.reset(seed=3)
    for period, row in enumerate(gains, start=1):
        observations, rewards, _, truncations, _ = env.step({"motors": row[3:], "fans": row[:3]})
        assert env.state().tolist() == states[period].tolist()
        assert rewards == {name: profits[period, name] if reward == "own" else totals[period - 1] for name in rewards}
        assert all(env.observation_space(name).contains(seen) for name, seen in observations.items())
        env = pickle.loads(pickle.dumps(env)) if period == 2 else env
    assert (env.agents, truncations) == ([], {"fans": True, "motors": True})


def test_misuse_is_refused():
    env = scm_env.parallel_env(control=["A", "B"])
    with pytest.raises(InputError, match="No episode"):
        env.step({"A": 1.0, "B": 1.0})
    env.reset(options={"demand": [5.0]})
    for actions in ({"A": 1.0}, {"A": 1.0, "B": 1.0, "C": 1.0}, [1.0, 1.0]):
        with pytest.raises(InputError, match="an entry for each of B, A"):
            env.step(actions)
    env.step({"A": 1.0, "B": 1.0})
    with pytest.raises(InputError, match="has ended"):
        env.step({"A": 1.0, "B": 1.0})


def test_unseeded_copies_draw_their_own_demand():
    data = pickle.dumps(scm_env.parallel_env(control=["B"]))
    first, second = (pickle.loads(data) for _ in range(2))
    for env in (first, second):
        env.reset()
    assert first.step({"B": 1.0})[1] != second.step({"B": 1.0})[1]
