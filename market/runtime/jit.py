"""Numba compilation, cached on disk wherever a cache can be written."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., object])


def compiled(function: F) -> F:
    """Compile without fastmath, so that ties fall exactly as they do in Python."""
    try:
        return cast(F, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # A read-only install and a read-only home: compile on every start.
        return cast(F, numba.njit(nogil=True, error_model="numpy")(function))
