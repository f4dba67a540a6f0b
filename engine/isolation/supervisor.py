"""Watching a process from outside: for native code that will not be stopped, and for its death."""

from __future__ import annotations

import os
import re
import signal
import time
from dataclasses import dataclass, replace

from outbid.engine.isolation.logbook import STACK_SIGNAL, Logbook, Slot, StackLine, Watched
from outbid.engine.isolation.watch import overdue_message
from outbid.market import MechanismError
from outbid.market.blame import place

TICK = 0.05  # Seconds between a supervisor's looks.
_GRACE = 1.0  # Seconds for which a process may try to stop an overdue call by itself.
_TIME_TO_WRITE = 0.1  # For a process that is asked for its stack.
_MOST_FRAMES = 100  # faulthandler leaves out those further from the innermost.
_KILL = getattr(signal, "SIGKILL", signal.SIGTERM)
_OURS = re.compile(r"[/\\](site-packages|dist-packages|lib[/\\]python[\d.]+|outbid)[/\\]|^<")


@dataclass(frozen=True)
class Death:
    """How a process ended, and as much as is known of what it was doing."""

    cause: str = ""  # Empty if it was killed for a call that did not end.
    watched: Watched | None = None
    place: str = ""
    reports: str = ""
    own_words: str = ""  # The error that the process itself would have raised.

    @property
    def worth_repeating(self) -> bool:
        """Whether a careful run could say more."""
        return self.watched is not None and not (self.reports or self.own_words)

    def with_reports_of(self, again: Death | None) -> Death:
        """With what a careful run found, if that died too."""
        if again is None or not again.reports:
            return self
        return replace(again, cause=again.cause and (self.cause or again.cause))

    def error(self) -> MechanismError:
        reports = self.reports
        if self.own_words:
            return MechanismError(self.own_words)
        if self.watched and not self.cause:
            name, timeout = self.watched.name, self.watched.timeout
            return MechanismError(overdue_message(name, timeout, self.place, reports))
        who = f"{self.watched.name}: its process" if self.watched else "the process"
        return MechanismError(f"{who} died ({self.cause}){self.place}{reports and f', {reports}'}")


class Supervisor:
    """Reads one process's logbook, and kills the process if a call in it cannot be stopped.

    It counts its own looks and not the clock, so that Ctrl-Z times nothing out.
    """

    def __init__(self, pid: int, logbook: Logbook) -> None:
        self.pid, self.logbook = pid, logbook
        self.killed = False
        self._beat = None
        self.silent = 0.0  # Seconds for which the watcher has not run.
        self._overdue = 0.0

    def look(self) -> None:
        """Call this once a `TICK`."""
        watched, beat = self.logbook[Slot.WATCHED], self.logbook[Slot.BEAT]
        self.silent = self.silent + TICK if watched and beat == self._beat else 0.0
        self._overdue = self._overdue + TICK if self.logbook[Slot.OVERDUE] else 0.0
        self._beat = beat
        if self._overdue > _GRACE:
            self.kill()
        elif watched and self.silent > watched[0].longest_silence:
            # Native code holds Python's lock. It may be ours, or a debugger may have halted all.
            self.silent = 0.0
            if self._culprit(self._ask_for_stack()) and self.logbook[Slot.BEAT] == beat:
                self.kill()
            else:
                self.logbook.forget_stacks()

    def kill(self) -> None:
        self.killed = True
        os.kill(self.pid, _KILL)

    def whereabouts(self) -> str | None:
        """Where a plug-in is, for Ctrl-C."""
        if words := self.logbook[Slot.LINGERING]:
            return str(words)
        stack = self._ask_for_stack() if self.logbook[Slot.WATCHED] else []
        watched = self._culprit(stack)
        return f"{watched.name} was{_place(stack, watched) or ' running'}" if watched else None

    def death(self, status: int | None = None) -> Death:
        """What the logbook says, now that the process has ended with this exit code."""
        logbook, stack = self.logbook, self.logbook.stack()
        if exit_line := logbook[Slot.EXIT_LINE]:
            stack = [StackLine(exit_line[0], exit_line[1], "")]
        watched = self._culprit(stack) or (logbook[Slot.WATCHED] or [None])[0]
        return Death(
            "" if self.killed else _cause(logbook.stacks(), status),
            watched,
            _place(stack, watched),
            logbook[Slot.REPORTS] or "",
            (self.killed and logbook[Slot.OVERDUE]) or "",
        )

    def _ask_for_stack(self) -> list[StackLine]:
        """Where it cannot be asked, the process's own timer writes it after a long silence."""
        if STACK_SIGNAL:
            self.logbook.forget_stacks()
            os.kill(self.pid, STACK_SIGNAL)
            time.sleep(_TIME_TO_WRITE)
        return self.logbook.stack()

    def _culprit(self, stack: list[StackLine]) -> Watched | None:
        """The plug-in that has a call on the stack, unless a debugger is there too."""
        if any("pydevd" in line.file for line in stack):
            return None
        calls, deep = {(line.file, line.function) for line in stack}, len(stack) >= _MOST_FRAMES
        for watched in self.logbook[Slot.WATCHED] or ():
            if calls & watched.entries or (deep and any(watched.file == f for f, _ in calls)):
                return watched
        return None


def _place(stack: list[StackLine], watched: Watched | None) -> str:
    """With no plug-in under watch, one may be loading: look for a file that is no library's."""
    foreign = [line.file for line in stack if line.file.endswith(".py")]
    foreign = [file for file in foreign if not _OURS.search(file)]
    file = watched.file if watched else foreign[-1] if foreign else ""
    return place([(line.file, line.line) for line in stack], file)


def _cause(stacks: str, status: int | None) -> str:
    if fatal := re.search(r"(?:Fatal Python error|Windows fatal exception): (.*)", stacks):
        return fatal[1].lower()
    if status is None:
        return "it exited or was killed"
    if status >= 0:
        return f"it exited with status {status}"
    if status == -_KILL:
        return "it was killed, perhaps for using too much memory"
    return (signal.strsignal(-status) or f"signal {-status}").lower()
