"""What was sold before period 1, and what is learned from it. Each table has a row for each period of the past."""

import numpy as np

from scm_env.demand.seasons import learn_indices
from scm_env.scenario.network import flows, turn_order
from scm_env.scenario.schema import Scenario, recorded_series


def past_demand(scenario: Scenario, as_sold: bool = False) -> np.ndarray:
    """A column of recorded sales for each demand. Unless `as_sold`, it has NaN where the item was out of stock."""
    past, records = scenario.past, recorded_series(scenario).values()
    if not past:
        return np.empty((0, len(scenario.demand)))
    return np.array([model.values[:past] if as_sold else model.known(past) for model in records]).T


def past_flows(scenario: Scenario, as_sold: bool = False) -> dict[str, np.ndarray]:
    """Each product's past demand, in turn order. Upstream, that is the customers' passed through the recipes.

    A product that only customers buy has NaN where it was out of stock. Others get its mean in those periods.
    With `as_sold`, the recorded sales stand in every period.
    """
    companies, demand = turn_order(scenario.company), past_demand(scenario, as_sold)
    is_known = ~np.isnan(demand)
    filled = np.where(is_known, demand, np.nansum(demand, axis=0) / np.maximum(is_known.sum(axis=0), 1))
    flow, _ = flows(companies, dict(zip(scenario.demand, filled.T, strict=True)))
    bought = {name for company in companies for name in company.materials}
    own = {name: column for name, column in zip(scenario.demand, demand.T, strict=True) if name not in bought}
    return {name: own[name] if name in own else amounts + np.zeros(len(demand)) for name, amounts in flow.items()}


def seasons(scenario: Scenario) -> dict[str, tuple[float, ...]]:
    """The indices, from period 1 on, of each product that has a `season`, or learns one under `cycle`."""
    products = {name: product for company in scenario.company for name, product in company.products.items()}
    given = {name: product.season for name, product in products.items() if product.season}
    if not scenario.cycle:
        return given
    flow = {name: past for name, past in past_flows(scenario).items() if not products[name].expected_demand}
    if not flow:
        return given
    indices = learn_indices(np.column_stack(list(flow.values())), past_demand(scenario), scenario.cycle)
    return dict(zip(flow, map(tuple, indices.T.tolist()), strict=True)) | given


def without_future(scenario: Scenario) -> Scenario:
    """All that an agent may know of a scenario with a past: the record ends with period 0, and `periods` is 0.

    Any other scenario is returned as it is.
    """
    past = scenario.past
    if not past:
        return scenario
    demand = type(scenario.demand)({name: model.first(past) for name, model in recorded_series(scenario).items()})
    keys = dict(scenario) | {"periods": 0, "demand": demand, "dates": scenario.dates and scenario.dates[:past]}
    return Scenario.model_construct(None, **keys)
