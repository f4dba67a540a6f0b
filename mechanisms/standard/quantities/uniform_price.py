"""The textbook uniform-price auction, at the highest rejected bid."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Sequence
from itertools import islice, takewhile

import numpy as np

from outbid.market import Auction, Market
from outbid.market.money import Floats, amount
from outbid.market.seller import Expected, Kernel, Seller
from outbid.market.supply.solvers.work import spend
from outbid.market.tolerance import at_most
from outbid.mechanisms.common import SAFE
from outbid.mechanisms.standard.quantities.common import (
    Buyer,
    ByBidder,
    buy_in_turn,
    hand_over_at,
    one_good,
    unit_bids,
)

FITS = 1 + 1e-12  # Demands that add up to the supply on paper still fit it after rounding.
_KERNEL_STEP = 0.02  # Microseconds for one whole unit.


class UniformPrice(Seller):
    """All pay one price: the lowest at which those who value a unit more fit the supply.

    Each demands what her budget buys. Those whose demand falls at that very price share the rest,
    the lowest-numbered first. The price is at least `reserve`, even if that leaves some unsold.
    """

    source = "baseline"
    promises = SAFE
    kernel = Kernel.SURE_QUANTITIES

    def __init__(self, market: Market, reserve: float = 0.0) -> None:
        self.pool, self.demands = one_good(market), market.demands
        self.reserve = amount(reserve, "reserve")

    def sell(self, auction: Auction) -> None:
        buyers = list(zip(auction.values, auction.budgets, self.demands))
        price, served = (self._clear_units if self.pool.whole else self._clear_shares)(buyers)
        if self.reserve:
            auction.explain("reserve", self.reserve)
        auction.explain("clearing price", price)
        auction.explain("quantity", served)
        hand_over_at(auction, served, dict.fromkeys(served, price))

    def _clear_units(self, buyers: Sequence[Buyer]) -> tuple[float, ByBidder]:
        """The highest bids for units win, and the best losing bid is the price."""
        bids = takewhile(lambda bid: at_most(self.reserve, bid[0]), unit_bids(buyers))
        served: dict[int, float] = {}
        for _, bidder in islice(bids, int(self.pool.amount)):
            served[bidder] = served.get(bidder, 0.0) + 1
        spend(self.pool.amount)
        price, _ = next(bids, (0.0, None))
        return max(price, self.reserve), served

    def _clear_shares(self, buyers: Sequence[Buyer]) -> tuple[float, ByBidder]:
        price = max(self._clearing_price(buyers), self.reserve)
        values, budgets, _ = zip(*buyers)
        keen = [i for i, value in enumerate(values) if value > price and budgets[i] > 0]
        rest = [i for i, value in enumerate(values) if value == price or (price == budgets[i] == 0)]
        prices = [price] * len(values)
        return price, buy_in_turn(self.pool, self.pool.amount, keen + rest, prices, budgets)

    def _clearing_price(self, buyers: Sequence[Buyer]) -> float:
        """Between two corners of the demand curve, it is some money over the price, plus caps."""
        supply = self.pool.amount
        # Her value, her budget, her demand, and the price past which her budget binds.
        bidders = [
            (value, budget, demand, budget / demand if budget < math.inf else math.inf)
            for value, budget, demand in buyers
            if budget > 0
        ]

        def just_above(price: float) -> tuple[float, float]:
            money = math.fsum(b for v, b, _, binds in bidders if binds <= price < v)
            return money, math.fsum(d for v, _, d, binds in bidders if price < min(v, binds))

        def fits(price: float) -> bool:
            money, capped = just_above(price)
            return capped <= supply * FITS and money <= price * max(supply * FITS - capped, 0.0)

        bends = (binds for v, _, _, binds in bidders if binds < v)
        corners = sorted({0.0, *(value for value, _, _ in buyers), *bends})
        first = bisect_left(corners, True, key=fits)
        if not first:
            return 0.0
        money, capped = just_above(corners[first - 1])
        return min(money / (supply - capped), corners[first]) if capped < supply else corners[first]

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        from outbid.mechanisms.standard.quantities.kernels import uniform_shares, uniform_units

        demands, supply = np.array(self.demands), self.pool.amount
        if not self.pool.whole:
            return uniform_shares(values, budgets, demands, supply, self.reserve, FITS)
        spend(_KERNEL_STEP * supply * values.shape[1])
        return uniform_units(values, budgets, demands, int(supply), self.reserve)
