"""Theorem 16: lottery menus for private budgets on a matroid.

Select the heaviest feasible set of min(value, budget). Offer each member the menu L(T, p̄), where T
is her threshold and p̄ her monopoly price. On it, probability rises so fast with price that a bidder
with a high value spends all that she can.

Only members get a menu, and T is the smallest bid that wins, so it lies just above a tie that she
would lose. The section as printed oversells or can be gamed without either.
"""

import math
from dataclasses import dataclass

import numpy as np

from outbid.market import Auction, Family, Guarantee, Lottery, Market, Menu
from outbid.market.menus import Offer
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import TRUTHFUL, matroid, select_by_bid
from outbid.mechanisms.paper.guarantees import mhr_for_revenue, proved


@dataclass(frozen=True)
class _Linear(Family):
    """The paper's lotteries (1/3 + α, α p̄ / 2), by price."""

    low: float
    high: float
    monopoly_price: float

    def probability(self, price: float) -> float:
        return 1.0 if price >= self.high else min(1 / 3 + 2 * price / self.monopoly_price, 1.0)

    def best_price(self, value: float, most: float) -> float:
        return min(max(value / 2 - self.monopoly_price / 12, self.low), most)


def lottery_menu(threshold: float, monopoly_price: float) -> Offer:
    """L(threshold, monopoly price)."""
    if threshold >= monopoly_price / 3:
        return Menu([Lottery(1.0, threshold)])
    return _Linear(threshold, monopoly_price / 3, monopoly_price)


class LotteryMenu(Seller):
    """Private budgets on a matroid: menus L(threshold, monopoly price)."""

    source = "Theorem 16"
    promises = TRUTHFUL
    deals_by_threshold = "menu"
    kernel = Kernel.MEANS

    def __init__(self, market: Market) -> None:
        self.supply, self._market = matroid(market), market
        self.monopoly_prices = [bidder.value.monopoly_price for bidder in market.bidders]
        self._prices = np.array(self.monopoly_prices)

    @property
    def guarantee(self) -> Guarantee:  # type: ignore[override]
        return proved(self._market, "revenue", 1 / (3 + 3 * math.e), "1/(3+3e)", mhr_for_revenue)

    def sell(self, auction: Auction) -> None:
        thresholds = select_by_bid(auction, self.supply)
        auction.explain("monopoly prices", {i: self.monopoly_prices[i] for i in thresholds})
        for bidder, threshold in thresholds.items():
            auction.offer(bidder, lottery_menu(threshold, self.monopoly_prices[bidder]))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        from outbid.mechanisms.paper.kernels import linear_menus

        bids = np.minimum(values, budgets)
        return linear_menus(values, bids, self.supply.batch_thresholds(bids, True), self._prices)
