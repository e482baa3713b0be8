"""Compiles the inner loops with numba, and gives them the processor's bit counts.

With a release of numba whose internals are known, `numba_internals` compiles them. With any other
they are plain `numba.njit` functions, which give the same results but compile and run more slowly.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numba.extending
import numpy as np

from cirq_zxmix.common.kernel_cache import KernelFiles

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Add a release once `tests/common` passes with it in this list.
_KNOWN_RELEASES = ("0.66.", "0.67.", "0.68.")


def _plain(function: Callable[..., Any], counting: bool | None) -> Any:
    """`function` under numba's own compiler and cache. It counts references in any case."""
    files = KernelFiles(function)
    # Numba's cache watches only the function's own file, and would keep old code from the others.
    # But it names its entries after the function, so the name can stand for all the sources.
    function.__qualname__ += f"_{files.sources}"
    return numba.njit(function, nogil=True, error_model="numpy", cache=files.can_be_written())


if numba.__version__.startswith(_KNOWN_RELEASES):
    from cirq_zxmix.common.numba_internals import compiled as _compiled
else:
    _compiled = _plain


def kernel(function: _Function) -> _Function:
    """Compiles `function` on first use. It runs without the interpreter lock."""
    return _compiled(function, counting=True)


def inner_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing. It skips reference counting, which slows a hot loop."""
    return _compiled(function, counting=False)


def inlined(function: _Function) -> _Function:
    """Marks a small helper of the kernels, to be compiled into its callers.

    Called from an `inner_kernel` it is one too, so it cannot return a slice of an array.
    """
    return _compiled(function, counting=None)


@numba.extending.intrinsic
def _popcount(_: Any, mask: Any) -> Any:
    return numba.int64(numba.int64), lambda _, builder, __, args: builder.ctpop(args[0])


@numba.extending.intrinsic
def _lowest_bit(_: Any, mask: Any) -> Any:
    def build(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return builder.cttz(args[0], context.get_constant(numba.boolean, False))

    return numba.int64(numba.int64), build


popcount: Callable[[int], int] = cast(Any, _popcount)
lowest_bit: Callable[[int], int] = cast(Any, _lowest_bit)
# Casts, for a variable that would otherwise have two types.
int64: Callable[[Any], int] = cast(Any, np.int64)
boolean: Callable[[bool], bool] = cast(Any, np.bool_)
