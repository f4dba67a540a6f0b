"""Goods that come in quantities: whole units, a divisible good, and ad slots.

A supply together with the bidders' demands is a `Stock`. Each is a polymatroid: a set of bidders
can get at most `limit(bidders)` together, and serving them greedily by value gives the most value.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from outbid.market.errors import OutbidError, TooLargeError
from outbid.market.money import Flags, Floats, amount
from outbid.market.supply.base import listed

# Clocks sell whole units one at a time, so one auction of this many takes about a second.
MOST_UNITS, MOST_SLOTS = 100_000, 1_000
# Past these, a value times a quantity could leave the range in which money is computed.
LEAST_QUANTITY, MOST_QUANTITY = 1e-12, 1e15
# By how much rounding may make quantities overrun the supply, in float64 and in float32.
_OVERRUN, _OVERRUN_IN_FLOAT32 = 1e-9, 1e-6


def quantity(given: object, what: str, *, infinite: bool = False, zero: bool = False) -> float:
    """`given` as a quantity within the limits."""
    found = amount(given, what, infinite=infinite, zero=zero)
    if 0 < found < LEAST_QUANTITY or MOST_QUANTITY < found < math.inf:
        raise TooLargeError(
            f"{what} is {found:g}, past the limits of {LEAST_QUANTITY:g} to {MOST_QUANTITY:g}; "
            "count the good in another unit"
        )
    return found


class Stock(ABC):
    """What can be sold to bidders who may each get a quantity."""

    demands: tuple[float, ...]  # The most that each bidder can get: her demand, or all there is.
    whole: bool  # Whether only whole numbers can be handed over.
    adds_up: bool  # Whether a bidder can have several deals. With slots she gets only one.

    @property
    @abstractmethod
    def lot(self) -> float:
        """A bid is for this quantity, so a bidder must be able to pay for that much."""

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

    def bid(self, value: float, budget: float) -> float:
        """Her value for a unit, or what her budget allows for each unit of one `lot`."""
        return min(value, budget / self.lot) if self.lot else value

    def batch_bids(self, values: Floats, budgets: Floats) -> Floats:
        return np.minimum(values, budgets / self.lot) if self.lot else values

    def oversold(self, quantities: Floats) -> Flags:
        """For each row of quantities, whether it cannot be handed over even on average."""
        with np.errstate(over="ignore"):
            narrow = (quantities.astype(np.float32) == quantities).all(axis=1)
        room = 1 + np.where(narrow, _OVERRUN_IN_FLOAT32, _OVERRUN)
        past_demand = (quantities > room[:, None] * self.demands).any(axis=1)
        return np.asarray(past_demand | self._overdrawn(quantities, room))

    def fits(self, quantities: Sequence[float]) -> bool:
        """Whether each bidder can be handed her entry, in one and the same outcome."""
        if self.whole and any(each % 1 for each in quantities):
            return False
        return self._plainly_fits(quantities) or not self.oversold(np.array([quantities]))[0]

    @abstractmethod
    def _plainly_fits(self, quantities: Sequence[float]) -> bool:
        """The usual case, which is much quicker without arrays."""


@dataclass(frozen=True)
class Pool(Stock):
    """An `amount` of one good, in whole units or divisible."""

    amount: float
    demands: tuple[float, ...]
    whole: bool
    adds_up = True

    @property
    def lot(self) -> float:
        return float(self.whole)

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
        """The largest quantity that a budget pays for, at this price for a unit."""
        if price * self.amount <= budget:
            return self.amount
        if not self.whole:
            return budget / price
        count = math.floor(budget / price) + 1.0  # The division may have been rounded down.
        # Either test will do, so that a budget buys three units at a third of itself.
        while count * price > budget and budget / count < price:
            count -= 1
        return count

    def _overdrawn(self, quantities: Floats, room: Floats) -> Flags:
        return np.asarray(quantities.sum(axis=1) > self.amount * room)

    def _plainly_fits(self, quantities: Sequence[float]) -> bool:
        within_demands = all(got <= most for got, most in zip(quantities, self.demands))
        return within_demands and sum(quantities) <= self.amount * (1 + _OVERRUN)


@dataclass(frozen=True)
class Ladder(Stock):
    """Slots with these `rates`, the best first, and at most one for each bidder.

    Slots can be shared in time or partly used, so quantities fit if no k bidders together get more
    than the k best slots.
    """

    rates: tuple[float, ...]
    demands: tuple[float, ...]
    whole = adds_up = False

    @property
    def lot(self) -> float:
        return self.rates[0]

    def limit(self, bidders: Collection[int]) -> float:
        return math.fsum(self.rates[: len(bidders)])

    def greedy(self, order: Iterable[int]) -> dict[int, float]:
        return {bidder: rate for rate, bidder in zip(self.rates, order)}

    def _overdrawn(self, quantities: Floats, room: Floats) -> Flags:
        rates = np.zeros(len(self.demands))
        rates[: len(self.rates)] = self.rates[: len(rates)]
        best_together = np.cumsum(-np.sort(-quantities, axis=1), axis=1)
        return np.asarray((best_together > room[:, None] * np.cumsum(rates)).any(axis=1))

    def _plainly_fits(self, quantities: Sequence[float]) -> bool:
        served = sorted(filter(None, quantities), reverse=True)
        each_fits = all(got <= rate for got, rate in zip(served, self.rates))
        return each_fits and len(served) <= len(self.rates)


class QuantitySupply(ABC):
    """A supply from which every bidder gets a quantity."""

    @abstractmethod
    def stock(self, demands: Sequence[float]) -> Stock:
        """What there is to sell to bidders with these demands."""

    @abstractmethod
    def feasible(self, served: Collection[int]) -> bool:
        """Whether these distinct bidders can all get something."""

    def check_fits(self, bidders: int) -> None:  # noqa: B027  It fits any number of bidders.
        pass

    def with_twin(self, bidder: int, bidders: int) -> Self:
        return self


@dataclass(frozen=True)
class Divisible(QuantitySupply):
    """An `amount` of a good that can be cut into any shares."""

    amount: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "amount", quantity(self.amount, "amount"))

    def feasible(self, served: Collection[int]) -> bool:
        return True

    def stock(self, demands: Sequence[float]) -> Pool:
        return Pool(self.amount, tuple(min(each, self.amount) for each in demands), whole=False)


@dataclass(frozen=True, init=False)
class Slots(QuantitySupply):
    """Ad slots. A bidder gets at most one, and its click rate is her quantity."""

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

    def stock(self, demands: Sequence[float]) -> Ladder:
        return Ladder(tuple(filter(None, self.rates)), (self.rates[0],) * len(demands))


def whole_units(count: int, demands: Sequence[float]) -> Pool:
    if count > MOST_UNITS:
        raise TooLargeError(
            f"{count:,} whole units are past the limit of {MOST_UNITS:,} for bidders who want "
            "several; sell them as a divisible good"
        )
    return Pool(float(count), tuple(min(each, float(count)) for each in demands), whole=True)
