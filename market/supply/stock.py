"""A supply as it is fitted to a market's bidders: whether an allocation fits, and the best one.

An allocation gives a quantity to each (bidder, item) pair that gets any. The pair of bidder i and
item j has the number i · items + j, so with one item a pair is just a bidder.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from outbid.market.chance import Chance
from outbid.market.money import Flags, Floats

# By how much rounding may make quantities overrun the supply, in float64 and in float32.
OVERRUN, _OVERRUN_IN_FLOAT32 = 1e-9, 1e-6

Allocation = Mapping[int, float]
Spans = list[list[tuple[Fraction, Fraction]]]  # For each bidder, the parts of [0, 1) that she wins.


class Stock(ABC):
    """What can be sold to these bidders."""

    demands: tuple[float, ...]  # The most that each bidder can get: her demand, or all there is.
    in_quantities: bool  # If not, each bidder gets one thing or nothing.
    whole: bool  # Whether only whole numbers can be handed over.
    adds_up: bool  # Whether a bidder can have several deals. With slots she gets only one.
    takes_flags = True  # Whether True can stand for one unit.

    @abstractmethod
    def fits(self, allocation: Allocation) -> bool:
        """Whether it can all be handed over, in one and the same outcome."""

    @abstractmethod
    def fit_together(self, pairs: tuple[int, ...]) -> bool:
        """Whether these distinct pairs can be served in full, so that they do not compete."""

    @abstractmethod
    def oversold(self, quantities: Floats | Flags) -> Flags:
        """For each row of quantities by bidder, whether it does not fit even on average."""

    @abstractmethod
    def draw(self, quantities: Floats, chance: Chance) -> Floats:
        """Whole quantities by bidder, from a lottery with these means. It oversells if it must."""

    @abstractmethod
    def best(self, weights: Sequence[float]) -> Allocation:
        """The largest sum of weight × quantity. A pair of negative weight gets nothing."""

    def best_without(
        self, weights: Sequence[float], bidders: Iterable[int]
    ) -> Iterator[Allocation]:
        """For each of these bidders, the best allocation among the others."""
        items = len(weights) // len(self.demands)
        for bidder in bidders:
            absent = list(weights)
            absent[bidder * items : (bidder + 1) * items] = [-1.0] * items
            yield self.best(absent)


def room_for_rounding(quantities: Floats) -> Floats:
    """For each row, the factor by which it may overrun the supply."""
    with np.errstate(over="ignore"):
        narrow = (quantities.astype(np.float32) == quantities).all(axis=1)
    return 1 + np.where(narrow, _OVERRUN_IN_FLOAT32, OVERRUN)


def end_to_end(shares: Sequence[Fraction]) -> Spans:
    """Shares wound round [0, 1) one after another, so that as few as possible win together."""
    spans, start, one = [], Fraction(0), Fraction(1)
    for share in shares:
        end = start + share
        spans.append([(start, end)] if end <= 1 else [(start, one), (Fraction(0), end - 1)])
        start = end % 1
    return spans


class SpanLottery:
    """A point of [0, 1) is drawn, and those win whose spans hold it."""

    def __init__(self, spans: Spans) -> None:
        ends = (end for own in spans for span in own for end in span)
        cuts = sorted({Fraction(0), Fraction(1), *ends})
        place = {cut: k for k, cut in enumerate(cuts)}
        self._spans = [[range(place[low], place[high]) for low, high in own] for own in spans]
        self._odds = [float(high - low) for low, high in pairwise(cuts)]

    def winners(self, chance: Chance) -> list[bool]:
        piece = chance.choose(self._odds)
        return [any(piece in span for span in own) for own in self._spans]


def by_weight(weights: Sequence[float]) -> list[int]:
    """Those of weight 0 or more, the heaviest first, and then the lowest number."""
    order = sorted(range(len(weights)), key=weights.__getitem__, reverse=True)
    while order and weights[order[-1]] < 0:
        order.pop()
    return order
