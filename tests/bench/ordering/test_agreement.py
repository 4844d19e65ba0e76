"""At any period of an episode, `plan` on the sales so far and that position orders what the agent then ordered."""

import warnings

import numpy as np
import pandas as pd
import pytest

import scm_agents
import scm_bench
from random_chains import ONE_PRODUCT, SUPPLY, TERMS, random_chain
from scm_env import Scenario
from scm_env.envs.fork import engine_of
from support import company, make, product

PAST, PLAYED = 20, 6


def one_company(level, is_shop, number):
    """A random shop or plant with a past. It has no cycle, since `plan` would learn the seasons again."""
    chains = (random_chain(seed, 3, level) for seed in range(1000 * number, 1000 * number + 1000))
    data = next(c for c in chains if len(c.company) == 1 and c.company[0].only_stocks == is_shop).to_dict()
    rng = np.random.default_rng(number)
    for material in data["company"][0]["materials"].values():
        material |= {"current_min": rng.uniform(0, 20), "current_max": rng.uniform(20, 60)}
    sales = {name: {"kind": "series", "values": 5.0 * rng.poisson(1.5, PAST + PLAYED)} for name in data["demand"]}
    changes = {"past": PAST, "periods": PLAYED, "opening": "given", "demand": sales, "cycle": None, "dates": None}
    return Scenario(**data | changes)


def stock_list(scenario, chain, state):
    """As a stock-taker would write it, with a row for each date on which something expires."""
    [keys], rows = scenario.company, []
    for (_, name), item, now in zip(chain.layout.products, chain.model.products, state.products, strict=True):
        owed = keys.products[name].initial_backlog if state.clock[0].period == 1 else 0.0
        lost = max(owed + now.demand - now.shipped, 0.0) * scenario.lost_sales
        rows += lots(name, item, now, state, backlog=now.backlog, made=now.made, lost=lost)
    is_down = dict(zip([link.name for link in keys.links], state.sources["is_down"], strict=True))
    for (name, material), item, now in zip(keys.materials.items(), chain.model.materials, state.materials, strict=True):
        down = [link.name.removeprefix(name)[1:] or "yes" for link in material.links(name) if is_down[link.name]]
        rows += lots(name, item, now, state, at_dock=now.dock, down=", ".join(down) or "no")
    return pd.DataFrame(rows)


def lots(name, item, now, state, **columns):
    ages = state.ages[item.ages_start :][1 : max(item.shelf_life, 0) + 1]
    rows = [{"item": name, "on_hand": quantity, "expires": period} for period, quantity in enumerate(ages, 1)]
    return [*rows, {"item": name, "on_hand": 0.0 if rows else now.stock, "expired": now.expired, **columns}]


def open_orders(scenario, chain, state):
    [keys], rows = scenario.company, []
    for link, source in zip(keys.links, chain.model.sources, strict=True):
        sent = state.pipelines[source.pipeline_start :][: source.pipeline_length + source.late_length]
        dues = [max(link.terms.lead_time - age, 1) for age in range(source.pipeline_length)]
        dues += range(1, source.late_length + 1)
        rows += [(link.name, quantity, due) for quantity, due in zip(sent, dues, strict=True)]
    return pd.DataFrame(rows, columns=["item", "quantity", "due"]).groupby(["item", "due"], as_index=False).sum()


def moments(scenario, agent):
    """For the close of each period of an episode: what the agent then ordered by source, and what `plan` orders."""
    env = make(scenario, action=getattr(scm_agents.registry.resolve(agent), "action", "gain"), clip=False)
    player, [keys] = scm_agents.make(agent, env), scenario.company
    observation, positions = env.reset(seed=0)[0], []
    for _ in range(PLAYED):
        observation, *_ = env.step(player(observation))
        chain, [state] = engine_of(env.fork())
        positions.append([each(scenario, chain, chain.state(state)) for each in (stock_list, open_orders)])
    history = env.history().dropna(subset="ordered").set_index(["period", "item"])
    held_as = dict(zip(keys.products, keys.materials, strict=True)) if keys.only_stocks else {}
    for t in range(1, PLAYED):
        so_far = scenario.to_dict()
        for table in so_far["demand"].values():
            table["values"] = table["values"][: PAST + t]
        with warnings.catch_warnings(action="error"):
            warnings.filterwarnings("ignore", "In .*, company ")
            orders = scm_bench.plan(so_far, player, *positions[t - 1]).orders
        names = [f"{held_as.get(row.item, row.item)}.{row.source}".rstrip(".") for row in orders.itertuples()]
        yield history.loc[t, "ordered"].to_dict(), dict(zip(names, orders["quantity"], strict=True))


KINDS = [(TERMS, True), (SUPPLY, True), (ONE_PRODUCT, False), (TERMS, False), (SUPPLY, False)]


def chains(numbers, kinds=KINDS):
    return [one_company(level, is_shop, number) for number in numbers for level, is_shop in kinds]


def without_shelf_life(scenario):
    data = scenario.to_dict()
    for item in (data["company"][0]["products"] | data["company"][0]["materials"]).values():
        item.pop("shelf_life", None)
    return Scenario(**data)


def assert_always_agrees(scenarios, agent):
    totals = []
    for scenario in scenarios:
        for in_episode, planned in moments(scenario, agent):
            assert planned == pytest.approx(in_episode, rel=1e-6, abs=1e-6), scenario.name
            totals.append(sum(planned.values()))
    assert np.count_nonzero(totals) >= len(scenarios)


@pytest.mark.parametrize("numbers", [range(1), pytest.param(range(1, 20), marks=pytest.mark.slow)])
def test_with_no_control(numbers):
    assert_always_agrees(list(map(without_shelf_life, chains(numbers))), "no-control")


@pytest.mark.slow
def test_with_no_control_and_perishable_stock_most_orders_agree():
    """An episode's plan picks the units for the period's work, and the closing position does not show which."""
    perishable = [scenario for scenario in chains(range(20)) if scenario != without_shelf_life(scenario)]
    pairs = [pair for scenario in perishable for pair in moments(scenario, "no-control")]
    agree = [planned == pytest.approx(in_episode, rel=1e-6, abs=1e-6) for in_episode, planned in pairs]
    assert len(agree) > 50
    assert np.mean(agree) > 0.9


@pytest.mark.parametrize("numbers", [range(1), pytest.param(range(1, 8), marks=pytest.mark.slow)])
@pytest.mark.parametrize("agent", ["current", scm_agents.ProjectedStock(0.3, 0.1)], ids=["current", "projected"])
def test_with_given_rules(agent, numbers):
    assert_always_agrees(chains(numbers), agent)


@pytest.mark.slow
@pytest.mark.parametrize("agent", ["base-stock", "s-S", "projected-stock"])
def test_with_fitted_rules(agent):
    assert_always_agrees(chains(range(2, 4)), agent)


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
