import pickle

import numpy as np
import pytest
from gymnasium.spaces import Box

import scm_agents
import scm_env
from scm_agents import Constant, Sterman, Team
from scm_bench import benchmark
from scm_env import InputError, Scenario
from support import make, play, series

COSTS = {"retailer": 46, "wholesaler": 50, "distributor": 54, "factory": 54}  # by Edali and Yasarcan's code
SERIAL = Scenario.load("serial", {"control": ["shop", "weaver", "mill"]})


class Recorder:
    """Its action depends on all that it sees."""

    def __init__(self, action="gain", scale=1.0):
        self.action, self.scale, self.seen, self.seeds = action, scale, [], []

    def reset(self, seed):
        self.seeds.append(seed)

    def __call__(self, observation):
        self.seen.append(observation)
        return self.scale * (1 + np.sin(observation.sum()) / 2)


def ledger_of(team, scenario, **arguments):
    env = make(scenario, action=team.action, **arguments)
    play(env, scm_agents.make(team, env))
    return env.ledger()


@pytest.mark.parametrize(("scenario", "action"), [(SERIAL, "gain"), (Scenario.load("beer-game"), "order")])
def test_members_see_and_earn_what_they_do_in_multi_agent(scenario, action):
    members, twins = ({name: Recorder(action, 1 if action == "gain" else 6) for name in scenario.control} for _ in "ab")
    game = scm_env.multi_agent(scenario, action=action)
    game.reset(seed=0)
    for company in game.agent_iter():
        observation, _, _, is_over, _ = game.last()
        game.step(None if is_over else twins[company](observation))
    assert ledger_of(Team(members), scenario).equals(game.ledger())
    for company, member in members.items():
        np.testing.assert_array_equal(member.seen, twins[company].seen)


def test_a_team_of_stermans_rules_has_the_published_costs_in_the_benchmark():
    team = Team({company: Sterman() for company in COSTS})
    row = benchmark({"team": team}, "beer-game", jobs=1).summary["results"][-1]
    assert row["profit"]["mean"] == -204
    assert (-ledger_of(team, "beer-game").groupby("company")["profit"].sum()).to_dict() == COSTS


def test_companies_that_are_left_out_follow_their_plans_under_either_action():
    def proposal(observation):
        return observation[names.index("weaver.yarn.proposed")]

    names, env = scm_env.multi_agent(SERIAL).observation_names["weaver"], make(SERIAL)
    play(env, 1.0)
    assert ledger_of(Team({"weaver": "no-control"}), SERIAL).equals(env.ledger())
    by_orders = ledger_of(Team({"weaver": proposal}, action="order"), SERIAL)
    np.testing.assert_allclose(by_orders["profit"], env.ledger()["profit"], atol=1e-3)


def test_gains_and_orders_can_be_mixed():
    env = make(SERIAL, action="order")
    play(env, scm_agents.make(Team({"shop": Constant(1.5), "weaver": Recorder("order", 100)}), env))
    assert (series(env, "shop", "cloth", "ordered") == 1.5 * series(env, "shop", "cloth", "proposed")).all()
    assert series(env, "weaver", "yarn", "ordered").min() >= 50


def test_the_environment_clips_and_counts_a_members_action():
    env, free = make(), make(clip=False)
    with pytest.warns(UserWarning, match="clipped"):
        play(env, scm_agents.make(Team({"A": lambda _: 3.0}), env))
    play(free, scm_agents.make(Team({"A": lambda _: 3.0}), free))
    assert (env.clipped, series(env, "A", "raw", "gain")[0], series(free, "A", "raw", "gain")[0]) == (30, 2, 3)


def test_each_member_is_reset_once_an_episode_with_a_seed_of_its_own():
    shared, other = Recorder(), Recorder()
    ledger_of(Team({"shop": shared, "weaver": shared, "mill": other}), SERIAL)
    assert len(shared.seeds) == len(other.seeds) == 1
    assert shared.seeds != other.seeds


def test_a_model_is_asked_through_predict_and_its_spaces_are_checked():
    class Model:
        action_space = Box(-1, 1, (1,))

        def predict(self, observation, deterministic):
            return np.array([0.5]), None

    model, env = Model(), make()
    play(env, scm_agents.make(Team({"A": model}, action="gain"), env))
    assert set(series(env, "A", "raw", "gain")[:-1]) == {1.5}
    model.observation_space = env.observation_space
    with pytest.raises(InputError, match="The model observes"):
        scm_agents.make(Team({"A": model}), env)


def test_a_pickle_goes_on_from_the_middle_of_an_episode():
    env = make("beer-game", action="order")
    agent = scm_agents.make(Team({company: Sterman(theta=0.3) for company in COSTS}), env)
    observation = env.reset(seed=0)[0]
    for _ in range(8):
        env.step(agent(observation))
    twin_env, twin = pickle.loads(pickle.dumps((env, agent)))
    for _ in range(20):
        assert env.step(agent(observation))[1] == twin_env.step(twin(observation))[1]


def test_a_member_that_fails_leaves_the_chain_as_it_was():
    env = make(SERIAL)
    agent = scm_agents.make(Team({"weaver": lambda _: [1.0, 1.0]}), env)
    before = env.reset(seed=0)[0]
    with pytest.raises(InputError, match=r"'weaver' is \[1.0, 1.0\]. Give a number for each of weaver.yarn"):
        env.step(agent(before))
    np.testing.assert_array_equal(env.fork().observation(), before)


@pytest.mark.parametrize(
    ("policies", "message"),
    [
        ([Recorder()], "a dict from each company's name"),
        ({"a": Recorder()}, "'a'"),
        ({"B": Recorder()}, "does not control"),
        ({"A": "fuzzy"}, "plays the whole chain"),
        ({"A": "constant"}, "plays the whole chain"),
        ({"A": 1.0}, "not a policy"),
    ],
)
def test_a_team_that_cannot_be_played_is_refused(policies, message):
    with pytest.raises(InputError, match=message):
        scm_agents.make(Team(policies), make())
