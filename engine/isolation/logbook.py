"""What a process leaves for its supervisor, in a file that outlasts it."""

from __future__ import annotations

import faulthandler
import mmap
import pickle
import re
import signal
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

_SLOT_BYTES = 8_192
# Makes a process write its stack, even while native code holds Python's lock. Windows has none.
STACK_SIGNAL = getattr(signal, "SIGUSR2", None)
_LEAST_SILENCE = 0.5  # Seconds. Less than that may only be a busy machine.
_LONGEST_TIMER = 86_400.0  # Seconds. faulthandler refuses a very long one.
_FRAME = re.compile(r'  File "(.*)", line (\d+) in (.*)')


class Slot(IntEnum):
    """The things that a logbook holds. Each is None unless it applies."""

    BEAT = 0  # A count that rises for as long as the watcher gets to run.
    WATCHED = 1  # A `Watched`.
    LINGERING = 2  # Words for a call that has been seen more than once.
    OVERDUE = 3  # The error for a call that the watcher is trying to stop.
    REPORTS = 4  # In a careful run, those of the call in progress.
    EXIT_LINE = 5  # In a careful run, the (file, line) that called os._exit.
    ANSWER = 6  # What the work returned.


class Watched(NamedTuple):
    """A plug-in under watch. `entries` are the (file, name) of the functions that we call."""

    name: str
    file: str
    entries: set[tuple[str, str]]
    timeout: float

    @property
    def longest_silence(self) -> float:
        """Seconds without a beat, after which a supervisor looks at the stack."""
        return max(self.timeout, _LEAST_SILENCE)


class StackLine(NamedTuple):
    file: str
    line: int
    function: str


class Logbook:
    """A few slots of shared memory, and a file beside them to which faulthandler writes stacks."""

    kept: Logbook | None = None  # This process's own, if it has a supervisor.

    def __init__(self, path: Path, careful: bool = False) -> None:
        self.careful = careful  # Whether to note each call's reports, which is slow.
        self._stacks = path.with_suffix(".stacks")
        with path.open("a+b") as file:
            file.truncate(len(Slot) * _SLOT_BYTES)
            self._memory = mmap.mmap(file.fileno(), 0)

    def keep(self) -> None:
        """Make it this process's own, for the rest of its life."""
        Logbook.kept = self
        self._own_stacks = stacks = self._stacks.open("ab")
        faulthandler.enable(stacks, all_threads=False)
        if STACK_SIGNAL:
            faulthandler.register(STACK_SIGNAL, stacks, all_threads=True)

    def restart_timer(self) -> None:
        """With no signal to ask for it, a timer writes the stack if a watched process falls silent.

        Call this at each beat, and whenever `Slot.WATCHED` changes.
        """
        if STACK_SIGNAL:
            return
        if watched := self[Slot.WATCHED]:
            seconds = min(watched[0].longest_silence, _LONGEST_TIMER)
            faulthandler.dump_traceback_later(seconds, repeat=True, file=self._own_stacks)
        else:
            faulthandler.cancel_dump_traceback_later()

    def __setitem__(self, slot: Slot, value: Any) -> None:
        data, start = pickle.dumps(value)[:_SLOT_BYTES], slot * _SLOT_BYTES
        self._memory[start : start + len(data)] = data

    def __getitem__(self, slot: Slot) -> Any:
        try:
            return pickle.loads(self._memory[slot * _SLOT_BYTES : (slot + 1) * _SLOT_BYTES])
        except Exception:  # It is empty, or half written.
            return None

    def stacks(self) -> str:
        """What faulthandler has written since `forget_stacks`."""
        return self._stacks.read_text("ascii", "replace") if self._stacks.exists() else ""

    def forget_stacks(self) -> None:
        self._stacks.write_bytes(b"")

    def stack(self) -> list[StackLine]:
        """The lines of `stacks`, the innermost last."""
        found = _FRAME.findall(self.stacks())[::-1]
        return [StackLine(_unescaped(file), int(n), _unescaped(name)) for file, n, name in found]


def _unescaped(text: str) -> str:
    """faulthandler writes all but ASCII as escapes."""
    escape = r"\\(?:x[0-9a-f]{2}|u[0-9a-f]{4}|U[0-9a-f]{8})"
    return re.sub(escape, lambda found: chr(int(found[0][2:], 16)), text)
