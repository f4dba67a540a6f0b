"""Posted prices, for unit demand and for quantities, where threshold menus do not apply.

Bidders come in order, and each buys what she likes best of what is left and she can afford. Her
prices do not depend on her report, so this is sound with private budgets too.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import product

import numpy as np

from outbid.market import Auction, CannotRunError, Finite, Market, Mechanism, Prior
from outbid.market.mechanism import BUILT_IN_SOURCE
from outbid.market.play.game import Game
from outbid.market.runtime.activity import doing
from outbid.market.seller import Seller
from outbid.market.supply import ItemSupply
from outbid.market.supply.polymatroids import Ladder, Pool
from outbid.market.supply.stock import Stock
from outbid.market.tolerance import at_most, first_best
from outbid.mechanisms.common import TRUTHFUL, post_in_turn, unit_demand
from outbid.mechanisms.comparison import compared
from outbid.mechanisms.standard.quantities.common import buy_in_turn, hand_over_at

Prices = tuple[tuple[float, ...], ...]  # By (bidder, item), for one unit.
# The first bidder's prices are tried at these quantiles. The last one's are at a share of that,
# since what she leaves is lost.
_LEVELS, _LAST_SHARES = (0.0, 0.2, 0.4, 0.55, 0.7, 0.82, 0.92, 0.98), (1.0, 0.6)
_SHARE_OF_A_COMPARISON = 0.1  # There are some thirty lists of prices to try.
_BUDGET_POINTS = 200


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
        if market.in_quantities:
            return _OfQuantities(market.stock, [price for (price,) in self.prices])
        return _OfItems(unit_demand(market), self.prices)


@dataclass(frozen=True)
class _OfItems(Seller):
    supply: ItemSupply
    prices: Prices
    promises = TRUTHFUL

    def sell(self, auction: Auction) -> None:
        post_in_turn(auction, self.supply, range(len(self.prices)), lambda i, *_: self.prices[i])


@dataclass(frozen=True)
class _OfQuantities(Seller):
    stock: Stock
    prices: list[float]
    promises = TRUTHFUL

    def sell(self, auction: Auction) -> None:
        stock, prices, budgets = self.stock, self.prices, auction.budgets
        willing = (i for i, value in enumerate(auction.values) if at_most(prices[i], value))
        if isinstance(stock, Pool):
            served = buy_in_turn(stock, stock.amount, willing, prices, budgets)
        else:
            assert isinstance(stock, Ladder)
            served, free = {}, list(stock.rates)
            for i in willing:  # She uses as much of the best slot as she can pay for.
                served[i] = min(max(free, default=0.0), stock.affordable(budgets[i], prices[i]))
                if served[i]:
                    free.remove(min(rate for rate in free if at_most(served[i], rate)))
        hand_over_at(auction, served, prices)


def _bid_prior(market: Market, bidder: int, item: int) -> Prior:
    """Of her value, cut to what her budget could pay for a whole unit, or else for all she gets."""
    own, quantity = market.bidders[bidder], 1.0 if market.stock.whole else market.most_for(bidder)
    if own.types:
        rows = own.types.rows
        return Finite(np.minimum(rows[:, item], rows[:, -1] / quantity), own.types.weights)
    if quantity == 1:
        return own.values[item].truncated(own.budget)
    budgets = own.budget.coarsened(_BUDGET_POINTS)
    return own.value.truncated(Finite(budgets.support / quantity, budgets.weights))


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
                for k, prior in enumerate((value, _bid_prior(market, bidders[0], item))):
                    prices[k, ..., item][:, bidders] = prior.quantile(levels[:, bidders])
        lists = np.unique(prices.reshape(-1, market.size, market.items), axis=0).tolist()
        rules = [PricesInTurn(tuple(map(tuple, each))) for each in lists]
        games = [Game(market, Mechanism(r.method, r.seller, origin=BUILT_IN_SOURCE)) for r in rules]
        return rules[first_best(compared(games, objective, _SHARE_OF_A_COMPARISON).means)]
