import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

import scm_env
from scm_env import InputError, Scenario
from scm_env.engine.variation import Variation
from support import PAPER, make, play, series, shop

SHORT = PAPER.with_changes({"periods": 4})
RANGES = {
    "hours and costs": {"company.A.hours": (2, 8), "company.A.products.intermediate.price": (4, 6)},
    "lots and room": {
        "company.B.products.final.lot_size": (1, 3),
        "company.B.materials.intermediate.capacity": (8, 20),
    },
    "a fixed number": {"company.A.hours": (8, 8), "company.B.hours": (2, 3)},
    "demand": {"demand.final.sigma": (0, 5), "demand.final.start": (5, 15), "company.A.hours": (2, 8)},
    "a demand's level and service": {"demand.final.start": (5, 15), "company.A.service_level": (0.5, 0.9)},
    "a recipe": {"company.A.products.intermediate.recipe.raw": (0.5, 2)},
    "service": {"company.B.service_level": (0.6, 0.99)},
    "off the shortcut": {"company.A.products.intermediate.safety_penalty": (0, 1.5)},
    "set-ups": {"company.A.products.intermediate.setup_cost": (0, 40)},
}


@pytest.mark.parametrize("name", RANGES)
def test_a_randomised_episode_is_that_of_the_scenario_with_its_numbers(name):
    env, envs = (
        make(SHORT, randomize=RANGES[name]),
        gym.make_vec("SupplyChain-v0", 3, scenario=SHORT, randomize=RANGES[name]),
    )
    envs.reset(seed=0)
    by_member = np.array([envs.step(np.full((3, 1), 0.9))[1] for _ in range(4)]).T
    for seed in range(3):
        seen, rewards = play(env, 0.9, seed)
        assert all(low <= env.randomized[key] <= high for key, (low, high) in RANGES[name].items())
        assert {key: values[seed] for key, values in envs.randomized.items()} == env.randomized
        expected = play(make(SHORT.with_changes(env.randomized)), 0.9, seed)
        assert seen == pytest.approx(expected[0])
        assert rewards == pytest.approx(expected[1])
        assert by_member[seed] == pytest.approx(expected[1])


def test_the_numbers_are_uniform_and_new_in_each_episode():
    envs, drawn = gym.make_vec("SupplyChain-v0", 200, randomize={"company.A.hours": (4, 12)}), []
    for seed in (0, None, None, None, None):
        envs.reset(seed=seed)
        drawn += envs.randomized["company.A.hours"].tolist()
    assert len(set(drawn)) == 1000
    assert np.quantile(drawn, [0.1, 0.5, 0.9]) == pytest.approx([4.8, 8, 11.2], abs=0.4)


def test_every_episode_keeps_the_demand_noise_of_its_seed():
    plain, varied = make(), make(randomize={"company.A.hours": (4, 12), "demand.final.sigma": (1, 2)})
    means = np.repeat([10, 20, 10], [9, 10, 11])
    for seed in (7, None, None):
        for env in (plain, varied):
            play(env, 1.0, seed)
        noise, scaled = (series(env, "B", "final", "demand") - means for env in (plain, varied))
        assert scaled == pytest.approx(noise * varied.randomized["demand.final.sigma"])


def test_changes_last_for_one_episode_and_win_over_drawn_numbers():
    env = make(shop())
    assert play(env, 1.0, options={"changes": {"company.shop.products.good.price": 20}})[1].tolist() == [160] * 6
    assert play(env, 1.0, options={"changes": {"demand.good.mean": 5}})[1].tolist() == [30] * 6
    assert play(env, 1.0)[1].tolist() == [60] * 6
    price, cost = "company.shop.products.good.price", "company.shop.materials.part.price"
    env = make(shop(), randomize={price: (5, 15), cost: (1, 2)})
    rewards = play(env, 1.0, options={"changes": {price: 20}})[1]
    assert env.randomized[price] == 20
    assert rewards == pytest.approx([10 * (20 - 1 - env.randomized[cost])] * 6)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda thing: pickle.loads(pickle.dumps(thing))])
@pytest.mark.parametrize("name", ["hours and costs", "demand", "service"])
def test_copies_and_forks_keep_the_episodes_numbers(name, duplicate):
    env, envs = (
        make(SHORT, randomize=RANGES[name]),
        gym.make_vec("SupplyChain-v0", 2, scenario=SHORT, randomize=RANGES[name]),
    )
    env.reset(seed=1, options={"demand": [14.0, 3.0]})
    twin, fork = duplicate(env), duplicate(env.fork())
    assert fork.step(1.2, 14.0)[1] == twin.step(1.2)[1] == env.step(1.2)[1]
    assert play(twin, 1.0, None)[1].tolist() == play(env, 1.0, None)[1].tolist()
    envs.reset(seed=0)
    twins = envs
    for step in range(9):
        twins = duplicate(twins) if step in (0, 6) else twins  # in the first episode, and in the second
        assert twins.step(np.ones((2, 1)))[1].tolist() == envs.step(np.ones((2, 1)))[1].tolist()


def test_the_multi_agent_environments_draw_the_same_numbers():
    ranges = RANGES["hours and costs"]
    envs = make(randomize=ranges), scm_env.multi_agent(randomize=ranges), scm_env.parallel_env(randomize=ranges)
    for env in envs:
        env.reset(seed=4)
    assert envs[0].randomized == envs[1].randomized == envs[2].randomized
    assert envs[0].step(1.0)[4]["profit"]["A"] == envs[2].step({"A": 1.0})[1]["A"]


