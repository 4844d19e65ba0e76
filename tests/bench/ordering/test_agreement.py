"""At any period of an episode, `plan` on the sales so far and that position orders what the agent then ordered."""

import numpy as np
import pandas as pd
import pytest

import scm_agents
import scm_bench
from random_chains import ONE_PRODUCT, SUPPLY, TERMS, random_chain
from scm_env import Scenario
from scm_env.envs.fork import engine_of
from support import company, make, product

pytestmark = pytest.mark.filterwarnings("ignore:The max_order")
PAST, PLAYED = 20, 6


def one_company(level, is_shop, number):
    """A random shop or plant with a past, without the keys whose state no list tells."""
    chains = (random_chain(seed, 3, level) for seed in range(1000 * number, 1000 * number + 1000))
    data = next(c for c in chains if len(c.company) == 1 and c.company[0].only_stocks == is_shop).to_dict()
    rng, [keys] = np.random.default_rng(number), data["company"]
    for item in (*keys["products"].values(), *keys["materials"].values()):
        item.pop("shelf_life", None)
    for material in keys["materials"].values():
        material |= {"current_min": rng.uniform(0, 20), "current_max": rng.uniform(20, 60)}
        for terms in (material, *material.get("sources", {}).values()):
            terms |= {"in_transit": [], "outage": None, "lead_time_chances": None}
            if isinstance(terms.get("max_order"), list):
                terms["max_order"] = terms["max_order"][0]
    sales = {name: {"kind": "series", "values": 5.0 * rng.poisson(1.5, PAST + PLAYED)} for name in data["demand"]}
    changes = {"past": PAST, "periods": PLAYED, "opening": "given", "demand": sales, "cycle": None, "dates": None}
    return Scenario(**data | changes)


def moments(scenario, agent):
    """For each period of an episode: its rows of the history, and what `plan` orders at its close, by source."""
    env = make(scenario, action=getattr(scm_agents.registry.resolve(agent), "action", "gain"), clip=False)
    player, [keys] = scm_agents.make(agent, env), scenario.company
    observation, placed, docks = env.reset(seed=0)[0], [], []
    for _ in range(PLAYED):
        observation, *_ = env.step(player(observation))
        chain, [state] = engine_of(env.fork())
        placed.append(chain.state(state).sources["ordered"].copy())  # at the close of the period before
        docks.append(chain.state(state).materials["dock"].copy())
    history = env.history()
    held_as = dict(zip(keys.products, keys.materials, strict=True)) if keys.only_stocks else {}
    for t in range(1, PLAYED):
        now = history[history["period"] == t].set_index("item")
        stock = now.dropna(subset="stock").rename(columns={"stock": "on_hand"})[["on_hand", "backlog"]]
        under_way = [(name, dock, 1) for name, dock in zip(keys.materials, docks[t - 1], strict=True)]
        for period, orders in enumerate(placed[:t]):
            sent = zip(keys.links, orders, strict=True)
            under_way += [(link.name, quantity, period + link.terms.lead_time - t) for link, quantity in sent]
        open_orders = pd.DataFrame(under_way, columns=["item", "quantity", "due"]).query("due > 0")
        so_far = scenario.to_dict()
        for table in so_far["demand"].values():
            table["values"] = table["values"][: PAST + t]
        orders = scm_bench.plan(so_far, player, stock, open_orders).orders
        names = [f"{held_as.get(row.item, row.item)}.{row.source}".rstrip(".") for row in orders.itertuples()]
        yield now, dict(zip(names, orders["quantity"], strict=True))


def assert_agrees(now, orders):
    assert orders == pytest.approx(now["ordered"].dropna().to_dict(), rel=1e-6, abs=1e-6)


def is_told_by_its_close(scenario, before, now):
    """The episode's plan sets its floor before the period's work, and `plan` after it.

    The floors differ if sales were lost, or if one of several products was made beyond its need.
    """
    sold = now.loc[list(scenario.company[0].products)]
    if scenario.lost_sales and (sold["shipped"] < sold["demand"] + before - 1e-9).any():
        return False
    return len(sold) == 1 or not ((sold["made"] > 0) & (sold["stock"] > sold["forecast"])).any()


KINDS = [(TERMS, True), (SUPPLY, True), (ONE_PRODUCT, False), (TERMS, False), (SUPPLY, False)]


def chains(numbers, kinds=KINDS):
    return [one_company(level, is_shop, number) for number in numbers for level, is_shop in kinds]


@pytest.mark.parametrize("numbers", [range(2), pytest.param(range(2, 12), marks=pytest.mark.slow)])
def test_with_no_control(numbers):
    scenarios, totals = chains(numbers), []
    for scenario in scenarios:
        owed = np.array([each.initial_backlog for each in scenario.company[0].products.values()])
        for now, orders in moments(scenario, "no-control"):
            if is_told_by_its_close(scenario, owed, now):
                assert_agrees(now, orders)
                totals.append(sum(orders.values()))
            owed = 0.0
    assert np.count_nonzero(totals) >= len(scenarios)


@pytest.mark.parametrize("numbers", [range(1), pytest.param(range(1, 8), marks=pytest.mark.slow)])
@pytest.mark.parametrize("agent", ["current", scm_agents.ProjectedStock(0.3, 0.1)], ids=["current", "projected"])
def test_with_given_rules(agent, numbers):
    assert_always_agrees(chains(numbers), agent)


@pytest.mark.slow
@pytest.mark.parametrize("agent", ["base-stock", "s-S", "projected-stock"])
def test_with_fitted_rules(agent):
    assert_always_agrees(chains(range(2, 5), [(TERMS, True), (ONE_PRODUCT, False)]), agent)


def assert_always_agrees(scenarios, agent):
    totals = []
    for scenario in scenarios:
        for now, orders in moments(scenario, agent):
            assert_agrees(now, orders)
            totals.append(sum(orders.values()))
    assert np.count_nonzero(totals) >= len(scenarios)


def test_production_is_what_the_plant_makes_if_demand_is_as_forecast():
    """Steady sales of 10, lots of 25, and 12 in stock: a lot is due when the stock would fall below 0."""
    materials = {"part": {"price": 1.0, "lead_time": 1, "holding_cost": 0.1}}
    good = product({"part": 2.0}, lot_size=25.0, shortage_cost=50.0)
    plant = company("plant", {"good": good}, materials, horizon=6)
    demand = {"good": {"kind": "series", "values": [10.0] * 8}}
    scenario = Scenario(past=4, control=["plant"], demand=demand, company=[plant])
    stock = pd.DataFrame({"item": ["good", "part"], "on_hand": [12, 500]})
    production = scm_bench.plan(scenario, "no-control", stock, pd.DataFrame()).production
    assert production.to_dict("list") == {
        "company": ["plant"] * 5,
        "item": ["good"] * 5,
        "period": [1, 2, 3, 4, 5],
        "quantity": [0, 25, 0, 25, 0],
    }
