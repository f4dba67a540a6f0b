"""Stocks that come in quantities: whole units, a divisible good, and ad slots."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from outbid.market.chance import Chance
from outbid.market.errors import TooLargeError
from outbid.market.money import Flags, Floats
from outbid.market.supply.stock import (
    OVERRUN,
    Allocation,
    SpanLottery,
    Stock,
    by_weight,
    end_to_end,
    room_for_rounding,
)
from outbid.market.tolerance import at_most

# Clocks sell whole units one at a time, so one auction of this many takes about a second.
MOST_UNITS = 100_000


class Polymatroid(Stock):
    """A set of bidders can get at most its `limit`, so serving them greedily by weight is best."""

    in_quantities = True

    @abstractmethod
    def bid(self, value: float, budget: float) -> float:
        """Her value for a unit, as far as her budget could pay that for one unit or slot."""

    @abstractmethod
    def affordable(self, budget: float, price: float) -> float:
        """The largest quantity that a budget pays for, at this price for a unit.

        Rounding may take its cost past the budget, so a seller bills the lesser of the two.
        """

    @abstractmethod
    def limit(self, bidders: Collection[int]) -> float:
        """The most that these distinct bidders can get together."""

    @abstractmethod
    def greedy(self, order: Iterable[int]) -> dict[int, float]:
        """What bidders get if each in turn takes all she can. Those who get none are left out."""

    @abstractmethod
    def _overdrawn(self, quantities: Floats, room: Floats) -> Flags: ...

    @cached_property
    def total(self) -> float:
        """The most that can be sold."""
        return self.limit(range(len(self.demands)))

    def fit_together(self, pairs: tuple[int, ...]) -> bool:
        return self.limit(pairs) >= math.fsum(self.demands[bidder] for bidder in pairs)

    def best(self, weights: Sequence[float]) -> Allocation:
        return self.greedy(by_weight(weights))

    def best_without(
        self, weights: Sequence[float], bidders: Iterable[int]
    ) -> Iterator[Allocation]:
        order = by_weight(weights)
        return (self.greedy(i for i in order if i != absent) for absent in bidders)

    def oversold(self, quantities: Floats | Flags) -> Flags:
        rows = quantities.astype(float, copy=False)
        room = room_for_rounding(rows)
        past_demand = (rows > room[:, None] * self.demands).any(axis=1)
        return np.asarray(past_demand | self._overdrawn(rows, room))

    def fits(self, allocation: Allocation) -> bool:
        if self.whole and any(each % 1 for each in allocation.values()):
            return False
        if self._plainly_fits(allocation):
            return True
        row = np.zeros((1, len(self.demands)))
        row[0, list(allocation)] = list(allocation.values())
        return not self.oversold(row)[0]

    @abstractmethod
    def _plainly_fits(self, allocation: Allocation) -> bool:
        """The usual case, which is much quicker without arrays."""

    def draw(self, quantities: Floats, chance: Chance) -> Floats:
        sure, extras = np.floor(quantities), [Fraction(x) for x in (quantities % 1).tolist()]
        if not self.oversold(quantities[None])[0]:  # Any overrun is then rounding.
            extras = [
                x if got < most else Fraction(0) for x, got, most in zip(extras, sure, self.demands)
            ]
            room, wanted = Fraction(max(self.total - sure.sum(), 0.0)), sum(extras)
            extras = [x * room / wanted for x in extras] if wanted > room else extras
        return sure + SpanLottery(end_to_end(extras)).winners(chance)


@dataclass(frozen=True)
class Pool(Polymatroid):
    """An `amount` of one good, in whole units or divisible."""

    amount: float
    demands: tuple[float, ...]
    whole: bool
    adds_up = True

    def bid(self, value: float, budget: float) -> float:
        return min(value, budget) if self.whole else value

    def limit(self, bidders: Collection[int]) -> float:
        return min(self.amount, math.fsum(self.demands[i] for i in bidders))

    def greedy(self, order: Iterable[int]) -> dict[int, float]:
        served, left = {}, self.amount
        for bidder in order:
            served[bidder] = min(left, self.demands[bidder])
            left -= served[bidder]
            if left <= 0:
                break
        return served

    def affordable(self, budget: float, price: float) -> float:
        if at_most(price * self.amount, budget):
            return self.amount
        if not self.whole:
            return budget / price
        count = math.floor(budget / price) + 1.0  # The division may have been rounded down.
        while not at_most(count * price, budget):
            count -= 1
        return count

    def _overdrawn(self, quantities: Floats, room: Floats) -> Flags:
        return np.asarray(quantities.sum(axis=1) > self.amount * room)

    def _plainly_fits(self, allocation: Allocation) -> bool:
        within_demands = all(got <= self.demands[i] for i, got in allocation.items())
        return within_demands and sum(allocation.values()) <= self.amount * (1 + OVERRUN)


@dataclass(frozen=True)
class Ladder(Polymatroid):
    """Slots with these `rates`, the best first, and at most one for each bidder.

    Slots can be shared in time or partly used, so quantities fit if no k bidders together get more
    than the k best slots.
    """

    rates: tuple[float, ...]
    demands: tuple[float, ...]
    whole = adds_up = False

    @property
    def takes_flags(self) -> bool:  # type: ignore[override]
        return set(self.rates) == {1.0}  # Among unequal slots, True could mean any of them.

    def bid(self, value: float, budget: float) -> float:
        return min(value, budget / self.rates[0])

    def affordable(self, budget: float, price: float) -> float:
        return self.rates[0] if at_most(price * self.rates[0], budget) else budget / price

    def limit(self, bidders: Collection[int]) -> float:
        return math.fsum(self.rates[: len(bidders)])

    def greedy(self, order: Iterable[int]) -> dict[int, float]:
        return {bidder: rate for rate, bidder in zip(self.rates, order)}

    def _overdrawn(self, quantities: Floats, room: Floats) -> Flags:
        rates = np.zeros(len(self.demands))
        rates[: len(self.rates)] = self.rates[: len(rates)]
        best_together = np.cumsum(-np.sort(-quantities, axis=1), axis=1)
        return np.asarray((best_together > room[:, None] * np.cumsum(rates)).any(axis=1))

    def _plainly_fits(self, allocation: Allocation) -> bool:
        served = sorted(filter(None, allocation.values()), reverse=True)
        each_fits = all(got <= rate for got, rate in zip(served, self.rates))
        return each_fits and len(served) <= len(self.rates)


def whole_units(count: int, demands: Sequence[float]) -> Pool:
    if count > MOST_UNITS:
        raise TooLargeError(
            f"{count:,} whole units are past the limit of {MOST_UNITS:,} for bidders who want "
            "several; sell them as a divisible good"
        )
    return Pool(float(count), tuple(min(each, float(count)) for each in demands), whole=True)
