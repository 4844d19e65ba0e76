"""The search's records, laid out in one float64 array, since compiled code allocates nothing.

Each thread has one such workspace. A search leaves nothing there that the next one needs. When a form does not fit,
the search ends with NEEDS_ROOM, and Python calls `enlarge` and tries again.
"""

import threading
from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.compiled.views import table, view
from scm_env.records import record

# How a search, or a step of it, ends.
DONE = 0
INFEASIBLE = 1
STOPPED = 2  # it has spent its allowance, and pauses
RESISTS = 3  # it has run out of nodes or of effort
LOST = 4  # to rounding
NEEDS_ROOM = 5
TOO_LARGE = 6  # for the largest workspace
NO_BETTER = 7  # within its limits, it found no plan as good as the known one

UP = 1
DOWN = -1
PIECES = 8  # for each row, the last of them a sentinel
NODES = 400_000
SPARE_NODES = 100_000  # for searching depth first, once the others are in use
FIRST_ROWS = 500
MOST_ROWS = 50_000
MOST_CELLS = 50_000_000  # rows × columns
_GROWTH = 4
_NOTES_A_ROW = 8  # room for the builder, which checks that it is enough

HEAD = record(
    integers="most_rows "  # in this workspace, which has room for as many columns and choices
    "most_cells "  # of the form, and of the tableau
    "is_largest "  # no workspace has more room
    "row_room "  # the rows that fit, with this many columns
    "is_full "  # the form did not fit
    "rows "  # of the form, its columns' own included
    "columns "
    "choices "  # of the whole company
    "pivots "  # since the tableau was made
    "is_stale "  # the tableau must be made anew at the next node
    "nodes "  # in use
    "open_nodes "  # on the heap
    "has_plan "  # the last call of branch and bound found one
    "saw_tie "  # another plan may be as good
    "takes_best",  # when nodes or effort run out, the best plan so far will do
    floats="constant "  # the part of the cost that no plan changes
    "job_money "  # the company's: the scale of costs
    "tie "  # the company's: costs this close are equal
    "value_error "  # the rounding allowed for in a row's value
    "cost_error "  # and in a cost
    "wear "  # of the tableau: each pivot adds its size or its inverse, whichever is larger
    "bound "  # the relaxation's lower bound on the cost, without the constant
    "incumbent "  # the cost to beat, without the constant
    "gap "  # by how much a plan in the open nodes may beat it
    "cost "  # of the company's best plan, with the constant
    "least_cost "  # the proved lower bound on that
    "nodes_left "  # before the search resists, or takes its best plan
    "hands_over "  # a plan that resists may go to HiGHS
    "effort "  # spent in this call from Python, in about nanoseconds
    "most_effort "  # at which this plan's search ends
    "allowance",  # the effort at which the search pauses
)
ROW = record(
    floats="value "  # in the relaxation
    "bottom top "  # the ends of its piece within its bounds. Both are its value if it is not basic
    "low high "  # its bounds at this node
    "next_low next_high "  # at the node to come
    "least most "  # in the form
    "grid "  # the common measure of its values, or 0
    "probe "  # its value at the point where the tableau is checked
    "chosen "  # in the best plan
    "kept",  # in the plan that the tie rule may go back to
    integers="piece "  # whose slope is its dual, if it is basic
    "column "  # that it heads in the tableau; NONE if it is basic
    "pieces "  # how many its cost has
    "is_discrete",  # it is made of whole columns
)
PIECE = record(
    floats="start "  # the row's value from which it holds
    "slope intercept"  # of the cost there
)
COLUMN = record(
    floats="dual "  # of the row that heads it in the tableau
    "slope_below slope_above "  # of that row's cost at its value; infinite at a bound
    "tilt "  # the tie rule's extra cost for a unit of the form's column
    "trial "  # a value at which to work out the rows
    "lot_size",  # of its stage, if the form's column counts jobs
    integers="row",  # that heads it in the tableau
)
NODE = record(
    floats="low high "  # the bounds that it sets
    "bound "  # on the cost of its plans
    "key",  # the least is taken from the heap first
    integers="row "  # whose bounds it sets
    "parent "  # NONE at the root
    "depth",  # the number of its ancestors
)
# Something that the plan says to do now: jobs, a shipment or a proposal.
CHOICE = record(
    floats="unit offset "  # it is offset + unit × its row's value
    "limit "  # towards which the tie rule moves it
    "amount "  # in the best plan
    "error",  # the rounding allowed for in that
    integers="row "  # NONE if the form that is being solved does not decide it
    "direction",  # of the limit: UP or DOWN
)


