"""Two habits of the allocator that would otherwise cost a third of the running time."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np


@contextmanager
def collector_paused() -> Iterator[None]:
    """For building many small objects that all stay alive, which the collector would rescan."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def keep_freed_blocks() -> None:
    """Stop glibc from handing each block's arrays back to the system and faulting them in again.

    It keeps freed memory up to twice the largest allocation that it has seen freed. This one is
    never touched, so it costs nothing.
    """
    np.empty(2**21)
