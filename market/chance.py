"""Coins. Every one goes through a `Chance`, so that it can be enumerated, shared or replayed."""

from __future__ import annotations

import math
import operator
import random
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from itertools import accumulate

from outbid.market.errors import MechanismError

# The probability of each side, or None if the sides are equally likely.
Odds = Sequence[float] | None
SEEDS = 2**32  # The sides of a coin that seeds a generator: far too many to enumerate.


class Chance(ABC):
    """A mechanism's only source of randomness."""

    @abstractmethod
    def toss(self, sides: int, odds: Odds) -> int:
        """Toss one coin. Mechanisms call `flip`, `pick` or `choose`, which check their input."""

    def flip(self, probability: float) -> bool:
        """True with that `probability`."""
        if 0 < probability < 1:
            return self.toss(2, (1 - float(probability), float(probability))) == 1
        if -1e-12 <= probability <= 1 + 1e-12:
            return bool(probability >= 1)
        raise MechanismError(f"chance.flip needs a probability from 0 to 1, not {probability}")

    def pick(self, count: int) -> int:
        """One of 0 to `count` − 1, all equally likely."""
        count = operator.index(count)
        if count < 1:
            raise MechanismError(f"chance.pick needs a count of at least 1, not {count}")
        return self.toss(count, None) if count > 1 else 0

    def choose(self, weights: Iterable[float]) -> int:
        """An index into `weights`, with probability in proportion to its weight."""
        given = [float(weight) for weight in weights]
        total = math.fsum(given)
        if not 0 < total < math.inf or min(given) < 0:
            raise MechanismError(f"chance.choose needs weights with a positive sum, not {given}")
        live = [k for k, weight in enumerate(given) if weight > 0]
        if len(live) == 1:
            return live[0]
        return live[self.toss(len(live), tuple(given[k] / total for k in live))]


def side_at(uniform: float, sides: int, odds: Odds) -> int:
    """The side on which a coin falls, given a uniform number in [0, 1)."""
    if odds is None:
        return min(int(uniform * sides), sides - 1)
    return min(bisect_right(list(accumulate(odds)), uniform), sides - 1)


class Seeded(Chance):
    """Random coins from a seed."""

    def __init__(self, seed: int | str) -> None:
        self._random = random.Random(seed)

    def toss(self, sides: int, odds: Odds) -> int:
        return side_at(self._random.random(), sides, odds)


class Scripted(Chance):
    """Coins that fall as listed, and from a fixed seed once the list is used up."""

    def __init__(self, sides: Iterable[int]) -> None:
        self._sides = iter(sides)
        self._rest: Seeded | None = None

    def toss(self, sides: int, odds: Odds) -> int:
        side = next(self._sides, None)
        if side is not None:
            return min(side, sides - 1)
        self._rest = self._rest or Seeded(0)
        return self._rest.toss(sides, odds)
