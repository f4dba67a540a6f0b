"""Weights as integers, in which sums are exact and no two sets tie.

A bidder's key is her weight in a common unit, followed by one bit that stands for her. So the
greatest sum of keys belongs to the heaviest set under the rule for ties, and its last bits spell
that set. A weight counts as it was written, so 0.1 and 0.2 together tie with 0.3.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from outbid.market.decimals import written_ratio
from outbid.market.supply.base import Cutoffs


class Solved(NamedTuple):
    """The greatest sum of keys and, if asked, for each winner the greatest sum without her."""

    best: int
    without: dict[int, int]


class Keys:
    """The keys of the bidders who can be served, which are those with no negative weight."""

    def __init__(self, weights: Sequence[float]) -> None:
        self.bidders = len(weights)
        ratios = {i: written_ratio(float(w)) for i, w in enumerate(weights) if w >= 0}
        self._unit = math.lcm(*[bottom for _, bottom in ratios.values()])
        self.of = {
            i: (top * (self._unit // bottom) << self.bidders) | self.bit(i)
            for i, (top, bottom) in ratios.items()
        }

    def bit(self, bidder: int) -> int:
        return 1 << (self.bidders - 1 - bidder)

    def members(self, total: int) -> list[int]:
        """The bidders whose keys add up to `total`."""
        spelled = f"{total & ((1 << self.bidders) - 1):0{self.bidders}b}"
        return [i for i in self.of if spelled[i] == "1"]

    def cutoffs(self, solved: Solved) -> Cutoffs:
        n, unit, best = self.bidders, self._unit, solved.best
        cutoffs, members = {}, (1 << n) - 1
        for i, rival in solved.without.items():
            gap = (rival >> n) - (best >> n) + (self.of[i] >> n)
            top, bottom = written_ratio(gap / unit)
            rounding = top * unit - gap * bottom
            loses = rounding < 0 if rounding else rival & members > best & members
            cutoffs[i] = (gap / unit, loses)
        return cutoffs