@pytest.mark.parametrize(
    ("ranges", "hint"),
    [
        ([("company.A.hours", (1, 2))], "is a dict"),
        ({"company.A.hours": 3}, "two numbers"),
        ({"company.A.hours": ("1", 2)}, "two numbers"),
        ({"company.A.hours": (9, 2)}, "go upwards"),
        ({"company.A.hours": (1, np.inf)}, "finite"),
        ({"company.A.hours": (-1, 2)}, "company.A.hours"),
        ({"company.A.hour": (1, 2)}, "Did you mean 'hours'"),
        ({"demand.finale.sigma": (1, 2)}, "Did you mean 'final'"),
        ({"company.A.materials.raw.lead_time": (1, 2)}, "any real number"),
        ({"company.A.materials.raw.capacity": (300, 500)}, "cannot raise a capacity"),
    ],
)
def test_a_bad_range_is_refused_when_the_environment_is_made(ranges, hint):
    with pytest.raises(InputError, match=hint):
        make(randomize=ranges)


@pytest.mark.parametrize(
    ("changes", "hint"),
    [
        ("company.A.hours=3", "is a dict"),
        ({"company.A.hours": -1}, "company.A.hours"),
        ({"company.A.materials.raw.lead_time": 2}, "another shape"),
        ({"company.A.forecast.window": 9}, "another shape"),
        ({"control": ["B"]}, "another shape"),
    ],
)
def test_bad_changes_are_refused_and_leave_the_episode_as_it_was(changes, hint):
    env = make()
    env.reset(seed=0)
    with pytest.raises(InputError, match=hint):
        env.reset(options={"changes": changes})
    assert env.step(1.0)[1] == play(make(), 1.0)[1][0]


def test_an_orders_bound_stays_that_of_the_action_space():
    env = make(Scenario.load("serial"), action="order")
    company = env.action_names[0].partition(".")[0]
    env.reset(options={"changes": {f"company.{company}.hours": 1e4}})
    assert pickle.loads(pickle.dumps(env.fork()))._chain.largest_action.tolist() == env.action_space.high.tolist()


@pytest.mark.parametrize(
    ("model", "ranges"),
    [
        ({"kind": "normal", "mean": 9, "sigma": 1}, {"mean": (5, 15), "sigma": (0, 4)}),
        ({"kind": "seasonal", "mean": 9, "amplitude": 3, "cycle": 4, "peak": 2, "sigma": 1}, {"cycle": (3, 9)}),
        ({"kind": "trend", "level": 9, "slope": 0, "sigma": 1}, {"level": (5, 15), "slope": (-1, 1)}),
        ({"kind": "autocorrelated", "mean": 9, "rho": 0.5, "sigma": 1}, {"mean": (5, 15)}),
        ({"kind": "autocorrelated", "mean": 9, "rho": 0.5, "sigma": 1}, {"mean": (5, 15), "rho": (-0.5, 0.9)}),
        ({"kind": "intermittent", "chance": 0.5, "size": 9, "sigma": 1}, {"chance": (0.2, 0.9), "size": (5, 15)}),
        (
            {"kind": "shifts", "level": 9, "low": 2, "high": 20, "chance": 0.5, "sigma": 1},
            {"level": (5, 15), "high": (10, 30), "chance": (0.1, 0.9)},
        ),
        ({"kind": "poisson", "mean": 9}, {"mean": (2, 20)}),
        ({"kind": "negative-binomial", "mean": 9, "sigma": 6}, {"mean": (2, 12), "sigma": (4, 8)}),
    ],
    ids=lambda value: value.get("kind", " ".join(value)),
)
def test_members_draw_their_own_demand_together_as_their_own_scenarios_would(model, ranges, monkeypatch):
    scenario = SHORT.with_changes({"demand.final": model})
    ranges = {f"demand.final.{field}": ends for field, ends in ranges.items()} | {
        "company.B.service_level": (0.6, 0.99)
    }
    envs = gym.make_vec("SupplyChain-v0", 3, scenario=scenario, randomize=ranges, observation="full")
    with monkeypatch.context() as patch:
        patch.delattr(Variation, "world")  # which would make each member's episode by itself
        seen = np.array([envs.reset(seed=0)[0], *(envs.step(np.ones((3, 1)))[0] for _ in range(4))])
    for member in range(3):
        own = scenario.with_changes({key: values[member] for key, values in envs.randomized.items()})
        assert seen[:, member].tolist() == play(make(own, observation="full"), 1.0, member)[0].tolist()


def test_a_randomised_level_shows_in_the_opening_unless_the_scenario_gives_a_start():
    def first_forecasts(scenario):
        env = make(scenario, randomize={"demand.good.mean": (5, 15)}, observation="full")
        place = env.observation_names.index("shop.good.forecast")
        return [(env.reset(seed=seed)[0][place], env.randomized["demand.good.mean"]) for seed in range(3)]

    assert all(seen == pytest.approx(drawn) for seen, drawn in first_forecasts(shop()))
    assert [seen for seen, _ in first_forecasts(shop({"demand.good.start": 8}))] == [8] * 3


def test_a_member_that_opens_in_another_season_has_that_seasons_level():
    scenario = shop({"opening": "given", "company.shop.products.good.season": [1.0, 2.0]})
    env = gym.make_vec(
        "SupplyChain-v0", 2, scenario=scenario, observation="full", randomize={"demand.good.mean": (5, 15)}
    )
    seen, _ = env.reset(seed=0, options={"first_period": 2})
    levels = seen[:, env.observation_names.index("shop.good.window[0]")]
    assert levels == pytest.approx(env.randomized["demand.good.mean"] / 2)
