"""What is measured in one episode."""

from typing import Any

import numpy as np

from scm_env.compiled.arrays import LEDGER, usage
from scm_env.engine.log import Log

TERMS = tuple(name for name in LEDGER.names or () if name != "profit")
_LONGEST_TRAJECTORY = 400


def measure(log: Log, stock_gain: float) -> dict[str, Any]:
    """The chain's measures, and each company's. `stock_gain` is the closing stock's value less the opening's."""
    records, model = log.records(), log.chain.model
    companies: dict[str, dict[str, Any]] = {}
    for c, name in enumerate(log.chain.layout.companies):
        company, ledger = model.companies[c], records["ledgers"][:, c]
        products = records["products"][:, company.first_product : company.end_product]
        materials = records["materials"][:, company.first_material : company.end_material]
        companies[name] = {
            **{term: float(ledger[term].sum()) for term in ("profit", *TERMS)},
            "mean_stock": float(_stock(products, materials).mean()),
            "mean_backlog": float(products["backlog"].sum(axis=1).mean()),
            "bullwhip": _bullwhip(log, company, products, materials),
        }
    totals = {key: sum(c[key] for c in companies.values()) for key in ("profit", *TERMS, "mean_stock", "mean_backlog")}
    demand, unmet = (float(records["products"][field].sum()) for field in ("customer_demand", "unmet"))
    return {
        "profit": totals["profit"],
        "adjusted_profit": totals["profit"] + stock_gain,
        "fill_rate": 1 - unmet / demand if demand else None,
        **totals,
        "companies": companies,
    }


def _stock(products: np.ndarray, materials: np.ndarray) -> np.ndarray:
    return products["stock"].sum(axis=1) + (materials["stock"] + materials["dock"]).sum(axis=1)


def _bullwhip(log: Log, company: np.record, products: np.ndarray, materials: np.ndarray) -> float | None:
    """The variance of orders over that of demand passed through the recipes, averaged over the materials.

    The last period is left out, since an order held then is never placed.
    """
    model, ratios = log.chain.model, []
    for j, m in enumerate(range(company.first_material, company.end_material)):
        recipe = [
            usage(model, company, model.products[p], m) for p in range(company.first_product, company.end_product)
        ]
        need = products["demand"][:-1] @ np.array(recipe)
        if len(need) > 1 and need.std() > 1e-9 * need.mean():
            ratios.append(materials["ordered"][:-1, j].var() / need.var())
    return float(np.mean(ratios)) if ratios else None


def trajectory(log: Log) -> dict[str, list[float]]:
    """The lines that the report draws for an episode."""
    records, model = log.records(_LONGEST_TRAJECTORY), log.chain.model
    orders = records["materials"]["ordered"][:, model.controlled[0]]
    return {
        f"orders of {'.'.join(log.chain.layout.controlled[0])}": orders[~np.isnan(orders)].tolist(),
        "stock": _stock(records["products"], records["materials"]).tolist(),
        "backlog": records["products"]["backlog"].sum(axis=1).tolist(),
        "profit so far": records["ledgers"]["profit"].sum(axis=1).cumsum().tolist(),
    }
