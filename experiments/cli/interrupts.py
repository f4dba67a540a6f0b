"""Ctrl-C ends a command soon, even while native code keeps Python from noticing it."""

from __future__ import annotations

import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from outbid.engine.isolation.stopping import can_handle

_USUAL = signal.default_int_handler
_PATIENCE = 1.0  # Seconds for the work to unwind by itself.


@contextmanager
def prompt_ctrl_c(last_resort: Callable[[], None]) -> Iterator[None]:
    """Raise KeyboardInterrupt once. If the block does not end, a thread calls `last_resort`."""
    if not can_handle(signal.SIGINT) or signal.getsignal(signal.SIGINT) is not _USUAL:
        yield
        return
    pressed, ended = False, threading.Event()

    def interrupt(*_: object) -> None:
        nonlocal pressed
        if not pressed:  # A second one would cut short the tidying and the finished rows.
            pressed = True
            raise KeyboardInterrupt

    def listen() -> None:
        with heard:
            while numbers := heard.recv(64):
                if signal.SIGINT in numbers and not ended.wait(_PATIENCE):
                    last_resort()

    # Python writes each signal's number there at once, whatever the main thread is doing.
    heard, told = socket.socketpair()
    told.setblocking(False)
    threading.Thread(target=listen, daemon=True).start()
    before = signal.set_wakeup_fd(told.fileno(), warn_on_full_buffer=False)
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        ended.set()
        signal.signal(signal.SIGINT, _USUAL)
        signal.set_wakeup_fd(before)
        told.close()
