from statistics import NormalDist

import numpy as np
import pytest
from scipy import integrate, stats

import scm_agents
from scm_agents import ProjectedStock, Training
from scm_agents.projection import normal
from scm_env import InputError
from stores import begun, first_action, store
from support import make, play, random_scenario, series, shop

PLAIN = ProjectedStock(alpha=0.2, shift=0.0)
LOST = {"lost_sales": True}
FINE = {"unit": 1e-3}
QUICK = {"price": 1.0, "lead_time": 1}


def noisy(periods, mean=20, seed=0):
    return np.random.default_rng(seed).poisson(mean, periods).astype(float)


def by_the_book(sales, alpha=0.2):
    """The level and the variance of a period, as weighted means."""
    levels = [np.average(sales[: t + 1], weights=(1 - alpha) ** np.arange(t, -1, -1)) for t in range(len(sales))]
    weights = 0.95 ** np.arange(len(sales) - 2, -1, -1)
    return levels[-1], levels[-1] * (weights @ (sales[1:] - levels[:-1]) ** 2) / (weights @ levels[1:])


@pytest.mark.parametrize("chance", [1e-4, 0.1, 0.5, 0.83, 0.9999])
def test_the_compiled_normal_distribution_is_the_usual_one(chance):
    z = NormalDist().inv_cdf(chance)
    assert normal.quantile(chance) == pytest.approx(z, abs=1e-6)
    first, second = (integrate.quad(lambda x, k=k: x**k * stats.norm.pdf(x, 2 * z, 2), 0, 40)[0] for k in (1, 2))
    assert normal.positive_part(2 * z, 4) == pytest.approx((first, second - first**2), rel=1e-6)


def test_with_backlog_it_orders_the_newsvendors_level_less_the_position():
    sales = noisy(5)
    level, variance = by_the_book(sales)
    expected = 2 * level + NormalDist().inv_cdf(0.9) * np.sqrt(variance * (1.2**2 + 1)) - (7 + 11)
    assert first_action(PLAIN, store(sales, initial=7, in_transit=[11], **FINE)) == pytest.approx([expected], abs=2e-3)


def test_sales_that_will_be_lost_before_the_order_arrives_are_not_ordered():
    assert first_action(PLAIN, store([10] * 5, lead_time=3)) == [30]
    assert first_action(PLAIN, store([10] * 5, top=LOST, lead_time=3)) == [10]


def test_periods_out_of_stock_are_skipped_and_the_coming_season_is_ordered():
    assert first_action(PLAIN, store([10, 10, np.nan, np.nan, 10, np.nan])) == [20]
    assert first_action(PLAIN, store([10, 10, 30] * 2, season=[1, 1, 3], lead_time=3)) == [50]


def test_other_units_give_the_same_orders():
    sales = noisy(30, mean=2)
    ones, thousands = (first_action(PLAIN, store(k * sales, top=LOST, unit=k, min_order=3 * k)) for k in (1, 1000))
    assert [1000 * ones[0]] == thousands != [0]


def test_an_order_cost_gives_economic_batches_and_an_item_that_cannot_pay_it_is_dropped():
    env = make(store([10] * 65, past=5, order_cost=80, shortage_cost=1000, initial=20), action="order")
    play(env, scm_agents.make(PLAIN, env))
    assert set(series(env, "shop", "item-supply", "ordered")[:-1]) == {0, 40}  # √(2 · 80 · 10 / 1)
    assert first_action(PLAIN, store([10] * 5, top=LOST, order_cost=80, shortage_cost=3)) == [0]


@pytest.mark.parametrize("issue", ["oldest", "newest"])
def test_stock_that_will_expire_is_not_counted_on(issue):
    keys = {"top": LOST, "initial": 100, "lead_time": 3, "issue": issue}
    assert first_action(PLAIN, store([10] * 5, **keys)) == [0]
    assert first_action(PLAIN, store([10] * 5, shelf_life=2, **keys)) == [10]


def test_fresh_goods_that_are_sold_first_leave_the_old_ones_to_expire():
    keys = {"top": LOST, "initial": 20, "in_transit": [0, 10], "lead_time": 3, "shelf_life": 2}
    assert first_action(PLAIN, store([10] * 5, issue="oldest", **keys)) == [0]
    assert first_action(PLAIN, store([10] * 5, issue="newest", **keys)) == [10]


def test_goods_that_keep_for_one_period_get_the_newsvendors_order():
    sales = noisy(20)
    level, variance = by_the_book(sales)
    bread = store(sales, top=LOST, shelf_life=1, lead_time=1, waste_cost=17, **FINE)
    expected = level + NormalDist().inv_cdf(9 / (9 + 1 + 17)) * np.sqrt(variance)
    assert first_action(PLAIN, bread) == pytest.approx([expected], abs=2e-3)


