"""One price for everybody, first come first served."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from outbid.market import Auction, Market, Mixture
from outbid.market.money import Floats, amount
from outbid.market.sampling.draws import Draws
from outbid.market.seller import Expected, Kernel, Seller
from outbid.market.supply.polymatroids import Ladder, Polymatroid, Pool
from outbid.market.tolerance import at_most, first_best
from outbid.mechanisms.common import TRUTHFUL, serve, single_value
from outbid.mechanisms.standard.quantities.common import ByBidder, buy_in_turn, hand_over_at

# The default price of a unit is the best of so many quantiles, on a sample of so many bids.
_CANDIDATES, _BIDS_SAMPLED, _FEWEST_PROFILES = 33, 2_000, 8


class FixedPrice(Seller):
    """One `price` for all, first come first served; by default the bids' monopoly price.

    Where bidders get quantities, the price is for a unit, and by default the best on a sample.
    """

    source = "baseline"
    promises = TRUTHFUL

    def __init__(self, market: Market, price: float | None = None) -> None:
        self.stock = market.stock
        if not market.in_quantities:
            self.supply, self.kernel = single_value(market), Kernel.MEANS
            self.deals_by_threshold = "bill" if self.supply.is_matroid else None
        self.price = amount(self._default_price(market) if price is None else price, "price")

    def _default_price(self, market: Market) -> float:
        if not isinstance(self.stock, Polymatroid):
            kinds = Counter(market.bidders)
            bids = Mixture([kind.bid_prior() for kind in kinds], kinds.values())
            return bids.simplest().monopoly_price
        count = max(_FEWEST_PROFILES, _BIDS_SAMPLED // market.size)
        values, budgets = (part[:, :count] for part in next(Draws(market, 0).blocks()))
        amounts = [*values.flat, *map(self.stock.bid, values.flat, budgets.flat)]
        candidates = np.quantile(amounts, np.linspace(0, 1, _CANDIDATES), method="lower")
        profiles = list(zip(values.T.tolist(), budgets.T.tolist()))

        def revenue(price: float) -> float:
            return price * sum(sum(self._sold_at(price, *each).values()) for each in profiles)

        prices = np.unique(candidates).tolist()
        return float(prices[first_best(list(map(revenue, prices)))])

    def sell(self, auction: Auction) -> None:
        if self.stock.in_quantities:
            served = self._sold_at(self.price, auction.values, auction.budgets)
            auction.explain("price of a unit", self.price)
            auction.explain("quantity", served)
            hand_over_at(auction, served, dict.fromkeys(served, self.price))
        else:
            bids = auction.bids
            winners = self.supply.first_come([bid >= self.price for bid in bids])
            auction.explain("bids, min(value, budget)", bids)
            auction.explain("price", self.price)
            auction.explain("selected set", set(winners))
            serve(auction, dict.fromkeys(winners, self.price))

    def _sold_at(self, price: float, values: Sequence[float], budgets: Sequence[float]) -> ByBidder:
        willing = (i for i, value in enumerate(values) if at_most(price, value))
        if isinstance(self.stock, Pool):
            prices = [price] * len(values)
            return buy_in_turn(self.stock, self.stock.amount, willing, prices, budgets)
        assert isinstance(self.stock, Ladder)
        served, free = {}, list(self.stock.rates)
        for bidder in willing:  # She takes the best slot that she can pay for.
            if free and at_most(free[-1] * price, budgets[bidder]):
                served[bidder] = next(x for x in free if at_most(x * price, budgets[bidder]))
                free.remove(served[bidder])
        return served

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        willing = np.minimum(values, budgets) >= self.price
        if self.supply.is_matroid:  # Equal weights go to the lower numbers.
            wins = self.supply.batch_thresholds(np.where(willing, 1.0, -1.0), False) >= 0
        else:
            patterns, which = np.unique(willing, axis=1, return_inverse=True)
            outcomes = np.zeros(patterns.shape, dtype=bool)
            for k, pattern in enumerate(patterns.T):
                outcomes[self.supply.first_come(pattern.tolist()), k] = True
            wins = outcomes.take(which.ravel(), axis=1)
        return wins, np.where(wins, self.price, 0.0)
