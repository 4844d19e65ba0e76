"""The negotiation's records, laid out in one float64 array, since compiled code allocates nothing.

They hold one company's problem, its plan, and working space. A cost is the profit of Eq. 1 with the sign turned.
*Output* and *use* are cumulative: what has been made, and what has been used, by the end of a stage.
"""

import threading
from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.compiled.views import table, view
from scm_env.records import record

REACH = 32  # the most stages ahead that a label tells apart, and that one batch or order is sized for
_LEVELS_A_STAGE, _LEVELS_AN_INPUT = 8, 2

HEAD = record(
    integers="products materials sources stages "  # of the company
    "level_count "  # how many of `levels` are in use
    "random",  # the state of the generator that shuffles the products
    floats="cost "  # of the best plan
    "bound "  # no plan costs less
    "tie "  # the company's
    "allowance",  # the effort, in about nanoseconds, that is left before the kernel returns to Python
)
STAGE = record(
    floats="hours "  # H
    "worked "  # the hours that the products' plans take
    "weight first_weight "  # ρ: the price of an hour beyond H, now and at the start
    # The terms on which one product plans:
    "top "  # its highest output
    "fits "  # the most that it can make in the hours that the others leave
    "fixed per_unit "  # the cost of making up to that much
    "fixed_beyond per_unit_beyond "  # and of making more. The fixed part is inf if it may not
    "to_come "  # the cost of its materials in later stages, for each unit of output
    "output",  # its answer
    integers="level_count",  # how many of the levels are within `top`
)
PRODUCT = record(
    integers="first_input end_input "  # in `Plant.inputs`
    "shelf_life counts_lost_sales "  # as in the model
    "is_plain",  # its cost in a stage depends on its output alone: one lot size, and all that is owed is shipped
    floats="stock backlog target capacity "  # as in the state and the model
    "lot_size "  # or 0 if it changes within the horizon
    "shipped "  # today, in its plan
    "best_jobs best_shipped",  # today, in the best plan
)
# A product in a stage.
MAKING = record(
    floats="demand price production_cost shortage_cost holding_cost safety_penalty waste_cost "  # of this stage
    "lot_size job_hours setup_cost setup_hours "
    "need "  # the output that leaves neither stock nor backlog
    "top "  # the highest output worth having, if it had the plant to itself
    "fresh "  # today's stock that outlasts this stage
    "keep "  # the stock that is worth holding back from those who are owed
    "per_short per_stock per_deviation "  # the costs of a plain product. Of any other, they understate the costs
    "jobs output "  # its plan
    "saved_jobs",  # its plan in the negotiation, while a copy is settled
)
INPUT = record(integers="material", floats="quantity")  # one line of a recipe
MATERIAL = record(
    integers="first_source end_source "  # in `Plant.sources`. The first is its own
    "wait shelf_life "  # as in the model
    "first_delivery "  # the first stage in which a purchase can arrive
    "is_plain",  # one unlimited source, room for all, and nothing to gain by buying before it runs short
    floats="floor "  # as in the state
    "first_weight "  # of each of its stages
    "scale",  # about its use in a period
)
# A material in a stage.
STOCKING = record(
    floats="supply holding_cost waste_cost "  # of this stage
    "room "  # the most that may be kept
    "fresh "  # the part of the supply that outlasts this stage
    "paid_for "  # A: the use that needs no purchase but the floor
    "outdated "  # the part of that whose last stage is over when this one ends
    "wasted "  # of that, before this stage, in the products' plans. It has to be bought again
    "in_time to_waste "  # the use below which more is wasted, and the cost of each unit of that
    "limit "  # the most use that the supply and all sources can cover
    "price "  # of a unit bought by this stage, and held until then
    "to_buy "  # W: the cost of a unit of use beyond A
    "rate "  # the cost of each unit of use: the holding cost that it saves, with the sign turned
    "weight "  # the price of a unit of use beyond the limit
    "limit_price "  # the bound's price on the limit, which is part of its rate
    "ration "  # the most that this stage alone may use, after purchases have failed to cover it
    "use "  # in the products' plans
    "lack",  # the purchases that this use takes, if nothing expires
)
SOURCE = record(
    integers="wait",  # l_s
    floats="order_cost min_order order_multiple "  # as in the model
    "proposed best_proposed",  # today, in the last plan and in the best
)
# A source in a stage.
OFFER = record(floats="price largest")
# One way to get through the stages so far, of a product or a material.
LABEL = record(
    integers="parent",  # its slot in the layer before
    floats="cost "  # so far. It is inf in an empty slot
    "score "  # the cost, less what its stock is worth later
    "stock "  # at the end of the stage
    "short "  # a product's backlog, or the part of a material's floor that is still to order
    "added "  # in this layer: jobs, or the quantity ordered
    "total",  # the output, or the purchases, so far
)


