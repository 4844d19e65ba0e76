"""The chain as flat arrays, and the named records through which code reads them.

One float64 array holds the *model*: what a scenario fixes. Another holds the *state*: what changes. A copy of the
state array is a copy of the chain. Companies are numbered in turn order, products and materials company by company,
and sources material by material. Each item of an assortment is a company of its own here.

In the code, `product`, `material` and `source` are records of the model, and `now` is such an item's state.
"""

from typing import Any, NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.compiled.views import view

NONE = -1
signed: Any = np.int64  # in compiled code, int() leaves an unsigned index unsigned
# A company's planner. SERVING ships, and plans nothing. The last two are for a node limit.
SHORTCUT, STOCKING, SEARCH, SOLVER, SERVING, NEGOTIATION, NEGOTIATION_AND_SEARCH = range(7)
NOTHING, FORECAST, PLAN = range(3)  # what a paused turn awaits from Python
ALLOCATIONS = ("proportional", "priority", "balanced")
PROPORTIONAL, PRIORITY, BALANCED = range(3)


def record(indices: str = "", lists: str = "", integers: str = "", floats: str = "", **records: np.dtype) -> np.dtype:
    """Indices are unsigned, which spares compiled code the test for a negative one at each use.

    A field among `lists` holds a value for each period. It is an offset into `Model.values`, for `in_period`.
    """
    kinds = (("u4", indices), ("u4", lists), ("i8", integers), ("f8", floats))
    fields = [(name, kind) for kind, names in kinds for name in names.split()]
    return np.dtype((np.record, np.dtype([*fields, *records.items()], align=True)))


HEADER = record(
    indices="companies products materials sources buyers controlled "  # the lengths of the model's parts
    "ledgers windows pipelines ages supplies outlooks stages",  # and of the state's
    integers="lost_sales "  # the scenario's key
    "acts_by_quantity",  # an action is the order itself, and not a gain
)
# A field that is named like a scenario's key is packed from that key, with NONE for None.
COMPANY = record(
    indices="first_product end_product first_material end_material "  # its items: from the first to before the end
    "window "  # p
    "ledger "  # its place in `State.ledgers`
    "opens",  # the companies that receive, see demand and forecast in its turn: 1, but a forecaster needs all its items
    lists="hours",  # H
    integers="horizon "  # K
    "exponential include_today count_backorders node_limit "  # the scenario's keys
    "planner "  # SHORTCUT, or another of that list
    "total "  # the ledger of the assortment that it is an item of, or NONE
    "idle_period "  # in which it has no hours and ships nothing, for the plan at the close of a past. Else NONE
    "keeps_floors "  # in that plan: they were set from the stock before the period's work
    "has_forecaster "  # the user's own, which writes its outlooks
    "asks_forecaster "  # its turn pauses for that
    "has_outlook",  # its plan expects other demand in each stage
    floats="alpha "  # α
    "z "  # Φ⁻¹(λ)
    "per_demand per_freedom "  # 1 / p and 1 / (p − 1): the weights in the window's mean and variance
    "job_money "  # the money at stake in one job
    "tie",  # the money within which plans are equally good
)
PRODUCT = record(
    indices="recipe "  # in `Model.values`: f for each of its company's materials
    "first_buyer end_buyer "  # in `Model.buyers`
    "window_start outlook_start ages_start",  # in those parts of the state
    lists="price production_cost shortage_cost holding_cost safety_penalty "  # μ, ν, ζ, h, γ
    "lot_size job_hours "  # V, and the hours of a job
    "setup_cost setup_hours expected_demand waste_cost "  # the scenario's keys
    "season",  # its indices, which repeat: read them with `season_index`
    integers="demand_column "  # in a period's draws; NONE without customers
    "has_setup_cost has_expected_demand has_season "  # whether those lists were given
    "counts_lost_sales "  # its plan knows that unmet demand is gone
    "shelf_life cancel_unfilled "  # the scenario's keys
    "issues_newest "  # the newest units go first
    "allocation",  # PROPORTIONAL, or another of that list
    floats="capacity sigma",  # the scenario's keys
)
MATERIAL = record(
    indices="company "  # that keeps it
    "first_source end_source "  # the first is its own source
    "supply_start ages_start "  # in those parts of the state
    "wait "  # l: its own source's
    "last_known",  # the last stage in which something that is known today can arrive
    lists="holding_cost waste_cost",  # the scenario's keys
    integers="shelf_life issues_newest",  # as of a product
    floats="capacity "  # of its warehouse
    "root_of_wait "  # √l
    "taken_before",  # what left its stock in an idle period, before the plan. Eq. 12 counts it as supply
)
SOURCE = record(
    indices="material "  # that it fills
    "ledger "  # of the company that buys
    "lead_time order_delay "  # the scenario's keys
    "wait "  # l_s: those two together
    "pipeline_start "  # in `State.pipelines`
    "pipeline_length "  # the longest that goods can be on their way
    "late_length",  # the periods that its `in_transit` covers, if that runs past the lead time. Else 0
    lists="price max_order",  # q, and the most that it accepts
    integers="seller "  # the ledger of the company that sells; NONE if bought outside
    "arrival_column "  # in a period's draws, for each age: whether goods that old arrive. Or NONE
    "outage_column "  # there: whether it goes down if it is up, and then whether it comes back if it is down. Or NONE
    "usable_column "  # there: the share of a delivery that is good. Or NONE
    "is_held "  # its order waits for the next step's action
    "has_terms "  # an order cost, a minimum or a pack
    "has_limit "  # a `max_order`, or outages
    "opens_with_goods_sent",  # in period 0, beside a held order
    floats="order_cost min_order order_multiple "  # the scenario's keys
    "least_order "  # the least allowed quantity above 0
    "recovery "  # the chance that an outage ends in a period
    "largest_action",  # the bound of its entry in the action space
)
# The shortcut's constants, which `planning/shortcut/jobs.py` explains.
STAGE = record(floats="cost target_saving backlog_saving share_of_target break_even")
JOB = record(floats="lot_size per_unit most room", earlier=STAGE, last=STAGE)
JOB_INPUT = record(floats="use per_unit to_hold to_buy")

