"""The search's records, laid out in one float64 array, since compiled code allocates nothing."""

from typing import NamedTuple

import numpy as np

from scm_env.compiled.jit import inlined
from scm_env.compiled.views import table, view
from scm_env.records import record

DONE, INFEASIBLE, STOPPED, RESISTS, LOST, TOO_LARGE = range(6)  # how a search ends. LOST is to rounding
PIECES = 8  # for each row, the last of them a sentinel
NODES, SPARE_NODES = 400_000, 100_000
MOST_ROWS, MOST_CELLS = 50_000, 50_000_000  # cells are rows × columns

HEAD = record(
    integers="most_rows most_columns most_cells most_choices room rows columns pivots nodes open "
    "has_plan saw_tie "
    "takes_best",  # when the nodes run out, under a node limit
    floats="constant "  # of the cost
    "money tie "  # the company's job_money and tie
    "slack noise "  # the rounding allowed for in a row's value, and in a cost
    "wear "  # of the tableau: each pivot adds its size or its inverse, whichever is larger
    "bound "  # the relaxation's, on the cost
    "cost "  # of the plan, with the constant
    "best gap "  # the best plan's cost without it, and by how much another may be cheaper
    "nodes_left hands_over "  # whether a plan that resists may go to HiGHS
    "spent allowance",  # the effort so far, in about nanoseconds, and where to stop
)
ROW = record(
    floats="value bottom top "  # a basic row's value, and the ends of its piece within its bounds
    "low high "  # at this node
    "next_low next_high "  # at the node to come
    "least most "  # in the form
    "grid "  # the common measure of its values, or 0
    "probe "  # its value at the point where the tableau is checked
    "chosen kept",  # its value in the best plan, and in the one to go back to
    integers="piece "  # if it is basic
    "column "  # of the tableau; NONE if it is basic
    "pieces is_discrete",  # it is made of whole columns
)
PIECE = record(floats="start slope intercept")
COLUMN = record(floats="dual left right tilt trial lot_size", integers="row")
NODE = record(floats="low high bound key", integers="row parent depth")
# Something that the plan says to do now: offset + unit × the row's value. The tie rule moves it towards `limit`.
CHOICE = record(floats="unit offset limit", integers="row direction")


class Search(NamedTuple):
    head: np.ndarray  # of one record
    rows: np.ndarray  # the first ones are the form's columns themselves
    pieces: np.ndarray
    columns: np.ndarray
    choices: np.ndarray
    marked: np.ndarray  # some of the columns
    marked_rows: np.ndarray
    nodes: np.ndarray
    heap: np.ndarray  # the open nodes
    form: np.ndarray  # each row in terms of the form's columns, and then the draft of the next
    tableau: np.ndarray  # each row in terms of the rows that are not basic


_INDEX = np.dtype(np.uint64)
_HEAD, _ROW, _PIECE, _COLUMN, _NODE, _CHOICE = (each.itemsize // 8 for each in (HEAD, ROW, PIECE, COLUMN, NODE, CHOICE))
SPENT, ALLOWANCE, HANDS_OVER = (HEAD.fields[name][1] // 8 for name in ("spent", "allowance", "hands_over"))  # type: ignore[index]


def new_workspace(rows: int, columns: int, choices: int) -> np.ndarray:
    """Room for a form of this size. The system lends only the pages that a search touches."""
    head = np.zeros(1, HEAD)
    head["most_rows"], head["most_columns"], head["most_choices"] = min(rows, MOST_ROWS), columns, choices
    head["most_cells"] = min(rows * columns, MOST_CELLS)
    workspace = np.empty(_ends(head[0])[-1])
    workspace[:_HEAD] = head.view(np.float64)
    return workspace


@inlined
def _ends(head: np.record) -> tuple[int, ...]:
    rows = _HEAD + head.most_rows * _ROW
    pieces = rows + head.most_rows * PIECES * _PIECE
    columns = pieces + head.most_columns * _COLUMN
    choices = columns + head.most_choices * _CHOICE
    marked = choices + head.most_columns
    marked_rows = marked + head.most_rows
    nodes = marked_rows + (NODES + SPARE_NODES) * _NODE
    heap = nodes + NODES + SPARE_NODES
    form = heap + head.most_cells
    return rows, pieces, columns, choices, marked, marked_rows, nodes, heap, form, form + head.most_cells


@inlined
def open_search(workspace: np.ndarray) -> Search:
    head = view(workspace, 0, _HEAD, HEAD)
    rows, pieces, columns, choices, marked, marked_rows, nodes, heap, form, _ = _ends(head[0])
    return Search(
        head,
        view(workspace, _HEAD, rows, ROW),
        view(workspace, rows, pieces, PIECE),
        view(workspace, pieces, columns, COLUMN),
        view(workspace, columns, choices, CHOICE),
        view(workspace, choices, marked, _INDEX),
        view(workspace, marked, marked_rows, _INDEX),
        view(workspace, marked_rows, nodes, NODE),
        view(workspace, nodes, heap, _INDEX),
        table(workspace, heap, head[0].room, head[0].columns),
        table(workspace, form, head[0].room, head[0].columns),
    )