class Search(NamedTuple):
    workspace: np.ndarray  # all of it, to hand to a routine
    head: np.ndarray  # of one record
    rows: np.ndarray  # the first ones are the form's columns themselves
    pieces: np.ndarray
    columns: np.ndarray
    choices: np.ndarray
    marked_columns: np.ndarray  # working lists
    marked_rows: np.ndarray
    nodes: np.ndarray
    heap: np.ndarray  # the open nodes
    form: np.ndarray  # each row in terms of the form's columns, and then the draft of the next
    tableau: np.ndarray  # each row in terms of the rows that are not basic


_INDEX = np.dtype(np.uint64)
_HEAD, _ROW, _PIECE, _COLUMN, _NODE, _CHOICE = (each.itemsize // 8 for each in (HEAD, ROW, PIECE, COLUMN, NODE, CHOICE))
_EFFORT, ALLOWANCE, _HANDS_OVER = (HEAD.fields[name][1] // 8 for name in ("effort", "allowance", "hands_over"))  # type: ignore[index]


@inlined
def _ends(head: np.record) -> tuple[int, ...]:
    """Where each part of the workspace ends."""
    rows = _HEAD + head.most_rows * _ROW
    pieces = rows + head.most_rows * PIECES * _PIECE
    columns = pieces + head.most_rows * _COLUMN
    choices = columns + head.most_rows * _CHOICE
    marked_columns = choices + head.most_rows
    marked_rows = marked_columns + head.most_rows
    nodes = marked_rows + (NODES + SPARE_NODES) * _NODE
    heap = nodes + NODES + SPARE_NODES
    form = heap + head.most_cells
    tableau = form + head.most_cells
    return rows, pieces, columns, choices, marked_columns, marked_rows, nodes, heap, form, tableau


@inlined
def open_search(workspace: np.ndarray) -> Search:
    head = view(workspace, 0, _HEAD, HEAD)
    rows, pieces, columns, choices, marked_columns, marked_rows, nodes, heap, form, _ = _ends(head[0])
    return Search(
        workspace,
        head,
        view(workspace, _HEAD, rows, ROW),
        view(workspace, rows, pieces, PIECE),
        view(workspace, pieces, columns, COLUMN),
        view(workspace, columns, choices, CHOICE),
        view(workspace, choices, marked_columns, _INDEX),
        view(workspace, marked_columns, marked_rows, _INDEX),
        view(workspace, marked_rows, nodes, NODE),
        view(workspace, nodes, heap, _INDEX),
        table(workspace, heap, head[0].row_room, head[0].columns),
        table(workspace, form, head[0].row_room, head[0].columns),
    )


@inlined
def notes_start(head: np.record) -> int:
    """Where the rest of the workspace begins, in which the form's builder keeps its notes."""
    return _ends(head)[-1]


def _new_workspace(rows: int) -> np.ndarray:
    """The system lends only the pages that a search touches."""
    head = np.zeros(1, HEAD)
    head["most_rows"] = rows
    head["most_cells"] = min(rows * rows, MOST_CELLS)
    head["is_largest"] = rows >= MOST_ROWS
    array = np.empty(notes_start(head[0]) + _NOTES_A_ROW * rows)
    array[:_HEAD] = head.view(np.float64)
    return array


class _OfThread(threading.local):
    array: np.ndarray | None = None


_of_thread = _OfThread()


def workspace(allowance: float, hands_over: bool) -> np.ndarray:
    """This thread's workspace, ready for one call of a kernel."""
    array = _of_thread.array
    if array is None:
        array = _of_thread.array = _new_workspace(FIRST_ROWS)
    array[_EFFORT] = 0.0
    array[ALLOWANCE] = allowance
    array[_HANDS_OVER] = hands_over
    return array


def enlarge() -> None:
    """Give this thread a larger workspace, after NEEDS_ROOM."""
    rows = open_search(workspace(0.0, False)).head[0].most_rows
    _of_thread.array = _new_workspace(min(_GROWTH * int(rows), MOST_ROWS))
