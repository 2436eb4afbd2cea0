"""What numerical code shares: array types, the kernel compiler and the hook that stops long work."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

FloatArray = NDArray[np.float64]
IntArray = NDArray[np.int64]

BASIS_POINT = 1e-4

Checkpoint = Callable[[], None]
"""Called between blocks of long work; it stops the work by raising."""

_Function = TypeVar("_Function", bound=Callable[..., Any])


def never_stop() -> None:
    """The checkpoint of a caller with no deadline."""


def frozen(values: ArrayLike) -> FloatArray:
    """A read-only, contiguous copy. Numba compiles read-only and writable arrays separately."""
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array


def kernel(function: _Function) -> _Function:
    """Compile a hot loop on first use. It releases the GIL, and is cached on disk where a folder is writable."""
    return _compile(function, fastmath=False)


def vector_kernel(function: _Function) -> _Function:
    """A `kernel` whose sums may be reordered and fused, so that they vectorise. NaN and infinity still work."""
    return _compile(function, fastmath={"reassoc", "contract", "nsz", "arcp"})


def _compile(function: _Function, fastmath: bool | set[str]) -> _Function:
    options = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return cast(_Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no writable cache folder
        return cast(_Function, numba.njit(**options)(function))
