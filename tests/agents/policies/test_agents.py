import numpy as np
import pytest
from gymnasium.wrappers import RescaleAction

import scm_agents
from scm_agents import NAMES, AnnealedFuzzy, Lookahead, OnlineFuzzy, Training, rollout
from scm_agents.registry import resolve
from scm_env import InputError, Scenario
from support import PAPER, make, play, shop

UNSEEN = range(500, 520)


def env_for(name, scenario="paper"):
    return make(scenario, action=resolve(name).action)


@pytest.mark.parametrize(
    ("name", "least"),
    [
        ("fuzzy", 0),
        ("constant", 0.03),
        ("base-stock", 0.03),
        ("s-S", 0.03),
        pytest.param("sa-fuzzy", 0.10, marks=pytest.mark.slow),
        pytest.param("sa-fuzzy-online", 0.07, marks=pytest.mark.slow),
        pytest.param("lookahead", 0.14, marks=pytest.mark.slow),
        pytest.param("lookahead-informed", 0.18, marks=pytest.mark.slow),
    ],
)
def test_on_unseen_seeds_the_agent_beats_no_control(name, least):
    env = env_for(name)
    agent = scm_agents.make(name, env)
    profit = np.mean([play(env, agent, seed)[1].sum() for seed in UNSEEN])
    assert profit / rollout(1.0, seeds=UNSEEN).sum(axis=1).mean() > 1 + least


@pytest.mark.usefixtures("short_annealing")
@pytest.mark.parametrize("name", NAMES)
def test_changing_the_future_or_the_episodes_end_leaves_earlier_actions_unchanged(name):
    env, past = env_for(name), [10, 12, 9, 21, 19]
    agent = scm_agents.make(name, env)

    def actions(future):
        taken = []
        play(env, lambda observation: taken.append(agent(observation)) or taken[-1], options={"demand": past + future})
        assert all(action in env.action_space for action in taken)
        return np.array(taken[:6]).tolist()

    assert actions([0]) == actions([40, 3, 40, 3])


def test_simulating_agents_choose_the_same_whichever_solver_the_environment_uses():
    scenario = PAPER.with_changes({"periods": 3})
    envs = [make(scenario, solver=solver) for solver in ("auto", "highs")]
    rewards = [play(env, scm_agents.make(OnlineFuzzy(), env))[1] for env in envs]
    np.testing.assert_allclose(*rewards)


def test_tuning_is_repeatable_and_reports_its_progress():
    reports, agents = [], [AnnealedFuzzy(moves=30) for _ in range(3)]
    for agent, seed in zip(agents, (0, 0, 1), strict=True):
        agent.fit(Training(episodes=2, seed=seed, progress=lambda *done: reports.append(done)))
    assert agents[0].table.tolist() == agents[1].table.tolist() != agents[2].table.tolist()
    assert reports[:30] == [(done, 30) for done in range(1, 31)]


def test_hooks_are_called_in_order_and_the_agents_seed_is_not_the_episodes():
    calls = []

    class Spy:
        def setup(self, scenario):
            calls.append(scenario.name)

        def fit(self, training):
            calls.append(min(training.seeds) >= 2**31)

        def reset(self, seed):
            calls.append(seed != 4)

        def look(self, fork):
            calls.append(fork.period)

        def __call__(self, observation):
            return 1.0

    env = make(PAPER.with_changes({"periods": 2}))
    agent = scm_agents.make(Spy, env)
    play(env, agent, 4)
    play(env, agent, 4)
    assert calls == ["paper", True, True, 0, 1, True, 0, 1]


def test_an_agent_draws_other_numbers_after_a_plain_reset_and_the_same_ones_after_the_same_seed():
    class Explorer:
        def reset(self, seed):
            self.rng = np.random.default_rng(seed)

        def __call__(self, observation):
            return self.rng.random()

    env = make()
    agent = scm_agents.make(Explorer, env)
    gains = [agent(env.reset(seed=seed)[0]) for seed in (4, None, None) * 2]
    assert gains[:3] == gains[3:]
    assert len(set(gains)) == 3


def test_a_model_is_asked_for_its_deterministic_action_and_foreign_methods_are_left_alone():
    class Model:
        def fit(self, inputs, targets):
            raise AssertionError

        def predict(self, observation, state=None, deterministic=False):
            return (0.5 if deterministic else 2.0), state

    env = make()
    with pytest.warns(UserWarning, match="fit was not called"):
        agent = scm_agents.make(Model(), env)
    assert play(env, agent)[1].tolist() == play(env, 0.5)[1].tolist()


@pytest.mark.parametrize(
    ("agent", "message"),
    [
        ("fuzy", "Did you mean 'fuzzy'"),
        ("base-stock", 'action="order"'),
        (3, "callable"),
        (lambda obs, info: 1, "observation alone"),
    ],
)
def test_an_agent_that_cannot_be_made_is_refused(agent, message):
    with pytest.raises(InputError, match=message):
        scm_agents.make(agent, make())


def test_recorded_demand_is_never_taken_for_a_model_and_fitting_on_it_warns():
    env = make(shop({"demand.good": {"kind": "series", "values": [9.0] * 6}}))
    with pytest.raises(InputError, match="recorded demand"):
        scm_agents.make("lookahead-informed", env)
    with pytest.warns(UserWarning, match="that it will play"):
        scm_agents.make("constant", env)


@pytest.mark.parametrize(
    "other", [{"demand": lambda rng, periods: np.full(periods, 3.0)}, {"randomize": {"demand.good.mean": (5, 15)}}]
)
def test_the_informed_lookahead_refuses_an_environment_whose_demand_is_not_the_model(other):
    with pytest.raises(InputError, match="Use lookahead"):
        scm_agents.make("lookahead-informed", make(shop(), **other))


def test_an_environment_that_would_change_an_agents_meaning_is_refused():
    def curious(observation):
        return 1.0

    curious.observation = "full"
    with pytest.raises(InputError, match='observation="full"'):
        scm_agents.make(curious, make())
    with pytest.raises(InputError, match="wrapper"):
        scm_agents.make("no-control", RescaleAction(make(), np.float32(-1), np.float32(1)))


def test_one_shipped_policy_can_serve_two_environments():
    policy, both, one = Lookahead(futures=1), make(control=["A", "B"]), make()
    agents = [scm_agents.make(policy, env) for env in (both, one)]
    assert [len(agent(env.reset()[0])) for agent, env in zip(agents, (both, one), strict=True)] == [2, 1]
    agents[0].policy.setup(one.scenario)
    with pytest.raises(InputError, match="another scenario"):
        agents[0](both.reset()[0])


def test_lookahead_sees_past_a_long_lead_time():
    env = make(Scenario.load("stationary", {"company.A.materials.raw.lead_time": 9, "company.A.horizon": 11}))
    assert play(env, scm_agents.make("lookahead", env))[1].sum() > play(env, 1.0)[1].sum()


def test_a_hook_may_take_its_argument_by_name_or_not_at_all():
    class Loose:
        def fit(self):
            self.gain = 0.5

        def reset(self, *, seed=None, options=None):
            self.seed = seed

        def __call__(self, observation):
            return self.gain

    env = make()
    agent = scm_agents.make(Loose, env)
    assert (agent(env.reset(seed=1)[0]), type(agent.policy.seed)) == (0.5, int)
