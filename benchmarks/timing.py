"""Rows of the table, and how they are timed."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from outbid.engine import Estimate


@dataclass(frozen=True)
class Row:
    """`figure` must be at least `target` if `faster`, and at most `target` otherwise."""

    work: str
    beside: str
    figure: float
    target: float
    faster: bool
    same: bool
    detail: str
    unit: str = "×"

    @property
    def met(self) -> bool:
        return self.figure >= self.target if self.faster else self.figure <= self.target


def race(*runners: Callable[[], Any], rounds: int = 3) -> list[tuple[float, Any]]:
    """Each runner's best time and its answer. They take turns, so that drift hits all alike."""
    best: list[tuple[float, Any]] = [(float("inf"), None)] * len(runners)
    for _ in range(rounds):
        for k, runner in enumerate(runners):
            start = time.perf_counter()
            answer = runner()
            best[k] = min(best[k][0], time.perf_counter() - start), answer
    return best


def agree(one: Estimate, other: Estimate) -> bool:
    return abs(one.mean - other.mean) <= 5 * (one.stderr**2 + other.stderr**2) ** 0.5 + 1e-9


def duration(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e9:.3g} ns"


def compare(
    work: str, beside: str, ours: float, theirs: float, target: float, faster: bool, same: bool
) -> Row:
    figure = theirs / ours if faster else ours / theirs
    return Row(work, beside, figure, target, faster, same, f"{duration(ours)} / {duration(theirs)}")
