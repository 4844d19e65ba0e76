import numpy as np
import pytest

import scm_agents
from scm_agents import OpenLoop, Training, rollout
from stores import store
from support import make, play, shop

UNSEEN = range(500, 700)


def test_on_known_demand_it_finds_each_periods_order():
    demand = {"kind": "steps", "levels": [[1, 8], [3, 16], [5, 4]], "sigma": 0}
    agent = OpenLoop()
    agent.fit(Training(shop({"demand.good": demand}), episodes=1))
    assert agent.orders[0] == pytest.approx([8, 8, 16, 16, 4, 4], abs=0.6)


def test_it_orders_the_same_whatever_happens_and_as_a_rollout_does():
    env = make(shop({"demand.good.sigma": 3}), action="order")
    agent = scm_agents.make("open-loop", env)
    for seed in (1, 2):
        np.testing.assert_allclose(play(env, agent, seed)[1], rollout(agent, env.scenario, seeds=seed)[0])
        assert env.history().dropna(subset="ordered")["ordered"].tolist()[:5] == agent.policy.orders[0, 1:].tolist()


@pytest.mark.slow
@pytest.mark.parametrize(("scenario", "wins"), [("paper", True), ("shifts", False)])
def test_it_beats_base_stock_only_where_the_demand_can_be_learned_by_heart(scenario, wins):
    env = make(scenario, action="order")
    blind, seeing = (
        rollout(scm_agents.make(name, env), scenario, seeds=UNSEEN) for name in ("open-loop", "base-stock")
    )
    assert (blind.sum() > seeing.sum()) == wins


def test_it_is_fitted_on_a_users_demand_after_a_past():
    agent = OpenLoop()
    agent.fit(Training(store([8.0] * 6), episodes=1, demand=lambda rng, periods: np.full(periods, 8.0)))
    assert agent.orders[0, 4:40] == pytest.approx(8, abs=1)
