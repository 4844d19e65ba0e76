"""A decision as the tables of orders and of production."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from scm_bench.design.items import sold_as, source_key
from scm_bench.ordering.deciding import Decision
from scm_bench.ordering.position import Position
from scm_env import Scenario
from scm_env.internals import Company, flows, makers, material_use, turn_order

_SHORT = 1e-6  # the share of its use by which stock must fall short to have run out


def orders_table(scenario: Scenario, position: Position, decision: Decision, starts: np.ndarray | None) -> pd.DataFrame:
    """A row for each source. What runs out before anything can arrive is first, and what is not ordered last."""
    companies = turn_order(scenario.company)
    flow, _ = flows(companies, decision.demand)
    table = pd.DataFrame([row for company in companies for row in _rows(scenario, company, position, decision, flow)])
    table.insert(table.columns.get_loc("due"), "quantity", decision.ordered)

    state, controlled = decision.chain.state(decision.opening), decision.chain.model.controlled.astype(int)
    table["proposed"] = np.where(decision.chain.model.sources["is_held"], state.sources["proposed"], np.nan)
    if decision.chain.action != "gain":  # the agent does not start from the plan
        table.loc[controlled, ["safety_stock", "proposed"]] = np.nan
    for name, values in decision.reasons.items():
        column = name if name in ("position", "forecast", "safety_stock") or name not in table else f"agent_{name}"
        given = pd.Series(values, controlled).replace([np.inf, -np.inf], np.nan).reindex(table.index)
        table[column] = given.fillna(table[column]) if column in table else given
    table = table.drop(columns=[name for name in ("safety_stock", "proposed") if table[name].isna().all()])

    order = np.lexsort((table["quantity"] == 0, table["runs_out"].fillna(np.inf).to_numpy(float)))
    table["runs_out"] = table["runs_out"].astype("Int64")
    if starts is not None:
        table["due"] = starts[table["due"] - 1]
        table["runs_out"] = pd.Series(starts).reindex(table["runs_out"].fillna(0).astype(int) - 1).to_numpy()
    return table.iloc[order].reset_index(drop=True)


def _rows(
    scenario: Scenario, company: Company, position: Position, decision: Decision, flow: dict[str, Any]
) -> Iterator[dict[str, Any]]:
    """All in units of the material: a plant's products count for what they are made of."""
    products, sold, made = company.products, sold_as(company), makers(scenario.company)
    no_demand = np.zeros(len(next(iter(decision.demand.values()))))
    sales = {name: np.cumsum(flow[name] + no_demand) for name in products}
    net = {name: position.stock[company.name, name] - position.backlog[company.name, name] for name in products}
    to_make = {name: np.maximum(sales[name] - net[name], 0.0) for name in products}
    targets = dict(
        zip(decision.chain.layout.products, decision.chain.state(decision.opening).products["target"], strict=True)
    )
    built, uses, needs = (material_use(company, amounts) for amounts in (net, sales, to_make))
    safety = material_use(company, {name: targets[company.name, name] for name in products})
    for name, material in company.materials.items():
        links, on_hand = material.links(name), position.on_hand((company.name, name))
        under_way = [position.under_way[company.name, link.name] for link in links]
        on_order = sum(map(sum, under_way), 0.0)
        # An order to another company is placed in the next period, unless it is held.
        waits = [link.terms.wait + ((company.name, link.name) not in decision.chain.layout.held) for link in links]
        need, use = needs[name] + no_demand, uses[name] + no_demand
        supplies = (on_hand + sum(sum(due[:period]) for due in under_way) for period in range(1, min(waits)))
        short = (period for period, supply in enumerate(supplies, 1) if supply < need[period - 1] * (1 - _SHORT))
        runs_out = next(short, np.nan)
        for link, wait in zip(links, waits, strict=True):
            yield {
                "company": company.name,
                "item": sold.get(name, name),
                "source": source_key(link),
                "supplier": link.terms.supplier or (made[link.buys].name if link.buys in made else ""),
                "due": wait,
                "runs_out": runs_out,
                "on_hand": on_hand,
                "on_order": on_order,
                "overdue": position.overdue.get((company.name, link.name), 0.0),
                "position": on_hand + on_order + built[name],
                "forecast": use[wait - 1],
                "safety_stock": safety[name] * (1 + np.sqrt(material.wait)),
            }


def production_table(scenario: Scenario, decision: Decision, starts: np.ndarray | None) -> pd.DataFrame:
    """A row for each period that a plant plans, and each of its products."""
    horizons = {company.name: company.horizon for company in scenario.company if not company.only_stocks}
    rows = [
        (company, item, period, made[p])
        for period, made in enumerate(decision.made, 1)
        for p, (company, item) in enumerate(decision.chain.layout.products)
        if period < horizons.get(company, 0)
    ]
    table = pd.DataFrame(rows, columns=["company", "item", "period", "quantity"])
    table = table.astype({"period": int, "quantity": float})
    return table if starts is None else table.assign(date=starts[table["period"] - 1])
