"""Finding a winner's threshold, the smallest bid that wins, to the last bit.

Where the choice is random, so is the threshold. If the bid z wins with chance x(z), a winner who
bid b pays at most z with probability x(z) / x(b). That is Myerson's payment on average, and it
keeps some risk of a bill near the bid, without which she would overstate her budget.
"""

from __future__ import annotations

import struct
from collections.abc import Iterable

from outbid.market import Chance
from outbid.market.chance import SEEDS, Seeded
from outbid.market.money import just_above, just_below
from outbid.mechanisms.repairing.choice import Point, Slice

_NOISE = 1e-12  # Of a chance that was summed over the coins.
_LISTED_FLIPS = 12


class ThresholdSearch:
    """Narrows the bids between `low`, which is under the threshold, and `high`, which is not."""

    def __init__(self, bids: Slice, own: Point, chance: Chance) -> None:
        self._bids, self._chance, self._flips = bids, chance, 0
        self._lowest = min(bids.lowest, own.bid)
        self.low, self.high = Point(just_below(self._lowest), 0.0), own

    def run(self, likely: Iterable[float]) -> float:
        """Thresholds are mostly at a `likely` bid or just above it, so those come first."""
        hints = sorted({self._lowest, *likely})
        between = self._between(hints)
        self._probe(between[-1] if between else self.high.bid)
        while between := self._between(between):
            if self.high.bid in hints:
                self._probe(just_below(self.high.bid))
            self._probe(between[len(between) // 2])
        self._probe(just_above(self.low.bid))
        self._probe(just_below(self.high.bid))
        while just_above(self.low.bid) < self.high.bid:
            self._probe(_halfway(self.low.bid, self.high.bid))
        return self.high.bid

    def _between(self, bids: list[float]) -> list[float]:
        return [bid for bid in bids if self.low.bid < bid < self.high.bid]

    def _probe(self, bid: float) -> None:
        if not self.low.bid < bid < self.high.bid:
            return
        middle = self._bids.at(bid + 0.0)
        self._bids.require_rising(self.low, middle)
        self._bids.require_rising(middle, self.high)
        below, above = middle.chance - self.low.chance, self.high.chance - middle.chance
        noise = _NOISE * self.high.chance
        if above <= noise or (below > noise and self._flip(below / (below + above))):
            self.high = middle
        else:
            self.low = middle

    def _flip(self, odds: float) -> bool:
        """A smooth choice has too many thresholds to list. Tossing for a seed says so at once."""
        self._flips += 1
        if self._flips == _LISTED_FLIPS + 1:
            self._chance = Seeded(int(self._chance.toss(SEEDS, None)))
        return self._chance.flip(odds)


def _halfway(low: float, high: float) -> float:
    """With as many floats on either side, so that 64 halvings always suffice."""
    ranks = struct.unpack("2q", struct.pack("2d", low, high))
    return float(struct.unpack("d", struct.pack("q", sum(ranks) // 2))[0])
