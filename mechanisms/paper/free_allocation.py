"""Theorem 23's first mechanism: give the goods away, judging by the priors alone."""

import numpy as np

from outbid.market import Auction, Market
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import TRUTHFUL, serve, single_value


class FreeAllocation(Seller):
    """Serves the heaviest feasible set of monopoly prices, free."""

    source = "Theorem 23"
    promises = TRUTHFUL
    deals_by_threshold = "bill"
    kernel = Kernel.MEANS

    def __init__(self, market: Market) -> None:
        self.monopoly_prices = [bidder.value.monopoly_price for bidder in market.bidders]
        self.winners = single_value(market).heaviest(self.monopoly_prices)

    def sell(self, auction: Auction) -> None:
        auction.explain("monopoly prices", self.monopoly_prices)
        auction.explain("selected set", set(self.winners))
        serve(auction, dict.fromkeys(self.winners, 0.0))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        wins = np.zeros_like(values)
        wins[self.winners] = 1.0
        return wins, np.zeros_like(budgets)
