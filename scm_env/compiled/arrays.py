"""The chain as flat arrays, and the named records through which code reads them.

One float64 array holds the *model*: what a scenario fixes. Another holds the *state*: what changes. A copy
of the state array is a copy of the chain. Companies are numbered in turn order, and products and materials
company by company.
"""

from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.compiled.views import view

NONE = -1
FORMAT = 2  # of the two arrays, which pickles hold. A change needs a step in `Chain.__setstate__`


def _record(indices: str = "", integers: str = "", floats: str = "", **records: np.dtype) -> np.dtype:
    """Indices are unsigned, which spares compiled code the test for a negative one at each use."""
    kinds = {"u4": indices, "i8": integers, "f8": floats}
    fields = [(name, kind) for kind, names in kinds.items() for name in names.split()]
    return np.dtype((np.record, np.dtype([*fields, *records.items()], align=True)))


HEADER = _record(
    indices="companies products materials buyers controlled windows pipelines supplies stages",  # array lengths
    integers="lost_sales acts_by_quantity",
)
# Hours, money values, lot_size and job_hours are offsets into `Model.values`: read them with `in_period`.
COMPANY = _record(
    indices="first_product end_product first_material end_material hours window",
    integers="horizon exponential include_today count_backorders has_shortcut",
    floats="alpha z",
)
PRODUCT = _record(
    indices="price production_cost shortage_cost holding_cost safety_penalty lot_size job_hours recipe "
    "first_buyer end_buyer window_start",
    integers="demand_column",  # in a period's draws; NONE without customers
    floats="capacity fixed_sigma",  # NONE to estimate σ
)
MATERIAL = _record(
    indices="company price holding_cost lead_time pipeline_start pipeline_length supply_start",
    integers="seller "  # a company; NONE if bought outside
    "arrival_column",  # in a period's draws; NONE if the lead time is fixed
    floats="capacity largest_action",
)
# The shortcut's constants, which `planning/shortcut/jobs.py` explains.
STAGE = _record(floats="cost target_saving backlog_saving share_of_target break_even")
JOB = _record(floats="lot_size per_unit most room", earlier=STAGE, last=STAGE)
JOB_INPUT = _record(floats="use per_unit to_hold to_buy")

CLOCK = _record(indices="turn awaits_plan", integers="period", floats="profit")
LEDGER = _record(floats="revenue production_cost shortage_cost holding_cost purchase_cost safety_penalty profit")
PRODUCT_STATE = _record(
    floats="stock backlog demand forecast sigma target jobs made shipped "
    "customer_demand owed_to_customers "
    "unmet"  # the part of today's customer demand that was not met today
)
MATERIAL_STATE = _record(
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


class State(NamedTuple):
    clock: np.ndarray  # of one record
    ledgers: np.ndarray  # this period's, for each company
    products: np.ndarray
    materials: np.ndarray
    windows: np.ndarray  # for each product, its last p demands, oldest first
    pipelines: np.ndarray  # for each material, what was sent 0, 1, ... periods ago and is on its way
    # Working space for the company whose turn it is:
    supplies: np.ndarray  # for each of its materials, supplyₖ for k = 0 … l
    best: np.ndarray  # the shortcut's m*ₖ


_INDEX, _FLOAT = np.dtype(np.uint64), np.dtype(np.float64)
_HEADER, _COMPANY, _PRODUCT, _MATERIAL, _JOB, _JOB_INPUT = (
    record.itemsize // 8 for record in (HEADER, COMPANY, PRODUCT, MATERIAL, JOB, JOB_INPUT)
)
_CLOCK, _LEDGER, _PRODUCT_STATE, _MATERIAL_STATE = (
    record.itemsize // 8 for record in (CLOCK, LEDGER, PRODUCT_STATE, MATERIAL_STATE)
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
    )


def with_room_for_jobs(array: np.ndarray) -> np.ndarray:
    """A whole model, from one that ends with its `values`."""
    header = view(array, 0, _HEADER, HEADER)[0]
    return np.concatenate([array, np.zeros(header.companies * _JOB + header.materials * _JOB_INPUT)])


@inlined
def state_offsets(header: np.record) -> tuple[int, int, int, int, int, int, int]:
    """Where each part of the state ends, from the ledgers on."""
    ledgers = _CLOCK + header.companies * _LEDGER
    products = ledgers + header.products * _PRODUCT_STATE
    materials = products + header.materials * _MATERIAL_STATE
    windows = materials + header.windows
    pipelines = windows + header.pipelines
    supplies = pipelines + header.supplies
    return ledgers, products, materials, windows, pipelines, supplies, supplies + header.stages


@inlined
def open_state(model: Model, array: np.ndarray) -> State:
    ledgers, products, materials, windows, pipelines, supplies, best = state_offsets(model.header[0])
    return State(
        view(array, 0, _CLOCK, CLOCK),
        view(array, _CLOCK, ledgers, LEDGER),
        view(array, ledgers, products, PRODUCT_STATE),
        view(array, products, materials, MATERIAL_STATE),
        view(array, materials, windows, _FLOAT),
        view(array, windows, pipelines, _FLOAT),
        view(array, pipelines, supplies, _FLOAT),
        view(array, supplies, best, _FLOAT),
    )


@inlined
def in_period(model: Model, offset: int, period: int) -> float:
    """A coefficient's value in a period. Its list is stored as a length, then the entries from period 1."""
    length = model.values[offset]
    return model.values[offset + (1 if length == 1 else max(1, min(period, int(length))))]


@inlined
def usage(model: Model, company: np.record, product: np.record, m: int) -> float:
    """f: the units of material `m` in one unit of `product`."""
    return model.values[product.recipe + m - company.first_material]
