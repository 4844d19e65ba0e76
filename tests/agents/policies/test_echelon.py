import numpy as np
import pytest

import scm_agents
from scm_agents import Training
from scm_agents.fitting.rules import ECHELON, Rule
from scm_agents.fitting.simulator import Simulator
from scm_agents.policies.echelon import EchelonBaseStock
from scm_env import InputError, Scenario
from scm_env.engine.episodes import Episode, World
from scm_env.scenario.catalogue import members, published
from support import make, play, series, shop


def played(levels, scenario, seed=0):
    """The environment and the rewards, after an episode on these levels."""
    policy, env = EchelonBaseStock(), make(scenario, action="order")
    policy.levels = np.array(levels, float)
    policy.setup(env.scenario)
    return env, play(env, scm_agents.hooks.Player(policy, env), seed)[1]


def test_in_a_serial_chain_each_stage_orders_what_the_customers_took_that_very_period():
    env, _ = played([8, 13, 18, 22], Scenario.load("shang-song-1", {"periods": 40}))
    demand = series(env, "stage1", "item1", "demand")
    for company, item in [("stage1", "item2"), ("stage3", "item4"), ("stage4", "item4-supply")]:
        np.testing.assert_array_equal(series(env, company, item, "ordered")[10:-1], demand[10:-1])


def test_an_echelon_counts_goods_through_the_recipes_and_orders_in_the_mail():
    env, _ = played([250, 1200], "serial")  # a shirt takes 1.5 of cloth, 3 of yarn and 3.3 of cotton
    shirts = series(env, "shop", "shirt", "demand")
    np.testing.assert_allclose(series(env, "mill", "cotton", "ordered")[5:-1], 3.3 * shirts[5:-1], rtol=1e-5)
    env, _ = played([30, 60, 90, 110], "beer-game")
    assert set(series(env, "wholesaler", "distributed-beer", "ordered")[4:-1]) == {8}


@pytest.mark.slow
@pytest.mark.parametrize("name", members("shang-song"))
def test_it_finds_shang_and_songs_optimal_levels(name):
    policy = EchelonBaseStock()
    policy.fit(Training(name))
    assert policy.levels.tolist() == published(Scenario.load(name)).parameters["levels"]


@pytest.mark.slow
@pytest.mark.parametrize(("name", "levels"), [("serial", [250, 1200]), ("beer-game", [30, 60, 90, 110])])
def test_it_is_fitted_on_what_it_then_does(name, levels):
    world, (env, rewards) = World(name, action="order"), played(levels, name, seed=3)
    worth = Simulator(world.chain, world.batch([Episode(3)])).worth(Rule(ECHELON, np.array(levels, float)[:, None]))
    assert worth == pytest.approx(rewards.sum() + env.fork().stock_value())


def test_it_refuses_a_material_with_several_sources():
    scenario = shop({"company.shop.materials.part.sources": {"spot": {"price": 5.0, "lead_time": 1}}})
    with pytest.raises(InputError, match=r"shop\.part has more"):
        EchelonBaseStock().setup(scenario)
