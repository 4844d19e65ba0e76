"""The state that an episode opens with."""

from collections.abc import Mapping

import numpy as np

from scm_env import records
from scm_env.scenario.company import Material
from scm_env.scenario.network import flows, turn_order
from scm_env.scenario.schema import Scenario


def opening_state(
    scenario: Scenario, model: records.Model, levels: Mapping[str, float], first_period: int
) -> np.ndarray:
    """A chain that has been running at these levels of demand.

    Under the planned opening its period 0 is about to be played. Under a given one that period is over.
    """
    companies, is_given = turn_order(scenario.company), scenario.opening == "given"
    flow, use = flows(companies, levels)
    array = np.zeros(records.state_offsets(model.header[0])[-1])
    state = records.open_state(model, array)
    clock = state.clock[0]
    clock.first_period, clock.period, clock.turn = first_period, first_period - 1, is_given * len(companies)

    products = [(company, name, product) for company in companies for name, product in company.products.items()]
    for (company, name, product), packed, now in zip(products, model.products, state.products, strict=True):
        now.stock, now.demand, now.forecast = product.initial, flow[name], flow[name]
        now.backlog = now.owed_to_customers = product.initial_backlog
        if product.expected_demand is None:
            state.windows[packed.window_start :][: company.forecast.window] = flow[name]
        else:
            now.forecast = records.in_period(model, packed.expected_demand, first_period)

    materials = [(company, name, material) for company in companies for name, material in company.materials.items()]
    for (company, name, material), packed, now in zip(materials, model.materials, state.materials, strict=True):
        promised = sum(p.recipe.get(name, 0.0) * p.initial_backlog for p in company.products.values())
        now.stock, now.x, now.next_gain = material.initial, promised - material.initial, 1.0
        pipeline = state.pipelines[packed.pipeline_start :][: packed.pipeline_length + packed.order_delay]
        now.proposed = _put_under_way(material, packed, pipeline, use[company.name, name], is_given)
    return array


def _put_under_way(material: Material, packed: np.record, pipeline: np.ndarray, use: float, is_given: bool) -> float:
    """Fill a material's pipeline with goods and unseen orders. Returns the proposal of its held order."""
    goods, orders = pipeline[: material.lead_time], pipeline[packed.pipeline_length :]
    if material.in_transit is not None:
        goods[::-1][: len(material.in_transit)] = material.in_transit
        return 0.0
    goods[:] = orders[:] = use
    if is_given and packed.is_held:  # period 0's order is still to be placed
        (orders[-1:] if material.order_delay else goods[:1]).fill(0.0)
    return use
