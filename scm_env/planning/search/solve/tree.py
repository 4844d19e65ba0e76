"""The tree of branch and bound. A node changes one row's bounds, and the open nodes wait in a binary heap."""

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.planning.search.memory import NODES, SPARE_NODES, Search
from scm_env.records import NONE, signed

_DEPTH_BONUS = 1e-3  # of a job's money: under a node limit, deeper nodes go first, as they are nearer to a plan
_BEFORE_ANY_BOUND = -1e200


@inlined
def plant_root(search: Search) -> None:
    head = search.head[0]
    head.nodes = 0
    head.open_nodes = 0
    root = add_node(search, NONE, 0, search.rows[0].least, search.rows[0].most)
    push(search, root, -np.inf)


@inlined
def has_room_to_branch(search: Search) -> bool:
    """One branching may fix each column, and adds two children."""
    head = search.head[0]
    return head.nodes + head.columns + 2 <= NODES + SPARE_NODES


@inlined
def add_node(search: Search, parent: int, r: int, low: float, high: float) -> int:
    head = search.head[0]
    node = search.nodes[head.nodes]
    node.parent = parent
    node.row = r
    node.low = low
    node.high = high
    node.depth = 0 if parent == NONE else search.nodes[parent].depth + 1
    head.nodes += 1
    return head.nodes - 1


@inlined
def push(search: Search, node: int, bound: float) -> None:
    """Open a node. Once memory is short the newest goes first, so that the spare nodes can be used again."""
    head = search.head[0]
    key = bound
    if node >= NODES:
        key = _BEFORE_ANY_BOUND * node
    elif head.takes_best:
        key -= _DEPTH_BONUS * head.job_money * search.nodes[node].depth
    search.nodes[node].bound = bound
    search.nodes[node].key = key

    place = head.open_nodes
    head.open_nodes += 1
    while place > 0:
        above = (place - 1) // 2
        if _key_at(search, above) < key:
            break
        search.heap[place] = search.heap[above]
        place = above
    search.heap[place] = node


@inlined
def pop(search: Search) -> int:
    """Take the open node with the least key."""
    head = search.head[0]
    head.open_nodes -= 1
    first = signed(search.heap[0])
    last = search.heap[head.open_nodes]
    place = 0
    while 2 * place + 1 < head.open_nodes:
        below = 2 * place + 1
        if below + 1 < head.open_nodes and _key_at(search, below + 1) < _key_at(search, below):
            below += 1
        if search.nodes[last].key < _key_at(search, below):
            break
        search.heap[place] = search.heap[below]
        place = below
    search.heap[place] = last
    head.nodes = min(head.nodes, max(first + 1, NODES))  # the spare nodes after it are closed
    return first


@inlined
def least_open_bound(search: Search) -> float:
    bound = np.inf
    for place in range(search.head[0].open_nodes):
        bound = min(bound, search.nodes[search.heap[place]].bound)
    return bound


@inlined
def _key_at(search: Search, place: int) -> float:
    return search.nodes[search.heap[place]].key
