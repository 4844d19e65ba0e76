import pytest

import scm_agents
import scm_env
from scm_agents import Sterman
from scm_env import InputError
from stores import first_action, store
from support import make, play, series

COSTS = {"retailer": 46, "wholesaler": 50, "distributor": 54, "factory": 54}  # by Edali and Yasarcan's code


def costs(env):
    return (-env.ledger().groupby("company")["profit"].sum()).to_dict()


def play_stages(env, stages):
    env.reset(seed=0)
    for company in env.agent_iter():
        observation, _, _, is_over, info = env.last()
        env.step(None if is_over else stages[company](observation, info["period"]))
    return costs(env.unwrapped)


def test_it_has_the_published_costs_as_one_agent_and_as_four():
    env, game = make("beer-game", action="order"), scm_env.multi_agent("beer-game", action="order")
    play(env, scm_agents.make("sterman", env))
    assert costs(env) == play_stages(game, {name: Sterman().for_stage(game, name) for name in COSTS}) == COSTS


def test_the_forecast_is_smoothed_and_begins_anew_in_every_episode():
    env = make("beer-game", control=["retailer"], action="order")
    agent = scm_agents.make(Sterman(theta=0.5, alpha=0), env)
    for _ in range(2):
        play(env, agent)
        assert series(env, "retailer", "wholesale-beer", "ordered")[3:8].tolist() == [4, 6, 7, 8, 8]  # 7.5 goes up


def test_forgetting_the_supply_line_makes_orders_swell_up_the_chain():
    env = make("beer-game", action="order")
    play(env, scm_agents.make(Sterman(levels=17, theta=0.3, alpha=0.3, beta=0.2), env))
    peaks = env.history().groupby("company")["ordered"].max()[list(COSTS)].tolist()
    assert 8 < peaks[0] < peaks[1] < peaks[2]


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: scm_agents.make("sterman", make(action="order")), "levels only for beer-game"),
        (lambda: scm_agents.make(Sterman([1, 2]), make("beer-game", action="order")), "levels for 2"),
        (lambda: Sterman(beta=1.5), "from 0 to 1"),
        (lambda: Sterman().for_stage(scm_env.multi_agent("beer-game"), "factory"), 'action="order"'),
        (lambda: Sterman().for_stage(scm_env.multi_agent("beer-game", action="order"), "shop"), "retailer"),
    ],
)
def test_a_rule_that_cannot_be_played_is_refused(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


def test_after_a_past_it_begins_at_the_pasts_mean_and_not_at_its_first_sale():
    assert first_action(Sterman(levels=30), store([2.0, 10.0, 12.0, 16.0])) == [10]


def test_it_refuses_to_smooth_a_demand_whose_season_is_taken_out():
    with pytest.raises(InputError, match="'item' has a season"):
        first_action(Sterman(levels=30, theta=0.5), store([5.0, 20.0] * 3, season=[0.5, 2.0]))
