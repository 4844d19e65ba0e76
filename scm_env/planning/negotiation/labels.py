"""Labels: dynamic programming where a stage's cost depends on the way there, as it does with ages and whole orders.

Each layer keeps a few ways to get through the stages so far. They compete within a *bucket*, which is the number of
stages that their stock covers. A bucket keeps its cheapest label and, if asked, its fullest.
"""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.records import NONE


@inlined
def clear(layer: np.ndarray) -> None:
    for label in layer:
        label.cost = label.score = np.inf


@inlined
def place_for(layer: np.ndarray, bucket: int, score: float, fullness: float, keeps_fullest: bool) -> int:
    """The slot that a new label earns, or NONE. A fuller label that it beats moves to the bucket's second slot."""
    cheapest, fullest = layer[2 * bucket], layer[2 * bucket + 1]
    if score < cheapest.score:
        if keeps_fullest and cheapest.cost < np.inf and _is_fuller(cheapest.stock - cheapest.short, fullest):
            layer[2 * bucket + 1] = cheapest
        return 2 * bucket
    if keeps_fullest and fullness > cheapest.stock - cheapest.short and _is_fuller(fullness, fullest):
        return 2 * bucket + 1
    if fullest.score < np.inf and score < fullest.score and fullness == fullest.stock - fullest.short:
        return 2 * bucket + 1
    return NONE


@inlined
def _is_fuller(fullness: float, label: np.record) -> bool:
    return label.cost == np.inf or fullness > label.stock - label.short


@inlined
def write(
    label: np.record, parent: int, cost: float, score: float, stock: float, short: float, added: float, total: float
) -> None:
    label.parent = parent
    label.cost = cost
    label.score = score
    label.stock = stock
    label.short = short
    label.added = added
    label.total = total


@inlined
def total_before(labels: np.ndarray, layer: int, slot: int, layers_back: int) -> float:
    """A label's `total`, so many layers earlier. It is 0 before the first."""
    if layers_back >= layer:
        return 0.0
    for earlier in range(layer, layer - layers_back, -1):
        slot = labels[earlier, slot].parent
    return labels[layer - layers_back, slot].total


@inlined
def cheapest_slot(layer: np.ndarray) -> int:
    best = 0
    for slot in range(1, len(layer)):
        if layer[slot].cost < layer[best].cost:
            best = slot
    return best
