"""A call of a plug-in that is in progress, and the line that it is on."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import Any

from outbid.engine.isolation.logbook import Logbook, Slot
from outbid.market.blame import place
from outbid.market.user_code import UserCode

_DEBUGGERS = ("bdb", "pdb", "pydevd", "_pydevd")
# Time in these modules is not the plug-in's: a debugger, a late import, or Numba's compiler.
_EXCUSED = (*_DEBUGGERS, "importlib._bootstrap", "numba.core.compiler")
_EXIT = os._exit

PlugIns = Mapping[UserCode, str]  # Each with its mechanism's name.


@dataclass(frozen=True)
class Call:
    """`frames` run from the plug-in's entry to the innermost."""

    name: str
    code: UserCode
    frames: tuple[FrameType, ...]

    @classmethod
    def on_stack(cls, innermost: FrameType | None, plug_ins: PlugIns) -> Call | None:
        """The outermost call of one of the plug-ins."""
        frames = list(outwards(innermost))[::-1]
        for depth, frame in enumerate(frames):
            if code := _entered(frame, plug_ins):
                return cls(plug_ins[code], code, tuple(frames[depth:]))
        return None

    @property
    def entry(self) -> FrameType:
        """The same object for as long as the call lasts, and another for the next call."""
        return self.frames[0]

    @property
    def excused(self) -> bool:
        return _in_modules(self.frames, _EXCUSED)

    @property
    def place(self) -> str:
        lines = [(frame.f_code.co_filename, frame.f_lineno) for frame in self.frames]
        return place(lines, self.code.file)


def _entered(frame: FrameType, plug_ins: PlugIns) -> UserCode | None:
    """The plug-in that this frame enters. Of two that share a function, the one called last."""
    sharing = [code for code in plug_ins if frame.f_code in code.entries]
    return max(sharing, key=lambda code: code.turn, default=None)


def debugged(innermost: FrameType | None) -> bool:
    """Whether a debugger is on this stack."""
    return _in_modules(outwards(innermost), _DEBUGGERS)


def _in_modules(frames: Iterable[FrameType], prefixes: tuple[str, ...]) -> bool:
    return any(str(frame.f_globals.get("__name__")).startswith(prefixes) for frame in frames)


def outwards(frame: FrameType | None) -> Iterator[FrameType]:
    while frame is not None:
        yield frame
        frame = frame.f_back


@contextmanager
def noting_calls(plug_ins: PlugIns, logbook: Logbook) -> Iterator[None]:
    """Note the reports of every call, when work that killed its process is run a second time."""
    entries = {id(code) for plug_in in plug_ins for code in plug_in.entries}
    entry: FrameType | None = None

    def note(frame: FrameType, event: str, called: Any) -> None:
        nonlocal entry
        if event == "call" and entry is None and id(frame.f_code) in entries:
            code = _entered(frame, plug_ins)
            entry, logbook[Slot.REPORTS] = frame, code and code.playing()
        elif event == "return" and frame is entry:
            entry = logbook[Slot.REPORTS] = None
        elif event == "c_call" and called is _EXIT:
            logbook[Slot.EXIT_LINE] = frame.f_code.co_filename, frame.f_lineno

    before = sys.getprofile()
    sys.setprofile(note)
    try:
        yield
    finally:
        sys.setprofile(before)
