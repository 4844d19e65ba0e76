"""A company that only stocks plays each of its items as a store of its own would."""

import numpy as np
import pytest

from scm_env import InputError, Scenario
from scm_env.envs.single import log_of
from support import make, play


def items(count, seed=0):
    rng, stocks, demand = np.random.default_rng(seed), {}, {}
    for i in range(count):
        terms = {"order_cost": 6.0, "order_multiple": 4.0, "min_order": 7.0}
        stocks[f"i{i}"] = {key: value for key, value in terms.items() if rng.random() < 0.3} | {
            "price": 5.0,
            "purchase_price": 2.0,
            "holding_cost": 0.2,
            "shortage_cost": 1.0,
            "lead_time": int(rng.integers(1, 5)),
        }
        demand[f"i{i}"] = {
            "kind": "series",
            "values": rng.poisson(rng.choice([0.5, 8, 300]), 20).astype(float).tolist(),
        }
    return stocks, demand


def shop(stocks, demand, **top):
    return Scenario(control=["shop"], demand=demand, company=[{"name": "shop", "stocks": stocks}], **top)


@pytest.mark.parametrize(("count", "top"), [(6, {"past": 8}), (101, {"periods": 20, "lost_sales": True})])
def test_each_item_earns_what_it_would_alone(count, top):
    stocks, demand = items(count)
    whole = make(shop(stocks, demand, **top))
    rewards = play(whole, 1.1)[1]
    by_item = log_of(whole).records()["item_ledgers"]["profit"]
    assert rewards == pytest.approx(by_item.sum(axis=1))
    assert rewards == pytest.approx(whole.ledger()["profit"].to_numpy())
    for i, name in enumerate(list(stocks)[:6]):
        alone = make(shop({name: stocks[name]}, {name: demand[name]}, **top))
        assert play(alone, 1.1)[1].tolist() == by_item[:, i].tolist()


def test_one_forecaster_is_asked_once_a_period_for_all_items():
    calls = []

    def ten_times_the_last(past, periods):
        calls.append(past.shape)
        return np.tile(10 * past[-1], (periods, 1)), 0.0

    stocks, demand = items(3)
    env = make(shop(stocks, demand, past=8, periods=2), forecaster={"shop": ten_times_the_last})
    play(env, 1.0)
    last = env.history().dropna(subset="forecast").tail(3)
    assert calls == [(7, 3), (8, 3), (9, 3)]
    assert last["forecast"].tolist() == [10 * table["values"][8] for table in demand.values()]


def test_a_factory_is_not_taken_for_a_shop():
    data = shop(*items(101), periods=5).to_dict()
    del data["company"][0]["products"]["i0"]["capacity"]  # it can now make ahead
    with pytest.raises(InputError, match="the limit is 100"):
        Scenario(**data)
