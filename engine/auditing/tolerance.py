"""How large a gain or an overcharge must be to count.

It must pass a share of the bidder's own money, plus what rounding can do to the largest amount in
the auction. Both grow with the unit of money, so verdicts are the same in cents and in millions.
Where bidders get quantities, her money is her value for as much as her budget usually buys.
"""

from __future__ import annotations

import math

import numpy as np

from outbid.market.errors import OutbidError
from outbid.market.money import Floats, amount
from outbid.market.priors.base import typical
from outbid.market.setting import Market

TOLERANCE = 1e-9  # By default, as a share of her money.
# About nine floats' worth for each bidder, since a payment may add and subtract all their bids.
_ROUNDING_PER_BIDDER, _FEWEST_BIDDERS = 2e-15, 4
# A bidder's money is taken to be at least this quantile of her prior, or a value of 0 would
# leave her no tolerance at all.
_FLOOR_QUANTILE = 0.25
# Where rounding passes this share of somebody's money, it could hide a flaw that matters to her.
_BLURRING_SHARE = 1e-7


def checked_tolerance(share: object) -> float:
    tolerance = amount(share, "tolerance")
    if tolerance >= 1:
        raise OutbidError(f"tolerance is a share of a value, such as 1e-6, and not {tolerance:g}")
    return tolerance


class Tolerance:
    """The least difference that counts, for each bidder of a market."""

    def __init__(self, market: Market, share: float = TOLERANCE) -> None:
        kinds, self._scale, self.share = set(market.bidders), market.scale, share
        values = {kind: kind.typical_value(_FLOOR_QUANTILE) or market.scale for kind in kinds}
        budgets = {kind: typical(kind.budget, _FLOOR_QUANTILE) or math.inf for kind in kinds}
        self.value_floors = [values[bidder] for bidder in market.bidders]
        self._budget_floors = [budgets[bidder] for bidder in market.bidders]
        self._quantities = [
            min(market.most_for(i), max(1.0, budgets[bidder] / values[bidder]))
            for i, bidder in enumerate(market.bidders)
        ]
        # As a share of the largest value in an auction.
        self.rounding = _ROUNDING_PER_BIDDER * max(market.size, _FEWEST_BIDDERS)
        self.rounding *= max(market.stock.demands)
        poorest = min(*np.multiply(self.value_floors, self._quantities).tolist(), *budgets.values())
        self.blurred = self.rounding * market.scale > _BLURRING_SHARE * poorest

    def slack(
        self,
        bidder: int,
        value: Floats | float,
        largest: Floats | float,
        budget: Floats | float = math.inf,
    ) -> Floats:
        """For her value, or her `budget` if that is less, and the `largest` value about."""
        own = np.minimum(
            np.maximum(value, self.value_floors[bidder]) * self._quantities[bidder],
            np.maximum(budget, self._budget_floors[bidder]),
        )
        return self.share * own + self.rounding * np.maximum(largest, self._scale)
