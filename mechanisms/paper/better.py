"""The paper's "better of two" mechanisms. Each chooses from the priors, before any report."""

import math
from typing import Any

from outbid.market import Auction, Market, Mechanism
from outbid.market.money import Floats
from outbid.market.play.cost import auction_cost, auctions_within
from outbid.market.play.game import Game
from outbid.market.sampling.draws import block_size
from outbid.market.seller import Expected, Seller
from outbid.market.tolerance import first_best
from outbid.mechanisms.common import TRUTHFUL, TRUTHFUL_IN_VALUE
from outbid.mechanisms.comparison import compared_on
from outbid.mechanisms.paper import oblivious_prices
from outbid.mechanisms.paper.budget_lottery import BudgetLottery
from outbid.mechanisms.paper.free_allocation import FreeAllocation
from outbid.mechanisms.paper.guarantees import (
    high_medians,
    mhr_for_welfare,
    private_budgets,
    proved,
    public_budgets,
)
from outbid.mechanisms.paper.myerson import MinMyerson, TruncatedMyerson
from outbid.mechanisms.paper.oblivious_prices import ObliviousPrices
from outbid.mechanisms.paper.sequential import BudgetPrices, PostedPrices

# A sample may pick the worse candidate. A guarantee stands unless it may be worse by this share.
_NEAR_TIE = 0.02
# The choice is part of the mechanism, so these are too: profiles, and blocks of a sample.
_WITH_KERNELS, _WITHOUT_KERNELS = (1_000_000, 64), (20_000, 1)
_SECONDS, _FEWEST_AUCTIONS = 1.0, 10  # For the comparison on a hard supply.


class _BetterOfTwo(Seller):
    def __init__(self, market: Market, objective: str, candidates: dict[str, Any]) -> None:
        self.games = [Game(market, Mechanism(name, seller)) for name, seller in candidates.items()]
        profiles, blocks = _WITH_KERNELS if all(g.kernel for g in self.games) else _WITHOUT_KERNELS
        cost = sum(auction_cost(game, kernel=True) for game in self.games)
        most = max(_FEWEST_AUCTIONS, auctions_within(_SECONDS, cost))
        count = min(most, blocks * block_size(market))
        (first, second), errors = compared_on(self.games, objective, count, min(profiles, most))
        self.chosen = self.games[first_best([first, second])]
        self._sure = 3 * float(errors[0, 1]) <= abs(second - first) + _NEAR_TIE * max(first, second)
        seller = self.chosen.seller
        self.stands_for, self.kernel = type(seller), seller.kernel
        self.deals_by_threshold = seller.deals_by_threshold

    def _chose_well(self, market: Market) -> dict[str, bool]:
        return {"its sample tells which of the two is better": self._sure}

    def sell(self, auction: Auction) -> None:
        auction.explain("chosen from the priors", self.chosen.mechanism.name)
        self.chosen.seller.sell(auction)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        return self.chosen.seller.batch(values, budgets)


class UnitDemandBest(_BetterOfTwo):
    """Unit demand: the better of posted-prices and budget-prices."""

    source = "Theorem 10"
    promises = TRUTHFUL_IN_VALUE

    def __init__(self, market: Market) -> None:
        candidates = {"posted-prices": PostedPrices, "budget-prices": BudgetPrices}
        super().__init__(market, "revenue", candidates)
        posted = self.games[0].seller
        assert isinstance(posted, PostedPrices)
        share, statement = None, "a constant"
        if isinstance(posted.pricing, ObliviousPrices):
            share = posted.pricing.share / (1 + 2 * posted.pricing.share)  # Lemmas 8 and 9.
            whole = posted.pricing.share == oblivious_prices.SHARE
            statement = "4/35" if whole else "4/35, less what a grid of prices can lose"
        self.guarantee = proved(
            market,
            "revenue",
            share,
            f"{statement} (of deterministic)",
            public_budgets,
            posted.pricing.assumptions,
            self._chose_well,
            against="deterministic",
        )


class PrivateBudgetBest(_BetterOfTwo):
    """Private budgets without MHR: the better of min-myerson and budget-lottery."""

    source = "Theorems 17, 32"
    promises = TRUTHFUL

    def __init__(self, market: Market) -> None:
        candidates = {"min-myerson": MinMyerson, "budget-lottery": BudgetLottery}
        super().__init__(market, "revenue", candidates)
        assumptions = high_medians, private_budgets, self._chose_well
        self.guarantee = proved(market, "revenue", 1 / 17, "1/17", *assumptions)  # Lemmas 29, 31.


class WelfareBest(_BetterOfTwo):
    """Welfare: the better of free-allocation and truncated-myerson."""

    source = "Theorem 23"
    promises = TRUTHFUL_IN_VALUE

    def __init__(self, market: Market) -> None:
        candidates = {"free-allocation": FreeAllocation, "truncated-myerson": TruncatedMyerson}
        super().__init__(market, "welfare", candidates)
        assumptions = public_budgets, mhr_for_welfare, self._chose_well
        self.guarantee = proved(market, "welfare", 1 / (2 + 2 * math.e), "1/(2+2e)", *assumptions)
