"""The random-sampling auction for bidders with private budgets."""

from __future__ import annotations

import math
from collections.abc import Sequence

from outbid.market import Auction, Market
from outbid.market.seller import Seller
from outbid.market.supply.solvers.work import spend
from outbid.market.tolerance import SAME_FIGURE, at_most, first_best
from outbid.mechanisms.common import TRUTHFUL
from outbid.mechanisms.standard.quantities.common import (
    Buyer,
    buy_in_turn,
    hand_over_at,
    one_good,
    unit_bids,
)
from outbid.mechanisms.standard.ties import shuffled


class RandomSampling(Seller):
    """Coins split the bidders, and the supply is halved. Each half sets the other's price.

    That is the single price that would earn most from it, and the highest if several would. A half
    buys in random order, as far as budgets reach. It gets nothing if the other half sets no price.
    """

    source = "Borgs, Chayes, Immorlica, Mahdian and Saberi"
    promises = TRUTHFUL

    def __init__(self, market: Market) -> None:
        self.pool = one_good(market)
        half = self.pool.amount / 2
        self.halves = (math.ceil(half) + 0.0, half // 1) if self.pool.whole else (half, half)

    def sell(self, auction: Auction) -> None:
        # All coins fall first, so that no report has any effect on them.
        everybody = range(len(auction.values))
        sides = [auction.chance.pick(2) for _ in everybody]
        groups = [[i for i in everybody if sides[i] == side] for side in (0, 1)]
        queues = [list(shuffled(group, auction.chance)) for group in groups]
        auction.explain("half", [side + 1 for side in sides])
        buyers = list(zip(auction.values, auction.budgets, self.pool.demands))
        best_price = self._best_for_units if self.pool.whole else self._best_for_shares
        for side, (queue, supply) in enumerate(zip(queues, self.halves)):
            price = best_price([buyers[i] for i in groups[1 - side]], supply)
            auction.explain(f"price for half {side + 1}", price or "none")
            if price:
                willing = (i for i in queue if at_most(price, auction.values[i]))
                prices = [price] * len(everybody)
                served = buy_in_turn(self.pool, supply, willing, prices, auction.budgets)
                hand_over_at(auction, served, prices)

    def _best_for_units(self, buyers: Sequence[Buyer], supply: float) -> float:
        """At the k-th highest of all the bids for units, k units sell."""
        best = price = 0.0
        for sold, (bid, _) in zip(range(1, int(supply) + 1), unit_bids(buyers)):
            if bid * sold > best * SAME_FIGURE:
                best, price = bid * sold, bid
        spend(supply)
        return price

    def _best_for_shares(self, buyers: Sequence[Buyer], supply: float) -> float:
        """Revenue never falls as the price rises between two values, so some value is best."""

        def revenue(price: float) -> float:
            spent = math.fsum(min(b, d * price) for v, b, d in buyers if v >= price)
            return min(spent, supply * price)

        spend(len(buyers) ** 2 / 10)
        prices = [0.0, *sorted((value for value, _, _ in buyers), reverse=True)]
        return prices[first_best(list(map(revenue, prices)))]
