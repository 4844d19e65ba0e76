"""Set-ups and order terms, by sums done by hand. The shop meets a demand of 10 a period."""

import pytest

from scm_env import multi_agent
from support import PAPER, make, play, series, shop

GOOD, PART = "company.shop.products.good", "company.shop.materials.part"


@pytest.mark.parametrize(
    ("terms", "asked", "placed"),
    [
        ({"order_multiple": 4}, [1.9, 2, 5.9, 6, 0], [0, 4, 4, 8, 0]),
        ({"min_order": 10}, [4.9, 5, 9, 10.5, 0], [0, 10, 10, 10.5, 0]),
        ({"min_order": 10, "order_multiple": 4}, [5.9, 6, 13.9, 14, 0], [0, 12, 12, 16, 0]),
    ],
)
def test_an_order_becomes_the_nearest_allowed_one_and_pays_in_its_own_step(terms, asked, placed):
    env = make(shop({f"{PART}.{key}": value for key, value in (terms | {"order_cost": 7}).items()}), action="order")
    play(env, [*asked, 0])
    assert series(env, "shop", "part", "arrived")[:5].tolist() == placed
    assert env.ledger()["order_cost"][:5].tolist() == [7 * bool(order) for order in placed]


def test_a_set_up_is_paid_for_and_takes_hours():
    changes = {f"{GOOD}.setup_cost": 3, f"{GOOD}.setup_hours": 4, "company.shop.hours": 12, "opening": "given"}
    with pytest.warns(UserWarning, match="never meet"):
        env = make(shop(changes))
    play(env, 1.0)
    assert series(env, "shop", "good", "made").tolist() == [8] * 6
    assert env.ledger()["setup_cost"].tolist() == [3] * 6


def test_a_given_opening_starts_from_exactly_what_it_says():
    changes = {f"{GOOD}.initial_backlog": 5, f"{PART}.lead_time": 2, f"{PART}.in_transit": [12, 7], "opening": "given"}
    env = make(shop(changes), action="order")
    play(env, 0.0)
    assert series(env, "shop", "part", "arrived")[:3].tolist() == [12, 7, 0]
    assert series(env, "shop", "good", "backlog")[:3].tolist() == [3, 6, 16]


def test_a_seller_sees_a_delayed_order_that_much_later():
    changes = {"company.B.materials.intermediate.order_delay": 2, "company.B.horizon": 4, "periods": 6}
    env = make(PAPER.with_changes(changes), action="order", control=["B"])
    play(env, [11, 12, 13, 14, 15, 16])  # the first is the order of period 0
    assert series(env, "A", "intermediate", "demand")[1:].tolist() == [11, 12, 13, 14, 15]


def test_a_company_that_acts_in_its_turn_pays_only_for_the_order_that_it_places():
    scenario = PAPER.with_changes({"company.B.materials.intermediate.order_cost": 7, "periods": 4})
    env, orders, earned = multi_agent(scenario, action="order", control=["B"]), iter([0, 9, 0, 9]), 0.0
    env.reset(seed=0)
    for _ in env.agent_iter():
        _, reward, _, truncated, _ = env.last()
        earned += reward
        env.step(None if truncated else next(orders))
    ledger = env.ledger().query("company == 'B'")
    assert ledger["order_cost"].tolist() == [0, 7, 0, 7]
    assert earned == pytest.approx(ledger["profit"].sum())