@pytest.mark.parametrize(
    ("keys", "orders"),
    [
        ({"sources": {"same": {"price": 0.0, "lead_time": 3}}}, [30, 0]),
        ({"sources": {"quick": QUICK}}, [20, 10]),
        ({"sources": {"quick": QUICK}, "initial": 10}, [20, 0]),
        ({"sources": {"quick": QUICK | {"price": 50.0}}}, [30, 0]),
        ({"sources": {"spare": {"price": 1.0, "lead_time": 3}}, "max_order": 12}, [12, 18]),
        ({"sources": {"cheap": {"price": 4.0, "lead_time": 3}}, "purchase_price": 5.0}, [0, 30]),
        ({"sources": {"bulk": {"price": 4.0, "lead_time": 3, "min_order": 500}}, "purchase_price": 5.0}, [30, 0]),
        ({"usable": [0.4, 0.6]}, [60]),
    ],
)
def test_the_sources_share_one_gap(keys, orders):
    assert first_action(PLAIN, store([10] * 5, lead_time=3, **keys)) == orders


def test_it_gives_its_reasons():
    env = make(store([10] * 5, initial=4, in_transit=[9]), action="order")
    agent = scm_agents.make(PLAIN, env)
    assert agent(begun(env)).tolist() == [7]
    reasons = {name: column.item() for name, column in agent.policy.reasons().items()}
    assert reasons == pytest.approx({"position": 13, "forecast": 20, "safety_stock": 0, "projected": 3}, abs=1e-6)


def test_the_fit_follows_a_wandering_level_closely_and_a_steady_one_slowly_and_needs_a_long_past():
    rng = np.random.default_rng(0)
    steady = {f"item{i}": noisy(80, seed=i) for i in range(10)}
    wandering = {name: np.round(500 + 10 * rng.standard_normal(80).cumsum()) for name in steady}
    found = []
    for scenario in (store(steady), store(wandering), store(wandering, past=19)):
        agent = ProjectedStock()
        agent.fit(Training(scenario))
        found.append((agent.alpha, agent.shift))
    assert found[0][0] < 0.2 < found[1][0]
    assert found[2] == (0.2, -0.15)


def test_in_a_plant_it_keeps_up_with_demand_through_the_recipes():
    env = make("paper", control=["A", "B"], action="order")
    play(env, scm_agents.make("projected-stock", env))
    sold, asked = (series(env, "B", "final", column).sum() for column in ("shipped", "demand"))
    assert sold > 0.99 * asked
    assert series(env, "A", "raw", "arrived").sum() < 1.15 * asked


def test_a_plant_gets_material_ahead_of_a_peak_and_no_more_than_its_hours_can_use():
    keys = {"opening": "given", "company.shop.materials.part.in_transit": [], "company.shop.hours": 25}
    peak = {"company.shop.products.good.expected_demand": [10, 10, 47, 10]}
    at_the_mean = ProjectedStock(shift=-NormalDist().inv_cdf(2 / 3))
    assert first_action(at_the_mean, shop(keys | peak)) == pytest.approx([10 + 10 + 47 - 2 * 25], abs=1e-4)
    assert first_action(PLAIN, shop(keys | {"company.shop.products.good.initial_backlog": 500})) == [25]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(30))
def test_it_plays_chains_with_every_key(seed):
    env = make(random_scenario(seed), action="order", clip=False)  # which refuses an order below 0, or not finite
    assert len(play(env, scm_agents.make("projected-stock", env))[1]) == env.scenario.periods


def test_a_saved_one_plays_other_items(tmp_path):
    scm_agents.save(ProjectedStock(0.3, 0.1), tmp_path / "agent.json")
    opened = scm_agents.load(tmp_path / "agent.json")
    assert (opened.alpha, opened.shift) == (0.3, 0.1)
    assert first_action(opened, store({"a": [1] * 40, "b": [2] * 40})) == [2, 4]


@pytest.mark.parametrize("numbers", [{"alpha": 0}, {"alpha": 2}, {"shift": np.nan}, {"alpha": "quick"}])
def test_bad_numbers_are_refused(numbers):
    with pytest.raises(InputError, match="alpha"):
        ProjectedStock(**numbers)


def test_it_forecasts_from_the_past_of_the_episode_that_it_plays():
    sales = [10.0] * 4 + [30.0] * 8
    env = make(store(sales, past=4), action="order")
    agent = scm_agents.make(PLAIN, env)
    action = agent(env.reset(seed=0, options={"changes": {"past": 10}})[0])
    assert action.tolist() == first_action(PLAIN, store(sales, past=10))


def test_while_the_past_is_played_again_a_forecaster_sees_it_only_up_to_that_period():
    sales, shown = np.arange(1.0, 21.0), set()

    def last(past, periods):
        shown.add(tuple(past[:, 0]))
        return np.full(periods, past[-1, 0]), 0.0

    ProjectedStock().fit(Training(store(sales), forecaster={"shop": last}))
    assert shown == {tuple(sales[:count]) for count in range(6, 20)}
