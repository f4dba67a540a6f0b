"""Numba compilation, cached on disk wherever a cache can be written."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from outbid.market.runtime.compiling import announce_compiling
from outbid.market.runtime.kernel_cache import KernelCache

announce_compiling()

F = TypeVar("F", bound=Callable[..., object])


def compiled(function: F) -> F:
    """Compile without fastmath, so that ties fall exactly as they do in Python."""
    kernel: Any = numba.njit(nogil=True, error_model="numpy")(function)
    if kernel is not function:  # NUMBA_DISABLE_JIT leaves it a plain function.
        with suppress(RuntimeError):  # Nowhere to write a cache: compile on every start.
            kernel._cache = KernelCache(kernel)  # noqa: SLF001  Numba has no public way to set it.
    return cast(F, kernel)
