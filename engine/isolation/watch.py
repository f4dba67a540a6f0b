"""A limit on one call of a plug-in, kept by a thread that looks at the stack now and then."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from contextvars import ContextVar
from types import FrameType

from outbid.engine.isolation.calls import Call, PlugIns, noting_calls
from outbid.engine.isolation.ctrl_c import keeping_ctrl_c
from outbid.engine.isolation.logbook import Logbook, Slot, Watched
from outbid.engine.isolation.stopping import Stopper
from outbid.market import MechanismError
from outbid.market.money import amount
from outbid.market.play.game import Game

DEFAULT_TIMEOUT = 10.0
# That of the innermost `watching`. Workers are given their parent's.
TIMEOUT_IN_FORCE = ContextVar("timeout", default=DEFAULT_TIMEOUT)
# Seconds between looks. Each takes Python's lock from the work for some microseconds.
_LONGEST_TICK, _SHORTEST_TICK, _LOOKS_IN_A_TIMEOUT = 0.1, 0.002, 10


def checked_timeout(timeout: object) -> float:
    return amount(timeout, "timeout", infinite=True, zero=False)


def overdue_message(name: str, timeout: float, place: str, reports: str) -> str:
    where = ", ".join(filter(None, [place.strip(), reports])) or "in native code"
    return (
        f"{name}: one call took more than {timeout:g} s. It was {where}. "
        "If it is only slow, raise --timeout. If the seller accepts no such reports, say so with "
        "`reports` in the scenario."
    )


@contextmanager
def watching(*games: Game, timeout: float | None = None) -> Iterator[None]:
    """End the block with MechanismError if one call of a plug-in lasts `timeout` seconds.

    The error passes every `except Exception` inside the block. A KeyboardInterrupt gains a note
    that says where the plug-in was. Built-in mechanisms have no limit. Without a
    `timeout`, it keeps that of the block around it, or around the pool of which this is a worker.
    """
    limit = TIMEOUT_IN_FORCE.get() if timeout is None else checked_timeout(timeout)
    plug_ins = {g.seller.user_code: g.mechanism.name for g in games if g.seller.user_code}
    if not plug_ins:
        with keeping_ctrl_c():
            yield
        return
    watch = _Watch(plug_ins, limit)
    try:
        with watch.running():
            yield
    except BaseException:
        if watch.interrupt or not watch.stopped:
            raise
    if watch.stopped:
        raise MechanismError(watch.message) from None


class _Watch:
    """Times the calls of the thread that makes it. It knows a call again by its frame."""

    def __init__(self, plug_ins: PlugIns, timeout: float) -> None:
        self.plug_ins, self.timeout = plug_ins, timeout
        self.interrupt: KeyboardInterrupt | None = None
        self.message = ""  # The error for the overdue call.
        self._overdue: Call | None = None
        self._thread, self._finished = threading.get_ident(), threading.Event()
        self._stopper = Stopper(self._doomed)
        self._logbook = Logbook.kept

    @property
    def stopped(self) -> bool:
        return self._stopper.attempts > 0

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as stack:
            stack.callback(TIMEOUT_IN_FORCE.reset, TIMEOUT_IN_FORCE.set(self.timeout))
            stack.enter_context(self._stopper.ready())
            stack.enter_context(keeping_ctrl_c(self._notice))
            if self._logbook:
                stack.enter_context(self._logged(self._logbook))
            watcher = threading.Thread(target=self._watch, name="outbid watch", daemon=True)
            watcher.start()
            stack.callback(watcher.join)
            stack.callback(self._finished.set)
            yield

    @contextmanager
    def _logged(self, logbook: Logbook) -> Iterator[None]:
        outer = logbook[Slot.WATCHED]
        logbook[Slot.WATCHED] = [
            Watched(
                name, code.file, {(c.co_filename, c.co_name) for c in code.entries}, self.timeout
            )
            for code, name in self.plug_ins.items()
        ]
        logbook.restart_timer()
        try:
            with noting_calls(self.plug_ins, logbook) if logbook.careful else nullcontext():
                yield
        finally:
            logbook[Slot.WATCHED] = outer
            logbook[Slot.LINGERING] = logbook[Slot.OVERDUE] = None
            logbook.restart_timer()

    def _notice(self, interrupt: KeyboardInterrupt, frame: FrameType | None) -> None:
        """The plug-in may catch Ctrl-C and go on, and must then be stopped."""
        if (call := Call.on_stack(frame, self.plug_ins)) and not call.excused:
            interrupt.add_note(_whereabouts(call))
            self.interrupt = interrupt

    def _doomed(self, frame: FrameType | None) -> Call | None:
        """The call on this stack, if it is overdue or the work should have ended already."""
        call = Call.on_stack(frame, self.plug_ins)
        overdue = call and self._overdue and call.entry is self._overdue.entry
        return call if overdue or self.stopped or self.interrupt else None

    def _watch(self) -> None:
        tick = max(_SHORTEST_TICK, min(_LONGEST_TICK, self.timeout / _LOOKS_IN_A_TIMEOUT))
        last: Call | None = None
        age = 0.0
        for beat, seconds in enumerate(_ticks(tick, self._finished)):
            stacks = sys._current_frames()  # noqa: SLF001 - documented, despite its name
            call = Call.on_stack(stacks.get(self._thread), self.plug_ins)
            lingers = call is not None and last is not None and call.entry is last.entry
            if not lingers:
                age = 0.0
            elif call and not call.excused:
                age += seconds
            last = call
            if self._logbook:
                self._logbook.restart_timer()
                self._logbook[Slot.BEAT] = beat
                self._logbook[Slot.LINGERING] = _whereabouts(call) if call and lingers else None
            if call and (age >= self.timeout or self.stopped or self.interrupt):
                self._stop(call)

    def _stop(self, call: Call) -> None:
        known = self._overdue is not None and call.entry is self._overdue.entry
        if not (known or self.stopped or self.interrupt):
            self._overdue = call
            self.message = overdue_message(call.name, self.timeout, call.place, call.code.playing())
            if self._logbook:
                self._logbook[Slot.OVERDUE] = self.message
        self._stopper.stop()


def _whereabouts(call: Call) -> str:
    return f"{call.name} was{call.place or ' running'}, {call.code.playing()}"


def _ticks(tick: float, finished: threading.Event) -> Iterator[float]:
    """The seconds from one look to the next, less any for which the process was suspended."""
    wall, work = time.monotonic(), time.process_time()
    while not finished.wait(tick):
        before = wall, work
        wall, work = time.monotonic(), time.process_time()
        yield min(wall - before[0], max(work - before[1], 2 * tick))
