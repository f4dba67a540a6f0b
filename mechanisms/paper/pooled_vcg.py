"""Theorems 18 and 19: welfare with public budgets, by pooling the values above each budget."""

from functools import lru_cache

import numpy as np

from outbid.market import Auction, Lottery, Market, Prior
from outbid.market.grouping import runs
from outbid.market.money import Floats
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import TRUTHFUL_IN_VALUE, serve, single_value
from outbid.mechanisms.paper.guarantees import proved, public_budgets


@lru_cache(maxsize=4096)
def _pooled(prior: Prior, budget: float) -> float:
    return float(prior.mean_above(budget))


class PooledVcg(Seller):
    """VCG with each value v ≥ B replaced by E[v | v ≥ B]; nobody pays more than B."""

    source = "Theorem 18"
    promises = TRUTHFUL_IN_VALUE
    deals_by_threshold = "bill"
    kernel = Kernel.MEANS

    def __init__(self, market: Market) -> None:
        self.supply = single_value(market)
        self.priors = [bidder.value for bidder in market.bidders]
        self._runs = runs(self.priors)
        # The mechanism does not depend on ε, so the bound holds for every ε at once.
        statement = "ε of the optimum for budgets (1−ε)B"
        self.guarantee = proved(market, "welfare", None, statement, public_budgets)

    def _prices(self, auction: Auction, budgets: list[float]) -> dict[int, float]:
        reports = zip(self.priors, auction.values, budgets)
        weights = [_pooled(prior, b) if v >= b else v for prior, v, b in reports]
        costs = self.supply.externalities(weights)
        auction.explain("pooled values", weights)
        auction.explain("selected set", set(costs))
        auction.explain("cost to the others", costs)
        return {winner: min(cost, budgets[winner]) for winner, cost in costs.items()}

    def sell(self, auction: Auction) -> None:
        serve(auction, self._prices(auction, auction.budgets))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        from outbid.mechanisms.paper.kernels import capped_prices, pool

        weights = np.empty_like(values)
        for rows, prior in self._runs:
            known = budgets[rows, :1]
            varies = (
                budgets[rows.start, 0] != budgets[rows.start, -1] or (budgets[rows] != known).any()
            )
            means = prior.mean_above(budgets[rows] if varies else known)
            pool(values[rows], budgets[rows], means, weights[rows])
        return capped_prices(self.supply.batch_thresholds(weights, False), budgets, weights)


class HalvedVcg(PooledVcg):
    """pooled-vcg for doubled budgets: half its payment, and service with probability 1/2."""

    source = "Theorem 19"
    promises = ("dsic-value", "iir", "budget", "feasible")

    def __init__(self, market: Market) -> None:
        super().__init__(market)
        self.guarantee = proved(market, "welfare", 1 / 4, "1/4", public_budgets)

    def sell(self, auction: Auction) -> None:
        doubled = [2 * budget for budget in auction.budgets]
        for winner, price in self._prices(auction, doubled).items():
            auction.assign(winner, Lottery(0.5, fee=price / 2))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        wins, prices = super().batch(values, 2 * budgets)
        return wins / 2, prices / 2
