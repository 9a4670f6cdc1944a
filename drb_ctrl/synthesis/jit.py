"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL so that threads use all cores."""
    return cast(F, numba.njit(cache=True, nogil=True)(function))
