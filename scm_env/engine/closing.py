"""The plans at the close of a past, which give an opening its proposals."""

from collections.abc import Callable

import numpy as np

from scm_env.engine.chain import NO_ACTION, Chain
from scm_env.engine.floors import set_floors
from scm_env.engine.forecasting import write_outlooks
from scm_env.planning.planners import SHORTCUTS_ONLY
from scm_env.records import Model, State, products_of, usage

# Writes into an opening what no scenario tells of the past's last period: what was `made`, `unmet` or `expired` in it,
# the `ages` of the stock, which source `is_down`, and its entries of the lists by period.
Close = Callable[[Chain, State], None]


def plan_at_close(chain: Chain, array: np.ndarray) -> None:
    """Take the proposals that period 0's plans make when no demand, hours or shipments are left for that day."""
    idle, trial = chain.with_array(chain.array.copy(), {}), array.copy()
    model, state, planned = idle.model, chain.state(array), chain.state(trial)
    planned.clock["turn"] = planned.products["demand"] = 0
    planned.products["backlog"] += state.products["unmet"]  # a plan hopes to serve lost sales, unless it counts them

    has_moved = state.products["made"] + state.products["unmet"] + state.products["expired"] > 0
    owners = np.searchsorted(model.companies["end_product"], np.flatnonzero(has_moved), side="right")
    earlier = chain.state(array.copy())
    for c in np.union1d(owners, model.materials["company"][state.materials["expired"] > 0]):
        _undo_work(model, earlier, model.companies[c])
        _keep_floors(model, earlier, planned, model.companies[c])

    model.companies["opens"] = model.companies["idle_period"] = 0
    idle.play(trial[np.newaxis], NO_ACTION, np.empty((1, 0)))
    state.sources["proposed"] = planned.sources["proposed"]
    for field in ("forecast", "sigma", "target"):  # a user's forecaster has written its own
        state.products[field] = planned.products[field]


def _undo_work(model: Model, state: State, company: np.record) -> None:
    """Put back what a company used and threw away. A floor is the same as if all that it made was then shipped."""
    for p in products_of(model, company):
        now = state.products[p]
        now.demand = now.made + now.unmet
        now.stock += now.expired
    for m in range(company.first_material, company.end_material):
        state.materials[m].stock += state.materials[m].expired
        for p in products_of(model, company):
            state.materials[m].stock += usage(model, company, model.products[p], m) * state.products[p].made


def _keep_floors(model: Model, earlier: State, planned: State, company: np.record) -> None:
    """An episode's plan has the floors, and the room for material, that follow from the stock before its work."""
    if company.has_outlook:
        write_outlooks(model, earlier, company)
    set_floors(model, earlier, company, SHORTCUTS_ONLY)
    company.keeps_floors = True
    for m in range(company.first_material, company.end_material):
        material = model.materials[m]
        sources = slice(material.first_source, material.end_source)
        planned.materials[m].floor = earlier.materials[m].floor
        planned.sources["floor"][sources] = earlier.sources["floor"][sources]
        material.taken_before = earlier.materials[m].stock - planned.materials[m].stock
