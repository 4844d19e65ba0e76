"""What must hold in any chain, whatever the agent does."""

import numpy as np
import pytest
from hypothesis import given, settings

from random_chains import random_chain
from scm_env.envs.single import log_of
from scm_env.scenario.assortment import is_assortment
from scm_env.scenario.keys import keys_in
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
    ledger, log = env.ledger(), log_of(env)
    by_period = ledger.groupby("period").sum(numeric_only=True)
    costs = ledger.drop(columns=["period", "company", "revenue", "profit"]).sum(axis=1)
    np.testing.assert_allclose(by_period["profit"], rewards, atol=1e-7)
    np.testing.assert_allclose(ledger["revenue"] - costs, ledger["profit"], atol=1e-7)

    # Payments between companies cancel: what is left is the trade with the world outside.
    records, layout, outside = log.records(), log.chain.layout, np.zeros(len(rewards))
    for company in env.scenario.company:
        for link in company.links:
            arrived = records["sources"]["arrived"][:, layout.sources.index((company.name, link.name))]
            outside -= np.take(link.terms.price or 0.0, np.arange(len(rewards)), mode="clip") * arrived
        for name, product in company.products.items():
            record = records["products"][:, layout.products.index((company.name, name))]
            unsold = record["unmet"] if env.scenario.lost_sales else np.diff(record["owed_to_customers"], prepend=0)
            outside += np.take(product.price, np.arange(len(rewards)), mode="clip") * (
                record["customer_demand"] - unsold
            )
    # The first period also settles what customers were owed after period 0, which the log does not hold.
    np.testing.assert_allclose((by_period["revenue"] - by_period["purchase_cost"])[1:], outside[1:], atol=1e-6)


def check_goods(env, first_and_last):
    totals, log = env.history().groupby(["company", "item"]).sum(), log_of(env)
    expired = totals.get("expired", 0 * totals["made"])
    arrivals = dict(zip(log.chain.layout.sources, log.records()["sources"]["arrived"].sum(axis=0), strict=True))
    products = {name: product for company in env.scenario.company for name, product in company.products.items()}

    def change(company, item, *fields):
        prefixes = tuple(f"{company}.{item}.{field}" for field in fields)
        return sum(last - first for name, (first, last) in first_and_last.items() if name.startswith(prefixes))

    close = {"rel": 1e-5, "abs": 1e-4 + 1e-6 * totals["arrived"].max()}  # observations are float32
    for company in env.scenario.company:
        own, at = totals.loc[company.name], company.name
        for name, product in company.products.items():
            made, shipped, demand = own.loc[name, ["made", "shipped", "demand"]]
            assert change(at, name, "stock") == pytest.approx(made - shipped - expired[at, name], **close)
            if not env.scenario.lost_sales and not product.cancel_unfilled:
                assert change(at, name, "backlog") == pytest.approx(demand - shipped, **close)
        for name in company.materials:
            used = sum(p.recipe.get(name, 0) * own.loc[item, "made"] for item, p in company.products.items())
            kept = own.loc[name, "arrived"] - used - expired[at, name]
            assert change(at, name, "stock", "dock") == pytest.approx(kept, **close)
        for link in company.links:
            is_lossless = (
                link.buys in products and not products[link.buys].cancel_unfilled and link.terms.usable == (1, 1)
            )
            if is_lossless and not link.terms.order_delay and len(link.terms.in_transit or ()) <= link.terms.lead_time:
                on_order = own.loc[link.name, "ordered"] - arrivals[at, link.name]
                assert change(at, link.name, "owed", "in_transit") == pytest.approx(on_order, **close)


def test_the_random_chains_have_every_key():
    chains = [random_chain(seed) for seed in range(90)]
    companies = [company for chain in chains for company in chain.company]
    materials = [material for company in companies for material in company.materials.values()]
    tables = [
        chains,
        companies,
        [company.forecast for company in companies],
        [product for company in companies for product in company.products.values()],
        materials,
        [source for material in materials for source in (material.sources or {}).values()],
    ]
    missing = {key for kind in tables for key in set(type(kind[0]).model_fields).difference(*map(keys_in, kind))}
    assert missing == {"format", "node_limit"}  # the laws add a limit themselves, since planners then differ
    assert any(map(is_assortment, companies))


@pytest.mark.slow
@given(seeds)
@settings(max_examples=100)
def test_the_two_planners_agree_on_random_chains(seed):
    scenario = random_scenario(seed, shortcut_only=True)
    check_planners_agree(scenario, random_gains(make(scenario), seed), seed)


@given(seeds)
def test_goods_and_money_are_conserved_and_observations_fit_on_random_chains(seed):
    scenario = random_scenario(seed)
    if seed % 4 == 0:
        scenario = scenario.with_changes({f"company.{company.name}.node_limit": 5 for company in scenario.company})
    check_laws(scenario, random_gains(make(scenario), seed), seed)


@pytest.mark.parametrize("gain", [0.0, 1.3])
@pytest.mark.parametrize("extreme", EXTREMES)
def test_the_laws_hold_and_the_planners_agree_at_the_extremes(extreme, gain):
    scenario = PAPER.with_changes(EXTREMES[extreme] | {"periods": 12})
    check_laws(scenario, gain, 0)
    check_planners_agree(scenario, gain, 0)
