"""What a command is doing: a live line on a terminal, and elsewhere a line now and then."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, repeat

from rich.console import Console
from rich.control import Control
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.segment import ControlType
from rich.table import Table

from outbid.experiments.views.terminal import text
from outbid.market.runtime.activity import Step, steps

# Off a terminal: seconds before each line. A log of a long run should stay short.
_FIRST_PAUSES, _LATER_PAUSE = (2.0, 5.0, 10.0), 30.0
_LEAST_SHARE_FOR_A_FORECAST = 0.05
_BAR_WIDTH, _REDRAWS_A_SECOND = 12, 5


class Display:
    """Call it as a `StagedProgress`. It also shows the steps that lower layers announce.

    A thread draws it, so it moves even while the work reports nothing.
    """

    def __init__(self, errors: Console) -> None:
        self._errors, self._start = errors, time.monotonic()
        self._stage, self._share = "", 0.0
        self._first_share: tuple[float, float] | None = None  # When it was reported, and what.
        self._closed = threading.Event()
        self._live: Live | None = None

    def __call__(self, stage: str, share: float) -> None:
        self._stage, self._share = stage, share
        if share > 0 and self._first_share is None:
            self._first_share = time.monotonic(), share

    @contextmanager
    def shown(self) -> Iterator[None]:
        try:
            if self._errors.is_terminal and not self._errors.is_dumb_terminal:
                self._live = Live(
                    console=self._errors,
                    get_renderable=self._bar,
                    refresh_per_second=_REDRAWS_A_SECOND,
                    transient=True,
                    redirect_stdout=False,
                )
                self._live.start()
                self._errors.show_cursor()  # A process that is killed could not bring it back.
            else:
                threading.Thread(target=self._log, daemon=True).start()
            yield
        finally:
            self.close()

    def close(self) -> None:
        self._closed.set()
        if self._live:
            self._live.stop()

    def line(self) -> str:
        """As in "auditing vcg (40% after 8 s, about 12 s left)"."""
        parts, share = self._now()
        done = f"{share:.0%} " if share else ""
        return f"{': '.join(parts)} ({done}after {_span(self._elapsed)}{self._forecast()})"

    def _log(self) -> None:
        for pause in chain(_FIRST_PAUSES, repeat(_LATER_PAUSE)):
            if self._closed.wait(pause):
                return
            self._errors.print(text(self.line()), soft_wrap=True)

    def _bar(self) -> Table:
        parts, share = self._now()
        clock = f"({_span(self._elapsed)}{self._forecast()})"
        figures = f"{share:.0%} {clock}" if share else clock
        room = self._errors.width - len(figures) - _BAR_WIDTH * bool(share) - 3
        while len(parts) > 1 and len(": ".join(parts)) > room:
            del parts[0]
        words = text(": ".join(parts).replace("\n", " "))
        words.truncate(max(room, 1), overflow="ellipsis")
        row = Table.grid(padding=(0, 1))
        bar = [ProgressBar(1.0, share, width=_BAR_WIDTH)] if share else []
        row.add_row(words, *bar, text(figures, "dim"))
        return row

    def _now(self) -> tuple[list[str], float]:
        """What is being done, from the whole to the part, and the share of the whole."""
        parts = [_in_words(step) for step in steps()]
        if self._stage and not (parts and parts[0].startswith(self._stage)):
            parts.insert(0, self._stage)
        return parts or ["starting"], self._share

    @property
    def _elapsed(self) -> float:
        return time.monotonic() - self._start

    def _forecast(self) -> str:
        """From the pace since the first progress, so that starting up does not count."""
        since, then = self._first_share or (0.0, self._share)
        if self._share - then < _LEAST_SHARE_FOR_A_FORECAST:
            return ""
        left = (time.monotonic() - since) * (1 - self._share) / (self._share - then)
        return f", about {_span(left)} left" if left >= 1 else ""


def erase_bar(errors: Console) -> None:
    """Remove the line that a process left when it was killed."""
    errors.control(Control(ControlType.CARRIAGE_RETURN, (ControlType.ERASE_IN_LINE, 2)))


def _in_words(step: Step) -> str:
    done = step.measure() if step.measure else ""
    return ", ".join(filter(None, [step.words, done if isinstance(done, str) else f"{done:.0%}"]))


def _span(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7_200 else f"{seconds / 3_600:.0f} h"
