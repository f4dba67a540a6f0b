"""Posted prices, for unit demand and for quantities, where threshold menus do not apply.

Bidders come in order, and each buys what she likes best of what is left and she can afford. Her
prices do not depend on her report, so this is sound with private budgets too.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from outbid.market import Auction, CannotRunError, Lottery, Market, Mechanism, Menu
from outbid.market.mechanism import BUILT_IN_SOURCE
from outbid.market.play.game import Game
from outbid.market.runtime.activity import doing
from outbid.market.seller import Seller
from outbid.market.supply import ItemSupply
from outbid.market.supply.polymatroids import Ladder, Pool
from outbid.mechanisms.common import TRUTHFUL, unit_demand
from outbid.mechanisms.comparison import compared

Prices = tuple[tuple[float, ...], ...]  # By (bidder, item), for one unit.
# The first bidder's prices are tried at these quantiles. The last one's are at a share of that,
# since what she leaves is lost.
_LEVELS, _LAST_SHARES = (0.0, 0.2, 0.4, 0.55, 0.7, 0.82, 0.92, 0.98), (1.0, 0.6)
_SHARE_OF_A_COMPARISON = 0.1  # There are some thirty lists of prices to try.


@dataclass(frozen=True)
class PricesInTurn:
    """The rule, as data."""

    prices: Prices
    method = "posted prices"

    def seller(self, market: Market) -> Seller:
        if [len(own) for own in self.prices] != [market.items] * market.size:
            raise CannotRunError(
                f"it needs {market.items} price(s) for each of {market.size:,} bidders"
            )
        if isinstance(market.stock, Pool):
            return _FromAPool(market.stock, self.prices)
        if isinstance(market.stock, Ladder):
            return _OfSlots(market.stock, self.prices)
        return _OfItems(unit_demand(market), self.prices)


@dataclass(frozen=True)
class _OfItems(Seller):
    supply: ItemSupply
    prices: Prices
    promises = TRUTHFUL

    def sell(self, auction: Auction) -> None:
        sold: list[int] = []
        for bidder, prices in enumerate(self.prices):
            first = bidder * len(prices)
            left = [j for j in range(len(prices)) if self.supply.independent([*sold, first + j])]
            menu = Menu(Lottery(1.0, prices[item], item) for item in left)
            if left and (item := auction.offer(bidder, menu).item) is not None:
                sold.append(first + item)


@dataclass(frozen=True)
class _FromAPool(Seller):
    stock: Pool
    prices: Prices
    promises = TRUTHFUL

    def sell(self, auction: Auction) -> None:
        left = self.stock.amount
        for bidder, (price,) in enumerate(self.prices):
            wanted = self.stock.affordable(auction.budgets[bidder], price)
            left -= _sell(auction, bidder, price, min(wanted, self.stock.demands[bidder], left))


@dataclass(frozen=True)
class _OfSlots(Seller):
    stock: Ladder
    prices: Prices
    promises = TRUTHFUL

    def sell(self, auction: Auction) -> None:
        free = list(self.stock.rates)
        for bidder, (price,) in enumerate(self.prices):
            best, budget = max(free, default=0.0), auction.budgets[bidder]
            wanted = best if price * best <= budget else min(budget / price, best)
            if _sell(auction, bidder, price, wanted):
                free.remove(min(rate for rate in free if rate >= wanted))


def _sell(auction: Auction, bidder: int, price: float, quantity: float) -> float:
    """Sell her that much if her value reaches the price, and return what she got."""
    if quantity <= 0 or auction.values[bidder] < price:
        return 0.0
    bill = min(price * quantity, auction.budgets[bidder])  # Only rounding could take it past.
    auction.assign(bidder, Lottery(1.0, bill, quantity=quantity))
    return quantity


def fit_prices(market: Market, objective: str) -> PricesInTurn:
    """The best of some lists of prices, at quantiles of the values or of min(value, budget)."""
    levels = np.array(
        [np.linspace(x, x * last, market.size) for x, last in product(_LEVELS, _LAST_SHARES)]
    )
    prices = np.zeros((3, len(levels), market.size, market.items))  # The third stays free.
    with doing("fitting posted prices"):
        for bidders in map(list, market.like_bidders()):
            own = market.bidders[bidders[0]]
            for item, value in enumerate(own.values):
                bid = own.types.bid_for(item) if own.types else value.truncated(own.budget)
                for k, prior in enumerate((value, bid)):
                    prices[k, ..., item][:, bidders] = prior.quantile(levels[:, bidders])
        lists = np.unique(prices.reshape(-1, market.size, market.items), axis=0).tolist()
        rules = [PricesInTurn(tuple(map(tuple, each))) for each in lists]
        games = [Game(market, Mechanism(r.method, r.seller, origin=BUILT_IN_SOURCE)) for r in rules]
        return rules[int(compared(games, objective, _SHARE_OF_A_COMPARISON).means.argmax())]
