"""The generalised second-price auction of search advertising."""

from __future__ import annotations

import numpy as np

from outbid.market import Auction, CannotRunError, Market
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel
from outbid.market.supply.polymatroids import Ladder
from outbid.mechanisms.common import SAFE
from outbid.mechanisms.standard.quantities.common import RankedBids, hand_over


class Gsp(RankedBids):
    """Slots go by bid, and each winner pays the next bid for each click.

    A bid is her value for a click, or as much as her budget could pay in the best slot.
    """

    source = "Edelman, Ostrovsky and Schwarz; Varian"
    promises = SAFE
    kernel = Kernel.SURE_QUANTITIES

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        if not isinstance(market.stock, Ladder):
            raise CannotRunError("it needs a supply of kind slots")
        super().__init__(market, reserve, ties)
        self._rates = np.array(market.stock.rates[: market.size])

    def sell(self, auction: Auction) -> None:
        bids = self.announced_bids(auction)
        clicks = self.stock.greedy(self.in_turn(bids, auction))
        next_bids = [*(bids[i] for i in self.ranked(bids)[1:]), self.reserve]
        prices = dict(zip(clicks, next_bids))
        auction.explain("clicks", clicks)
        auction.explain("click price", prices)
        bills = {i: min(clicks[i] * prices[i], auction.budgets[i]) for i in clicks}
        hand_over(auction, clicks, bills)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        from outbid.mechanisms.standard.quantities.kernels import next_prices

        return next_prices(values, budgets, self._rates, self.reserve)
