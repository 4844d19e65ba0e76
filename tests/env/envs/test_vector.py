import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode, SyncVectorEnv

import scm_env
from scm_env import InputError, Scenario
from support import PAPER, make, play

SHORT = PAPER.with_changes({"periods": 4})
SETTINGS = {
    "paper": {"scenario": SHORT},
    "orders": {"scenario": Scenario.load("network", {"periods": 4}), "action": "order", "observation": "full"},
    "random": {
        "scenario": Scenario.load("shifts", {"periods": 4, "company.A.materials.raw.lead_time_chances": [0.5, 0.5]}),
        "reward": "B",
    },
    "solver": {"scenario": SHORT.with_changes({"company.A.hours": [8, 3]})},
    "flat": {"scenario": SHORT, "info": "flat"},
    "costs": {"scenario": SHORT, "randomize": {"company.A.hours": (2, 9), "company.B.products.final.price": (8, 12)}},
    "noise": {"scenario": SHORT, "randomize": {"company.A.hours": (2, 9), "demand.final.sigma": (0, 3)}},
    "stocks": {"scenario": SHORT, "randomize": {"company.A.materials.raw.initial": (0, 50)}},
    "demand": {"scenario": SHORT, "demand": lambda rng, periods: rng.gamma(4, 3, rng.integers(3, periods + 3))},
}


def pair(mode=AutoresetMode.NEXT_STEP, members=3, **arguments):
    native = gym.make_vec("SupplyChain-v0", members, autoreset_mode=mode, **arguments)
    return native, SyncVectorEnv([lambda: make(**arguments)] * members, autoreset_mode=mode)


def both(envs, method, *arguments, **options):
    ours, theirs = (getattr(env, method)(*copy.deepcopy(arguments), **copy.deepcopy(options)) for env in envs)
    assert data_equivalence(ours, theirs, exact=True), (ours, theirs)
    return ours


@pytest.mark.parametrize("mode", AutoresetMode)
@pytest.mark.parametrize("setting", SETTINGS)
def test_it_gives_what_single_environments_give(setting, mode):
    envs = pair(mode, **SETTINGS[setting])
    assert envs[0].metadata["autoreset_mode"] == mode
    assert (envs[0].action_space, envs[0].observation_space) == (envs[1].action_space, envs[1].observation_space)
    envs[0].action_space.seed(0)
    both(envs, "reset", seed=11)
    for step in range(14):
        truncated = both(envs, "step", envs[0].action_space.sample())[3]
        if mode == AutoresetMode.DISABLED and truncated.any():
            both(envs, "reset", options={"reset_mask": truncated})
        if step == 1:  # from here on, the members' episodes end apart
            both(envs, "reset", seed=[5, None, None], options={"reset_mask": np.array([True, True, False])})


def test_given_demand_lasts_for_one_episode_of_the_masked_members():
    envs = pair(scenario=SHORT)
    both(envs, "reset", seed=0)
    both(envs, "reset", options={"reset_mask": np.array([False, True, False]), "demand": [3.0] * 7, "start": 3})
    ends = [both(envs, "step", np.ones((3, 1)))[3][1] for _ in range(13)]
    assert np.flatnonzero(ends).tolist() == [6, 11]


@pytest.mark.parametrize(
    "changes",
    [{}, {"periods": 70}, {"company.A.materials.raw.lead_time_chances": [0.5, 0.5]}],
    ids=["short episodes", "long episodes", "random lead times"],
)
def test_drawing_ahead_leaves_each_member_the_episodes_of_its_seed(changes):
    envs, rng = pair(members=130, scenario=PAPER.with_changes(changes)), np.random.default_rng(0)
    both(envs, "reset", seed=0)
    for turn in range(1, 20):
        options = {"reset_mask": rng.random(130) < (1 if turn < 6 else 0.7)}
        options |= {"demand": [3.0] * 5} if turn % 6 == 0 else {}
        both(envs, "reset", seed=turn if turn == 11 else None, options=options)
        for _ in range(3):
            both(envs, "step", np.ones((130, 1)))


def test_a_copy_goes_on_through_the_same_episodes():
    env = gym.make_vec("SupplyChain-v0", 3)
    env.reset(seed=0)
    envs = env, pickle.loads(pickle.dumps(env))
    rewards = [both(envs, "step", np.ones((3, 1)))[1] for _ in range(6 * 31)]
    assert len(np.unique(np.reshape(rewards, (6, 31, 3)).sum(axis=1))) == 6 * 3


