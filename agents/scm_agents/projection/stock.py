"""What will be left of a material when an order arrives."""

import numpy as np

from scm_agents.projection.forecast import Outlook
from scm_agents.projection.normal import positive_part
from scm_env.internals import NONE, Model, State, expiring, inlined, products_of, routine, signed, usage

_HIGH_DEMAND = 2.0  # standard deviations above the mean


@inlined
def add_due(state: State, s: int, source: np.record, share: float, due: np.ndarray) -> None:
    """Add the usable `share` of what a source will deliver. The last entry of `due` takes all that comes later."""
    lead_time, wait, last = signed(source.lead_time), signed(source.wait), len(due) - 1
    goods = signed(source.pipeline_start)
    orders = goods + signed(source.pipeline_length)
    for age in range(signed(source.pipeline_length)):  # overdue goods are expected next
        due[max(lead_time - age, 1)] += share * state.pipelines[goods + age]
    due[lead_time + 1] += share * state.sources[s].owed
    for age in range(wait - lead_time):
        due[wait - 1 - age] += share * state.pipelines[orders + age]
    for k in range(signed(source.late_length)):
        due[min(k + 1, last)] += share * state.pipelines[orders + wait - lead_time + k]


@inlined
def built_in(model: Model, state: State, outlook: Outlook, m: int) -> float:
    """The material in product stock. A product counts as far as its own demand can take it, before it expires."""
    material, total = model.materials[m], 0.0
    company = model.companies[material.company]
    for p in products_of(model, company):
        product, stock = model.products[p], state.products[p].stock
        if stock == 0:
            continue
        fresher = stock
        mean = variance = 0.0
        for j in range(1, signed(material.wait) + 2):
            mean += outlook.demand[p, j].expected
            variance += outlook.demand[p, j].variance
            fresher -= expiring(state, product, j)
            stock = min(stock, mean + max(fresher, 0.0))
        total += usage(model, company, product, m) * min(stock, mean + _HIGH_DEMAND * np.sqrt(variance))
    return total


@routine
def project(
    state: State, material: np.record, item: np.record, use: np.ndarray, due: np.ndarray, wait: int, alpha: float
) -> tuple[float, float]:
    """The stock that meets the use of the period `wait`, and the variance of what that use leaves of it.

    `due[0]` is today's net stock. An error of the level stays for all the periods after it, which `alpha` tells.
    """
    stock, variance = due[0], 0.0
    for j in range(1, wait + 1):
        stock += due[j]
        variance += use[j].variance * (1 + alpha * (wait - j)) ** 2
        if j == wait:
            break
        stock -= use[j].expected
        if not item.is_backlogged:
            stock, variance = positive_part(stock, variance)
        if material.shelf_life != NONE:
            lasting = _lasting(state, material, use, due, j)
            lacking, variance = positive_part(lasting - stock, variance)
            stock = lasting - lacking
    return stock, variance


@inlined
def _lasting(state: State, material: np.record, use: np.ndarray, due: np.ndarray, period: int) -> float:
    """The most that can be left at the end of a period: what has entered by then, and has a later last period."""
    amount = 0.0
    for k in range(period + 1, material.shelf_life + 1):
        amount += expiring(state, material, k)
    for j in range(1, period + 1):
        if j + material.shelf_life - 1 > period:
            amount += due[j]
        if material.issues_newest:
            amount = max(amount - use[j].expected, 0.0)
    return amount
