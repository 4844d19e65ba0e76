"""The scale of each entry of the action: its material's recent use, kept above 0. It follows the unit of quantity."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.records import (
    HEADER,
    Model,
    State,
    in_period,
    open_model,
    open_state,
    products_of,
    season_index,
    signed,
    usage,
)

_LEAST_SHARE = 0.1  # of a job, and of the least order: the scale of an item that hardly sells


@inlined
def demand_before(model: Model, state: State, company: np.record, product: np.record, age: int) -> float:
    """A product's demand `age` periods before today, from its window. Beyond the window, it is the oldest there."""
    oldest = signed(company.window) - 1
    age = min(age, oldest)
    period = state.clock[0].period - age
    demand = state.windows[product.window_start + oldest - age] * season_index(model, product, period)
    return max(demand + in_period(model, product.expected_demand, period), 0.0)


@inlined
def recent_demand(model: Model, state: State, company: np.record, product: np.record) -> float:
    """A product's mean demand over its window, kept above 0."""
    total = 0.0
    for age in range(signed(company.window)):
        total += demand_before(model, state, company, product, age)
    return max(total / company.window, _LEAST_SHARE * in_period(model, product.lot_size, state.clock[0].period))


@inlined
def scale_of(model: Model, state: State, slot: int) -> float:
    source = model.sources[model.controlled[slot]]
    company = model.companies[model.materials[source.material].company]
    use = 0.0
    for p in products_of(model, company):
        f = usage(model, company, model.products[p], source.material)
        if f > 0:
            use += f * recent_demand(model, state, company, model.products[p])
    scale = max(use, _LEAST_SHARE * source.least_order)
    return scale if scale > 0 else 1.0  # a material that no recipe uses has no unit to follow


@kernel
def _write_scales(models: np.ndarray, states: np.ndarray, scales: np.ndarray) -> None:
    for i in range(len(states)):
        model = open_model(models[min(i, len(models) - 1)])
        state = open_state(model, states[i])
        for slot in range(scales.shape[1]):
            scales[i, slot] = scale_of(model, state, slot)


def entries_in(models: np.ndarray) -> int:
    """The length of the action, read from the header alone: opening a model in Python takes ten steps' time."""
    return models[0, : HEADER.itemsize // 8].view(HEADER)["controlled"].item()


def scales_of(models: np.ndarray, states: np.ndarray) -> np.ndarray:
    """A row for each state, and a column for each entry. `models` has a row for each state, or one for all."""
    scales = np.empty((len(states), entries_in(models)))
    _write_scales(models, states, scales)
    return scales
