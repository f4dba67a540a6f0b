"""A supply, and its stock for a market's bidders: whether an allocation fits, and the best one.

An allocation gives a quantity to each (bidder, item) pair that gets any. The pair of bidder i and
item j has the number i · items + j, so with one item a pair is just a bidder.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Self

import numpy as np

from outbid.market.chance import Chance
from outbid.market.errors import OutbidError
from outbid.market.money import Flags, Floats

# By how much rounding may make quantities overrun the supply, in float64 and in float32.
OVERRUN, _OVERRUN_IN_FLOAT32 = 1e-9, 1e-6

Allocation = Mapping[int, float]
RankLimits = list[tuple[list[int], int]]  # Sets of pairs, and how many of each can be served.
Spans = list[list[tuple[Fraction, Fraction]]]  # For each bidder, the parts of [0, 1) that she wins.


class Supply(ABC):
    """What is for sale. Fitted to the bidders' demands, it gives the `stock` that is sold from."""

    items: int = 1  # How many values a bidder has.

    @property
    def identical_units(self) -> int | None:
        """Their number, if that is the only limit."""
        return None

    @abstractmethod
    def feasible(self, served: Collection[int]) -> bool:
        """Whether the distinct bidders in `served` can all get something."""

    @abstractmethod
    def stock(self, demands: Sequence[float]) -> Stock:
        """What there is to sell to bidders with these `demands`."""

    def demand(self, given: float | None) -> float:
        """The most that a bidder wants, if `given` makes sense here. None is the usual demand."""
        if given not in (None, 1):
            raise OutbidError("a demand other than 1 needs a supply of kind units or divisible")
        return 1.0

    def check_fits(self, bidders: int) -> None:  # noqa: B027  Most fit any number.
        """Raise unless the supply fits this many `bidders`."""

    def with_twin(self, bidder: int, bidders: int) -> Self:
        """The supply with one more than `bidders`, who needs what `bidder` needs."""
        return self

    def rank_limits(self, pairs: int) -> RankLimits | None:
        """Limits on sets of the `pairs`, if these and one item each say all that is feasible."""
        return None

    def is_hard(self, bidders: int) -> bool:
        """Whether, for so many `bidders`, the best allocation costs far more than the rest."""
        return False

    def prepare_for_many(self, bidders: int) -> None:  # noqa: B027  Most supplies need nothing.
        """Build now whatever makes each later auction of so many `bidders` quicker."""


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
        self._size = len(spans)
        self._spans = [(i, place[a], place[b]) for i, own in enumerate(spans) for a, b in own]
        self._odds = [float(high - low) for low, high in pairwise(cuts)]

    def winners(self, chance: Chance) -> list[bool]:
        piece, won = chance.choose(self._odds), [False] * self._size
        for bidder, start, end in self._spans:
            won[bidder] |= start <= piece < end
        return won


def by_weight(weights: Sequence[float]) -> list[int]:
    """Those of weight 0 or more, the heaviest first, and then the lowest number."""
    order = sorted(range(len(weights)), key=weights.__getitem__, reverse=True)
    while order and weights[order[-1]] < 0:
        order.pop()
    return order
