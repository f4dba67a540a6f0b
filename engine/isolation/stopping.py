"""Raising an exception inside a call that is running in another thread."""

from __future__ import annotations

import ctypes
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from types import FrameType
from typing import Any

from outbid.engine.isolation.calls import Call, outwards

# A signal also ends a sleep or a blocked read. This one does no harm if it arrives late.
_SIGNAL = getattr(signal, "SIGURG", None)


class Stopped(BaseException):
    """Ends an overdue call. It is no Exception, so that nobody takes it for a failure to retry."""


class Stopper:
    """Made in the thread that it stops. `find` gives the call that must end, if it is on a stack.

    The first attempt raises once, so that the plug-in's `finally` and `with` blocks can tidy up. If
    the call goes on, it has caught the exception, and then each of its lines raises another.
    """

    def __init__(self, find: Callable[[FrameType | None], Call | None]) -> None:
        self._find, self._thread = find, threading.get_ident()
        self._by_signal = False
        self.attempts = 0  # Those that reached the call.

    @contextmanager
    def ready(self) -> Iterator[None]:
        tracer = sys.gettrace()
        self._by_signal = _SIGNAL is not None and can_handle(_SIGNAL)
        before = signal.signal(_SIGNAL, self._on_signal) if _SIGNAL and self._by_signal else None
        try:
            yield
        finally:
            if _SIGNAL and self._by_signal:
                signal.signal(_SIGNAL, before)
            if self.attempts > 1:
                sys.settrace(tracer)

    def stop(self) -> None:
        """Make one attempt, from another thread."""
        if _SIGNAL and self._by_signal:
            signal.pthread_kill(self._thread, _SIGNAL)
            return
        arrive = self._arrive

        class Arriving(Stopped):
            """Python builds it in the other thread, at the first handler that it meets."""

            def __init__(self) -> None:
                arrive(_caller())

        ctypes.pythonapi.PyThreadState_SetAsyncExc(
            ctypes.c_ulong(self._thread), ctypes.py_object(Arriving)
        )

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        if self._find(frame):  # The call may have ended just in time.
            self._arrive(frame)
            raise Stopped

    def _arrive(self, frame: FrameType | None) -> None:
        """Runs in the stopped thread."""
        self.attempts += 1
        if self.attempts > 1 and (call := self._find(frame)):
            _raise_on_every_line(call.entry, frame)


def can_handle(number: int) -> bool:
    """Whether this thread can set a handler for the signal, and put the old one back."""
    main = threading.current_thread() is threading.main_thread()
    return main and signal.getsignal(number) is not None


def _caller() -> FrameType:
    """The frame that called the function that asks."""
    return sys._getframe(2)  # noqa: SLF001 - documented, despite its name


def _raise_on_every_line(entry: FrameType, innermost: FrameType | None) -> None:
    frames = list(outwards(innermost))
    if entry not in frames:
        return
    for frame in frames[: frames.index(entry) + 1]:
        if not isinstance(frame.f_trace, partial):
            frame.f_trace = partial(_trip)
            # Python drops a tracer that raises, and stops tracing. So start again when it does.
            weakref.finalize(frame.f_trace, _trace_again, id(entry), entry.f_code)
    sys.settrace(lambda *_: None)


def _trace_again(entry: int, code: object) -> None:
    caller = _caller().f_back  # Past the finalizer's own frame.
    for frame in outwards(caller):
        if id(frame) == entry and frame.f_code is code:
            _raise_on_every_line(frame, caller)


def _trip(frame: FrameType, event: str, _: Any) -> None:
    if event == "line":
        raise Stopped
