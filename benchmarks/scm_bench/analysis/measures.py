"""What is measured in one episode."""

import json
from typing import Any

import gymnasium as gym
import numpy as np

from scm_bench.design.conditions import Conditions
from scm_env.engine.layout import Layout
from scm_env.engine.log import Log
from scm_env.envs.fork import engine_of
from scm_env.envs.single import log_of, world_of
from scm_env.errors import InputError
from scm_env.records import usage
from scm_env.scenario.company import Company
from scm_env.scenario.editing import plain

_LONGEST_TRAJECTORY = 1000


class Meter:
    """Measures the episode that `env` has just begun, leaving out any warm-up. Call `step` after each of its steps."""

    def __init__(self, env: gym.Env, conditions: Conditions) -> None:
        self._env, self._warm_up, self._periods = env, conditions.warm_up, 0
        self._opening, self._clipped_before = self._stock_value(), self._clipped()

    def step(self) -> None:
        self._periods += 1
        if self._periods == self._warm_up:
            self._opening = self._stock_value()

    def result(self) -> dict[str, Any]:
        """The chain's measures, each company's and each product's."""
        log = log_of(self._env)
        played = log.records()
        records, layout = played[self._warm_up :], log.chain.layout
        companies = {name: _of_company(log, records, c) for c, name in enumerate(layout.companies)}
        by_name = {company.name: company for company in world_of(self._env).scenario.company}
        summed = ("profit", *layout.terms, "mean_stock", "mean_backlog")
        totals = {key: sum(company[key] for company in companies.values()) for key in summed}
        return {
            "profit": totals["profit"],
            "adjusted_profit": totals["profit"] + (self._stock_value() - self._opening),
            "fill_rate": _fill_rate(records["products"]),
            **totals,
            "largest_gap": largest_gap(played),
            "clipped": self._clipped() - self._clipped_before,
            "companies": companies,
            "products": {
                name: _of_product(layout, records, by_name[maker], p) for p, (maker, name) in enumerate(layout.products)
            },
        }

    def _clipped(self) -> int:
        return self._env.unwrapped.clipped  # type: ignore[attr-defined]

    def _stock_value(self) -> float:
        chain, states = engine_of(self._env.unwrapped.fork())  # type: ignore[attr-defined]
        return chain.stock_value(states[0], periods_back=self._periods)


def largest_gap(records: np.ndarray) -> float:
    """The most that a plan may have fallen short of the best one, as a share of its objective."""
    return float(records["ledgers"]["gap"].max())


def gap_note(gap: float) -> str:
    return f"Some plans stopped at their node_limit. None is more than {100 * gap:.3g}% from the best plan's objective."


def _of_company(log: Log, records: np.ndarray, c: int) -> dict[str, Any]:
    companies, ledger = log.chain.model.companies[log.chain.layout.turns[c]], records["ledgers"][:, c]
    products = records["products"][:, companies[0].first_product : companies[-1].end_product]
    materials = records["materials"][:, companies[0].first_material : companies[-1].end_material]
    return {
        **{term: float(ledger[term].sum()) for term in ("profit", *log.chain.layout.terms)},
        "mean_stock": float(_stock(products, materials).mean()),
        "mean_backlog": float(products["backlog"].sum(axis=1).mean()),
        "bullwhip": _bullwhip(log, companies, records),
    }


def _of_product(layout: Layout, records: np.ndarray, company: Company, p: int) -> dict[str, Any]:
    """A stage that only stocks holds its goods as material, so that counts as the product's stock."""
    product, (maker, name) = records["products"][:, p], layout.products[p]
    stock, recipe = product["stock"], company.products[name].recipe
    made = {
        other: records["products"]["made"][:, layout.products.index((maker, other))].sum() for other in company.products
    }
    materials = 0.0
    for material, amount in recipe.items():
        now = records["materials"][:, layout.materials.index((maker, material))]
        uses = {
            other: each.recipe[material] * made[other]
            for other, each in company.products.items()
            if material in each.recipe
        }
        share = amount * made[name] / sum(uses.values()) if any(uses.values()) else 1 / len(uses)
        materials += share * float((now["stock"] + now["dock"]).mean())
    is_stocked = company.only_stocks and sum(each.recipe == recipe for each in company.products.values()) == 1
    return {
        "fill_rate": _fill_rate(product),
        "mean_stock": float(stock.mean()) + (materials if is_stocked else 0.0),
        "mean_backlog": float(product["backlog"].mean()),
        "mean_material_stock": None if is_stocked else materials,
    }


def _fill_rate(products: np.ndarray) -> float | None:
    demand, unmet = (float(products[field].sum()) for field in ("customer_demand", "unmet"))
    return 1 - unmet / demand if demand else None


def _stock(products: np.ndarray, materials: np.ndarray) -> np.ndarray:
    return products["stock"].sum(axis=1) + (materials["stock"] + materials["dock"]).sum(axis=1)


def _bullwhip(log: Log, companies: np.ndarray, records: np.ndarray) -> float | None:
    """The variance of orders over that of demand passed through the recipes, averaged over the materials.

    The last period is left out, since an order held then is never placed.
    """
    model, ratios = log.chain.model, []
    for company in companies:
        products = slice(company.first_product, company.end_product)
        for m in range(company.first_material, company.end_material):
            recipe = [usage(model, company, product, m) for product in model.products[products]]
            need = records["products"]["demand"][:-1, products] @ np.array(recipe)
            sources = slice(model.materials[m].first_source, model.materials[m].end_source)
            if len(need) > 1 and need.std() > 1e-9 * need.mean():
                ratios.append(records["sources"]["ordered"][:-1, sources].sum(axis=1).var() / need.var())
    return float(np.mean(ratios)) if ratios else None


def trajectory(log: Log) -> dict[str, list[float]]:
    """The lines that the report draws for an episode."""
    records, controlled = log.records(_LONGEST_TRAJECTORY), log.chain.layout.controlled
    orders = records["sources"]["ordered"][:, log.chain.model.controlled].sum(axis=1)
    ordered = ".".join(controlled[0]) if len(controlled) == 1 else "all controlled materials"
    return {
        "customers' demand": records["products"]["customer_demand"].sum(axis=1).tolist(),
        f"orders of {ordered}": orders[~np.isnan(orders)].tolist(),
        "stock": _stock(records["products"], records["materials"]).tolist(),
        "backlog": records["products"]["backlog"].sum(axis=1).tolist(),
        "profit so far": records["ledgers"]["profit"].sum(axis=1).cumsum().tolist(),
    }


def fitted_numbers(policy: Any) -> dict[str, Any] | None:
    """What the policy's method of this name gives, as plain data: for each material, its numbers by name."""
    method = getattr(policy, "fitted_numbers", None)
    numbers = method() if callable(method) else None
    if numbers and not (isinstance(numbers, dict) and all(isinstance(each, dict) for each in numbers.values())):
        raise InputError("fitted_numbers must give a dict for each material, as in {'A.raw': {'S': 31.0}}.")
    return json.loads(json.dumps(plain(numbers), allow_nan=False)) or None