def test_it_renders_each_member():
    envs = pair(scenario=SHORT, render_mode="ansi")
    both(envs, "reset", seed=0)
    both(envs, "step", np.ones((3, 1)))
    assert len(set(both(envs, "render"))) == 3


def test_misuse_is_refused_and_changes_nothing():
    envs = pair(AutoresetMode.DISABLED, scenario=SHORT)
    with pytest.raises(InputError, match="reset"):
        envs[0].step(np.ones((3, 1)))
    both(envs, "reset", seed=0)
    with pytest.raises(InputError, match="member 1"):
        envs[0].step([[1], [np.nan], [1]])
    with pytest.raises(InputError, match="shape"):
        envs[0].step(np.ones((2, 1)))
    with pytest.raises(InputError, match="2 seeds for 3"):
        envs[0].reset(seed=[1, 2])
    with pytest.raises(InputError, match="reset_mask"):
        envs[0].reset(options={"reset_mask": np.ones(3)})
    for _ in range(4):
        both(envs, "step", np.ones((3, 1)))
    with pytest.raises(InputError, match="has ended"):
        envs[0].step(np.ones((3, 1)))


def test_too_many_members_are_refused_before_memory_is_taken():
    with pytest.raises(InputError, match="from 1 to 262,144"):
        gym.make_vec("SupplyChain-v0", 10**9)


def test_members_can_each_be_given_their_own_demand_and_changes():
    demands, hours = [[3.0, 9.0], [20.0, 1.0, 7.0], [5.0, 5.0, 30.0, 2.0]], [2, 8, [1, 6]]
    each = [{"demand": d, "changes": {"company.A.hours": h}} for d, h in zip(demands, hours, strict=True)]
    expected = [play(make(), 1.0, options=options)[1] for options in each]
    envs = gym.make_vec("SupplyChain-v0", 3)
    for options in (each, {key: [own[key] for own in each] for key in ("demand", "changes")}):
        envs.reset(options=options)
        rewards = np.array([envs.step(np.ones((3, 1)))[1] for _ in range(4)]).T
        assert [row[: len(d)].tolist() for row, d in zip(rewards, demands, strict=True)] == [*map(list, expected)]
    with pytest.raises(InputError, match="2 entries in 'demand' for 3 members"):
        envs.reset(options={"demand": np.ones((2, 5, 1))})


def test_a_column_of_as_many_periods_as_members_is_one_demand_for_all():
    envs = pair()
    both(envs, "reset", options={"demand": [[4.0], [9.0], [2.0]]})
    assert [both(envs, "step", np.ones((3, 1)))[3].all() for _ in range(3)] == [False, False, True]


@pytest.mark.parametrize(
    "changes",
    [
        {"company.A.hours": 3, "demand.final.sigma": 4.0},
        {"company.A.hours": [8, 2]},
        {"periods": 6, "demand.final": {"kind": "intermittent", "chance": 0.5, "size": 9, "sigma": 1}},
    ],
    ids=["numbers", "another planner", "other noise"],
)
def test_changes_last_for_one_episode_of_the_masked_members(changes):
    envs = pair(scenario=SHORT)
    both(envs, "reset", seed=0)
    both(envs, "reset", options={"reset_mask": np.array([False, True, True]), "changes": changes})
    for step in range(16):
        both(envs, "step", np.ones((3, 1)))
        if step == 1:
            envs = pickle.loads(pickle.dumps(envs[0])), envs[1]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_max_episode_steps_truncates_as_a_time_limit_does(mode):
    arguments = {"scenario": SHORT, "observation": "full", "max_episode_steps": 3}
    envs = (
        gym.make_vec("SupplyChain-v0", 2, autoreset_mode=mode, **arguments),
        gym.make_vec("SupplyChain-v0", 2, "sync", {"autoreset_mode": mode}, **arguments),
    )
    both(envs, "reset", seed=0)
    assert [both(envs, "step", np.ones((2, 1)))[3][0] for _ in range(8)][:3] == [False, False, True]


def test_threads_leave_the_results_as_they_are():
    envs = [gym.make_vec("SupplyChain-v0", 1500, scenario=SHORT, threads=threads) for threads in (1, 3)]
    both(envs, "reset", seed=0)
    for _ in range(11):
        both(envs, "step", envs[0].action_space.sample())


def test_a_generator_or_a_scenario_cannot_be_assigned():
    envs = gym.make_vec("SupplyChain-v0", 2)
    with pytest.raises(InputError, match=r"reset\(seed="):
        envs.np_random = np.random.default_rng(0)
    for env in (envs, make(), scm_env.multi_agent(), scm_env.parallel_env()):
        with pytest.raises(InputError, match="changes"):
            env.scenario = SHORT
