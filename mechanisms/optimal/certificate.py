"""Checking a solver's answer against the program as it was stated.

HiGHS has absolute tolerances, and drops coefficients under 1e-12. Where a weight of 1e-12 meets a
value of 1e12, it calls a wrong answer optimal. Weak duality tells: any prices for the rows bound
the optimum from above, and a point that keeps the rows bounds it from below.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from outbid.market.money import Floats

ACCURACY = 1e-7  # As a share of the optimum, and of each row's largest term.
_ROUNDING = 1e-14  # As a share of the objective's largest term, for an optimum of 0.


@dataclass(frozen=True)
class Problem:
    """Maximise gain · x, with lower ≤ matrix · x ≤ upper and 0 ≤ x ≤ limit.

    `reach` is a finite limit for each variable, which the rows imply where `limit` is infinite.
    """

    gain: Floats
    limit: Floats
    reach: Floats
    matrix: Any
    lower: Floats
    upper: Floats

    @property
    def row_sizes(self) -> Floats:
        """The most that each row's terms can add up to."""
        return np.asarray(abs(self.matrix) @ self.reach)

    def is_optimal(self, value: float, point: Floats, prices: Floats) -> bool:
        """Whether `point` is feasible and worth `value`, and `prices` show that none is better."""
        point = np.clip(point, 0.0, self.reach)
        sums = self.matrix @ point
        broken = np.maximum(np.maximum(self.lower - sums, sums - self.upper), 0.0)
        if not np.all(broken <= ACCURACY * self.row_sizes):
            return False
        sides = np.where(prices > 0, self.upper, self.lower)
        prices, sides = (np.where(np.isfinite(sides), part, 0.0) for part in (prices, sides))
        unpriced = np.maximum(self.gain - prices @ self.matrix, 0.0)
        most = prices @ sides + unpriced @ self.reach
        least = self.gain @ point - np.abs(prices) @ broken
        allowed = ACCURACY * abs(value) + _ROUNDING * np.max(self.gain * self.reach)
        return bool(most - allowed <= value <= least + allowed)