CLOCK = record(
    indices="turn "  # the company that plays next; their number once the period is over
    "awaits",  # NOTHING, or what that turn has paused for
    integers="period "  # today, as the lists by period count
    "first_period",  # of the episode
    floats="profit",  # the chain's, today
)
TERMS = (
    "revenue", "production_cost", "shortage_cost", "holding_cost", "purchase_cost", "safety_penalty",
    "setup_cost", "order_cost", "waste_cost",
)  # fmt: skip
# The gap is the share of its objective by which today's plan may fall short, under a node limit.
LEDGER = record(floats=f"{' '.join(TERMS)} profit gap")
PRODUCT_STATE = record(
    floats="stock backlog "  # I, and L: all that customers and companies are owed
    "demand "  # D: today's, from customers and companies
    "forecast sigma target "  # d₁ (θ without an outlook), σ and Iᵀ
    "jobs made shipped expired "  # today
    "customer_demand "  # today's
    "owed_to_customers "  # their part of the backlog
    "unmet"  # the part of today's customer demand that was not met today
)
MATERIAL_STATE = record(
    floats="stock "  # in the warehouse
    "dock "  # has arrived, and waits for room
    "floor "  # the least that the plan must order today
    "x previous_x "  # what the backlog will take of it, less its stock: today and yesterday
    "expired"  # today
)
SOURCE_STATE = record(
    floats="arrived "  # today, and was good
    "floor "  # F_s: the material's floor as an order that this source accepts today. 0 if it is slower than the own
    "proposed "  # by today's plan
    "next_gain next_quantity "  # the next order is next_gain × proposed + next_quantity
    "gain ordered "  # of the last order placed
    "owed "  # by the selling company, from its last turn
    "is_down "  # 1 in an outage
    "unit_cost"  # working space of `stock_value`
)


class Model(NamedTuple):
    header: np.ndarray  # of one record: numba would pass a bare record by value
    companies: np.ndarray
    products: np.ndarray
    materials: np.ndarray
    sources: np.ndarray
    buyers: np.ndarray  # for each product, the sources that buy it
    controlled: np.ndarray  # the source of each entry of the action
    values: np.ndarray  # recipes, and lists by period
    jobs: np.ndarray  # for each company
    job_inputs: np.ndarray  # for each material
    # False in a *plain* chain: each company has one product, each material one source, no number changes by period,
    # and nothing is seasonal, perishable or unreliable. It is a constant in each kernel, which `as_plain` sets.
    is_general: bool


class State(NamedTuple):
    clock: np.ndarray  # of one record
    ledgers: np.ndarray  # this period's: for each company of the scenario, and then for each item of its assortments
    products: np.ndarray
    materials: np.ndarray
    sources: np.ndarray
    windows: np.ndarray  # for each product, its last p demands, oldest first: less the expected, or over the season
    # For each source, what was sent 0, 1, ... periods ago and is on its way. Then what was ordered 1, 2, ... periods
    # ago, and the seller has yet to see. Then what is late, and due in 1, 2, ... periods.
    pipelines: np.ndarray
    ages: np.ndarray  # for each item with a shelf life m, the stock whose last period is 0, 1, ..., m from today
    # Working space for the company whose turn it is:
    supplies: np.ndarray  # for each of its materials, supplyₖ up to its `last_known` stage
    outlooks: np.ndarray  # for each of its products, dₖ for k = 1 … K − 1, if it `has_outlook`
    best: np.ndarray  # the shortcuts' own, such as m*ₖ


