"""Appendix C: lottery menus for private budgets without MHR.

As in Theorem 16, but each selected bidder gets L(B̂, T), where B̂ is the largest budget that she can
have: the lotteries that win with probability 1/2 + α for an expected payment of α² B̂ / 2.
"""

import math
from dataclasses import dataclass

import numpy as np

from outbid.market import Auction, CannotRunError, Family, Lottery, Market, Menu
from outbid.market.menus import Offer
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import TRUTHFUL, matroid, select_by_bid


@dataclass(frozen=True)
class Quadratic(Family):
    """Probability `base` + α for an expected payment of `scale` · α², by the price on winning."""

    low: float
    high: float
    base: float
    scale: float

    def probability(self, price: float) -> float:
        if price >= self.high:
            return 1.0
        half = price / (2 * self.scale)
        return min(self.base + half + math.sqrt(half * half + 2 * self.base * half), 1.0)

    def best_price(self, value: float, most: float) -> float:
        """The peak is at α = value / (2 · scale)."""
        peak = value * (value / (4 * self.base * self.scale + 2 * value))
        return min(max(peak, self.low), most)


def budget_menu(largest_budget: float, threshold: float) -> Offer:
    """L(largest budget, threshold)."""
    if threshold >= largest_budget / 8:
        return Menu([Lottery(1.0, threshold)])
    return Quadratic(threshold, largest_budget / 8, base=1 / 2, scale=largest_budget / 2)


class BudgetLottery(Seller):
    """Private budgets without MHR: menus L(largest budget, threshold)."""

    source = "Lemma 31"
    promises = TRUTHFUL
    deals_by_threshold = "menu"
    kernel = Kernel.MEANS

    def __init__(self, market: Market) -> None:
        self.supply = matroid(market)
        self.largest = [bidder.budget.high for bidder in market.bidders]
        if math.inf in self.largest:
            raise CannotRunError(
                "its menus are built on each bidder's largest budget, "
                f"and {market.label(self.largest.index(math.inf))} has no largest one"
            )

    def sell(self, auction: Auction) -> None:
        thresholds = select_by_bid(auction, self.supply)
        auction.explain("largest budgets", {i: self.largest[i] for i in thresholds})
        for bidder, threshold in thresholds.items():
            auction.offer(bidder, budget_menu(self.largest[bidder], threshold))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        from outbid.mechanisms.paper.kernels import quadratic_menus

        bids = np.minimum(values, budgets)
        thresholds = self.supply.batch_thresholds(bids, True)
        return quadratic_menus(values, bids, thresholds, np.array(self.largest))
