"""A row for each entry: the "items" observation, the "relative" action, and `items_env`."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.wrappers.vector import NormalizeObservation, RecordEpisodeStatistics

import scm_env
from scm_env import InputError, Scenario
from scm_env.scenario.units import scaled
from shops import RISKY, SALES, assortment, named, store
from support import make, play, shop

SHOP = assortment(SALES, past=8)
ROWS = {"observation": "items", "action": "relative"}


def test_a_row_is_in_multiples_of_the_recent_use():
    item = {"initial": 30.0, "in_transit": [5.0, 0.0, 20.0], "order_cost": 20.0, "min_order": 15.0, "capacity": 80.0}
    env = make(store(item, opening="given", lost_sales=True), **ROWS)
    row = named(env, env.reset(options={"demand": [2.0]})[0][0])
    assert env.scales.tolist() == [10]
    expected = {
        "stock": 3, "on_order": 2.5, "due_1": 0.5, "due_2": 0, "due_3": 2, "demand_0": 1, "forecast": 1,
        "forecast_until_arrival": 2, "min_order": 1.5, "economic_order": 4, "room": 5, "max_order": 100,
        "lead_time": 2, "lost_sales": 1, "critical_ratio": 4 / 4.25, "holding_ratio": 0.25 / 2.25, "premium": 0,
    }  # fmt: skip
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    row = named(env, env.step([2.0])[0][0])  # orders 20, and the window is then 2, 10, 10, 10
    assert env.scales.tolist() == [8]
    expected = {"stock": 33, "on_order": 40, "due_1": 20, "due_2": 20, "demand_0": 2, "demand_1": 10}
    assert {name: 8 * row[name] for name in expected} == pytest.approx(expected)


def test_each_source_has_a_row_with_its_own_terms():
    env = make(RISKY.with_changes({"company.shop.materials.tea-supply.outage": {"start": 1, "end": 0}}), **ROWS)
    env.reset(seed=0)
    own, quick = (named(env, row) for row in env.step([1.0, 1.0])[0])
    assert (own["max_order"], own["lead_time"], own["premium"], own["shelf_life"]) == (0, 2, 0, 3)
    assert (quick["max_order"], quick["lead_time"], quick["premium"]) == pytest.approx((100, 1, 1 / 3))
    assert own["expiring"] == pytest.approx(own["stock"], abs=0.11)  # but for the opened unit
    assert quick["expiring"] == 0


def test_a_row_shows_the_coming_seasons():
    env = make(assortment([[10, 20, 60] * 6], {"lead_time": 2}, past=13, cycle=3), **ROWS)
    row = named(env, env.reset()[0][0] * env.scales[0])
    assert env.scales[0] == pytest.approx((10 + 60 + 20 + 10) / 4)
    coming = [row[f"forecast{name}"] for name in ("", "_at_arrival", "_until_arrival", "_after_arrival")]
    assert coming == pytest.approx([20, 60, 80, 25])


def in_other_money(data, factor):
    if isinstance(data, list):
        return [in_other_money(each, factor) for each in data]
    if not isinstance(data, dict):
        return data
    is_money = ("price", "_cost", "_penalty")
    return {key: factor * v if key.endswith(is_money) else in_other_money(v, factor) for key, v in data.items()}


@pytest.mark.parametrize("name", ["network", "beer-game", "assortment", "dead item"])
def test_other_units_give_the_same_matrix(name):
    own = {"assortment": assortment(SALES, past=8, cycle=4), "dead item": store({"initial": 9.0}, mean=0.0)}
    scenario = own.get(name) or Scenario.load(name, {"periods": 6})
    others = scaled(scenario, 1024), Scenario(**in_other_money(scenario.to_dict(), 64))
    env = make(scenario, **ROWS)
    seen, _ = play(env, 1.1)
    assert seen.shape[1:] == (len(env.action_names), 30)
    assert all(each in env.observation_space for each in seen)
    for other in others:
        assert play(make(other, **ROWS), 1.1)[0] == pytest.approx(seen, rel=1e-5, abs=1e-6)


def test_a_relative_action_orders_so_many_scales_in_every_environment():
    relative, by_order = make(SHOP, action="relative"), make(SHOP, action="order")
    vector = gym.make_vec("SupplyChain-v0", 2, scenario=SHOP, action="relative")
    turns, parallel = scm_env.multi_agent(SHOP, action="relative"), scm_env.parallel_env(SHOP, action="relative")
    for env in (relative, by_order, vector, turns, parallel):
        env.reset(seed=0)
    action = np.array([0.5, 1.0, 3.0])
    for period in range(8, 14):
        assert relative.scales == pytest.approx(SALES[:, period - 4 : period].mean(axis=1))
        expected = by_order.step(action * relative.scales)[1]
        turns.step(action)
        rewards = relative.step(action)[1], vector.step([action, action])[1][1], turns.rewards["shop"]
        assert [*rewards, parallel.step({"shop": action})[1]["shop"]] == pytest.approx([expected] * 4)


def test_each_members_rows_follow_its_own_numbers():
    ranges = {"company.shop.materials.part.holding_cost": (0.5, 4), "demand.good.mean": (5, 15)}
    arguments = {"scenario": shop(), "randomize": ranges, **ROWS}
    envs = gym.make_vec("SupplyChain-v0", 3, **arguments)
    seen = np.array([envs.reset(seed=0)[0], *(envs.step(np.ones((3, 1)))[0] for _ in range(6))])
    assert len(np.unique(seen[0, :, 0, envs.observation_names.index("critical_ratio")])) == 3
    for member in range(3):
        assert seen[:, member].tolist() == play(make(**arguments), 1.0, member)[0].tolist()


def test_it_tells_who_buys_from_whom():
    env = make("network")
    assert env.action_names == ("fans.motor", "fans.blade", "fans.box", "motors.copper")
    assert env.sellers == ("motors", "blades", None, None)
    assert env.links.tolist() == [[0, 3]]


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_each_member_of_items_env_is_a_store_of_one_item(mode):
    envs = scm_env.items_env(SHOP, action="relative", autoreset_mode=mode)
    assert (envs.num_envs, envs.single_action_space.shape, envs.single_observation_space.shape) == (3, (1,), (30,))
    first = envs.reset(seed=0)[0]
    steps = [envs.step(np.full((3, 1), 1.2)) for _ in range(3)]
    envs = pickle.loads(pickle.dumps(envs))
    steps += [envs.step(np.full((3, 1), 1.2)) for _ in range(3)]
    seen, rewards, _, truncated, infos = map(list, zip(*steps, strict=True))
    assert np.array(truncated).all(axis=1).tolist() == [False] * 5 + [True]
    again = envs.step(np.ones((3, 1)))[0] if mode == "NextStep" else seen[-1]
    assert again.tolist() == first.tolist()
    seen[-1] = np.stack(infos[-1]["final_obs"]) if mode == "SameStep" else seen[-1]
    for i in range(3):
        alone = play(make(assortment(SALES[i : i + 1], {"lead_time": 1 + i % 2}, past=8), **ROWS), 1.2)
        assert np.array([first, *seen])[:, i].tolist() == alone[0][:, 0].tolist()
        assert np.array(rewards)[:, i].tolist() == alone[1].tolist()


def test_gymnasiums_vector_wrappers_take_items_env():
    envs = NormalizeObservation(RecordEpisodeStatistics(scm_env.items_env(SHOP)))
    envs.reset(seed=0)
    steps = [envs.step(envs.action_space.high / 2) for _ in range(6)]
    assert steps[-1][4]["episode"]["r"].sum() == pytest.approx(play(make(SHOP), 1.0)[1].sum())


def test_items_env_refuses_what_has_no_meaning_for_an_item():
    with pytest.raises(InputError, match=r"fans\.motor has no profit of its own"):
        scm_env.items_env("network")
    with pytest.raises(InputError, match="takes no reward"):
        scm_env.items_env(SHOP, reward="shop")
    envs = scm_env.items_env(SHOP)
    with pytest.raises(InputError, match="all together"):
        envs.reset(options={"reset_mask": np.array([True, False, True])})
    envs.reset()
    with pytest.raises(InputError, match=r"need \(3, 1\)"):
        envs.step(np.ones((1, 3)))
