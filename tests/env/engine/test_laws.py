"""What must hold in any chain, whatever the agent does."""

import numpy as np
import pytest
from hypothesis import given, settings

from scm_env.envs.single import log_of
from support import PAPER, make, play, random_gains, random_scenario, seeds

EXTREMES = {
    "zero demand": {"demand.final": {"kind": "normal", "mean": 0.0, "sigma": 0.0}},
    "zero hours": {"company.A.hours": 0, "company.B.hours": 0},
    "full warehouses": {
        f"company.{place}.{key}": 5.0
        for place in ("A.materials.raw", "A.products.intermediate", "B.materials.intermediate", "B.products.final")
        for key in ("capacity", "initial")
    },
    "tiny lots": {
        "demand.final": {"kind": "normal", "mean": 10_000.0, "sigma": 900.0},
        **{
            f"company.{place}.{key}": value
            for place in ("A.products.intermediate", "B.products.final")
            for key, value in (("lot_size", 0.01), ("job_hours", 5e-6), ("capacity", None))
        },
        **{f"company.{place}.capacity": None for place in ("A.materials.raw", "B.materials.intermediate")},
    },
}


def check_planners_agree(scenario, gains, seed):
    fast, slow = make(scenario, solver="exact"), make(scenario, solver="highs")
    np.testing.assert_allclose(play(fast, gains, seed)[1], play(slow, gains, seed)[1], atol=1e-5)
    np.testing.assert_allclose(fast.history().iloc[:, 3:], slow.history().iloc[:, 3:], atol=1e-6)


def check_laws(scenario, gains, seed):
    env = make(scenario, observation="full")
    observations, rewards = play(env, gains, seed)
    assert all(observation in env.observation_space for observation in observations)
    check_money(env, rewards)
    check_goods(env, dict(zip(env.observation_names, observations[[0, -1]].T.astype(float), strict=True)))


def check_money(env, rewards):
    ledger, history = env.ledger(), env.history()
    by_period = ledger.groupby("period").sum(numeric_only=True)
    costs = ["production_cost", "shortage_cost", "holding_cost", "purchase_cost", "safety_penalty"]
    costs += ["setup_cost", "order_cost"]
    np.testing.assert_allclose(by_period["profit"], rewards, atol=1e-7)
    np.testing.assert_allclose(ledger["revenue"] - ledger[costs].sum(axis=1), ledger["profit"], atol=1e-7)

    # Payments between companies cancel: what is left is the trade with the world outside.
    log, outside = log_of(env), np.zeros(len(rewards))
    products = log.records()["products"]
    for company in env.scenario.company:
        for name, item in (*company.products.items(), *company.materials.items()):
            prices = np.take(item.price or 0.0, np.arange(len(rewards)), mode="clip")
            if name in company.materials:
                rows = history[(history["company"] == company.name) & (history["item"] == name)]
                outside -= prices * rows["arrived"].to_numpy()
            else:
                record = products[:, log.chain.layout.products.index((company.name, name))]
                if env.scenario.lost_sales:
                    outside += prices * (record["customer_demand"] - record["unmet"])
                else:
                    outside += prices * (record["customer_demand"] - np.diff(record["owed_to_customers"], prepend=0))
    # The first period also settles what customers were owed after period 0, which the log does not hold.
    np.testing.assert_allclose((by_period["revenue"] - by_period["purchase_cost"])[1:], outside[1:], atol=1e-6)


def check_goods(env, first_and_last):
    totals = env.history().groupby(["company", "item"]).sum()

    def change(company, item, *fields):
        prefixes = tuple(f"{company}.{item}.{field}" for field in fields)
        return sum(last - first for name, (first, last) in first_and_last.items() if name.startswith(prefixes))

    close = {"rel": 1e-5, "abs": 1e-4 + 1e-6 * totals["arrived"].max()}  # observations are float32
    for company in env.scenario.company:
        own = totals.loc[company.name]
        for name in company.products:
            made, shipped = own.loc[name, ["made", "shipped"]]
            assert change(company.name, name, "stock") == pytest.approx(made - shipped, **close)
            if not env.scenario.lost_sales:
                assert change(company.name, name, "backlog") == pytest.approx(
                    own.loc[name, "demand"] - shipped, **close
                )
        for name, material in company.materials.items():
            used = sum(p.recipe.get(name, 0) * own.loc[item, "made"] for item, p in company.products.items())
            arrived, ordered = own.loc[name, ["arrived", "ordered"]]
            assert change(company.name, name, "stock", "dock") == pytest.approx(arrived - used, **close)
            if material.price is None:
                assert change(company.name, name, "owed", "in_transit") == pytest.approx(ordered - arrived, **close)


@pytest.mark.slow
@given(seeds)
@settings(max_examples=100)
def test_the_two_planners_agree_on_random_chains(seed):
    scenario = random_scenario(seed, shortcut_only=True)
    check_planners_agree(scenario, random_gains(make(scenario), seed), seed)


@given(seeds)
def test_goods_and_money_are_conserved_and_observations_fit_on_random_chains(seed):
    scenario = random_scenario(seed)
    check_laws(scenario, random_gains(make(scenario), seed), seed)


@pytest.mark.parametrize("gain", [0.0, 1.3])
@pytest.mark.parametrize("extreme", EXTREMES)
def test_the_laws_hold_and_the_planners_agree_at_the_extremes(extreme, gain):
    scenario = PAPER.with_changes(EXTREMES[extreme] | {"periods": 12})
    check_laws(scenario, gain, 0)
    check_planners_agree(scenario, gain, 0)
