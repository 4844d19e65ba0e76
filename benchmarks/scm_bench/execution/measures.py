"""What is measured in one episode. The work grows in proportion to the items."""

import json
from functools import cached_property
from typing import Any

import numpy as np

from scm_bench.design.conditions import Conditions
from scm_env import InputError
from scm_env.internals import (
    Model,
    SupplyChainEnv,
    add_company_value,
    engine_of,
    kernel,
    log_of,
    open_model,
    open_state,
    plain,
)

_LONGEST_TRAJECTORY = 1000
_STEADY = 1e-9  # a demand whose spread is below this share of its mean has no bullwhip ratio


class Meter:
    """Measures the episode that `env` has just begun, leaving out any warm-up. Call `step` after each of its steps.

    With `values_stock`, it finds the stock's mean value too, which takes time in every period.
    """

    def __init__(self, env: SupplyChainEnv, conditions: Conditions, values_stock: bool = False) -> None:
        self._env = env
        self._log, self._conditions, self._periods = log_of(env), conditions, 0
        self._model, self._layout = self._log.chain.model, self._log.chain.layout
        self._has_assortment = len(self._model.companies) > len(self._layout.companies)
        self._opening, self._clipped_before = self._stock_values(), self._env.clipped
        self._values: list[float] | None = [] if values_stock else None

    def step(self) -> None:
        self._periods += 1
        if self._periods == self._conditions.warm_up:
            self._opening = self._stock_values()
        if self._values is not None:
            self._values.append(float(self._stock_values().sum()))

    def _stock_values(self) -> np.ndarray:
        """One for each of the model's companies if there is an assortment, and otherwise only their sum."""
        chain, states = engine_of(self._env.fork())
        if not self._has_assortment:
            return np.array([chain.stock_value(states[0], periods_back=self._periods)])
        values = np.empty(len(self._model.companies))
        _value_each(chain.array, states[0], self._periods, values)
        return values

    @cached_property
    def _played(self) -> np.ndarray:
        return self._log.records()

    def result(self) -> dict[str, Any]:
        """The chain's measures, each company's, and a list of each product's."""
        records, recipes = self._played[self._conditions.warm_up :], _recipes(self._model)
        stock_gained, bullwhips = self._stock_values() - self._opening, _bullwhips(self._model, recipes, records)
        companies = {name: self._of_company(c, records, bullwhips) for c, name in enumerate(self._layout.companies)}
        summed = ("profit", *self._layout.terms, "mean_stock", "mean_backlog")
        totals = {key: sum(company[key] for company in companies.values()) for key in summed}
        demand, unmet = (float(records["products"][field].sum()) for field in ("customer_demand", "unmet"))
        products = self._of_products(records, recipes)
        if self._has_assortment:
            products |= self._profits_of_items(records, stock_gained)
        return {
            "profit": totals["profit"],
            "adjusted_profit": totals["profit"] + float(stock_gained.sum()),
            "fill_rate": 1 - unmet / demand if demand else None,
            **totals,
            "mean_stock_value": float(np.mean(self._values)) if self._values else None,
            **gaps(self._played),
            "clipped": self._env.clipped - self._clipped_before,
            "companies": companies,
            "products": {measure: as_list(values) for measure, values in products.items()},
        }

    def _of_company(self, c: int, records: np.ndarray, bullwhips: np.ndarray) -> dict[str, Any]:
        first, last = self._model.companies[[self._layout.turns[c][0], self._layout.turns[c][-1]]]
        products = records["products"][:, first["first_product"] : last["end_product"]]
        own = slice(first["first_material"], last["end_material"])
        ratios = bullwhips[own][~np.isnan(bullwhips[own])]
        return {
            **{term: float(records["ledgers"][term][:, c].sum()) for term in ("profit", *self._layout.terms)},
            "mean_stock": float(_stock(products, records["materials"][:, own]).mean()),
            "mean_backlog": float(products["backlog"].sum(axis=1).mean()),
            "bullwhip": float(ratios.mean()) if len(ratios) else None,
        }

    def _of_products(self, records: np.ndarray, recipes: Any) -> dict[str, np.ndarray]:
        """A material is shared out among its products by their use of it. In a shop, it is the product's own stock."""
        products, materials = records["products"], records["materials"]
        made = products["made"].sum(axis=0) + np.finfo(float).tiny ** 0.5  # if nothing was made, the recipes decide
        held, used = (materials["stock"] + materials["dock"]).mean(axis=0), made @ recipes
        material_stock = made * (recipes @ _divided(held, used, 0.0))
        is_stocked = np.array([company in self._conditions.stockists for company, _ in self._layout.products])
        demand = products["customer_demand"].sum(axis=0)
        return {
            "demand": demand,
            "fill_rate": 1 - _divided(products["unmet"].sum(axis=0), demand, np.nan),
            "mean_stock": products["stock"].mean(axis=0) + np.where(is_stocked, material_stock, 0.0),
            "mean_backlog": products["backlog"].mean(axis=0),
            "mean_material_stock": np.where(is_stocked, np.nan, material_stock),
        }

    def _profits_of_items(self, records: np.ndarray, stock_gained: np.ndarray) -> dict[str, np.ndarray]:
        """Only a product that is planned alone has a profit of its own."""
        companies = self._model.companies
        ledgers = np.concatenate([records[part]["profit"].sum(axis=0) for part in ("ledgers", "item_ledgers")])
        counts = (companies["end_product"] - companies["first_product"]).astype(int)
        profit = np.where(counts == 1, ledgers[companies["ledger"]], np.nan)
        return {"profit": profit.repeat(counts), "adjusted_profit": (profit + stock_gained).repeat(counts)}

    def trajectory(self) -> dict[str, list[float]]:
        """The lines that the report draws."""
        records, controlled = self._played[:_LONGEST_TRAJECTORY], self._layout.controlled
        orders = records["sources"]["ordered"][:, self._model.controlled].sum(axis=1)
        ordered = ".".join(controlled[0]) if len(controlled) == 1 else "all controlled materials"
        lines = {
            "customers' demand": records["products"]["customer_demand"].sum(axis=1),
            f"orders of {ordered}": orders[~np.isnan(orders)],
            "stock": _stock(records["products"], records["materials"]),
            "backlog": records["products"]["backlog"].sum(axis=1),
            "profit so far": records["ledgers"]["profit"].sum(axis=1).cumsum(),
        }
        if self._layout.perishes:
            lines["expired"] = sum(records[part]["expired"].sum(axis=1) for part in ("products", "materials"))
        return {title: line.tolist() for title, line in lines.items()}


