"""The small mechanisms with which the paper makes its points."""

import math
from collections import Counter

import numpy as np

from outbid.market import Auction, Bidder, CannotRunError, Finite, Lottery, Market, Menu, Units
from outbid.market.decimals import as_decimal
from outbid.market.menus import INDIFFERENCE
from outbid.market.money import Floats, amount
from outbid.market.seller import Expected, Kernel, Seller
from outbid.market.tolerance import first_best
from outbid.mechanisms.common import (
    TRUTHFUL,
    TRUTHFUL_IN_VALUE,
    one_buyer,
    single_value,
    unit_demand,
)
from outbid.mechanisms.paper.budget_lottery import Quadratic


class SequentialLottery(Seller):
    """While the unit lasts, each bidder may pay her budget for it or take a free 1/n chance."""

    source = "Example 2"
    promises = TRUTHFUL_IN_VALUE
    kernel = Kernel.MEANS

    def __init__(self, market: Market) -> None:
        if market.supply != Units(1):
            raise CannotRunError("it needs a supply of exactly one unit")
        self.free = Lottery(1 / market.size, 0.0)

    def sell(self, auction: Auction) -> None:
        for bidder, budget in enumerate(auction.budgets):
            sure = [Lottery(1.0, budget)] if budget < math.inf else []
            if auction.offer(bidder, Menu([self.free, *sure])).won:
                return

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        free = self.free.probability
        buys = (values >= budgets) & (values - budgets >= free * values - INDIFFERENCE * values)
        chance = np.where(buys, 1.0, free)
        unsold = np.vstack([np.ones_like(chance[:1]), np.cumprod(1 - chance, axis=0)[:-1]])
        return unsold * chance, unsold * np.where(buys, budgets, 0.0)


def _entry_odds(bidder: Bidder, fees: Floats, chance: float) -> Floats:
    """For each fee, the probability that she can pay it and finds that `chance` worth it."""
    leeway = 1 - INDIFFERENCE / 2
    if bidder.types:
        values, budgets = bidder.types.rows.T
        most = np.minimum(values * chance / leeway, budgets)
        return Finite(most, bidder.types.weights).survival(fees)
    return bidder.value.survival(fees / chance * leeway) * bidder.budget.survival(fees)


class Raffle(Seller):
    """Each bidder may pay a `fee`, win or lose, for an equal chance at the units."""

    source = "introduction"
    promises = ("dsic-value", "dsic-budget", "iir", "budget", "feasible")
    kernel = Kernel.MEANS

    def __init__(self, market: Market, fee: float | None = None) -> None:
        if (units := single_value(market).identical_units) is None:
            raise CannotRunError("it needs a supply of identical units")
        self.bidders, self.units = market.size, min(units, market.size)
        self.fee = self._best_fee(market) if fee is None else amount(fee, "fee")

    def _best_fee(self, market: Market) -> float:
        kinds, share = Counter(market.bidders), self.units / self.bidders
        if not share:
            return 0.0
        knots = [(as_decimal(kind.value.knots() * share), kind.budget.knots()) for kind in kinds]
        fees = np.unique(np.concatenate([part for both in knots for part in both]))
        entrants = sum(count * _entry_odds(kind, fees, share) for kind, count in kinds.items())
        return float(fees[first_best(fees * entrants)])

    def _enters(self, values: Floats, budgets: Floats) -> Floats:
        worth = values * (self.units / self.bidders) * (1 + INDIFFERENCE)
        return (np.minimum(worth, budgets) >= self.fee).astype(float)

    def sell(self, auction: Auction) -> None:
        entrants = self._enters(np.array(auction.values), np.array(auction.budgets)).nonzero()[0]
        auction.explain("fee", self.fee)
        auction.explain("entrants", set(entrants.tolist()))
        # Seats are drawn among all bidders, so one's chance does not depend on who else enters.
        first = auction.chance.pick(self.bidders)
        for bidder in entrants.tolist():
            drawn = (bidder - first) % self.bidders < self.units
            auction.assign(bidder, Lottery(float(drawn), fee=self.fee))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        enters = self._enters(values, budgets)
        return enters * (self.units / self.bidders), enters * self.fee


class PreferenceSwap(Seller):
    """Two bidders and two items, free: top choices if they differ, else the best on average."""

    source = "introduction"
    promises = TRUTHFUL
    kernel = Kernel.MEANS

    def __init__(self, market: Market) -> None:
        supply = unit_demand(market)
        two_by_two = market.size == market.items == 2
        if not (two_by_two and supply.feasible([0, 3]) and supply.feasible([1, 2])):
            raise CannotRunError("it needs two bidders and two items that can go either way")
        (a, b), (c, d) = ([prior.mean for prior in bidder.values] for bidder in market.bidders)
        self.default = first_best([a + d, b + c])  # Bidder 0's item when the two agree.

    def sell(self, auction: Auction) -> None:
        tops = [int(report.values[1] > report.values[0]) for report in auction.reports]
        auction.explain("top choice of item", tops)
        item = tops[0] if tops[0] != tops[1] else self.default
        auction.assign(0, Lottery(item=item))
        auction.assign(1, Lottery(item=1 - item))

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        tops = values[1::2] > values[::2]
        item = np.where(tops[0] != tops[1], tops[0], self.default).astype(float)
        return np.array([1 - item, item, item, 1 - item]), np.zeros_like(budgets)


class QuadraticMenu(Seller):
    """One buyer, private budget: lotteries (1/4 + α, 2α²n); `n` defaults to the largest budget."""

    source = "Appendix A"
    promises = TRUTHFUL
    kernel = Kernel.MEANS

    def __init__(self, market: Market, n: float | None = None) -> None:
        self.open = one_buyer(market)
        if n is None and not 0 < market.bidders[0].budget.high < math.inf:
            raise CannotRunError("it needs the option n, or a finite largest budget above zero")
        self.n = amount(market.bidders[0].budget.high if n is None else n, "n", zero=False)
        self.menu = Quadratic(0.0, 9 * self.n / 8, base=1 / 4, scale=2 * self.n)

    def sell(self, auction: Auction) -> None:
        auction.explain("n", self.n)
        if self.open:
            auction.offer(0, self.menu)

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        peak = values * (values / (2 * (self.n + values)))
        share = np.minimum(np.minimum(peak, budgets), self.menu.high) / self.n
        chance = np.minimum((1 + share + np.sqrt(share * share + 2 * share)) / 4, 1.0) * self.open
        return chance, chance * share * self.n
