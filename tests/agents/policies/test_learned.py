import pickle

import numpy as np
import pytest

import scm_agents
from scm_agents import PolicySearch, Training
from scm_agents.policy_search import ascent
from scm_env.engine.episodes import Episode, World
from scm_env.scenario.units import scaled
from support import PAPER, make, play, series


def profits(policy, scenario, seeds=range(500, 510)):
    env = make(scenario, action="order")
    agent = scm_agents.make(policy, env)
    return np.array([play(env, agent, seed)[1].sum() + env.fork().stock_value() for seed in seeds])


def test_on_unseen_seeds_it_beats_the_rule_that_it_starts_from():
    assert (profits(PolicySearch(updates=60), "paper") - profits("base-stock", "paper")).min() > 20


def test_where_hours_are_short_it_caps_its_orders_and_saves_the_cap(tmp_path):
    env = make("tight-capacity", action="order")
    scm_agents.save(scm_agents.make(PolicySearch(updates=30), env), tmp_path / "agent.json")
    play(env, scm_agents.make(tmp_path / "agent.json", env), options={"demand": np.full(30, 60.0)})
    assert np.nanmax(series(env, "A", "raw", "ordered")) <= 20  # A can use 18 a period


@pytest.mark.slow
def test_it_comes_close_to_zipkins_optimum():
    env = make("zipkin-poisson-p4-L4", action="order")
    agent = scm_agents.make("policy-search", env)
    cost = -np.mean([play(env, agent, seed)[1][100:].mean() for seed in range(100)])
    assert cost == pytest.approx(4.73, rel=0.01)  # the best capped base stock costs 4.80


def test_it_is_trained_on_what_it_then_does():
    env, world = make("serial", action="order", observation="full"), World("serial", action="order")
    agent = scm_agents.make(PolicySearch(updates=30), env)
    assert agent.policy._inputs
    simulated = agent.policy.rig(world.chain).play(world.batch([Episode(3)]), 30)
    np.testing.assert_allclose(play(env, agent, 3)[1], simulated.profits[0], atol=1e-3)


def test_training_repeats_exactly_on_any_number_of_threads_and_shows_its_progress():
    reports, policies = [], [PolicySearch(updates=30, threads=threads) for threads in (1, 3, 1)]
    for policy, seed in zip(policies, (0, 0, 1), strict=True):
        policy.fit(Training("network", episodes=8, seed=seed, progress=lambda *done: reports.append(done)))
    first, second, other = (pickle.dumps(policy._network) for policy in policies)
    assert first == second != other
    updates = [report for report in reports if report[1] == 30]  # the fits of its starting rules report too
    assert updates == [(done, 30) for done in range(1, 31)] * 3


def test_units_do_not_matter():
    larger = profits(PolicySearch(updates=30), scaled(PAPER, 2.0**20))
    np.testing.assert_allclose(larger / 2**20, profits(PolicySearch(updates=30), PAPER), rtol=1e-6)


def test_when_training_goes_wrong_it_keeps_the_rule(monkeypatch):
    monkeypatch.setattr(ascent, "RATE", 100.0)
    assert profits(PolicySearch(updates=3), "paper").mean() > 0.99 * profits("base-stock", "paper").mean()


def test_with_a_fixed_cost_it_orders_seldom():
    env = make("zheng-federgruen-10", action="order")
    cost = -play(env, scm_agents.make(PolicySearch(updates=5), env))[1][100:].mean()
    assert np.mean(series(env, "store", "item-supply", "ordered") > 0) < 0.35
    assert cost == pytest.approx(35.022, rel=0.03)
