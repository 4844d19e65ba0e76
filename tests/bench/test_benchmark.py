import random
import threading

import numpy as np
import pytest
from hypothesis import given, settings

import scm_agents
from scm_agents import AnnealedFuzzy, Lookahead, rollout
from scm_bench import benchmark
from scm_bench.ceilings import hindsight, upper_bound
from scm_env import InputError
from scm_env.engine.episodes import Episode
from scm_env.records import TERMS
from support import PAPER, make, play, random_gains, random_scenario, seeds, shop


def rows(results):
    return {row["agent"]: row for row in results.summary["results"]}


def test_every_agent_plays_the_same_seeds_and_no_control_is_always_run():
    found = rows(benchmark({"mine": lambda observation: 1.5}, episodes=7, seed=40))
    mine, plain = (rollout(gain, seeds=range(40, 47)).sum(axis=1) for gain in (1.5, 1.0))
    assert list(found) == ["no-control", "mine"]
    assert found["mine"]["profit"]["mean"] == pytest.approx(mine.mean())
    assert found["mine"]["vs_no_control"]["mean"] == pytest.approx((mine - plain).mean())


def test_the_measures_match_a_hand_calculation():
    class SkipOnce:
        def reset(self):
            self.gains = iter([0.0, 1, 1, 1, 1, 1])

        def __call__(self, observation):
            return next(self.gains)

    found = rows(benchmark(SkipOnce, shop(), episodes=1))["SkipOnce"]
    terms = {"revenue": 600, "production_cost": 60, "shortage_cost": 20, "purchase_cost": 180}
    assert (
        found["terms"] == found["companies"]["shop"]["terms"] == dict.fromkeys(set(TERMS) - {"waste_cost"}, 0) | terms
    )
    means = [found[key]["mean"] for key in ("profit", "adjusted_profit", "fill_rate", "mean_stock", "mean_backlog")]
    assert means == pytest.approx([340, 340, 5 / 6, 0, 10 / 6])
    assert [each["mean"] for each in found["products"]["good"].values()] == pytest.approx([5 / 6, 0, 10 / 6, 0])
    assert found["companies"]["shop"]["bullwhip"]["mean"] is None  # demand does not vary


def test_the_bullwhip_ratio_is_in_the_materials_units():
    changes = {"periods": 3000, "demand.good.sigma": 1.0, "company.shop.products.good.recipe.part": 3.0}
    changes["company.shop.forecast.include_today"] = True
    fine = {"company.shop.products.good.lot_size": 0.001, "company.shop.products.good.job_hours": 1e-5}
    found = rows(benchmark([], shop(changes | fine), episodes=3))["no-control"]
    assert found["companies"]["shop"]["bullwhip"]["mean"] == pytest.approx(1 + 2 + 2, rel=0.05)  # Chen et al., p = 1


def test_running_down_the_stock_at_the_end_does_not_raise_adjusted_profit():
    class Quitter:
        def look(self, fork):
            self.period = fork.period

        def __call__(self, observation):
            return float(self.period < 28)

    found = rows(benchmark(Quitter))["Quitter"]
    assert found["vs_no_control"]["mean"] == pytest.approx(43, abs=5)
    assert abs(found["adjusted_vs_no_control"]["mean"]) < 8


@pytest.mark.parametrize(
    ("answer", "message"),
    [(lambda: 1 / 0, "ZeroDivisionError"), (lambda: np.nan, "finite"), (lambda: "up", "numbers"), (quit, "SystemExit")],
)
def test_a_failing_policy_is_reported_with_its_place_and_the_others_are_kept(answer, message):
    class Fragile:
        episodes = 0

        def reset(self):
            self.episodes += 1

        def look(self, fork):
            self.fails = (self.episodes, fork.period) == (2, 6)

        def __call__(self, observation):
            return answer() if self.fails else 1.0

    results = benchmark([Fragile, "fuzzy"], episodes=8, seed=10)
    [failure] = results.failures
    assert message in failure.pop("error")
    assert failure == {"scenario": "paper", "agent": "Fragile", "seed": 11, "period": 7}
    assert list(rows(results)) == ["no-control", "fuzzy"]


def test_a_failure_in_fitting_is_reported_too():
    class Unfit:
        def fit(self, training):
            raise KeyError("lost")

        def __call__(self, observation):
            return 1.0

    assert "FAILED: Unfit on scenario paper, while fitting: KeyError" in str(benchmark(Unfit, episodes=1))


@pytest.mark.slow
def test_a_policy_that_cannot_be_pickled_runs_in_this_process():
    lock = threading.Lock()
    results = benchmark({"locked": lambda observation: 1.0 + lock.locked()}, episodes=2, jobs=2)
    assert rows(results)["locked"]["vs_no_control"]["mean"] == 0


def test_results_are_identical_on_any_number_of_workers_and_leave_global_generators_alone():
    class Restless:
        calls = 0

        def __call__(self, observation):
            self.calls += 1
            return random.random() + np.random.rand() * (self.calls % 7 == 0)

    np.random.seed(1)
    agents = [Restless(), AnnealedFuzzy(moves=20), Lookahead(futures=2)]
    one, two = (benchmark(agents, episodes=11, jobs=jobs) for jobs in (1, 2))
    assert one.summary["results"] == two.summary["results"]
    assert one.episodes.equals(two.episodes)
    assert np.random.rand() == np.random.RandomState(1).rand()


