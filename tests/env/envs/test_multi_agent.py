import copy
import sys

import numpy as np
import pytest
from pettingzoo.test import api_test, seed_test

import scm_env
from scm_env import InputError
from support import PAPER, make, play


def play_all(env, decide, seed=0):
    """Each agent's total reward, and every decision's agent, period and observation."""
    env.reset(seed=seed)
    totals, decisions = dict.fromkeys(env.agents, 0.0), []
    for agent in env.agent_iter():
        observation, reward, _, truncated, info = env.last()
        totals[agent] += reward
        if not truncated:
            seen = dict(zip(env.observation_names[agent], observation, strict=True))
            decisions.append((agent, info["period"], seen))
        env.step(None if truncated else decide(agent, info["period"]))
    return totals, decisions


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "arguments",
    [{}, {"control": ["B"]}, {"control": ["A", "B"], "action": "order"}, {"scenario": "network", "reward": "chain"}],
)
def test_pettingzoos_checks_pass(arguments):
    api_test(scm_env.multi_agent(**arguments))
    seed_test(lambda: scm_env.multi_agent(**arguments))


@pytest.mark.parametrize(("scenario", "control"), [("paper", ["A"]), ("paper", ["B"]), ("network", None)])
def test_it_gives_the_single_environments_episode(scenario, control):
    single, multi = make(scenario, control=control), scm_env.multi_agent(scenario, control=control, reward="chain")
    gains = np.random.default_rng(0).uniform(0, 2, (30, *single.action_space.shape))
    rewards = play(single, gains, seed=3)[1]

    def decide(agent, period):
        """The single environment takes an outside order's gain one step after its plan."""
        slots = [(single.action_names.index(n), n in ("A.raw", "fans.box", "motors.copper")) for n in names[agent]]
        return [gains[min(period - 1 + is_outside, 29), slot] for slot, is_outside in slots]

    names = multi.action_names
    totals, _ = play_all(multi, decide, seed=3)
    assert multi.history().equals(single.history())
    assert list(totals.values()) == pytest.approx([rewards.sum()] * len(totals))


def test_each_company_earns_its_own_profit():
    env = scm_env.multi_agent(control=["A", "B"])
    totals, _ = play_all(env, lambda agent, period: 0.9)
    assert totals == pytest.approx(env.ledger().groupby("company")["profit"].sum().to_dict())


def test_a_company_acts_after_seeing_todays_demand_and_sees_only_its_own_side():
    env = scm_env.multi_agent(control=["A", "B"], action="order")
    _, decisions = play_all(env, lambda agent, period: 3.0 + period if agent == "B" else 10.0)
    assert [decision[:2] for decision in decisions[:3]] == [("A", 0), ("B", 1), ("A", 1)]
    assert decisions[-1][:2] == ("B", 30)
    for agent, period, seen in decisions:
        assert all(name.startswith(f"{agent}.") for name in seen)
        if agent == "A" and period:
            assert seen["A.intermediate.demand"] == 3 + period


def test_a_copy_goes_on_with_the_episode_and_a_bad_action_changes_nothing():
    env = scm_env.multi_agent(control=["A", "B"])
    env.reset(seed=0)
    env.step(0.5)
    twin = copy.deepcopy(env)
    with pytest.raises(InputError, match="finite"):
        env.step(np.nan)
    for each in (env, twin):
        each.step(1.5)
    assert env.state().tolist() == twin.state().tolist()


def test_stepping_outside_an_episode_raises():
    env = scm_env.multi_agent()
    with pytest.raises(InputError, match="No episode"):
        env.step(1.0)
    play_all(env, lambda agent, period: 1.0)
    with pytest.raises(InputError, match="has ended"):
        env.step(1.0)


@pytest.mark.parametrize(
    ("library", "adapter", "extra", "call"),
    [
        ("pettingzoo", "pettingzoo.aec", "multi-agent", lambda: scm_env.multi_agent()),
        ("pettingzoo", "pettingzoo.parallel", "multi-agent", lambda: scm_env.parallel_env()),
        ("stable_baselines3.common.vec_env", "vector.sb3", "sb3", lambda: scm_env.sb3_vec_env(2)),
    ],
)
def test_a_missing_extra_says_what_to_install(monkeypatch, library, adapter, extra, call):
    monkeypatch.setitem(sys.modules, library, None)
    monkeypatch.delitem(sys.modules, f"scm_env.envs.{adapter}", raising=False)
    with pytest.raises(ImportError, match=rf"pip install .*\[{extra}\]"):
        call()


@pytest.mark.parametrize(("opening", "order"), [("planned", 0.0), ("given", 5.0)])
def test_acting_on_a_held_order_in_period_0_neither_pays_nor_saves_another_sources_order_cost(opening, order):
    bought = "company.B.materials.intermediate"
    outside = {"outside": {"price": 9.0, "lead_time": 1}}
    changes = {"periods": 2, "opening": opening, f"{bought}.order_cost": 7.0, f"{bought}.sources": outside}
    env = scm_env.multi_agent(PAPER.with_changes(changes), control=["B"], action="order")
    totals, decisions = play_all(env, lambda agent, period: np.array([order, 1.0]))
    assert decisions[0][:2] == ("B", 0)
    assert totals["B"] == pytest.approx(env.ledger().query("company == 'B'")["profit"].sum())
