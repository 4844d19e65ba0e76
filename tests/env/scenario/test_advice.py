import re

import pytest

from scm_env import Scenario
from scm_env.scenario.advice import PATTERN, advice
from support import make, product, shop

RAW, GOOD, PART = "company.A.materials.raw", "company.shop.products.good", "company.shop.materials.part"
SECOND = {"company.shop.products.other": product({"part": 1.0}), "demand.other": {"kind": "poisson", "mean": 3}}
LONG = {"periods": 100}


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("paper", {"company.A.hours": 3}, "'A'.* it can make 12 of 'intermediate' a period, against 13.33"),
        ("paper", {f"{RAW}.capacity": 9}, "'A'.* room for 9"),
        ("paper", {"company.A.products.intermediate.setup_hours": 5}, "'A'.* it can make 12 of 'intermediate'"),
        ("multi-product", {"company.joinery.hours": 8}, "'joinery'.* its products need"),
    ],
)
def test_a_chain_that_cannot_meet_its_demand_gets_a_warning(name, changes, reason):
    with pytest.warns(UserWarning, match=reason):
        make(Scenario.load(name, changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (SECOND | {"lost_sales": True}, "Add count_lost_sales = true"),
        # √(2 × 250 / (0.5 × 10)) = 10 periods, and √(2 × 125 / (1 × 10)) = 5 after a lead time of 1.
        (LONG | {f"{GOOD}.setup_cost": 250}, "'good' too often.* horizon of 3. Set horizon to about 10"),
        (LONG | {f"{PART}.order_cost": 125}, "'part' too often.* Set horizon to about 6"),
        ({f"{GOOD}.setup_cost": 1, f"{GOOD}.holding_cost": 0}, "Set horizon to about 6"),
        ({"company.shop.forecast.alpha": 0.3}, "changes nothing: forecast.alpha"),
        ({"company.shop.service_level": 0.9}, "changes nothing: service_level"),
        ({f"{GOOD}.sigma": 2}, "changes nothing: the sigma of 'good'"),
        ({"company.shop.count_backorders": True}, "changes nothing: count_backorders"),
        ({f"{PART}.min_order": 2, f"{PART}.order_multiple": 5}, "changes nothing: the min_order of 'part'"),
        ({"company.shop.products.other": product({})}, "'other', which has no customers"),
        ({"company.shop.materials.glue": {"price": 1, "lead_time": 1, "holding_cost": 0}}, "'glue', which is in no"),
        (
            {"company.shop.forecast": {"method": "exponential", "alpha": 1, "window": 2}, f"{GOOD}.expected_demand": 9},
            "changes nothing: an exponential forecast",
        ),
    ],
)
def test_what_would_mislead_gets_one_piece_of_advice(changes, words):
    [sentence] = advice(shop(changes))
    assert re.match(f"{PATTERN}.*{words}", sentence)


@pytest.mark.parametrize(
    "changes",
    [
        {"lost_sales": True},
        SECOND | {"lost_sales": True, "company.shop.count_lost_sales": True},
        LONG | {f"{GOOD}.setup_cost": 250, "company.shop.horizon": 10},
        LONG | {f"{GOOD}.setup_cost": 250, f"{GOOD}.capacity": 20},
        LONG | {f"{PART}.order_cost": 125, f"{PART}.min_order": 50},
        {"company.shop.service_level": 0.9, f"{GOOD}.sigma": 2},
    ],
)
def test_a_sound_scenario_gets_none(changes):
    assert list(advice(shop(changes))) == []


def test_counting_lost_sales_is_idle_in_a_company_without_customers():
    [sentence] = advice(Scenario.load("paper", {"lost_sales": True, "company.A.count_lost_sales": True}))
    assert "'A' has a setting that changes nothing: count_lost_sales" in sentence
