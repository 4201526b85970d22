"""Array types, and the decorator that compiles a loop over them."""

from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from app.core.kernels.cache import KernelCache
from app.core.kernels.sources import source_digest

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Indices = NDArray[np.int64]
Mask = NDArray[np.bool_]

_Params = ParamSpec("_Params")
_Result = TypeVar("_Result")


def kernel(function: Callable[_Params, _Result]) -> Callable[_Params, _Result]:
    """Compile a loop to machine code that runs without the GIL and is cached on disk.

    A large array that a kernel accesses at random should be made by its caller. numpy asks the
    system for huge pages and numba does not, which costs up to a third of such a kernel's time.
    """
    options: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
    # numba notices edits of the kernel's own file only, though it compiles in what that imports.
    # It names its cache files after the function, so the name carries a digest of all of those.
    function.__qualname__ += f"_{source_digest(function.__module__)}"
    compiled: Any = numba.njit(**options)(function)
    compiled._cache = KernelCache(function)  # Where `cache=True` would put numba's own.
    return cast("Callable[_Params, _Result]", compiled)


@kernel
def dot(a: NDArray[np.floating], b: NDArray[np.floating]) -> float:
    """The inner product of short vectors, where a BLAS call would cost more than the sum."""
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total
