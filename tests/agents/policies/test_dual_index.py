import numpy as np
import pytest

import scm_agents
from scm_agents import CappedDualIndex, PolicySearch, Training
from scm_agents.hooks import Player
from scm_env import Scenario
from support import make, play, series

STORE = "company.store.materials.item-supply"
TWO_SOURCES = Scenario.load("boettcher-u8-c10-b95-L3", {"periods": 200})


def rule_on(env, levels, caps):
    policy = CappedDualIndex()
    policy.levels, policy.caps = np.array(levels, float), np.array(caps, float)
    policy.setup(env.scenario)
    return Player(policy, env)


def by_hand(demand, slow_wait, fast_wait, slow_level, fast_level, cap, due, stock):
    """The orders of the textbook's rule. `due` is what arrives in each period to come."""
    due, orders = np.pad(due, (0, len(demand) + slow_wait)), []
    for t, today in enumerate(demand):
        fast = max(fast_level - stock - due[t : t + fast_wait].sum(), 0)
        slow = min(max(slow_level - stock - due[t:].sum() - fast, 0), cap)
        due[t + fast_wait - 1] += fast
        due[t + slow_wait - 1] += slow
        stock += due[t] - today
        orders.append((slow, fast))
    return orders


@pytest.mark.parametrize(("own", "further"), [(4, 1), (4, 2), (2, 4)])
def test_it_orders_what_the_textbook_says_whichever_source_is_the_quick_one(own, further):
    changes = {f"{STORE}.lead_time": own, f"{STORE}.sources.fast.lead_time": further, "company.store.horizon": 5}
    env = make(TWO_SOURCES.with_changes(changes | {"opening": "given", f"{STORE}.in_transit": [3]}), action="order")
    way = 1 if own > further else -1
    agent, demand = rule_on(env, [24, 9][::way], [5, np.inf][::way]), np.random.default_rng(0).integers(9, size=60)
    observation, orders = env.reset(seed=0, options={"demand": demand})[0], []
    for _ in demand:
        orders.append(tuple(action := agent(observation))[::way])
        env.step(action)
    assert orders == by_hand(demand, max(own, further), min(own, further), 24, 9, 5, [3], 0)
    assert np.count_nonzero(orders, axis=0).min() > 3


def test_what_the_quick_source_cannot_take_goes_to_the_slow_one():
    changes = {f"{STORE}.sources.fast.max_order": 2, "opening": "given", f"{STORE}.in_transit": [0]}
    env = make(TWO_SOURCES.with_changes(changes), action="order")
    agent = rule_on(env, [24, 9], [np.inf, np.inf])
    assert agent(env.reset(seed=0)[0]).tolist() == [22, 2]
    assert {key: value.tolist() for key, value in agent.policy.reasons().items()} == {
        "position": [0, 0],
        "level": [24, 9],
    }


@pytest.mark.slow
def test_a_source_that_is_far_too_dear_goes_unused_and_the_fit_can_be_saved(tmp_path):
    env = make(TWO_SOURCES.with_changes({f"{STORE}.sources.fast.price": 5000}), action="order")
    policy = CappedDualIndex()
    policy.fit(Training(env.scenario, episodes=4))
    scm_agents.save(policy, tmp_path / "agent.json")
    loaded = scm_agents.make(tmp_path / "agent.json", env)
    assert loaded.policy.fitted_numbers() == policy.fitted_numbers()
    assert "cap" not in policy.fitted_numbers()["store.item-supply.fast"]
    play(env, loaded)
    assert not series(env, "store", "item-supply.fast", "ordered")[10:-1].any()


def cost_of(agent, name):
    env = make(name, action="order")
    player = scm_agents.make(agent, env)
    return -np.mean([play(env, player, seed)[1][100:].mean() for seed in range(60)])


@pytest.mark.slow
def test_fitted_it_has_the_published_cost():
    assert cost_of(CappedDualIndex(), "boettcher-u4-c20-b95-L3") == pytest.approx(24.44, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"), [("boettcher-u4-c10-b95-L4", 20.61), ("de-moor-m2-L2-newest-w7", 1551 / 97.448)]
)
def test_policy_search_comes_close_to_the_optimum_where_the_simple_rule_is_over_2_percent_above(name, optimum):
    assert cost_of(PolicySearch(), name) == pytest.approx(optimum, rel=0.012)
