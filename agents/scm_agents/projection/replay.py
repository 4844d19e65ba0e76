"""Choosing the rule's two numbers by playing the recent past again."""

from collections.abc import Callable

import numpy as np

from scm_agents.fitting import budget
from scm_agents.fitting.items import emptied, stands_alone
from scm_agents.fitting.training import Training, report
from scm_agents.projection.buyer import Buyer
from scm_env.internals import Chain, past_demand

ALPHA, SHIFT = 0.2, -0.15  # where the past is too short to tell
_ALPHAS, _SHIFTS = (0.05, 0.1, 0.2, 0.3, 0.45), np.array([-0.55, -0.35, -0.15, 0.05, 0.25])
_DOUBT, _SHIFT_SCALE = 0.03, 0.4  # of the penalty for leaving the defaults
_LEAD_IN, _FEWEST, _MOST = 6, 12, 60  # periods: to forecast from, and to score
_COSTS = ("shortage_cost", "holding_cost", "safety_penalty", "setup_cost", "order_cost", "waste_cost")


def best_numbers(training: Training, wait: int, new_buyer: Callable[[Chain, float], Buyer]) -> tuple[float, float]:
    """The alpha and the shift that would have cost least, unless they gain too little over the defaults.

    `wait` is the longest lead time, in which an order cannot yet change the cost.
    """
    known, is_apart = past_demand(training.scenario), stands_alone(training.scenario)
    scored = min(len(known) - _LEAD_IN - wait, _MOST)
    if scored < _FEWEST:
        return ALPHA, SHIFT
    played, cost = scored + wait, None if is_apart else budget.cost_of(training)
    if cost and cost.share(len(_ALPHAS) * len(_SHIFTS) * played) < 1:
        return ALPHA, SHIFT

    world = budget.world_for(training, "order")
    chain = world.chain.for_simulation(cost and cost.node_limit, reads_plans=False)
    opening = emptied(chain, world.opening()) if is_apart else world.opening()
    chain.state(opening[0]).clock["period"] = -played
    draws = world.draw([np.random.default_rng(training.seeds[0])], {"demand": _filled(known)[-played:]})[0]

    costs = np.zeros((len(_ALPHAS), len(_SHIFTS)))
    for row, alpha in enumerate(_ALPHAS):
        buyer, states = new_buyer(chain, alpha), opening.repeat(len(_SHIFTS), axis=0)
        buyer.observe(known[:-played], -played)
        for step, today in enumerate(range(-played, 0)):
            chain.play(states, buyer.orders(states, today, _SHIFTS), np.tile(draws[step], (len(states), 1)))
            buyer.observe(known[np.newaxis, today], today + 1)
            if step == wait:
                places, weights = _weights(buyer)
            if step >= wait:
                costs[row] += states[:, places] @ weights
        report(training, row + 1, len(_ALPHAS))

    distance = np.log(np.array(_ALPHAS) / ALPHA)[:, np.newaxis] ** 2 + ((_SHIFTS - SHIFT) / _SHIFT_SCALE) ** 2
    scores = np.log(np.maximum(costs, np.finfo(float).tiny)) + _DOUBT * distance
    row, column = np.argwhere(scores == scores.min())[0]
    return _ALPHAS[row], float(_SHIFTS[column])


def _filled(known: np.ndarray) -> np.ndarray:
    """In a period out of stock, the last known demand is played again."""
    latest = np.maximum.accumulate(np.where(np.isnan(known), 0, np.arange(len(known))[:, np.newaxis]))
    return np.nan_to_num(np.take_along_axis(known, latest, axis=0))


def _weights(buyer: Buyer) -> tuple[np.ndarray, np.ndarray]:
    """The places in a state that tell a period's cost, and their prices: ledgers, lost margins and expired goods."""
    chain = buyer.chain
    model, at = chain.model, chain.positions
    ledgers = np.concatenate([at.ledgers[term][: len(chain.layout.companies)] for term in _COSTS])
    margins = buyer.desk.outlook.products["margin"] * model.header[0].lost_sales
    prices = model.values[model.sources["price"][model.materials["first_source"]] + 1]
    places = np.concatenate([ledgers, at.products["unmet"], at.materials["expired"]]).astype(int)
    weights = np.concatenate([np.ones(len(ledgers)), margins, prices])
    return places[weights > 0], weights[weights > 0]