class Plant(NamedTuple):
    head: np.ndarray  # of one record
    stages: np.ndarray
    products: np.ndarray
    making: np.ndarray  # by product, then by stage
    inputs: np.ndarray
    materials: np.ndarray
    stocking: np.ndarray  # by material, then by stage
    sources: np.ndarray
    offers: np.ndarray  # by source, then by stage
    turns: np.ndarray  # the products, in the order in which they plan
    levels: np.ndarray  # the outputs that one product chooses among, rising
    minima: np.ndarray  # working space of a sliding minimum
    costs: np.ndarray  # by stage and level, after a row for the start
    labels: np.ndarray  # by layer, then by slot


_INTEGER, _FLOAT = np.dtype(np.int64), np.dtype(np.float64)
_HEAD, _STAGE, _PRODUCT, _MAKING, _INPUT, _MATERIAL, _STOCKING, _SOURCE, _OFFER, _LABEL = (
    each.itemsize // 8 for each in (HEAD, STAGE, PRODUCT, MAKING, INPUT, MATERIAL, STOCKING, SOURCE, OFFER, LABEL)
)
_ALLOWANCE = HEAD.fields["allowance"][1] // 8  # type: ignore[index]


class _OfThread(threading.local):
    array = np.empty(0)


_of_thread = _OfThread()


def lend(length: int, allowance: float) -> np.ndarray:
    """This thread's memory, ready for one call of a kernel. A plan leaves nothing there that the next one needs."""
    if len(_of_thread.array) < length:
        _of_thread.array = np.zeros(length)  # the system lends only the pages that a plan touches
    array = _of_thread.array
    array[_ALLOWANCE] = allowance
    return array


@inlined
def _most_levels(materials: int, stages: int) -> int:
    return 1 + _LEVELS_A_STAGE * stages + _LEVELS_AN_INPUT * materials


@inlined
def _label_table(materials: int, sources: int, stages: int) -> tuple[int, int]:
    """Each stage has a layer for each source of a material, and one more. Each stage of cover has four slots."""
    return 1 + stages * (sources - materials + 2), 4 * (min(stages, REACH) + 1)


@inlined
def part_ends(products: int, materials: int, sources: int, stages: int) -> tuple[int, ...]:
    """Where each part of a `Plant` ends, from its stages on."""
    levels = _most_levels(materials, stages)
    layers, slots = _label_table(materials, sources, stages)
    stage_end = _HEAD + stages * _STAGE
    product_end = stage_end + products * _PRODUCT
    making_end = product_end + products * stages * _MAKING
    input_end = making_end + products * materials * _INPUT
    material_end = input_end + materials * _MATERIAL
    stocking_end = material_end + materials * stages * _STOCKING
    source_end = stocking_end + sources * _SOURCE
    offer_end = source_end + sources * stages * _OFFER
    turn_end = offer_end + products
    level_end = turn_end + levels
    minima_end = level_end + levels
    cost_end = minima_end + (stages + 1) * levels
    return (
        stage_end, product_end, making_end, input_end, material_end, stocking_end, source_end, offer_end,
        turn_end, level_end, minima_end, cost_end, cost_end + layers * slots * _LABEL,
    )  # fmt: skip


@inlined
def head_of(memory: np.ndarray) -> np.record:
    return view(memory, 0, _HEAD, HEAD)[0]


@inlined
def open_plant(memory: np.ndarray) -> Plant:
    head = head_of(memory)
    ends = part_ends(head.products, head.materials, head.sources, head.stages)
    stages, products, making, inputs, materials, stocking, sources, offers, turns, levels, minima, costs, labels = ends
    return Plant(
        view(memory, 0, _HEAD, HEAD),
        view(memory, _HEAD, stages, STAGE),
        view(memory, stages, products, PRODUCT),
        view(memory, products, making, MAKING).reshape(head.products, head.stages),
        view(memory, making, inputs, INPUT),
        view(memory, inputs, materials, MATERIAL),
        view(memory, materials, stocking, STOCKING).reshape(head.materials, head.stages),
        view(memory, stocking, sources, SOURCE),
        view(memory, sources, offers, OFFER).reshape(head.sources, head.stages),
        view(memory, offers, turns, _INTEGER),
        view(memory, turns, levels, _FLOAT),
        view(memory, levels, minima, _FLOAT),
        table(memory, minima, head.stages + 1, _most_levels(head.materials, head.stages)),
        view(memory, costs, labels, LABEL).reshape(_label_table(head.materials, head.sources, head.stages)),
    )
