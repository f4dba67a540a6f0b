"""Clinching with a random bill, which makes overstating a budget ruinous."""

from __future__ import annotations

import math

from outbid.market import Auction, CannotRunError, Divisible, Market
from outbid.market.money import LARGEST_AMOUNT
from outbid.mechanisms.common import flip_together
from outbid.mechanisms.standard.quantities.clinching import Clinching
from outbid.mechanisms.standard.quantities.common import hand_over


class RandomisedClinching(Clinching):
    """The divisible clinching shares. She pays her whole reported budget or nothing.

    Her expected payment is that of `clinching`, so she may pay more than her share is worth.
    """

    source = "Bhattacharya, Conitzer, Munagala and Xia"
    promises: tuple[str, ...] = ("dsic-value", "iir", "budget", "feasible")

    def __init__(self, market: Market) -> None:
        if not isinstance(market.supply, Divisible):
            raise CannotRunError("it needs a supply of kind divisible")
        if any(math.inf in bidder.budget.atoms[-1:] for bidder in market.bidders):
            raise CannotRunError("it charges whole budgets, so every budget must be finite")
        super().__init__(market)
        # The proof needs unlimited demands. A bidder with no money could claim a little for free.
        penniless = any(0 in bidder.budget.atoms[:1] for bidder in market.bidders)
        if min(self.pool.demands) == self.pool.amount and not penniless:
            self.promises += ("dsic-budget",)

    def sell(self, auction: Auction) -> None:
        shares, bills = self.clinched(auction)
        budgets = {i: min(auction.budgets[i], LARGEST_AMOUNT) for i in shares}
        odds = {i: bill and min(1.0, bill / budgets[i]) for i, bill in bills.items()}
        auction.explain("chance of paying her budget", odds)
        billed = flip_together(odds, auction.chance)
        hand_over(auction, shares, {i: budgets[i] if i in billed else 0.0 for i in shares})
