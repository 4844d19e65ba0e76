"""A part of a float64 array, seen as records, at no cost in compiled code.

numba's own slices and views test their bounds and item sizes each time, which takes a twentieth of a vector step.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable


def view(array: np.ndarray, start: int, end: int, dtype: np.dtype) -> np.ndarray:
    return array[start:end].view(dtype)


@type_callable(view)
def _typer(_context: Any) -> Callable[..., Any]:
    def result_type(array: Any, start: Any, end: Any, dtype: Any) -> Any:
        if (array.dtype, array.ndim, array.layout) == (types.float64, 1, "C"):
            return array.copy(dtype=dtype.dtype)(array, types.intp, types.intp, dtype)
        return None

    return result_type


@lower_builtin(view, types.Array, types.intp, types.intp, types.DType)
def _emit(context: Any, builder: Any, signature: Any, arguments: tuple[Any, ...]) -> Any:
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
