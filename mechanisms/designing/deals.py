"""Menus that are truthful for every value and budget, and not only for those on a grid.

A deal is a chance of winning, an average price, and the bill that she risks: a winner pays the bill
with probability price / bill, and otherwise nothing. A bill above the price keeps a deal from
bidders with smaller budgets. A bidder gets her best deal among those whose bill is at most her bid,
min(value, budget), so no bill is past her value or her budget.

A bidder could still reach a dearer bill by overstating her value. So a menu is *sound* if each deal
that is the best of all at some value has a bill of at most that value.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from outbid.market import Auction, Lottery, OutbidError
from outbid.market.money import Floats, Indices, exactly, rounded, show
from outbid.mechanisms.common import flip_together
from outbid.mechanisms.paper.envelope import concave_envelope

# Utilities this near, as a share of the value, are a tie. It is above the rounding in an LP's
# answer, and a hundredth of the gain that the audit counts.
TIE = 1e-11
_DIGITS = 14  # Kept of an LP's answer, so that 0.5 is not 0.49999999999999994.
_TWINS = 1e-6  # Prices this near are one deal, on a menu that blends.
_DUST = 1e-10  # A smaller chance is the solver's noise.
_LEAST_RISK = 1e-200  # Of being billed. Times the odds of other coins, it must stay above zero.


class Deal(NamedTuple):
    """Win with `chance`. A winner pays `bill` or nothing, and `price` on average."""

    chance: float
    price: float
    bill: float

    @classmethod
    def tidy(cls, chance: float, payment: float, bill: float, floor: float = 0.0) -> Deal:
        """From an LP's chance and expected payment, with the price from `floor` to `bill`."""
        if chance < _DUST:
            return NO_DEAL
        price = min(max(float(f"{payment / chance:.{_DIGITS}g}"), floor), bill)
        if price >= bill * (1 - TIE / 10):
            price = bill
        if price <= max(floor * (1 + TIE / 10), bill * TIE / 10):
            price = floor
        return cls(min(round(chance, _DIGITS), 1.0), price, bill if price else 0.0)

    @property
    def payment(self) -> float:
        return self.chance * self.price

    def utility(self, value: float) -> float:
        return self.chance * (value - self.price)

    def __str__(self) -> str:
        risk = f", billed as {show(self.bill)} or nothing" * (self.bill > self.price)
        return f"a chance of {self.chance:.4g} at the price {show(self.price)}{risk}"


NO_DEAL = Deal(0.0, 0.0, 0.0)


