"""The one way in which kernels are compiled.

numba notices a change only in a kernel's own file. After editing a `subkernel`, touch the files
of the kernels that call it.
"""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar, cast

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., object])

logger = logging.getLogger(__name__)


def kernel(function: F) -> F:
    """Compile on first use, cache on disk, and release the GIL so that threads use all cores."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True)(function))
    except RuntimeError:
        # Neither the package's folder nor the user's cache folder can be written.
        return cast(F, numba.njit(nogil=True)(function))


def subkernel(function: F) -> F:
    """A part of a kernel, which only compiled code may call. It is cached with its callers."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
    return cast(F, numba.njit(**options)(function))


@cache
def _announce(cached: bool) -> None:
    later = "Later runs skip this." if cached else "Set NUMBA_CACHE_DIR to a folder to keep them."
    logger.info("Compiling the numerical kernels, which takes some seconds. %s", later)


class _Announcer(event.Listener):  # type: ignore[misc]
    """numba reports a compilation only when its cache has missed."""

    def on_start(self, compilation: Any) -> None:
        dispatcher = compilation.data["dispatcher"]
        if dispatcher.py_func.__module__.startswith("drb_") and "nogil" in dispatcher.targetoptions:
            _announce(dispatcher.stats.cache_path is not None)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
