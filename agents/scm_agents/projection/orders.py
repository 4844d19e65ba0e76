"""How much to order of what will lack, and from which source."""

from typing import NamedTuple

import numpy as np

from scm_agents.projection.forecast import Outlook
from scm_agents.projection.normal import chance_below, quantile
from scm_agents.projection.stock import add_due, built_in, project
from scm_env.internals import (
    BOUND_SLACK,
    NONE,
    Model,
    State,
    allowed_near,
    in_period,
    inlined,
    kernel,
    open_model,
    open_state,
    order_limit,
    record,
    routine,
    signed,
)

_RAREST = 1e-4  # the least chance of a shortage, or of none, that an order aims at
_WIDEST, _HALVINGS = 4.0, 20  # of the search for a safety factor
_FREE_COVER = 52.0  # periods of use in a batch, where stock costs nothing to hold

ENTRY = record(
    integers="wait",  # the periods from today to the arrival of the order that the action sets
    floats="unit "  # in which a company that only stocks sells the material. 0 in a plant
    "usable "  # the mean share of a delivery that is good
    "lateness lateness_variance "  # of a random lead time, beyond the nominal one
    # The rest is written by each decision.
    "cost "  # of a unit from this source: its price, with its share of an order's cost and of a batch's holding
    "batch "  # b: what an economic order holds beyond a period's use
    "is_asked "  # 1 once it has had its turn to fill the gap
    "position forecast safety_stock projected",  # the reasons for its order
)


class Desk(NamedTuple):
    """What a decision works with."""

    outlook: Outlook
    entries: np.ndarray  # an ENTRY for each entry of the action
    due: np.ndarray  # of the material in hand: its net stock, and what arrives in 1, 2, ... periods
    alpha: float


@kernel
def decide(model_array: np.ndarray, states: np.ndarray, desk: Desk, shifts: np.ndarray, orders: np.ndarray) -> None:
    """Fill in a row of `orders` for each state, with that row's shift of the safety factor."""
    model = open_model(model_array)
    for row in range(len(states)):
        state, first = open_state(model, states[row]), 0
        while first < len(model.controlled):
            m = signed(model.sources[model.controlled[first]].material)
            end = first + signed(model.materials[m].end_source - model.materials[m].first_source)
            _take_stock(model, state, desk, m, first, end)
            _fill(model, state, desk, m, first, end, shifts[row], orders[row])
            first = end


@inlined
def _take_stock(model: Model, state: State, desk: Desk, m: int, first: int, end: int) -> None:
    """Write what is there and what is due, and price each of the material's sources."""
    due, now, unit = desk.due, state.materials[m], desk.entries[first].unit
    for j in range(len(due)):
        due[j] = 0.0
    due[1] = now.dock
    for slot in range(first, end):
        s = model.controlled[slot]
        add_due(state, s, model.sources[s], desk.entries[slot].usable, due)
    coming = 0.0
    for j in range(len(due)):
        coming += due[j]
    due[0] = built_in(model, state, desk.outlook, m) - now.x
    for slot in range(first, end):
        _price(model, state, desk, m, slot)
        desk.entries[slot].position = due[0] + coming
    if unit:  # only whole units can be sold
        units = (now.stock + coming) / unit
        due[0] -= max(units - np.floor(units * (1 + BOUND_SLACK)), 0.0) * unit


@inlined
def _price(model: Model, state: State, desk: Desk, m: int, slot: int) -> None:
    """Harris's economic order, and what a unit costs when the source is used in such orders."""
    source, entry = model.sources[model.controlled[slot]], desk.entries[slot]
    material, arrival = model.materials[m], state.clock[0].period + entry.wait
    holding, use = in_period(model, material.holding_cost, arrival), _mean_use(desk, m, entry.wait)
    entry.cost, entry.batch, entry.is_asked = in_period(model, source.price, arrival), 0.0, 0.0
    entry.forecast = entry.safety_stock = entry.projected = np.nan
    if source.has_terms and use > 0:
        if source.order_cost:
            economic = np.sqrt(2 * source.order_cost * use / holding) if holding > 0 else _FREE_COVER * use
            if material.shelf_life != NONE:
                economic = min(economic, material.shelf_life * use)
            entry.batch = max(economic - use, 0.0)
        size = max(use + entry.batch, source.least_order, entry.unit)
        entry.cost += source.order_cost / size + holding * (size - max(use, entry.unit)) / (2 * use)


@inlined
def _mean_use(desk: Desk, m: int, wait: int) -> float:
    total = 0.0
    for j in range(1, wait + 1):
        total += desk.outlook.use[m, j].expected
    return total / wait


