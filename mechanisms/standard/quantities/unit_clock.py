"""The clinching clock for whole units.

The clock jumps to the next price at which a demand falls. One bidder's demand falls at a time, the
highest-numbered first. Then each clinches what the others' demand leaves over, at that price.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from outbid.market.supply.polymatroids import Pool
from outbid.market.supply.solvers.work import spend

SAME_PRICE = 1 + 1e-12  # Prices such as 4/3 and (4 − 4/3)/2 tie on paper, but not as floats.
# The clock starts higher up while demand is past this many times the supply, plus a few units so
# that a replay shows all of a small auction. It starts a hair early, to be clear of rounding.
CROWDED, _FEW_UNITS, A_HAIR_EARLY = 3, 24, 1 - 1e-9


class UnitClock:
    """One auction's clock. `demands`, `held` and `paid` are by bidder."""

    def __init__(self, values: Sequence[float], budgets: Sequence[float], pool: Pool) -> None:
        self._values, self._budgets, self._supply = values, budgets, pool.amount
        self.price, self.demands = 0.0, list(pool.demands)
        self.held, self.paid = [0.0] * len(values), [0.0] * len(values)
        self._skip_ahead()
        self._active = [i for i in reversed(range(len(values))) if self.demands[i]]
        self._falls = {i: self._next_fall(i) for i in self._active}
        # Clinching leaves the excess demand as it is, and cuts every demand down to it.
        self._excess, self._largest = sum(self.demands) - self._supply, max(self.demands)

    def run(self) -> Iterator[None]:
        """Yields at the start, and after each fall with the clinching that follows it."""
        self._clinch()
        yield
        while self._excess > 0:
            self._active = [i for i in self._active if self.demands[i]]
            level = min(map(self._falls.__getitem__, self._active))
            self.price, reached = max(self.price, level), level * SAME_PRICE
            spend(2 + len(self._active) / 4)
            # Clinching never brings a fall forward, so one pass finds all those at this price.
            for bidder in self._active:
                while self.demands[bidder] and self._falls[bidder] <= reached:
                    self._cut(
                        bidder, self.demands[bidder] if self._values[bidder] <= reached else 1
                    )
                    self._clinch()
                    yield

    def _next_fall(self, bidder: int) -> float:
        """The price past which she cannot pay for her demand, or no longer wants it."""
        money = max(self._budgets[bidder] - self.paid[bidder], 0.0)
        return min(self._values[bidder], money / (self.demands[bidder] or 1))

    def _cut(self, bidder: int, units: float) -> None:
        self.demands[bidder] -= units
        self._excess -= units
        self._falls[bidder] = self._next_fall(bidder)

    def _clinch(self) -> None:
        if self._largest <= self._excess:
            return
        self._largest = max(self._excess, 0.0)
        for bidder in self._active:
            if (units := self.demands[bidder] - self._largest) > 0:
                self.demands[bidder] -= units
                self.held[bidder] += units
                self.paid[bidder] += units * self.price
                self._falls[bidder] = self._next_fall(bidder)

    def _skip_ahead(self) -> None:
        """Bisect for a price at which nobody has clinched yet, but few falls are left."""
        wanted, total, low = self.demands, sum(self.demands), 0.0
        high = max(map(min, self._values, self._budgets))

        def demands_at(price: float) -> list[float]:
            types = zip(self._values, self._budgets, wanted)
            return [min(d, b / price) // 1 if v > price else 0.0 for v, b, d in types]

        # Enough halvings to find the start among smooth bids. With ties, no start is less crowded.
        for _ in range(4 + 2 * int(math.log2(len(wanted) * self._supply))):
            middle = (low + high) / 2
            if total <= CROWDED * self._supply + _FEW_UNITS or not middle * A_HAIR_EARLY:
                break
            demands = demands_at(middle)
            if sum(demands) - max(demands) >= self._supply:
                low, total = middle, sum(demands)
            else:
                high = middle
        if low:
            self.price = low * A_HAIR_EARLY
            self.demands = demands_at(self.price)
