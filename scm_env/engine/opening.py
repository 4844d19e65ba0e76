"""The state that an episode opens with."""

from collections.abc import Mapping

import numpy as np

from scm_env.engine.chain import Chain
from scm_env.engine.closing import Close, plan_at_close
from scm_env.engine.forecasting import run_through
from scm_env.records import Model, State, in_period, season_index
from scm_env.scenario.company import Company, Material
from scm_env.scenario.network import flows, material_use, turn_order
from scm_env.scenario.past import past_flows
from scm_env.scenario.schema import Scenario
from scm_env.scenario.sources import Link


def opening_state(
    scenario: Scenario, chain: Chain, levels: Mapping[str, float], first_period: int, close: Close | None = None
) -> np.ndarray:
    """A chain that has been running at these levels of demand, and then through its past if it has one.

    Under the planned opening its period 0 is about to be played. Under a given one that period is over.
    """
    companies, is_given = turn_order(scenario.company), scenario.opening == "given"
    array = np.zeros(chain.state_size)
    model, state = chain.model, chain.state(array)
    state.clock["first_period"] = first_period
    state.clock["turn"] = len(model.companies) if is_given else 0

    flow, _ = flows(companies, levels)
    _open_products(companies, model, state, flow, first_period - (scenario.past or 0))
    if scenario.past:
        run_through(chain.array, array, np.array(list(past_flows(scenario).values())))
    state.clock["period"] = first_period - 1
    for p in np.flatnonzero(model.products["has_expected_demand"]):
        state.products[p].forecast = in_period(model, model.products[p].expected_demand, first_period)
    if scenario.past:
        flow = dict(zip(flow, state.products["forecast"].tolist(), strict=True))

    _open_materials(companies, model, state)
    uses = [(link, use[link.material]) for c in companies for use in [material_use(c, flow)] for link in c.links]
    for (link, use), source, now in zip(uses, model.sources, state.sources, strict=True):
        now.proposed = _put_under_way(link, source, state.pipelines[source.pipeline_start :], use, is_given)
    state.sources["next_gain"] = 1.0

    chain.forecasters.open(model, array)
    if scenario.past:
        if close:
            close(chain, state)
        plan_at_close(chain, array)
    return array


def _open_products(companies: list[Company], model: Model, state: State, flow: Mapping[str, float], first: int) -> None:
    """Stocks and backlogs, and forecasts that have seen nothing but `flow` before the period `first`."""
    products = [(company, product) for company in companies for product in company.products.values()]
    state.products["stock"] = [product.initial for _, product in products]
    state.products["backlog"] = state.products["owed_to_customers"] = [p.initial_backlog for _, p in products]
    state.products["demand"] = state.products["forecast"] = list(flow.values())
    for (company, product), packed, level in zip(products, model.products, flow.values(), strict=True):
        if product.expected_demand is None:
            level /= season_index(model, packed, first)
            state.windows[packed.window_start :][: company.forecast.window] = level
        if product.shelf_life:
            state.ages[packed.ages_start + product.shelf_life] = product.initial


def _open_materials(companies: list[Company], model: Model, state: State) -> None:
    materials: list[Material] = []
    promised: list[float] = []
    for company in companies:
        materials += company.materials.values()
        promised += material_use(company, {name: p.initial_backlog for name, p in company.products.items()}).values()
    state.materials["stock"] = [material.initial for material in materials]
    state.materials["x"] = promised - state.materials["stock"]
    for material, first_age in zip(materials, model.materials["ages_start"], strict=True):
        if material.shelf_life:
            state.ages[first_age + material.shelf_life] = material.initial


def _put_under_way(link: Link, source: np.record, pipeline: np.ndarray, use: float, is_given: bool) -> float:
    """Fill a source's pipeline with goods and unseen orders. Returns the proposal of its held order."""
    terms = link.terms
    goods, orders = pipeline[: terms.lead_time], pipeline[source.pipeline_length :][: terms.order_delay]
    if terms.in_transit is not None:
        on_time, late = terms.in_transit[: terms.lead_time], terms.in_transit[terms.lead_time :]
        goods[::-1][: len(on_time)] = on_time
        pipeline[source.pipeline_length + terms.wait :][: len(late)] = late
        return 0.0
    if not link.is_own:
        return 0.0
    goods[:] = orders[:] = use
    if is_given and source.is_held:  # period 0's order is still to be placed
        (orders[-1:] if terms.order_delay else goods[:1]).fill(0.0)
    return use
