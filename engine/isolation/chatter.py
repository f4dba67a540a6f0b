"""What a plug-in prints. It must not fail because the reader has gone."""

from __future__ import annotations

import os
import select
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import Any


class Chatter:
    """A stream that writes to nowhere once its pipe is closed."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        # Child processes and native code write to the descriptor itself.
        with suppress(AttributeError, OSError, ValueError):
            watch = select.poll()
            watch.register(stream, 0)
            if any(event & select.POLLERR for _, event in watch.poll(0)):
                self._silence()

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._stream, name)
        return Chatter(found) if name == "buffer" else found

    def __reduce__(self) -> tuple[Any, ...]:
        """A plug-in that holds it gets a worker's own stream."""
        return getattr, (sys, "stderr")

    def write(self, text: Any) -> Any:
        return self._attempt(self._stream.write, text)

    def writelines(self, lines: Iterable[Any]) -> None:
        self._attempt(self._stream.writelines, lines)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return action(*arguments)
        except BrokenPipeError:
            self._silence()
            return action(*arguments)

    def _silence(self) -> None:
        with open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), self._stream.fileno())


def forgiving(stream: Any) -> Any:
    """The stream as `Chatter`, unless there is none."""
    return stream and Chatter(stream)
