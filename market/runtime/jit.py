"""Numba compilation, cached on disk wherever a cache can be written."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from outbid.market.runtime.activity import doing
from outbid.market.runtime.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., object])


class _Announcer(event.Listener):
    """Makes the compiler a step of the work, since a first run spends most of its time there.

    Numba holds a lock while it compiles, so its events come in nested pairs.
    """

    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, started: event.Event) -> None:
        step = ExitStack()
        if not self._open:
            step.enter_context(doing(f"compiling {started.data['dispatcher'].py_func.__name__}"))
        self._open.append(step)

    def on_end(self, ended: event.Event) -> None:
        if self._open:
            self._open.pop().close()


event.register("numba:compile", _Announcer())


def compiled(function: F) -> F:
    """Compile without fastmath, so that ties fall exactly as they do in Python."""
    kernel: Any = numba.njit(nogil=True, error_model="numpy")(function)
    if kernel is not function:  # NUMBA_DISABLE_JIT leaves it a plain function.
        with suppress(RuntimeError):  # Nowhere to write a cache: compile on every start.
            kernel._cache = KernelCache(kernel)  # noqa: SLF001  Numba has no public way to set it.
    return cast(F, kernel)
