import pytest

from scm_env import InputError, Scenario
from scm_env.scenario.units import scaled
from support import PAPER, make, play, shop


@pytest.mark.parametrize(
    "demand",
    [
        {"kind": "steps", "levels": [[1, 10], [4, 20]], "sigma": 2, "start": 3},
        {"kind": "normal", "mean": 10, "sigma": 2},
        {"kind": "seasonal", "mean": 10, "amplitude": 4, "cycle": 4, "peak": 2, "sigma": 1},
        {"kind": "trend", "level": 10, "slope": -1, "sigma": 1},
        {"kind": "autocorrelated", "mean": 10, "rho": 0.5, "sigma": 2},
        {"kind": "intermittent", "chance": 0.5, "size": 20, "sigma": 2},
        {"kind": "shifts", "level": 10, "low": 5, "high": 20, "chance": 0.5, "sigma": 1},
        {"kind": "poisson", "mean": 10},
        {"kind": "geometric", "mean": 10},
        {"kind": "negative-binomial", "mean": 10, "sigma": 5},
        {"kind": "discrete", "values": [4, 16], "chances": [0.3, 0.7]},
        {"kind": "series", "values": [3, 14, 15, 9, 2, 6]},
    ],
    ids=lambda demand: demand["kind"],
)
def test_a_business_of_8_times_the_size_earns_8_times_as_much(demand):
    scenario = PAPER.with_changes({"periods": 6, "demand.final": demand, "company.B.products.final.initial": 7})
    assert play(make(scaled(scenario, 8)), 0.9)[1] == pytest.approx(8 * play(make(scenario), 0.9)[1])


def test_goods_and_fixed_costs_scale_and_times_and_unit_prices_do_not():
    def plant(n) -> Scenario:
        product = {"setup_cost": [n, 2 * n], "setup_hours": 2, "expected_demand": [n, 0], "initial_backlog": n}
        product |= {"lot_size": n, "sigma": n, "capacity": 9 * n}
        material = {"order_cost": n, "min_order": 4 * n, "order_multiple": 2 * n, "in_transit": [n], "initial": n}
        changes = {f"company.shop.products.good.{key}": value for key, value in product.items()}
        changes |= {f"company.shop.materials.part.{key}": value for key, value in material.items()}
        return shop(changes | {"opening": "given", "demand.good.mean": 10 * n, "company.shop.node_limit": 5})

    assert scaled(plant(1), 3) == plant(3)


@pytest.mark.parametrize("factor", [0, -1, float("nan"), "2"])
def test_a_factor_must_be_a_number_above_0(factor):
    with pytest.raises(InputError, match="above 0"):
        scaled(PAPER, factor)
