"""How large a gain or an overcharge must be to count.

It must pass a share of the bidder's own money, plus what rounding can do to the largest amount in
the auction. Both grow with the unit of money, so verdicts are the same in cents and in millions.

Amounts as they were given are compared exactly. One that a seller works out, such as a price times
a quantity, may be a few floats from what it is on paper, and `at_most` allows for that.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from outbid.market.errors import OutbidError
from outbid.market.money import Floats, amount

TOLERANCE = 1e-9  # By default, as a share of her money.
# About nine floats' worth for each bidder, since a payment may add and subtract all their bids.
_ROUNDING_PER_BIDDER, _FEWEST_BIDDERS = 2e-15, 4
# A bidder's money is taken to be at least this quantile of her prior, or a value of 0 would
# leave her no tolerance at all.
FLOOR_QUANTILE = 0.25
# Where rounding passes this share of somebody's money, it could hide a flaw that matters to her.
_BLURRING_SHARE = 1e-7
# A product or a quotient this near to an amount is that amount. No gain so small ever counts.
SAME_AMOUNT = 1 + _ROUNDING_PER_BIDDER
SAME_FIGURE = 1 + 1e-12  # The same, for the result of many steps, such as an expected revenue.


def at_most(amount: Any, limit: Any) -> Any:
    """Whether `amount` is within `limit` on paper, where either is a product or a quotient.

    >>> 3 * 1.1 <= 3.3, at_most(3 * 1.1, 3.3)
    (False, True)
    """
    return amount <= limit * SAME_AMOUNT


def levelled(amounts: Sequence[float]) -> list[float]:
    """The amounts, with those that tie on paper made equal to the least of them."""
    found, level = list(amounts), -math.inf
    for k in sorted(range(len(found)), key=found.__getitem__):
        if found[k] > level * SAME_AMOUNT:
            level = found[k]
        found[k] = level
    return found


def first_best(figures: Sequence[float] | Floats) -> int:
    """The place of the first figure that only rounding keeps from being the largest."""
    best = np.max(figures)
    return int(np.argmax(np.asarray(figures) >= best - abs(best) * (SAME_FIGURE - 1)))


def checked_tolerance(share: object) -> float:
    tolerance = amount(share, "tolerance")
    if tolerance >= 1:
        raise OutbidError(f"tolerance is a share of a value, such as 1e-6, and not {tolerance:g}")
    return tolerance


def rounding_among(bidders: int, quantity: float) -> float:
    """What rounding can do, as a share of the largest value, where each gets up to `quantity`."""
    return _ROUNDING_PER_BIDDER * max(bidders, _FEWEST_BIDDERS) * quantity


class Tolerance(NamedTuple):
    """The least difference that counts, for one bidder."""

    share: float = TOLERANCE
    value_floor: float = 0.0
    budget_floor: float = 0.0
    quantity: float = 1.0  # Her money is her value for this much: what her budget usually buys.
    rounding: float = 0.0  # As a share of the largest value in an auction.
    scale: float = 0.0  # A typical value, which the largest is taken to reach.

    def slack(self, value: Any, largest: Any = 0.0, budget: Any = math.inf) -> Floats:
        """For her value, or her `budget` if that is less, and the `largest` value about."""
        own = np.minimum(
            np.maximum(value, self.value_floor) * self.quantity,
            np.maximum(budget, self.budget_floor),
        )
        return self.share * own + self.rounding * np.maximum(largest, self.scale)

    @property
    def blurred(self) -> bool:
        """Whether her money is so small that rounding could hide a flaw that matters to her."""
        money = min(self.value_floor * self.quantity, self.budget_floor)
        return self.rounding * self.scale > _BLURRING_SHARE * money
