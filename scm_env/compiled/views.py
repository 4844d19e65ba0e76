"""A part of a float64 array, seen as records or as a table, at no cost in compiled code.

numba's own slices and views test their bounds and item sizes each time, which makes a vector step 65% longer.
They are the plain form.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import lower_builtin, overload, type_callable

from scm_env.compiled.fallback import works
from scm_env.compiled.jit import WITH_COUNTS


def view(array: np.ndarray, start: int, end: int, dtype: np.dtype) -> np.ndarray:
    return array[start:end].view(dtype)


def table(array: np.ndarray, start: int, rows: int, columns: int) -> np.ndarray:
    return array[start : start + rows * columns].reshape(rows, columns)


def _tried(*arguments: Any) -> Any:
    """The fast form under another name, so that it can be tried before `view` relies on it."""


def _trial() -> bool:
    pair = np.dtype([("x", float), ("y", float)])

    @numba.njit
    def count_and_last(array: np.ndarray) -> tuple[int, float]:
        pairs = _tried(array, 1, 5, pair)
        return len(pairs), pairs[1].y

    return count_and_last(np.arange(6.0)) == (2, 4.0)


def _is_fast() -> bool:
    return works(_trial, "view its arrays without checks")


def _signature(array: Any, start: Any, end: Any, dtype: Any) -> Any:
    if (array.dtype, array.ndim, array.layout) == (types.float64, 1, "C"):
        return array.copy(dtype=dtype.dtype)(array, types.intp, types.intp, dtype)
    return None


def _table_signature(array: Any, start: Any, rows: Any, columns: Any) -> Any:
    return array.copy(ndim=2)(array, types.intp, types.intp, types.intp) if _is_fast() else None


def _emit_table(context: Any, builder: Any, signature: Any, arguments: tuple[Any, ...]) -> Any:
    array, start, rows, columns = arguments
    data = builder.gep(context.make_array(signature.args[0])(context, builder, array).data, [start])
    size, part = rows.type(8), context.make_array(signature.return_type)(context, builder)
    strides = [builder.mul(columns, size), size]
    context.populate_array(part, data=data, shape=[rows, columns], strides=strides, itemsize=size, meminfo=None)
    return part._getvalue()


def _emit(context: Any, builder: Any, signature: Any, arguments: tuple[Any, ...]) -> Any:
    from numba.core import cgutils

    array, start, end, _ = arguments
    item = context.get_data_type(signature.return_type.dtype)
    size = context.get_constant(types.intp, context.get_abi_sizeof(item))
    whole = context.make_array(signature.args[0])(context, builder, array)
    if context.enable_boundscheck:
        cgutils.do_boundscheck(context, builder, end, builder.add(whole.nitems, size.type(1)))
    data = builder.bitcast(builder.gep(whole.data, [start]), item.as_pointer())
    count = builder.udiv(builder.mul(builder.sub(end, start), size.type(8)), size)
    part = context.make_array(signature.return_type)(context, builder)
    context.populate_array(part, data=data, shape=[count], strides=[size], itemsize=size, meminfo=None)
    return part._getvalue()


type_callable(_tried)(lambda _context: _signature)
type_callable(view)(lambda _context: _signature if _is_fast() else lambda array, start, end, dtype: None)
for _function in (_tried, view):
    lower_builtin(_function, types.Array, types.intp, types.intp, types.DType)(_emit)
type_callable(table)(lambda _context: _table_signature)
lower_builtin(table, types.Array, types.intp, types.intp, types.intp)(_emit_table)


# Without reference counts numba refuses a function that returns a view, even one that is inlined at once.
_PLAIN: dict[str, Any] = {"inline": "always", "strict": False, "jit_options": WITH_COUNTS}


@overload(view, **_PLAIN)
def _plain(array: Any, start: Any, end: Any, dtype: Any) -> Callable[..., np.ndarray] | None:
    return None if _is_fast() else view


@overload(table, **_PLAIN)
def _plain_table(array: Any, start: Any, rows: Any, columns: Any) -> Callable[..., np.ndarray] | None:
    return None if _is_fast() else table
