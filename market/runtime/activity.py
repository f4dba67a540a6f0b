"""What the process is busy with, for a display to read. Nothing here prints."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

# Gives the share of a step that is done, or words such as "120 rows" where the end is not known.
# Only a display calls it, from its own thread, so the work pays nothing for being measured.
Measure = Callable[[], float | str]


@dataclass(eq=False)
class Step:
    """A piece of work in progress, such as "reading bids.csv"."""

    words: str
    measure: Measure | None = None


_STEPS: list[Step] = []


@contextmanager
def doing(words: str, measure: Measure | None = None) -> Iterator[None]:
    _STEPS.append(step := Step(words, measure))
    try:
        yield
    finally:
        _STEPS.remove(step)


def measured_by(measure: Measure) -> None:
    """Say how to tell the progress of the innermost step, if there is one."""
    for step in _STEPS[-1:]:
        step.measure = measure


def report_share(share: float) -> None:
    """For work that reports its progress: that share of the innermost step is done."""
    measured_by(lambda: share)


def steps() -> list[Step]:
    """The steps in progress, the innermost last."""
    return _STEPS[:]