@dataclass(frozen=True)
class DealMenu:
    """Deals by falling expected payment. Of several that tie, a bidder gets the first.

    A menu that `blends` also has every mix of two neighbouring deals, at a sure price. A bidder who
    cannot afford her favourite then spends her whole budget.
    """

    deals: tuple[Deal, ...]
    blends: bool = False

    @classmethod
    def of(cls, deals: Iterable[Deal]) -> DealMenu:
        """These deals in order. Of those that differ only in the bill, the lowest is kept."""
        lowest = {deal[:2]: deal for deal in sorted(deals, reverse=True) if deal.chance}
        return cls(tuple(sorted(lowest.values(), key=lambda deal: (-deal.payment, -deal.chance))))

    @classmethod
    def sound(cls, deals: Iterable[Deal]) -> DealMenu:
        """These deals, with each bill lowered as far as soundness needs."""
        given = cls.of(deals).deals
        most = _highest_bills(given)
        return cls.of(deal._replace(bill=min(deal.bill, most.get(deal, np.inf))) for deal in given)

    @classmethod
    def blended(cls, deals: Iterable[Deal]) -> DealMenu:
        """The frontier of these deals, at sure prices, with all that lies between them."""
        sure = [Deal(chance, price, price) for chance, price, _ in deals]
        kept: list[Deal] = []
        for deal in frontier(sure)[:0:-1]:
            if not kept or deal.price < kept[-1].price * (1 - _TWINS):
                kept.append(deal)
        return cls(tuple(kept), blends=len(kept) > 1)

    @classmethod
    def posted(cls, price: float) -> DealMenu:
        return cls((Deal(1.0, price, price),))

    def check(self) -> None:
        """Raise unless the deals make sense."""
        for deal in self.deals:
            if not (0 < deal.chance <= 1 and deal.price <= deal.bill):
                raise OutbidError(
                    "a deal needs a chance above 0 and up to 1, and a price no higher than its "
                    f"bill, unlike {list(deal)}"
                )
            if deal.bill and deal.price / deal.bill < _LEAST_RISK:
                raise OutbidError(
                    f"the deal {list(deal)} is free, so its bill is never charged and keeps nobody "
                    "out; give it a price, or a bill of 0"
                )
        if self.blends and self.deals != DealMenu.blended(self.deals).deals:
            raise OutbidError(
                "a menu that blends needs sure prices that fall with the chance, and no deal that "
                "a mix of two others would beat"
            )

    @property
    def is_sound(self) -> bool:
        return self.flaw is None

    @property
    def flaw(self) -> str | None:
        """Why the menu is not sound, if it is not."""
        for deal, most in _highest_bills(self.deals).items():
            if deal.bill > most:
                return (
                    f"a bidder with a value between {rounded(most, 9)} and {exactly(deal.bill)} "
                    f"would overstate it to reach the higher bill of the deal {list(deal)}"
                )
        return None

    @property
    def lowest_price(self) -> float:
        return min((deal.price for deal in self.deals), default=np.inf)

    def best(self, value: float, bid: float) -> Deal:
        """What a bidder with this value and this min(value, budget) gets."""
        within = [deal for deal in self.deals if deal.bill <= bid]
        if not within:
            return NO_DEAL
        utilities = [chance * (value - price) for chance, price, _ in within]
        enough = max(*utilities, 0.0) - TIE * value
        best = next((deal for deal, u in zip(within, utilities) if u >= enough), NO_DEAL)
        if self.blends and len(within) < len(self.deals):
            chance = _blend(within[0][:2], self.deals[-len(within) - 1][:2], bid)
            if chance * (value - bid) >= enough:
                return Deal(chance, bid, bid)
        return best

    @cached_property
    def columns(self) -> Floats:
        """The chances, prices and bills, each ending with those of no deal."""
        return np.array([*self.deals, NO_DEAL]).T.copy()

    def outcomes(self, values: Floats, bids: Floats) -> tuple[Floats, Floats]:
        """`best` for many bidders: their chances, and their expected payments."""
        chosen, enough = best_deals(self.columns[:, :, None], values, bids)
        chances, prices, _ = self.columns[:, chosen]
        if self.blends:
            too_dear = (self.columns[1, :, None] > bids).sum(axis=0)
            held = np.flatnonzero((too_dear > 0) & (too_dear < len(self.deals)))
            cheaper, dearer = (self.columns[:2, too_dear[held] - k] for k in (0, 1))
            mixed = _blend(cheaper, dearer, bids[held])
            takes = mixed * (values - bids)[held] >= enough[held]
            chances[held[takes]], prices[held[takes]] = mixed[takes], bids[held[takes]]
        return chances, chances * prices


def best_deals(columns: Floats, values: Any, bids: Any) -> tuple[Indices, Floats]:
    """The places of the best deals, in `columns` by (term, deal, case), and the utility to tie."""
    chances, prices, bills = columns
    utilities = np.where(bills <= bids, chances * (values - prices), -np.inf)
    enough = utilities.max(axis=0) - TIE * values
    return (utilities >= enough).argmax(axis=0), enough


def _blend(cheaper: Any, dearer: Any, price: Any) -> Any:
    """The chance in the mix of two (chance, price) pairs that has this price."""
    (low, low_price), (high, high_price) = cheaper, dearer
    saved, overspent = low * (price - low_price), high * (high_price - price)
    return high - (high - low) * (overspent / (saved + overspent))


def frontier(deals: Iterable[Deal]) -> list[Deal]:
    """No deal, and then the deals that a bidder without a budget takes as her value rises."""
    cheapest: dict[float, Deal] = {}
    for deal in sorted([NO_DEAL, *deals]):
        cheapest.setdefault(deal.chance, deal)
    rising = list(cheapest.values())
    chances, payments = np.array([(deal.chance, deal.payment) for deal in rising]).T
    return [rising[k] for k in concave_envelope(chances, -payments)]


def _highest_bills(deals: Iterable[Deal]) -> dict[Deal, float]:
    """For each deal on the frontier, the value at which it beats the last by more than a tie."""
    return {
        deal: max((deal.payment - last.payment) / (deal.chance - last.chance - TIE), deal.price)
        for last, deal in pairwise(frontier(deals))
        if deal.chance - last.chance > TIE
    }


def bind(auction: Auction, deals: Mapping[int, Deal]) -> None:
    """Give bidders their deals."""
    odds = {i: deal.price / deal.bill for i, deal in deals.items() if deal.price < deal.bill}
    spared = set()
    if odds:
        auction.explain("chance of being billed", odds)
        spared = odds.keys() - flip_together(odds, auction.chance)
    for bidder, deal in deals.items():
        if deal.chance:
            auction.assign(bidder, Lottery(deal.chance, 0.0 if bidder in spared else deal.bill))
