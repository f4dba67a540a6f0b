"""Maximising over interim chances, with Border's limits added as they are found to be broken.

Every round's value is an upper bound. It is the optimum once its chances are shown to be feasible.
"""

from __future__ import annotations

import numpy as np

from outbid.market.money import Floats, Indices
from outbid.market.runtime.activity import doing
from outbid.mechanisms.optimal.border import Border
from outbid.mechanisms.optimal.certificate import ACCURACY
from outbid.mechanisms.optimal.priorities import Cut, meet, overdrawn
from outbid.mechanisms.optimal.program import Program

_FIRST_CUTS = 40  # Cuts are dense, so the first guess at the order gives only this many.


class Cutter:
    """Holds the variables `win` of a program, one for each type, to Border's limits."""

    def __init__(self, program: Program, border: Border, win: Indices, guess: Floats) -> None:
        """Types with a higher `guess` are thought to be served first."""
        self._program, self._border, self._win = program, border, win
        self._cuts: dict[bytes, tuple[int, Cut]] = {}
        order = np.argsort(-guess, kind="stable")
        rooms = border.rooms(order)
        ends = np.unique(np.linspace(0, len(order) - 1, _FIRST_CUTS).astype(int))
        self._add([Cut(order[: end + 1], float(rooms[end])) for end in ends])

    def maximise(self, stakes: Floats, rounds: int) -> tuple[float, Floats, bool]:
        """The value and point after at most so many rounds, and whether its chances can be met.

        A type's chance matters in proportion to its stake.
        """
        done = 0
        with doing("adding Border's limits", lambda: f"round {done + 1:,}"):
            while True:
                value, point = self._program.maximise()
                done += 1
                added, feasible = self._cut(point[self._win], stakes)
                if not added or done >= rounds:
                    return value, point, feasible

    def _cut(self, chances: Floats, stakes: Floats) -> tuple[bool, bool]:
        """Whether broken limits were added, and whether the chances were shown to be feasible."""
        border, alike = self._border, not self._border.owner.any()
        order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
        if not len(order):
            return False, True
        if not alike:
            order = order[np.argsort(-self._prices()[order], kind="stable")]
        broken = overdrawn(border, chances, order, border.rooms(order))
        if self._add(broken):
            return True, False
        if alike:  # The most overdrawn set is then always one of the types with the best chances.
            return False, True
        met, broken = meet(border, chances, order)
        if self._add(broken):
            return True, False
        at_stake = border.weights * stakes
        missed = at_stake @ np.maximum(chances - met, 0.0)
        return False, bool(missed <= ACCURACY * (at_stake @ chances))

    def _prices(self) -> Floats:
        """What the limits charge each type for a unit. The dearest are served first."""
        prices = np.zeros(len(self._win))
        for row, cut in self._cuts.values():
            if (price := self._program.prices[row]) > 0:
                prices[cut.members] += price / cut.room
        return prices

    def _add(self, cuts: list[Cut]) -> bool:
        known = len(self._cuts)
        for cut in cuts:
            if (key := np.sort(cut.members).tobytes()) not in self._cuts:
                shares = self._border.weights[cut.members] / cut.room
                row = self._program.rows((), (self._win[cut.members], shares), upper=1.0)
                self._cuts[key] = int(row), cut
        return len(self._cuts) > known