@inlined
def _fill(
    model: Model, state: State, desk: Desk, m: int, first: int, end: int, shift: float, orders: np.ndarray
) -> None:
    """Share the gap among the material's sources. Each order counts as due before the next is worked out.

    A quicker source covers what cannot wait, if that is worth its premium. The cheapest covers the rest, and what it
    cannot accept goes to the next cheapest.
    """
    for slot in range(first, end):
        orders[slot] = 0.0
    item, regular = desk.outlook.materials[m], _cheapest(desk, first, end, len(desk.due))
    wait, cost = desk.entries[regular].wait, desk.entries[regular].cost
    quick = _cheapest(desk, first, end, wait - 1)
    if quick != NONE:
        premium = desk.entries[quick].cost - cost
        if item.is_backlogged:  # it saves a shortage in each period by which it is quicker
            premium /= wait - desk.entries[quick].wait
        if premium < item.shortage:
            _order(model, state, desk, m, quick, desk.entries[quick].wait, premium, shift, orders)

    price = in_period(model, model.sources[model.controlled[first]].price, state.clock[0].period + wait)
    slot = regular
    while slot != NONE:
        entry = desk.entries[slot]
        if not item.is_backlogged and entry.cost - price >= item.shortage:  # a sale would not pay for its orders
            break
        if _order(model, state, desk, m, slot, max(wait, entry.wait), 0.0, shift, orders):
            break
        entry.is_asked = 1.0
        slot = _cheapest(desk, first, end, len(desk.due))


@inlined
def _cheapest(desk: Desk, first: int, end: int, longest_wait: int) -> int:
    """Among the entries that have not been asked, and are quick enough. The first wins a tie."""
    best = NONE
    for slot in range(first, end):
        entry = desk.entries[slot]
        if not entry.is_asked and entry.wait <= longest_wait and (best == NONE or entry.cost < desk.entries[best].cost):
            best = slot
    return best


@routine
def _order(
    model: Model,
    state: State,
    desk: Desk,
    m: int,
    slot: int,
    wait: int,
    premium: float,
    shift: float,
    orders: np.ndarray,
) -> bool:
    """Order what will lack in `wait` periods. False if the source does not accept all of it."""
    s = signed(model.controlled[slot])
    source, entry, material = model.sources[s], desk.entries[slot], model.materials[m]
    item, use, arrival = desk.outlook.materials[m], desk.outlook.use[m], state.clock[0].period + wait
    stock, variance = project(state, material, item, use, desk.due, wait, desk.alpha)
    mean_use = _mean_use(desk, m, wait)
    variance += mean_use**2 * entry.lateness_variance

    short, left = item.shortage - premium, in_period(model, material.holding_cost, arrival) + premium
    ratio = min(max(short / (short + left), _RAREST), 1 - _RAREST) if short + left > 0 else 0.5
    factor = quantile(ratio)
    if material.shelf_life != NONE and variance > 0:
        waste = in_period(model, source.price, arrival) + in_period(model, material.waste_cost, arrival)
        later = material.shelf_life - 1
        beyond = later * use[wait].expected, later * use[wait].variance
        factor = min(factor, _perishable_factor(short, left, waste, variance, beyond))
    spare = item.spare / 2 if entry.unit else item.spare  # rounding to whole units gives the other half
    entry.safety_stock = (factor + shift) * np.sqrt(variance) + spare + mean_use * entry.lateness
    entry.forecast, entry.projected = mean_use * wait, stock
    need = use[wait].expected + entry.safety_stock - stock
    if material.shelf_life == NONE and entry.lateness_variance == 0:
        need = min(need, _beyond_supply(state, desk, m, wait) + entry.batch + source.least_order)

    wanted = _lot(source, entry, need / entry.usable, variance, 1 - ratio) if entry.usable else 0.0
    accepted = wanted
    if source.has_limit:
        accepted = min(wanted, order_limit(model, state, s, entry.wait) - orders[slot])
    orders[slot] += accepted
    desk.due[entry.wait] += accepted * entry.usable
    return accepted == wanted and entry.usable > 0


@inlined
def _beyond_supply(state: State, desk: Desk, m: int, wait: int) -> float:
    """What the company could use in so many periods at full pace, beyond what it has or is due."""
    amount = -state.materials[m].stock
    for j in range(1, wait + 1):
        amount += desk.outlook.use[m, j].most - desk.due[j]
    return amount


@inlined
def _perishable_factor(short: float, left: float, waste: float, variance: float, beyond: tuple[float, float]) -> float:
    """The safety factor at which one more unit saves as much as it costs, if it may also expire unused.

    `beyond` has the mean and the variance of the use in the rest of its life. The method is bisection.
    """
    low, high = -_WIDEST, _WIDEST
    for _ in range(_HALVINGS):
        z = (low + high) / 2
        expires = chance_below((z * np.sqrt(variance) - beyond[0]) / np.sqrt(variance + beyond[1]))
        if short * chance_below(-z) > left * chance_below(z) + waste * expires:
            low = z
        else:
            high = z
    return (low + high) / 2


@inlined
def _lot(source: np.record, entry: np.record, need: float, variance: float, short_share: float) -> float:
    """The order for a need. With batches, some of each cycle may be spent short: half, if the stock is very unsure."""
    least = max(source.least_order, entry.unit)
    width = max(entry.batch, least - entry.unit)
    if variance > 0:
        short_share += (0.5 - short_share) * variance / (variance + width**2 / 12)
    if need <= max(width * short_share, entry.unit / 2):
        return 0.0
    quantity = max(need + entry.batch * (1 - short_share), least)
    if entry.unit and source.order_multiple == NONE:
        quantity = max(np.rint(quantity / entry.unit), np.ceil(least / entry.unit - BOUND_SLACK)) * entry.unit
    return allowed_near(source, quantity) if source.has_terms else quantity
