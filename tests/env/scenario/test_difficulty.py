import pytest

from scm_env import Scenario
from scm_env.scenario.difficulty import may_be_hard, of_hard_plans
from support import ROOT


def without_limit(name):
    data = Scenario.load(ROOT / "benchmarks" / "plants" / f"{name}.toml").to_dict()
    data["company"][0].pop("node_limit", None)
    return Scenario(**data).company[0]


@pytest.mark.parametrize(("name", "cause"), [("setups/5x8", "set-ups and orders"), ("100-products", "100 products")])
def test_a_plant_that_cannot_be_planned_exactly_is_advised_to_set_a_limit(name, cause):
    plant = without_limit(name)
    [remark] = of_hard_plans(plant)
    assert may_be_hard(plant)
    assert cause in remark
    assert "node_limit = 1000" in remark
    assert not list(of_hard_plans(plant.unchecked_copy(node_limit=1000)))


@pytest.mark.parametrize("name", ["paper", "multi-product", "paint-plant", "wagner-whitin", "beer-game"])
def test_easy_plans_get_no_advice(name):
    assert not [remark for company in Scenario.load(name).company for remark in of_hard_plans(company)]


def test_a_draft_is_limited_sooner_than_a_user_is_advised():
    plant = without_limit("5-products")
    assert (may_be_hard(plant), list(of_hard_plans(plant))) == (True, [])
    assert not may_be_hard(without_limit("3-products"))
