"""numba's options, in one place, and the machine instructions that kernels share."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from .compiling import on_demand

# Shapes and dtypes are stated where an array is made; kernels accept exactly one type per argument.
Array = np.ndarray[Any, np.dtype[Any]]

ZERO = np.uint64(0)
ONE = np.uint64(1)

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile a function that Python calls: lazily, without the GIL, cached on disk.

    Call each kernel with one signature only: another is compiled anew, and not ahead of its use.
    """
    return on_demand(numba.njit(**_OPTIONS)(function))


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call; it is inlined and cached as part of them.

    It may neither allocate nor return an array: it is compiled without reference counting, which
    for tuples of arrays would cost several times the work itself.
    """
    return numba.njit(no_cpython_wrapper=True, forceinline=True, _nrt=False, **_OPTIONS)(function)


@intrinsic
def popcount(_context: Any, _word: Any) -> Any:
    """Number of set bits of a 64-bit word."""
    return numba.int64(numba.uint64), lambda _c, builder, _s, args: builder.ctpop(args[0])


@intrinsic
def lowest_bit(_context: Any, _word: Any) -> Any:
    """Position of the lowest set bit of a 64-bit word."""

    def generate(context: Any, builder: Any, _signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.uint64), generate
