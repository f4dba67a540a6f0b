"""`first-price` and `fixed-price`, for bidders who get quantities."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from outbid.market import Auction, Market
from outbid.market.money import amount
from outbid.market.sampling.draws import Draws
from outbid.market.seller import Seller
from outbid.market.supply.polymatroids import Ladder, Pool
from outbid.mechanisms.common import SAFE, TRUTHFUL
from outbid.mechanisms.standard.quantities.common import (
    ByBidder,
    RankedBids,
    bills_at,
    buy_in_turn,
    hand_over,
    in_quantities,
)

# The default price is the best of so many quantiles of the bids, on a sample of so many bids.
_CANDIDATES, _BIDS_SAMPLED, _FEWEST_PROFILES = 33, 2_000, 8


class PayAsBid(RankedBids):
    """The highest bids are served first, as far as budgets reach, and each pays her own bid."""

    promises = SAFE

    def sell(self, auction: Auction) -> None:
        bids = self.announced_bids(auction)
        order = self.in_turn(bids, auction)
        if isinstance(self.stock, Pool):
            served = buy_in_turn(self.stock, self.stock.amount, order, bids, auction.budgets)
        else:
            served = self.stock.greedy(order)
        auction.explain("quantity", served)
        bills = {i: min(got * bids[i], auction.budgets[i]) for i, got in served.items()}
        hand_over(auction, served, bills)


class FixedUnitPrice(Seller):
    """One `price` for a unit, first come first served; by default the best on a sample."""

    source = "baseline"
    promises = TRUTHFUL

    def __init__(self, market: Market, price: float | None = None) -> None:
        self.stock = in_quantities(market)
        self.price = amount(self._best_price(market) if price is None else price, "price")

    def sell(self, auction: Auction) -> None:
        served = self._sold_at(self.price, auction.values, auction.budgets)
        auction.explain("price of a unit", self.price)
        auction.explain("quantity", served)
        hand_over(auction, served, bills_at(auction, served, self.price))

    def _sold_at(self, price: float, values: Sequence[float], budgets: Sequence[float]) -> ByBidder:
        willing = (i for i, value in enumerate(values) if value >= price)
        if isinstance(self.stock, Pool):
            prices = [price] * len(values)
            return buy_in_turn(self.stock, self.stock.amount, willing, prices, budgets)
        assert isinstance(self.stock, Ladder)
        served, free = {}, list(self.stock.rates)
        for bidder in willing:  # She takes the best slot that she can pay for.
            if free and free[-1] * price <= budgets[bidder]:
                served[bidder] = next(rate for rate in free if rate * price <= budgets[bidder])
                free.remove(served[bidder])
        return served

    def _best_price(self, market: Market) -> float:
        count = max(_FEWEST_PROFILES, _BIDS_SAMPLED // market.size)
        values, budgets = (part[:, :count] for part in next(Draws(market, 0).blocks()))
        amounts = np.concatenate([values, self.stock.batch_bids(values, budgets)])
        candidates = np.quantile(amounts, np.linspace(0, 1, _CANDIDATES), method="lower")
        profiles = list(zip(values.T.tolist(), budgets.T.tolist()))

        def revenue(price: float) -> float:
            return price * sum(sum(self._sold_at(price, *each).values()) for each in profiles)

        return float(max(np.unique(candidates).tolist(), key=revenue))
