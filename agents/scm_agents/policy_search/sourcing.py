"""How a material's sources share its orders: the quickest decides first, and each looks as far ahead as it must wait.

With one source, its *index* is the inventory position. With two, these are the two indices of the dual index rule.
"""

import numpy as np

from scm_env import InputError, Scenario
from scm_env.internals import Chain, Model, State, in_period, inlined, inventory_position, signed, sources_of


def with_several_sources(scenario: Scenario) -> list[str]:
    """The controlled materials that have more than one source."""
    companies = (company for company in scenario.company if company.name in scenario.control)
    return [f"{c.name}.{name}" for c in companies for name, material in c.materials.items() if material.sources]


def require_single_sources(scenario: Scenario, rule: str) -> None:
    if several := with_several_sources(scenario):
        raise InputError(f"{rule} knows of one source a material, but {several[0]} has more. Use capped-dual-index.")


def sequence_of(chain: Chain) -> np.ndarray:
    """The entries of the action, material by material, from the quickest source. Of equals the cheaper is first."""
    model = chain.model

    def rank(slot: int) -> tuple[int, int, float]:
        source = model.sources[model.controlled[slot]]
        return source.material, _delay(source), in_period(model, source.price, 1)

    return np.array(sorted(range(len(model.controlled)), key=rank), np.int64)


@inlined
def _delay(source: np.record) -> int:
    """The periods from a decision to its delivery. An order that is not held is placed only in the next period."""
    return signed(source.wait) if source.is_held else signed(source.wait) + 1


@inlined
def index_of(model: Model, state: State, s: int) -> float:
    """The inventory position of a source's material, less what slower sources will deliver after today's order."""
    source = model.sources[s]
    index, delay = inventory_position(model, state, source.material), _delay(source)
    for other in sources_of(model, model.materials[source.material]):
        if _delay(model.sources[other]) > delay:
            index -= _due_after(model, state, other, delay)
    return index


@inlined
def _due_after(model: Model, state: State, s: int, periods: int) -> float:
    """What is on order from a source, and is due in more than so many periods."""
    source = model.sources[s]
    lead_time, unseen = signed(source.lead_time), source.pipeline_start + source.pipeline_length
    total = state.sources[s].owed if lead_time >= periods else 0.0
    for age in range(lead_time - periods):
        total += state.pipelines[source.pipeline_start + age]
    for age in range(min(signed(source.order_delay), signed(source.wait) - 1 - periods)):
        total += state.pipelines[unseen + age]
    for due in range(periods, signed(source.late_length)):
        total += state.pipelines[unseen + source.order_delay + due]
    return total
