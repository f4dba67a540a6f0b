"""Lemma 6: collect whole budgets from bidders whose values reach them."""

import numpy as np

from outbid.market import Auction, Market
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import TRUTHFUL_IN_VALUE, serve, single_value


class BudgetSet(Seller):
    """Serves the heaviest feasible set of budgets among bidders with value ≥ budget."""

    source = "Lemma 6"
    promises = TRUTHFUL_IN_VALUE
    deals_by_threshold = "bill"
    kernel = Kernel.MEANS

    def __init__(self, market: Market) -> None:
        self.supply = single_value(market)

    def sell(self, auction: Auction) -> None:
        weights = [b if v >= b else -1.0 for v, b in zip(auction.values, auction.budgets)]
        winners = self.supply.heaviest(weights)
        auction.explain("value reaches the budget", {i for i, w in enumerate(weights) if w >= 0})
        auction.explain("selected set", set(winners))
        serve(auction, {winner: weights[winner] for winner in winners})

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        wins = self.supply.batch_heaviest(np.where(values >= budgets, budgets, -1.0))
        return wins, np.where(wins, budgets, 0.0)
