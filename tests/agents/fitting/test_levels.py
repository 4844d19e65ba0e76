import numpy as np
import pytest

import scm_agents
from scm_agents import BaseStock, CappedBaseStock, Training
from scm_agents.fitting import budget
from scm_env import Scenario
from support import make, play, series, shop


def fitted(policy, scenario):
    policy.fit(Training(scenario, episodes=32))
    [numbers] = policy.fitted_numbers().values()
    return numbers


def test_base_stock_finds_zipkins_best_level():
    assert fitted(BaseStock(), "zipkin-poisson-p4-L2") == {"S": 16}


@pytest.mark.parametrize(("mean", "level"), [(10, 40), (24, 54), (60, 129)])
def test_the_reorder_point_rule_finds_the_peak_of_zheng_and_federgruen_in_whole_numbers(mean, level):
    found = fitted(BaseStock(reorder_point=True), f"zheng-federgruen-{mean}")
    assert found["S"] == pytest.approx(level, abs=2)
    assert found["s"] < mean
    assert all(number.is_integer() for number in found.values())


def test_a_cap_beats_the_best_base_stock_cost_with_lost_sales():
    env = make("zipkin-poisson-p4-L4", action="order")
    agent = scm_agents.make(CappedBaseStock(), env)
    costs = [-play(env, agent, seed)[1][100:].mean() for seed in range(5)]
    assert np.nanmax(series(env, "store", "item-supply", "ordered")) == agent.policy.caps.item()
    assert np.mean(costs) < 5.0  # the optimum is 4.73, and base stock costs 5.20


def test_base_stock_orders_up_to_its_level():
    env = make(shop({"demand.good.sigma": 2.0, "periods": 20}), action="order")
    play(env, scm_agents.make("base-stock", env))
    np.testing.assert_allclose(
        series(env, "shop", "part", "ordered")[:-1], series(env, "shop", "good", "demand")[:-1], 1e-5
    )


def test_base_stock_does_not_order_again_what_the_seller_has_not_yet_seen():
    env = make("beer-game", control=["retailer"], action="order")
    play(env, scm_agents.make("base-stock", env))
    assert series(env, "retailer", "wholesale-beer", "ordered")[10:-1].tolist() == [8] * 25


def test_base_stock_is_fitted_on_what_it_then_does():
    training, env = Training("serial", episodes=1), make("serial", action="order")
    agent = scm_agents.make(BaseStock(reorder_point=True), env)
    simulated = budget.judge(training, "order", 1).score(agent.policy.compiled_rule())
    assert simulated == pytest.approx(play(env, agent, training.seeds[0])[1].sum())


def test_an_agent_is_fitted_on_the_environments_own_demand():
    env = make(shop(), action="order", demand=lambda rng, periods: np.full(periods, 4.0))
    assert scm_agents.make("base-stock", env).policy.fitted_numbers()["shop.part"]["S"] == pytest.approx(4, abs=0.2)


def test_on_recorded_demand_closing_stock_counts():
    # On plain profit the last order is a loss, and here it is one of only four.
    recorded = {"periods": 4, "demand.good": {"kind": "series", "values": [10.0] * 4}}
    scenario = shop(recorded | {"company.shop.materials.part.holding_cost": 0.0})
    rule = BaseStock()
    rule.setup(scenario)
    score, worths = budget.judge(Training(scenario, episodes=2), "order", 1).score, []
    for level in (10.0, 50.0):
        rule.levels = np.array([level, level])
        worths.append(score(rule.compiled_rule()))
    assert worths == pytest.approx([4 * 6 * 10] * 2)


def test_a_costlier_chain_gets_a_smaller_budget_and_one_on_the_shortcut_all():
    longer = Scenario.load("multi-product", {"company.parts.horizon": 12})
    shares = [budget.Cost.of(Scenario.load(name)).decision_share for name in ("network", "multi-product", longer)]
    assert 1 == shares[0] > shares[1] > shares[2] > 0