def test_an_agent_gets_the_environment_that_it_asks_for():
    class Planner:
        action, observation = "order", "full"

        def __call__(self, observation):
            return 10.0 if len(observation) > 5 else 0.0

    assert rows(benchmark(Planner, shop(), episodes=1))["Planner"]["profit"]["mean"] == 360


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"agents": [lambda o: 1, lambda o: 2]}, "Two agents"),
        ({"agents": {"fuzzy": lambda o: 1}}, "taken by a shipped agent"),
        ({"scenarios": ["paper", PAPER.with_changes({"periods": 3})]}, "Two scenarios"),
        ({"seed": 2**31 - 50}, "seed"),
        ({"episodes": 0}, "episodes"),
        ({"jobs": 0}, "jobs"),
        ({"solver": "gurobi"}, "Unknown solver"),
        ({"against": "fuzy"}, "Did you mean 'fuzzy'"),
        ({"demand": lambda rng, periods: [np.nan] * periods}, "nan"),
        ({"forecaster": {"C": lambda past, periods: None}}, "'C'"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(arguments, message):
    with pytest.raises(InputError, match=message):
        benchmark(**arguments)


@given(seeds)
@settings(max_examples=30)
def test_no_policy_passes_the_upper_bound(seed):
    scenario = random_scenario(seed, shortcut_only=bool(seed % 3))
    env, orders = make(scenario), make(scenario, action="order")
    profits = [
        play(env, random_gains(env, seed), seed)[1].sum(),
        play(orders, np.minimum(8 * random_gains(env, seed), orders.action_space.high), seed)[1].sum(),
        hindsight.best_profit(env, Episode(seed)) if seed % 3 else play(env, 1.0, seed)[1].sum(),
    ]
    assert max(profits) <= upper_bound.upper_bound(env, Episode(seed)) + 1e-6


def test_the_ceilings_are_tight_where_the_best_is_known():
    # Ordering exactly what will be sold earns 6 a unit, and gains can do that.
    env, episode = make(shop()), Episode(0, np.array([10.0, 14, 12]))
    assert upper_bound.upper_bound(env, episode) == pytest.approx(6 * 36, abs=0.01)
    assert hindsight.best_profit(env, episode) == pytest.approx(6 * 36, rel=0.01)


def test_ceilings_stand_apart_from_agents_and_give_each_its_share_of_the_gap():
    summary = benchmark("constant", episodes=2, ceilings=True).summary
    (plain, constant), (best, most) = summary["results"], summary["ceilings"]
    means = [row["profit"]["mean"] for row in (plain, constant, best, most)]
    assert means == sorted(means)
    assert constant["share_of_gap"] == pytest.approx((means[1] - means[0]) / (means[2] - means[0]))


@pytest.mark.parametrize("generator", [np.random.default_rng(0), np.random.RandomState(0), random.Random(0)])
def test_a_policys_own_generator_draws_afresh_in_every_episode(generator):
    results = benchmark({"dice": lambda observation: generator.uniform(0, 2)}, shop(), episodes=12)
    assert results.episodes.query("agent == 'dice'")["profit"].nunique() == 12


def test_a_hook_that_cannot_be_called_is_noted():
    class Forgetful:
        def fit(self, training, verbose):
            raise AssertionError

        def __call__(self, observation):
            return 1.0

    assert "Forgetful: The policy's fit was not called" in str(benchmark(Forgetful, episodes=1))


def test_an_agent_from_make_is_entered_as_it_was_fitted():
    agent = scm_agents.make("constant", make())
    found = rows(benchmark(agent, "intermittent", episodes=1))["Constant"]
    assert found["profit"]["mean"] == pytest.approx(rollout(agent, "intermittent").sum())


def test_a_users_agent_may_keep_a_name_that_a_later_release_ships():
    results = benchmark({"policy-search": lambda obs: 1.0}, episodes=2).summary["results"]
    assert [row["agent"] for row in results] == ["no-control", "policy-search"]
    assert results[0]["profit"] == results[1]["profit"]


def test_the_stock_of_a_stores_product_is_what_it_holds_as_material():
    [row] = benchmark("no-control", "zipkin-poisson-p4-L2", episodes=1).summary["results"]
    [product] = row["products"].values()
    assert product["mean_stock"]["mean"] == pytest.approx(row["mean_stock"]["mean"])
    assert product["mean_stock"]["mean"] > 0.1


def test_a_hoard_gains_nothing_from_a_rise_in_price():
    class Hoarder:
        action, has_bought = "order", False

        def __call__(self, observation):
            extra, self.has_bought = 100 * (not self.has_bought), True
            return 10 + extra

    free_store = {"company.shop.materials.part.holding_cost": 0.0, "company.shop.materials.part.capacity": 1000}
    scenario = shop(free_store | {"company.shop.materials.part.price": [3, 3, 3, 6]})
    steady = Hoarder()
    steady.has_bought = True
    found = rows(benchmark({"hoarder": Hoarder(), "steady": steady}, scenario, episodes=1, jobs=1))
    assert found["hoarder"]["profit"]["mean"] == pytest.approx(found["steady"]["profit"]["mean"] - 300)
    assert found["hoarder"]["adjusted_profit"]["mean"] == pytest.approx(found["steady"]["adjusted_profit"]["mean"])
