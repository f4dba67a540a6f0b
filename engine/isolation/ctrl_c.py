"""Ctrl-C that stays a KeyboardInterrupt, whatever the code that it lands in makes of it."""

from __future__ import annotations

import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

from outbid.engine.isolation.calls import debugged
from outbid.engine.isolation.stopping import can_handle


@contextmanager
def keeping_ctrl_c(
    heard: Callable[[KeyboardInterrupt, FrameType | None], None] | None = None,
) -> Iterator[None]:
    """If Ctrl-C is pressed in the block, raise its KeyboardInterrupt, however the block ends.

    Numba wraps it in a SystemError, a callback from C drops it, and a plug-in may catch it.
    `heard` is told of it at once, with the frame that it interrupted.
    """
    handler, hook = signal.getsignal(signal.SIGINT), sys.unraisablehook
    if not (callable(handler) and can_handle(signal.SIGINT)):
        yield
        return
    kept: list[KeyboardInterrupt] = []

    def keep(number: int, frame: FrameType | None) -> None:
        try:
            handler(number, frame)
        except KeyboardInterrupt as interrupt:
            if not debugged(frame):  # At a debugger's prompt, it only clears the line.
                kept.append(interrupt)
                if heard:
                    heard(interrupt, frame)
            raise

    try:
        signal.signal(signal.SIGINT, keep)
        sys.unraisablehook = lambda dropped: None if dropped.exc_value in kept else hook(dropped)
        yield
    except BaseException:
        if not kept:
            raise
    finally:
        sys.unraisablehook = hook
        signal.signal(signal.SIGINT, handler)
    if kept:
        raise kept[-1]
