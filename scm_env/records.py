"""The chain as flat arrays, and the named records through which code reads them.

One float64 array holds the *model*: what a scenario fixes. Another holds the *state*: what changes. A copy
of the state array is a copy of the chain. Companies are numbered in turn order, and products and materials
company by company.
"""

from typing import Any, NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.compiled.views import view

NONE = -1
signed: Any = np.int64  # in compiled code, int() leaves an unsigned index unsigned
SHORTCUT, STOCKING, SEARCH, SOLVER = range(4)  # a company's planner
NOTHING, FORECAST, PLAN = range(3)  # what a paused turn awaits from Python


def record(indices: str = "", lists: str = "", integers: str = "", floats: str = "", **records: np.dtype) -> np.dtype:
    """Indices are unsigned, which spares compiled code the test for a negative one at each use.

    A field among `lists` holds a value for each period. It is an offset into `Model.values`, for `in_period`.
    """
    kinds = (("u4", indices), ("u4", lists), ("i8", integers), ("f8", floats))
    fields = [(name, kind) for kind, names in kinds for name in names.split()]
    return np.dtype((np.record, np.dtype([*fields, *records.items()], align=True)))


HEADER = record(
    indices="companies products materials buyers controlled windows pipelines supplies outlooks stages",  # lengths
    integers="lost_sales acts_by_quantity",
)
# A field that is named like a scenario's key is packed from that key, with NONE for None.
COMPANY = record(
    indices="first_product end_product first_material end_material window",
    lists="hours",
    integers="horizon exponential include_today count_backorders planner node_limit "
    "has_forecaster "  # the user's own, which the turn pauses for
    "has_outlook",  # its plan expects other demand in each stage
    floats="alpha z job_money tie",  # the money at stake in one job, and within which plans are equally good
)
PRODUCT = record(
    indices="recipe first_buyer end_buyer window_start outlook_start",
    lists="price production_cost shortage_cost holding_cost safety_penalty lot_size job_hours "
    "setup_cost setup_hours expected_demand",
    integers="demand_column "  # in a period's draws; NONE without customers
    "has_setup_cost has_expected_demand counts_lost_sales",
    floats="capacity sigma",
)
MATERIAL = record(
    indices="company lead_time order_delay pipeline_start pipeline_length supply_start "
    "wait",  # l: the order's delay and the lead time together
    lists="price holding_cost",
    integers="seller "  # a company; NONE if bought outside
    "arrival_column "  # in a period's draws; NONE if the lead time is fixed
    "is_held "  # its order waits for the next step's action
    "has_terms "  # an order cost, a minimum or a pack
    "opens_with_goods_sent",  # in period 0, beside a held order
    floats="capacity largest_action order_cost min_order order_multiple "
    "least_order",  # the least allowed quantity above 0
)
# The shortcut's constants, which `planning/shortcut/jobs.py` explains.
STAGE = record(floats="cost target_saving backlog_saving share_of_target break_even")
JOB = record(floats="lot_size per_unit most room", earlier=STAGE, last=STAGE)
JOB_INPUT = record(floats="use per_unit to_hold to_buy")

CLOCK = record(indices="turn awaits", integers="period first_period", floats="profit")
TERMS = (
    "revenue", "production_cost", "shortage_cost", "holding_cost", "purchase_cost", "safety_penalty",
    "setup_cost", "order_cost",
)  # fmt: skip
# The gap is the share of its objective by which today's plan may fall short, under a node limit.
LEDGER = record(floats=f"{' '.join(TERMS)} profit gap")
PRODUCT_STATE = record(
    floats="stock backlog demand forecast sigma target jobs made shipped "
    "customer_demand owed_to_customers "
    "unmet"  # the part of today's customer demand that was not met today
)
MATERIAL_STATE = record(
    floats="stock dock arrived floor proposed x previous_x unit_cost "
    "next_gain next_quantity "  # the next order is next_gain × proposed + next_quantity
    "gain ordered "  # of the last order placed
    "owed"  # by the selling company, from its last turn
)


class Model(NamedTuple):
    header: np.ndarray  # of one record: numba would pass a bare record by value
    companies: np.ndarray
    products: np.ndarray
    materials: np.ndarray
    buyers: np.ndarray  # for each product, the materials that are bought from it
    controlled: np.ndarray  # the material of each entry of the action
    values: np.ndarray  # recipes, and lists by period
    jobs: np.ndarray  # for each company
    job_inputs: np.ndarray  # for each material
    # False where every company is known to be on a shortcut, and so has one product and no lists by period.
    # It is a constant in each kernel, so the compiler drops the code that it rules out.
    is_general: bool


