"""Myerson's auction, and the paper's two ways to fit it to budgets.

Serve the feasible set of greatest ironed virtual value, and charge each winner the smallest report
with which she would still win. The three differ in the prior that they run on.
"""

import math
from collections.abc import Sequence

import numpy as np

from outbid.market import Auction, Market, Prior
from outbid.market.grouping import runs
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import (
    TRUTHFUL,
    TRUTHFUL_IN_VALUE,
    budgets_can_bind,
    serve,
    single_value,
)
from outbid.mechanisms.paper.guarantees import proved, public_budgets


class _VirtualSurplus(Seller):
    deals_by_threshold = "bill"
    kernel = Kernel.MEANS

    def __init__(self, market: Market, priors: Sequence[Prior]) -> None:
        self.supply = single_value(market)
        shared = {prior: prior.virtual_values for prior in dict.fromkeys(priors)}
        self.virtual = [shared[prior] for prior in priors]
        self.uncut = [math.inf] * market.size
        self._runs = runs(self.virtual)

    def _sell(self, auction: Auction, bids: Sequence[float], cuts: Sequence[float]) -> None:
        scores = [virtual.score(bid, cut) for virtual, bid, cut in zip(self.virtual, bids, cuts)]
        needed = self.supply.thresholds(scores)
        thresholds = {
            i: self.virtual[i].least_report(score, cuts[i]) for i, score in needed.items()
        }
        auction.explain("ironed virtual values", scores)
        auction.explain("selected set", set(thresholds))
        auction.explain("thresholds", thresholds)
        serve(auction, thresholds)

    def batch_thresholds(self, bids: Floats, cuts: Floats) -> Expected:
        work = np.empty_like(bids)
        for rows, virtual in self._runs:
            virtual.scores(bids[rows], cuts[rows], work[rows])
        needed = self.supply.batch_thresholds(work, True)
        for rows, virtual in self._runs:
            virtual.charge(needed[rows], cuts[rows], work[rows])
        return needed >= 0, work


class Myerson(_VirtualSurplus):
    """Blind to budgets: the revenue-optimal auction for bidders without them."""

    source = "baseline"

    def __init__(self, market: Market) -> None:
        super().__init__(market, [bidder.value for bidder in market.bidders])
        self.promises = ("epir", "feasible") if budgets_can_bind(market) else TRUTHFUL

    def sell(self, auction: Auction) -> None:
        self._sell(auction, auction.values, self.uncut)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        return self.batch_thresholds(values, np.full_like(values, np.inf))


class TruncatedMyerson(_VirtualSurplus):
    """Myerson on values cut at the budget; the atom at B has virtual value B."""

    source = "Theorem 7"
    promises = TRUTHFUL_IN_VALUE

    def __init__(self, market: Market) -> None:
        super().__init__(market, [bidder.value for bidder in market.bidders])
        self.guarantee = proved(market, "revenue", 1 / 2, "1/2", public_budgets)

    def sell(self, auction: Auction) -> None:
        self._sell(auction, auction.values, auction.budgets)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        return self.batch_thresholds(values, budgets)


class MinMyerson(_VirtualSurplus):
    """Myerson on the distribution of min(value, budget)."""

    source = "Lemma 29"
    promises = TRUTHFUL

    def __init__(self, market: Market) -> None:
        bids = {kind: kind.bid_prior() for kind in set(market.bidders)}
        super().__init__(market, [bids[bidder] for bidder in market.bidders])

    def sell(self, auction: Auction) -> None:
        bids = auction.bids
        auction.explain("bids, min(value, budget)", bids)
        self._sell(auction, bids, self.uncut)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        return self.batch_thresholds(np.minimum(values, budgets), np.full_like(values, np.inf))