@kernel
def _value_each(model_array: np.ndarray, state_array: np.ndarray, periods_back: int, values: np.ndarray) -> None:
    model = open_model(model_array)
    state = open_state(model, state_array)
    since = state.clock[0].period - periods_back
    for c in range(len(model.companies) - 1, -1, -1):  # sellers before their buyers
        values[c] = add_company_value(model, state, model.companies[c], since, 0.0)


def gaps(records: np.ndarray) -> dict[str, float]:
    """How far the plans that were not proved best may have fallen short, as shares of their objectives."""
    each = records["ledgers"]["gap"]
    return {"largest_gap": float(each.max()), "median_gap": float(np.median(each[each > 0])) if each.any() else 0.0}


def gap_note(largest_gap: float, median_gap: float) -> str:
    """A gap is over 1 only if the plan loses money and its bound is a profit. Such a share tells nothing."""
    note = "Some plans stopped at their node_limit."
    if median_gap <= 1:
        note += f" Half of those, or more, are within {100 * median_gap:.3g}% of the best plan's objective."
    if largest_gap <= 1:
        return f"{note} All are within {100 * largest_gap:.3g}%."
    return (
        f"{note} {'Some' if median_gap <= 1 else 'Many'} expect a loss where a profit is not ruled out, so their gap "
        "is over 100%. To see what the limit costs, compare the profit under a higher one."
    )


def as_list(values: np.ndarray) -> list[float | None]:
    """With None for NaN, as JSON has it."""
    return np.where(np.isnan(values), None, values).tolist()  # type: ignore[call-overload]


def _divided(top: np.ndarray, bottom: np.ndarray, otherwise: float) -> np.ndarray:
    return np.divide(top, bottom, out=np.full(top.shape, otherwise), where=bottom > 0)


def _stock(products: np.ndarray, materials: np.ndarray) -> np.ndarray:
    return products["stock"].sum(axis=1) + (materials["stock"] + materials["dock"]).sum(axis=1)


def _recipes(model: Model) -> Any:
    """A sparse matrix of the units of each material in a unit of each product."""
    from scipy.sparse import csr_array

    companies = model.companies
    makers = companies.repeat((companies["end_product"] - companies["first_product"]).astype(int))
    lengths = (makers["end_material"] - makers["first_material"]).astype(int)
    starts = np.concatenate([[0], lengths.cumsum()])
    within = np.arange(starts[-1]) - starts[:-1].repeat(lengths)
    amounts = model.values[model.products["recipe"].repeat(lengths) + within]
    columns = makers["first_material"].repeat(lengths) + within
    return csr_array((amounts, columns, starts), shape=(len(model.products), len(model.materials)))


def _bullwhips(model: Model, recipes: Any, records: np.ndarray) -> np.ndarray:
    """For each material, the variance of its orders from all sources over that of demand passed through the recipes.

    The last period is left out, since an order held then is never placed.
    """
    if len(records) < 3:
        return np.full(len(model.materials), np.nan)
    need = records["products"]["demand"][:-1] @ recipes
    orders = np.add.reduceat(records["sources"]["ordered"][:-1], model.materials["first_source"].astype(int), axis=1)
    varies = need.std(axis=0) > _STEADY * need.mean(axis=0)
    return _divided(orders.var(axis=0), np.where(varies, need.var(axis=0), 0.0), np.nan)


def fitted_numbers(policy: Any) -> dict[str, Any] | None:
    """What the policy's method of this name gives, as plain data: for each material, its numbers by name."""
    method = getattr(policy, "fitted_numbers", None)
    numbers = method() if callable(method) else None
    if numbers and not (isinstance(numbers, dict) and all(isinstance(each, dict) for each in numbers.values())):
        raise InputError("fitted_numbers must give a dict for each material, as in {'A.raw': {'S': 31.0}}.")
    return json.loads(json.dumps(plain(numbers), allow_nan=False)) or None
