"""Counting the work of a search, so that nothing need depend on the clock.

Work is counted in steps, each weighted by the microseconds that it takes on an ordinary machine.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from outbid.market.errors import TooLargeError

SECOND = 1e6
MOST_WORK = 120 * SECOND  # For one heaviest set. A market needs many of them.
# Yields the work of each step, and returns the greatest sum of keys.
Search = Generator[float, None, int]


@dataclass
class Meter:
    """The work that supplies have done since `metered` began."""

    work: float = 0.0


_meter: ContextVar[Meter | None] = ContextVar("meter", default=None)


@contextmanager
def metered() -> Iterator[Meter]:
    meter = Meter()
    token = _meter.set(meter)
    try:
        yield meter
    finally:
        _meter.reset(token)


def spend(work: float) -> None:
    if meter := _meter.get():
        meter.work += work


def too_hard() -> TooLargeError:
    return TooLargeError(
        "the supply is too hard: finding one heaviest set exactly would take many minutes. "
        "Use fewer bidders or constraints, or round a knapsack's sizes to fewer digits."
    )


def race(searches: Sequence[Search], head_start: float = 0.0) -> tuple[int, int]:
    """Give searches for one answer equal work in turn. Return the answer, and which found it."""
    done = [-head_start] + [0.0] * (len(searches) - 1)
    while (work := sum(done) + head_start) < MOST_WORK:
        turn = done.index(min(done))
        try:
            done[turn] += next(searches[turn])
        except StopIteration as end:
            spend(work)
            return end.value, turn
    raise too_hard()
