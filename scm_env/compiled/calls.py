"""Calling a kernel by its address, so that it is compiled only if it is needed, and only once.

numba copies a kernel into each kernel that names it, and optimises it again there. For the search that takes as long as
compiling the engine. In the plain form no kernel has an address, and such a call is left to Python.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
from numba.extending import intrinsic, overload

from scm_env.compiled.fallback import works

NOWHERE = 0


def address_of(kernel: Any, *arguments: Any) -> int:
    """Compile a kernel that returns a whole number, for arguments of these types. Returns its address, or NOWHERE."""
    return NOWHERE if numba.config.DISABLE_JIT or not _has_addresses() else _compiled_for(kernel, arguments)


@cache
def unchecked(kernel: Any, signature: str) -> Callable[..., Any]:
    """A kernel that takes its arguments' types on trust. For a small one, that halves the cost of a call."""
    return kernel if numba.config.DISABLE_JIT else kernel.compile(signature)


def call_at(address: int, arguments: tuple[Any, ...]) -> int:
    """Call the kernel at an address other than NOWHERE, with arguments of the types that `address_of` was given."""
    raise TypeError("Only compiled code can call an address.")


def _compiled_for(kernel: Any, arguments: tuple[Any, ...]) -> int:
    types = tuple(map(numba.typeof, arguments))
    kernel.compile(types)
    compiled = kernel.overloads[types]
    assert compiled.signature.return_type == numba.int64
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: tuple[Any, ...]) -> Any:
        convention, types = context.call_conv, arguments.types
        function = builder.inttoptr(values[0], convention.get_function_type(numba.int64, types).as_pointer())
        each = [builder.extract_value(values[1], i) for i in range(len(types))]
        status, result = convention.call_function(builder, function, numba.int64, types, each)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return numba.int64(address, arguments), emit


def _trial() -> bool:
    subtract = numba.njit(lambda a, b: a - b)
    return numba.njit(lambda address: _call(address, (9, 2)))(_compiled_for(subtract, (0, 0))) == 7


def _has_addresses() -> bool:
    return works(_trial, "call its planners from compiled code")


@overload(call_at, inline="always", strict=False)
def _in_compiled_code(address: Any, arguments: Any) -> Callable[..., int]:
    return (lambda address, arguments: _call(address, arguments)) if _has_addresses() else lambda address, arguments: 0
