"""The generalised second-price auction of search advertising."""

from __future__ import annotations

import numpy as np

from outbid.market import Auction, CannotRunError, Market
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel
from outbid.market.supply.polymatroids import Ladder
from outbid.mechanisms.common import SAFE
from outbid.mechanisms.standard.quantities.common import hand_over_at
from outbid.mechanisms.standard.winners import SealedBids


class Gsp(SealedBids):
    """Slots go by bid, and each winner pays the next bid for each click.

    A bid is her value for a click, or as much as her budget could pay in the best slot.
    """

    source = "Edelman, Ostrovsky and Schwarz; Varian"
    promises = SAFE

    def __init__(self, market: Market, reserve: float = 0.0, ties: str = "first") -> None:
        if not isinstance(market.stock, Ladder):
            raise CannotRunError("it needs a supply of kind slots")
        super().__init__(market, reserve, ties)
        self.kernel = Kernel.NONE if self.random_ties else Kernel.SURE_QUANTITIES
        self.slots, self._rates = market.stock, np.array(market.stock.rates[: market.size])

    def set_system(self, market: Market) -> None:
        return None

    def sell(self, auction: Auction) -> None:
        bids = self.announced_bids(auction)
        clicks = self.slots.greedy(self.in_turn(bids, auction.chance))
        next_bids = sorted([*bids, self.reserve], reverse=True)[1:]
        prices = dict(zip(clicks, next_bids))
        auction.explain("clicks", clicks)
        auction.explain("click price", prices)
        hand_over_at(auction, clicks, prices)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        from outbid.mechanisms.standard.quantities.kernels import next_prices

        return next_prices(values, budgets, self._rates, self.reserve)
