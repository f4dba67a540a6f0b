"""Supplies from which every bidder gets a quantity: a divisible good, and ad slots."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from outbid.market.errors import OutbidError, TooLargeError
from outbid.market.money import amount
from outbid.market.supply.base import listed
from outbid.market.supply.polymatroids import Ladder, Pool
from outbid.market.supply.stock import Supply

MOST_SLOTS = 1_000
# Past these, a value times a quantity could leave the range in which money is computed.
LEAST_QUANTITY, MOST_QUANTITY = 1e-12, 1e15


def quantity(given: object, what: str, *, infinite: bool = False, zero: bool = False) -> float:
    """`given` as a quantity within the limits."""
    found = amount(given, what, infinite=infinite, zero=zero)
    if 0 < found < LEAST_QUANTITY or MOST_QUANTITY < found < math.inf:
        raise TooLargeError(
            f"{what} is {found:g}, past the limits of {LEAST_QUANTITY:g} to {MOST_QUANTITY:g}; "
            "count the good in another unit"
        )
    return found


@dataclass(frozen=True)
class Divisible(Supply):
    """An `amount` of a good that can be cut into any shares."""

    amount: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "amount", quantity(self.amount, "amount"))

    def feasible(self, served: Collection[int]) -> bool:
        return True

    def demand(self, given: float | None) -> float:
        return given or math.inf

    def stock(self, demands: Sequence[float]) -> Pool:
        return Pool(self.amount, tuple(min(each, self.amount) for each in demands), whole=False)


@dataclass(frozen=True, init=False)
class Slots(Supply):
    """Ad slots with these click `rates`. A bidder gets at most one, as that quantity."""

    rates: tuple[float, ...]

    def __init__(self, rates: Iterable[Any]) -> None:
        given = listed(rates, "rates")
        if len(given) > MOST_SLOTS:
            raise TooLargeError(f"{len(given):,} slots are past the limit of {MOST_SLOTS:,}")
        checked = [quantity(rate, f"rates[{k}]", zero=True) for k, rate in enumerate(given)]
        if not any(checked):
            raise OutbidError("rates needs at least one click rate above zero")
        object.__setattr__(self, "rates", tuple(sorted(checked, reverse=True)))

    def feasible(self, served: Collection[int]) -> bool:
        return len(served) <= sum(map(bool, self.rates))

    def demand(self, given: float | None) -> float:
        if given not in (None, 1):
            raise OutbidError("a bidder takes one slot, so leave demand out")
        return self.rates[0]

    def stock(self, demands: Sequence[float]) -> Ladder:
        return Ladder(tuple(filter(None, self.rates)), tuple(demands))