_INDEX, _FLOAT, _ONE = np.dtype(np.uint64), np.dtype(np.float64), np.uint32(1)
_HEADER, _COMPANY, _PRODUCT, _MATERIAL, _SOURCE, _JOB, _JOB_INPUT = (
    each.itemsize // 8 for each in (HEADER, COMPANY, PRODUCT, MATERIAL, SOURCE, JOB, JOB_INPUT)
)
_CLOCK, _LEDGER, _PRODUCT_STATE, _MATERIAL_STATE, _SOURCE_STATE = (
    each.itemsize // 8 for each in (CLOCK, LEDGER, PRODUCT_STATE, MATERIAL_STATE, SOURCE_STATE)
)


@inlined
def open_model(array: np.ndarray) -> Model:
    header = view(array, 0, _HEADER, HEADER)[0]
    products = _HEADER + header.companies * _COMPANY
    materials = products + header.products * _PRODUCT
    sources = materials + header.materials * _MATERIAL
    buyers = sources + header.sources * _SOURCE
    controlled = buyers + header.buyers
    values = controlled + header.controlled
    job_inputs = len(array) - header.materials * _JOB_INPUT
    jobs = job_inputs - header.companies * _JOB
    return Model(
        view(array, 0, _HEADER, HEADER),
        view(array, _HEADER, products, COMPANY),
        view(array, products, materials, PRODUCT),
        view(array, materials, sources, MATERIAL),
        view(array, sources, buyers, SOURCE),
        view(array, buyers, controlled, _INDEX),
        view(array, controlled, values, _INDEX),
        view(array, values, jobs, _FLOAT),
        view(array, jobs, job_inputs, JOB),
        view(array, job_inputs, len(array), JOB_INPUT),
        True,
    )


@inlined
def as_plain(model: Model, is_plain: bool) -> Model:
    """With a constant True, the compiler drops all the code that only a general chain needs."""
    return Model(*model[:-1], not is_plain)


@inlined
def state_offsets(header: np.record) -> tuple[int, ...]:
    """Where each part of the state ends, from the ledgers on."""
    ledgers = _CLOCK + header.ledgers * _LEDGER
    products = ledgers + header.products * _PRODUCT_STATE
    materials = products + header.materials * _MATERIAL_STATE
    sources = materials + header.sources * _SOURCE_STATE
    windows = sources + header.windows
    pipelines = windows + header.pipelines
    ages = pipelines + header.ages
    supplies = ages + header.supplies
    outlooks = supplies + header.outlooks
    return ledgers, products, materials, sources, windows, pipelines, ages, supplies, outlooks, outlooks + header.stages


@inlined
def open_state(model: Model, array: np.ndarray) -> State:
    ledgers, products, materials, sources, windows, pipelines, ages, supplies, outlooks, best = state_offsets(
        model.header[0]
    )
    return State(
        view(array, 0, _CLOCK, CLOCK),
        view(array, _CLOCK, ledgers, LEDGER),
        view(array, ledgers, products, PRODUCT_STATE),
        view(array, products, materials, MATERIAL_STATE),
        view(array, materials, sources, SOURCE_STATE),
        view(array, sources, windows, _FLOAT),
        view(array, windows, pipelines, _FLOAT),
        view(array, pipelines, ages, _FLOAT),
        view(array, ages, supplies, _FLOAT),
        view(array, supplies, outlooks, _FLOAT),
        view(array, outlooks, best, _FLOAT),
    )


@inlined
def in_period(model: Model, offset: int, period: int) -> float:
    """A coefficient's value in a period. Its list is stored as a length, then the entries from period 1.

    Before the length of a list that changes stands its entry for all earlier periods. That is its first, unless an
    opening knows better.
    """
    length = model.values[offset] if model.is_general else 1
    if length == 1:
        return model.values[offset + 1]
    return model.values[signed(offset) + (min(period, int(length)) if period > 0 else -1)]


@inlined
def season_index(model: Model, product: np.record, period: int) -> float:
    return model.values[product.season + 1 + (period - 1) % int(model.values[product.season])]


@inlined
def products_of(model: Model, company: np.record) -> range:
    return range(company.first_product, company.end_product if model.is_general else company.first_product + _ONE)


@inlined
def sources_of(model: Model, material: np.record) -> range:
    return range(material.first_source, material.end_source if model.is_general else material.first_source + _ONE)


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
    return state.supplies[material.supply_start + min(k, signed(material.last_known))]


@inlined
def expiring(state: State, item: np.record, k: int) -> float:
    """Today's stock of a product or material whose last period is stage k. It is 0 without a shelf life."""
    return state.ages[item.ages_start + k] if k <= item.shelf_life else 0.0
