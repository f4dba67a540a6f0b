"""Noting the reports of every call, when work that killed its process is run a second time."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

from outbid.engine.isolation.calls import PlugIns, entered
from outbid.engine.isolation.logbook import Logbook, Slot

_EXIT = os._exit


@contextmanager
def noting_calls(plug_ins: PlugIns, logbook: Logbook) -> Iterator[None]:
    entries = {id(code) for plug_in in plug_ins for code in plug_in.entries}
    entry: FrameType | None = None

    def note(frame: FrameType, event: str, called: Any) -> None:
        nonlocal entry
        if event == "call" and entry is None and id(frame.f_code) in entries:
            code = entered(frame, plug_ins)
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
