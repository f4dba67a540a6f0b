"""Section 3.3: unit-demand bidders come one by one and buy at posted prices."""

import numpy as np

from outbid.market import Auction, Items, Market
from outbid.market.money import Floats, Indices
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import TRUTHFUL_IN_VALUE, post_in_turn, unit_demand
from outbid.mechanisms.paper.adaptive_prices import AdaptivePrices
from outbid.mechanisms.paper.oblivious_prices import ObliviousPrices


class _InTurn(Seller):
    promises = TRUTHFUL_IN_VALUE

    def __init__(self, market: Market) -> None:
        self.supply, self.items = unit_demand(market), market.items
        self.kernel = Kernel.MEANS if isinstance(self.supply, Items) else Kernel.NONE

    def _shop(self, values: Floats, prices: Floats, order: Indices) -> Expected:
        from outbid.mechanisms.paper.kernels import shop_in_turn

        assert isinstance(self.supply, Items)
        copies = np.array([min(count, len(order)) for count in self.supply.copies], dtype=np.int64)
        return shop_in_turn(values, prices, np.ascontiguousarray(order), copies)


class BudgetPrices(_InTurn):
    """Unit demand: by falling budget, offers what is still feasible at the price B."""

    source = "Lemma 9"

    def sell(self, auction: Auction) -> None:
        order = sorted(range(len(auction.budgets)), key=lambda i: -auction.budgets[i])
        auction.explain("place in the queue", {bidder: k + 1 for k, bidder in enumerate(order)})
        post_in_turn(auction, self.supply, order, lambda _, budget, sold: [budget] * self.items)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        order = np.argsort(-budgets, axis=0, kind="stable")
        return self._shop(values, np.repeat(budgets, self.items, axis=0), order)


class PostedPrices(_InTurn):
    """Unit demand: posted prices from the truncated representatives instance."""

    source = "Lemma 8"

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.pricing: ObliviousPrices | AdaptivePrices
        if isinstance(self.supply, Items):
            self.pricing = ObliviousPrices(market, self.supply)
        else:
            self.pricing = AdaptivePrices(market, self.supply)

    def sell(self, auction: Auction) -> None:
        auction.explain("prices", self.pricing.method)
        post_in_turn(auction, self.supply, range(len(auction.budgets)), self.pricing.prices)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        assert isinstance(self.pricing, ObliviousPrices)
        order = np.broadcast_to(np.arange(len(budgets))[:, None], budgets.shape)
        return self._shop(values, self.pricing.for_block(budgets), order)
