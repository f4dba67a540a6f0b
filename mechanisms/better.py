"""The paper's "better of two" mechanisms. Each chooses from the priors, before any report."""

import math
from itertools import islice
from typing import Any

import numpy as np

from outbid.market.auction import Auction
from outbid.market.mechanism import Expected, Guarantee, Mechanism
from outbid.market.money import Floats
from outbid.market.play.coins import Enumerated
from outbid.market.play.draws import Draws, block_size, every_profile
from outbid.market.play.game import Game
from outbid.market.priors.base import Finite
from outbid.market.setting import Market
from outbid.market.supply import Items
from outbid.mechanisms import oblivious_prices
from outbid.mechanisms.budget_lottery import BudgetLottery
from outbid.mechanisms.common import TRUTHFUL, TRUTHFUL_IN_VALUE, mhr_values, public_budgets
from outbid.mechanisms.free_allocation import FreeAllocation
from outbid.mechanisms.myerson import MinMyerson, TruncatedMyerson
from outbid.mechanisms.sequential import BudgetPrices, PostedPrices


def _expectation(game: Game, objective: str, quick: bool) -> float:
    """Exact for few profiles; otherwise over a fixed sample, the same for both candidates."""
    market, width = game.market, block_size(game.market)
    blocks: Any
    if market.profile_count <= (1_000_000 if quick else 20_000):
        blocks = every_profile(market, width)
    else:
        count = 64 if quick else 1
        odds = np.full(width, 1 / (count * width))
        blocks = ((*block, odds) for block in islice(Draws(market, 0).blocks(), count))
    total = 0.0
    for values, budgets, probability in blocks:
        win, pay = game.expect(values, budgets, Enumerated(1))
        total += (pay if objective == "revenue" else win * values).sum(axis=0) @ probability
    return total


class _BetterOfTwo:
    def __init__(self, market: Market, objective: str, candidates: dict[str, Any]) -> None:
        games = [Game(market, Mechanism(name, seller)) for name, seller in candidates.items()]
        quick = all(game.kernel for game in games)
        first, second = (_expectation(game, objective, quick) for game in games)
        self.chosen = games[int(second > first * (1 + 1e-12))]
        if not self.chosen.kernel:
            self.batch = None  # type: ignore[assignment,method-assign]

    def sell(self, auction: Auction) -> None:
        auction.explain("chosen from the priors", self.chosen.mechanism.name)
        self.chosen.seller.sell(auction)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        assert self.chosen.kernel
        return self.chosen.kernel(values, budgets)


class UnitDemandBest(_BetterOfTwo):
    """Unit demand: the better of posted-prices and budget-prices."""

    source = "Theorem 10"
    promises = TRUTHFUL_IN_VALUE

    def __init__(self, market: Market) -> None:
        candidates = {"posted-prices": PostedPrices, "budget-prices": BudgetPrices}
        super().__init__(market, "revenue", candidates)
        few = all(
            isinstance(b.budget, Finite) and len(b.budget.support) <= oblivious_prices.BUDGET_LEVELS
            for b in market.bidders
        )
        assumptions = {**public_budgets(market), "budgets take few values": few}
        if isinstance(market.supply, Items):  # Lemma 8 with α = 27/4, and Lemma 9's factor of 2.
            share = 1 / (1 / oblivious_prices.SHARE + 2)
            self.guarantee = Guarantee("revenue", share, "4/35 (of deterministic)", assumptions)
        else:
            self.guarantee = Guarantee("revenue", None, "a constant", public_budgets(market))


class PrivateBudgetBest(_BetterOfTwo):
    """Private budgets without MHR: the better of min-myerson and budget-lottery."""

    source = "Theorems 17, 32"
    promises = TRUTHFUL

    def __init__(self, market: Market) -> None:
        candidates = {"min-myerson": MinMyerson, "budget-lottery": BudgetLottery}
        super().__init__(market, "revenue", candidates)
        kinds = set(market.bidders)
        assumptions = {
            "median values reach a quarter of the largest budget": all(
                kind.value.survival(kind.budget.high / 4) >= 0.5 - 1e-12 for kind in kinds
            ),
            "budgets are private or fixed": market.private
            or all(kind.budget.low == kind.budget.high for kind in kinds),
        }
        self.guarantee = Guarantee("revenue", 1 / 17, "1/17", assumptions)  # Lemmas 29 and 31.


class WelfareBest(_BetterOfTwo):
    """Welfare: the better of free-allocation and truncated-myerson."""

    source = "Theorem 23"
    promises = TRUTHFUL_IN_VALUE

    def __init__(self, market: Market) -> None:
        candidates = {"free-allocation": FreeAllocation, "truncated-myerson": TruncatedMyerson}
        super().__init__(market, "welfare", candidates)
        assumptions = {**public_budgets(market), **mhr_values(market)}
        self.guarantee = Guarantee("welfare", 1 / (2 + 2 * math.e), "1/(2+2e)", assumptions)
