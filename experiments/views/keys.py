"""Key presses from the terminal, however quickly they come."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import click

_KEY = re.compile(r"\x1b\[[0-9;]*[A-Za-z~]|\x1bO[A-Z]|.", re.DOTALL)
_UNFINISHED = re.compile(rb"\x1b(\[[0-9;]*|O)?\Z")
_ESCAPE_WAIT = 0.1  # Seconds for the rest of an arrow key, before Esc counts as a key of its own.


@contextmanager
def key_presses() -> Iterator[Iterator[list[str]]]:
    """The keys pressed since the last look, each time that there are some.

    `click.getchar` alone drops what is typed between its calls, and joins keys that come together.
    """
    if sys.platform == "win32":  # Its console queues keys by itself.
        yield iter(lambda: [click.getchar()], ["\x1a"])
        return
    import termios
    import tty

    keyboard = sys.stdin.fileno()
    before = termios.tcgetattr(keyboard)
    try:
        tty.setcbreak(keyboard, termios.TCSANOW)
        yield _batches(keyboard)
    finally:
        termios.tcsetattr(keyboard, termios.TCSAFLUSH, before)


def _batches(keyboard: int) -> Iterator[list[str]]:
    from select import select

    while typed := os.read(keyboard, 1024):
        while _UNFINISHED.search(typed) and select([keyboard], [], [], _ESCAPE_WAIT)[0]:
            if not (rest := os.read(keyboard, 1024)):
                break
            typed += rest
        yield _KEY.findall(typed.decode("utf-8", "ignore"))
