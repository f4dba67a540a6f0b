"""Numba's compiler as a step of the work, since a first run spends most of its time there."""

from contextlib import ExitStack

from numba.core import event

from outbid.market.runtime.activity import doing


class _Announcer(event.Listener):
    """Numba holds a lock while it compiles, so its events come in nested pairs."""

    def __init__(self) -> None:
        self._open: list[ExitStack] = []

    def on_start(self, started: event.Event) -> None:
        step = ExitStack()
        if not self._open:
            step.enter_context(doing(f"compiling {started.data['dispatcher'].py_func.__name__}"))
        self._open.append(step)

    def on_end(self, ended: event.Event) -> None:
        if self._open:
            self._open.pop().close()


def announce_compiling() -> None:
    event.register("numba:compile", _Announcer())
