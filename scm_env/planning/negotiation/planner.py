"""The negotiation as a company's planner: load its problem, negotiate, prove a bound, and write what to do now."""

import numpy as np

from scm_env.compiled.jit import inlined, kernel
from scm_env.planning.negotiation.bound import prove
from scm_env.planning.negotiation.loading import load, source_span
from scm_env.planning.negotiation.memory import head_of, open_plant, part_ends
from scm_env.planning.negotiation.passes import negotiate
from scm_env.planning.rules import relative_gap
from scm_env.planning.search.memory import DONE, STOPPED
from scm_env.records import Model, State, signed

_NODES_A_PASS = 20  # so a node_limit of 1000 pays for 50 passes
_FEWEST_PASSES, _MOST_PASSES = 20, 1000
_PASSES_A_BOUND = 3  # for each subgradient step
_COST_ROUNDING = 1e-12  # relative
_EFFORT = 30  # about the nanoseconds of a pass, for each product and each pair of stages


@inlined
def _size_of(model: Model, company: np.record) -> tuple[int, int, int, int]:
    """A company's products, materials, sources and stages."""
    first_source, end_source = source_span(model, company)
    return (
        signed(company.end_product - company.first_product),
        signed(company.end_material - company.first_material),
        end_source - first_source,
        signed(company.horizon),
    )


@inlined
def memory_needed(model: Model, company: np.record) -> int:
    products, materials, sources, stages = _size_of(model, company)
    return part_ends(products, materials, sources, stages)[-1]


@inlined
def passes_for(node_limit: int) -> int:
    return min(max(node_limit // _NODES_A_PASS, _FEWEST_PASSES), _MOST_PASSES)


@kernel
def plan(model: Model, state: State, memory: np.ndarray) -> int:
    """Plan for the company whose turn it is. STOPPED, with nothing done, if the memory is too small or spent."""
    company, head = model.companies[state.clock[0].turn], head_of(memory)
    products, materials, sources, stages = _size_of(model, company)
    if head.allowance <= 0 or memory_needed(model, company) > len(memory):
        return STOPPED
    passes = passes_for(company.node_limit)
    head.allowance -= _EFFORT * passes * products * stages**2
    head.products, head.materials, head.sources, head.stages = products, materials, sources, stages
    head.tie = company.tie
    plant = open_plant(memory)
    load(model, state, company, plant)
    negotiate(plant, passes)
    prove(plant, passes // _PASSES_A_BOUND)

    for p in range(products):
        now = state.products[company.first_product + p]
        now.jobs = plant.products[p].best_jobs
        now.shipped = plant.products[p].best_shipped
    first_source, _ = source_span(model, company)
    for s in range(sources):
        state.sources[first_source + s].proposed = plant.sources[s].best_proposed
    cost, bound = costs(memory)
    state.ledgers[company.ledger].gap = relative_gap(cost, bound)
    return DONE


@inlined
def costs(memory: np.ndarray) -> tuple[float, float]:
    """The cost of the last plan, and the proved bound. They are equal if no plan is better by more than a tie."""
    head = head_of(memory)
    is_best = head.cost - head.bound <= head.tie + _COST_ROUNDING * abs(head.cost)
    return head.cost, head.cost if is_best else head.bound
