"""How extreme a report a plug-in can answer in good time.

An ascending clock takes a step for every cent, so a bid of 1e12 would never be answered. Reports
are therefore grown a little at a time, and the search stays below the first size that is slow.
Slowness is counted in lines of Python, which is the same on every run. Time spent in native code,
which has no lines, is measured too.
"""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from types import FrameType
from typing import Any, NamedTuple

import numpy as np

from outbid.engine.auditing.black_box import BlackBox
from outbid.engine.auditing.limits import Limits
from outbid.market import MechanismError
from outbid.market.blame import blame
from outbid.market.coins import Sampled
from outbid.market.profiles import Profiles

# Sizes to try, as multiples of the priors' range. Slowness that shows only late grows slowly.
_LARGER = (4, 16, 64, 256, 1e3, 1e5, 1e7, 1e9, 1e11, 1e13)
_SMALLER = (1e-2, 1e-3, 1e-4, 1e-6, 1e-9, 1e-12, 1e-300)
# Slow is this many times the work at the top of the priors, plus some that nobody would notice.
_SLOW_LINES, _SPARE_LINES = 10, 5_000
_SLOW_TIME, _SPARE_SECONDS, _TIMINGS = 30, 0.003, 3
_SECONDS_TO_FAIL = 0.25  # A failure is played again and put into words, under the tracer.


class _Work(NamedTuple):
    """What playing some profiles took. `lines` is infinite if it was cut short."""

    lines: float
    seconds: float
    failed: bool


class _TooManyLines(BaseException):
    """Not an Exception, which a plug-in may catch."""


class _LineCounter:
    """A tracer that counts the lines that a plug-in and its libraries run.

    Our own do not count, nor does wording a failure: that would pass for slowness, and the search
    would then stop short of the reports on which the plug-in fails.
    """

    def __init__(self, most: float) -> None:
        self.lines, self._most, self._wording = 0, most, False

    def __call__(self, frame: FrameType, event: str, _: Any) -> Any:
        if frame.f_code is blame.__code__:
            self._wording = event != "return"
            return self
        if self._wording or frame.f_globals.get("__name__", "").startswith("outbid."):
            return None
        self.lines += 1
        if self.lines > self._most:
            raise _TooManyLines
        return self


def measure_work(box: BlackBox, profiles: Profiles, most_lines: float = math.inf) -> _Work:
    counter, tracer, start = _LineCounter(most_lines), sys.gettrace(), time.thread_time()
    sys.settrace(counter)
    try:
        failed = _fails(box, profiles)
    except _TooManyLines:
        return _Work(math.inf, math.inf, False)
    finally:
        sys.settrace(tracer)
    return _Work(counter.lines, time.thread_time() - start, failed)


def _fails(box: BlackBox, profiles: Profiles) -> bool:
    """Failures are the search's business, but one must not hide that the next report is slow."""
    try:
        box.game.play(profiles, Sampled(0))
    except MechanismError:
        for auction in range(len(profiles)):
            with suppress(MechanismError):
                box.game.play(profiles[[auction]], Sampled(0))
        return True
    return False


class _Trials:
    """Plays a few profiles whose values and budgets are of given sizes."""

    def __init__(self, box: BlackBox, plain: Profiles) -> None:
        self._box, self._plain, top = box, plain, box.support.top_amount
        # One pause here, as for garbage collection, would let far slower reports pass for quick.
        usual = [measure_work(box, self._profiles(top, top)) for _ in range(_TIMINGS)]
        self._most_lines = _SLOW_LINES * usual[0].lines + _SPARE_LINES
        self._most_seconds = _SLOW_TIME * min(work.seconds for work in usual) + _SPARE_SECONDS

    def _profiles(self, value: float, budget: float) -> Profiles:
        """Everybody tied at that size, all apart, the first or the last alone, and mixed sizes."""
        market, profiles = self._box.market, self._plain.repeat(6, axis=0)
        apart = np.linspace(1, 0.5, market.size)
        values, budgets = profiles.values, profiles.budgets
        values[0] = value
        values[1] = value * apart[:, None]
        values[2, 0] = value
        values[3, -1] = value
        values[4] = value * apart[:, None]
        if market.private:
            budgets[0] = budget
            budgets[1] = budget * apart
            budgets[2, 0] = budget
            budgets[3, -1] = budget
            budgets[5] = budget * apart
        return self._box.log.limits.clip(profiles)

    def quick(self, value: float, budget: float) -> bool:
        profiles = self._profiles(value, budget)
        for _ in range(_TIMINGS):  # A pause of the machine's own does not come three times.
            work = measure_work(self._box, profiles, self._most_lines)
            if work.lines == math.inf:
                return False
            if work.seconds <= self._most_seconds + _SECONDS_TO_FAIL * work.failed:
                return True
        return False


def _last_quick(
    sizes: Iterable[float], quick: Callable[[float], bool], start: float
) -> float | None:
    """The size before the first slow one; None if none is slow."""
    for size in sizes:
        if not quick(size):
            return start
        start = size
    return None


def quick_limits(box: BlackBox, plain: Profiles) -> Limits:
    """The box's limits, cut back to where the mechanism is quick. `plain` is one profile."""
    trials, limits, top = _Trials(box, plain), box.log.limits, box.support.top_amount
    larger = [top * times for times in _LARGER]
    both = _last_quick(larger, lambda size: trials.quick(size, size), top)
    if both is not None:  # One of the two may go further alone.
        larger = [size for size in larger if size > both]
        budget = _last_quick(larger, lambda size: trials.quick(both, size), both)
        value = _last_quick(larger, lambda size: trials.quick(size, budget or larger[-1]), both)
        limits = replace(
            limits,
            highest_value=min(limits.highest_value, value or math.inf),
            highest_budget=min(limits.highest_budget, budget or math.inf),
        )
    if box.market.private and not box.must_take_infinity:
        cut = limits.highest_budget < box.log.limits.highest_budget
        if cut or not trials.quick(min(limits.highest_value, larger[-1]), math.inf):
            limits = limits.without_infinity(top)
    smaller = [box.support.top_value * times for times in _SMALLER]
    least = _last_quick(smaller, lambda size: trials.quick(size, size), smaller[0])
    if least is not None:
        limits = replace(limits, least_above_zero=min(least, _least_atom(box)))
    return replace(limits, slow=limits != box.log.limits)


def _least_atom(box: BlackBox) -> float:
    """The priors' own points are always played."""
    atoms = np.concatenate(
        [prior.atoms for kind in set(box.market.bidders) for prior in kind.priors]
    )
    return float(atoms[atoms > 0].min(initial=math.inf))