class State(NamedTuple):
    clock: np.ndarray  # of one record
    ledgers: np.ndarray  # this period's, for each company
    products: np.ndarray
    materials: np.ndarray
    windows: np.ndarray  # for each product, its last p demands (less the expected, if given), oldest first
    # For each material, what was sent 0, 1, ... periods ago and is on its way.
    # Then what was ordered 1, 2, ... periods ago, and the seller has yet to see.
    pipelines: np.ndarray
    # Working space for the company whose turn it is:
    supplies: np.ndarray  # for each of its materials, supplyₖ for k = 0 … l
    outlooks: np.ndarray  # for each of its products, dₖ for k = 1 … K − 1, if it `has_outlook`
    best: np.ndarray  # the shortcut's m*ₖ


_INDEX, _FLOAT, _ONE = np.dtype(np.uint64), np.dtype(np.float64), np.uint32(1)
_HEADER, _COMPANY, _PRODUCT, _MATERIAL, _JOB, _JOB_INPUT = (
    each.itemsize // 8 for each in (HEADER, COMPANY, PRODUCT, MATERIAL, JOB, JOB_INPUT)
)
_CLOCK, _LEDGER, _PRODUCT_STATE, _MATERIAL_STATE = (
    each.itemsize // 8 for each in (CLOCK, LEDGER, PRODUCT_STATE, MATERIAL_STATE)
)


@inlined
def open_model(array: np.ndarray) -> Model:
    header = view(array, 0, _HEADER, HEADER)[0]
    products = _HEADER + header.companies * _COMPANY
    materials = products + header.products * _PRODUCT
    buyers = materials + header.materials * _MATERIAL
    controlled = buyers + header.buyers
    values = controlled + header.controlled
    job_inputs = len(array) - header.materials * _JOB_INPUT
    jobs = job_inputs - header.companies * _JOB
    return Model(
        view(array, 0, _HEADER, HEADER),
        view(array, _HEADER, products, COMPANY),
        view(array, products, materials, PRODUCT),
        view(array, materials, buyers, MATERIAL),
        view(array, buyers, controlled, _INDEX),
        view(array, controlled, values, _INDEX),
        view(array, values, jobs, _FLOAT),
        view(array, jobs, job_inputs, JOB),
        view(array, job_inputs, len(array), JOB_INPUT),
        True,
    )


@inlined
def state_offsets(header: np.record) -> tuple[int, int, int, int, int, int, int, int]:
    """Where each part of the state ends, from the ledgers on."""
    ledgers = _CLOCK + header.companies * _LEDGER
    products = ledgers + header.products * _PRODUCT_STATE
    materials = products + header.materials * _MATERIAL_STATE
    windows = materials + header.windows
    pipelines = windows + header.pipelines
    supplies = pipelines + header.supplies
    outlooks = supplies + header.outlooks
    return ledgers, products, materials, windows, pipelines, supplies, outlooks, outlooks + header.stages


@inlined
def open_state(model: Model, array: np.ndarray) -> State:
    ledgers, products, materials, windows, pipelines, supplies, outlooks, best = state_offsets(model.header[0])
    return State(
        view(array, 0, _CLOCK, CLOCK),
        view(array, _CLOCK, ledgers, LEDGER),
        view(array, ledgers, products, PRODUCT_STATE),
        view(array, products, materials, MATERIAL_STATE),
        view(array, materials, windows, _FLOAT),
        view(array, windows, pipelines, _FLOAT),
        view(array, pipelines, supplies, _FLOAT),
        view(array, supplies, outlooks, _FLOAT),
        view(array, outlooks, best, _FLOAT),
    )


@inlined
def in_period(model: Model, offset: int, period: int) -> float:
    """A coefficient's value in a period. Its list is stored as a length, then the entries from period 1."""
    length = model.values[offset] if model.is_general else 1
    return model.values[offset + (1 if length == 1 else max(1, min(period, int(length))))]


@inlined
def products_of(model: Model, company: np.record) -> range:
    return range(company.first_product, company.end_product if model.is_general else company.first_product + _ONE)


@inlined
def usage(model: Model, company: np.record, product: np.record, m: int) -> float:
    """f: the units of material `m` in one unit of `product`."""
    return model.values[product.recipe + m - company.first_material]


@inlined
def expected(state: State, company: np.record, product: np.record, now: np.record, k: int) -> float:
    """dₖ: today's demand at k = 0, and the forecast after it (Eq. 4)."""
    if k == 0:
        return now.demand
    return state.outlooks[product.outlook_start + k - 1] if company.has_outlook else now.forecast


@inlined
def supply_by(state: State, material: np.record, k: int) -> float:
    """supplyₖ: the material in stock, and what is known to arrive within k periods."""
    return state.supplies[material.supply_start + min(k, np.int64(material.wait))]
