"""Threshold menus: select bidders by their bids, and give each a menu that starts at her threshold.

A bid, min(value, budget), earns the score of the highest step that it reaches on her ladder. The
feasible set of greatest total score is selected. A member's threshold is the lowest step that keeps
her in it, which does not depend on her own report, and she gets her best deal on that step's menu.
No price there is under the threshold, so a bidder who is left out could not afford any deal, or
would not want one. That is the argument of Theorem 16, and it holds on any supply.
"""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from outbid.market import Auction, CannotRunError, Market, OutbidError
from outbid.market.errors import at
from outbid.market.money import Floats, show
from outbid.market.seller import Expected, Kernel, Seller
from outbid.mechanisms.common import TRUTHFUL, single_value
from outbid.mechanisms.designing.deals import DealMenu, bind
from outbid.mechanisms.designing.rules import group_numbers

_LEFT_OUT = -1.0  # The score of a bid under the first step. No supply serves it.


class Step(NamedTuple):
    """A bid from `threshold` up has this `score`. The `menu` is for those with that threshold."""

    threshold: float
    score: float
    menu: DealMenu


@dataclass(frozen=True)
class Ladder:
    """Rising steps. With public budgets, it is for the budgets from `least_budget` up."""

    steps: tuple[Step, ...]
    least_budget: float = 0.0

    @cached_property
    def thresholds(self) -> list[float]:
        return [step.threshold for step in self.steps]

    @cached_property
    def scores(self) -> list[float]:
        """By the number of steps that a bid reaches."""
        return [_LEFT_OUT, *(step.score for step in self.steps)]

    def lowest_step(self, score: float) -> Step:
        return self.steps[min(bisect_left(self.scores, score), len(self.steps)) - 1]

    def check(self) -> None:
        for lower, higher in pairwise(self.steps):
            if higher.threshold <= lower.threshold or higher.score < lower.score:
                raise OutbidError("the thresholds must rise, and the scores must not fall")
        for step in self.steps:
            with at(f"the menu for the threshold {show(step.threshold)}"):
                step.menu.check()
                if flaw := step.menu.flaw:
                    raise OutbidError(flaw)
                if step.menu.lowest_price < step.threshold:
                    raise OutbidError(
                        f"its price {show(step.menu.lowest_price)} is under the threshold, "
                        "so a bidder who is left out would gain by overstating"
                    )


class LadderGroup(NamedTuple):
    """Bidders with the same priors, and their ladders by rising budget."""

    bidders: tuple[int, ...]
    ladders: tuple[Ladder, ...]


@dataclass(frozen=True)
class ThresholdMenus:
    """The rule, as data."""

    groups: tuple[LadderGroup, ...]
    method = "threshold menus"

    def seller(self, market: Market) -> ThresholdSeller:
        for k, group in enumerate(self.groups):
            with at(f"groups[{k}]"):
                budgets = [ladder.least_budget for ladder in group.ladders]
                if not budgets or budgets != sorted(set(budgets)):
                    raise OutbidError("it needs ladders, in order of rising budget")
                if market.private and len(budgets) > 1:
                    raise CannotRunError("its ladders depend on budgets, and these are private")
                for ladder in group.ladders:
                    ladder.check()
        return ThresholdSeller(market, self.groups)


class ThresholdSeller(Seller):
    """Plays threshold menus."""

    promises = TRUTHFUL
    kernel = Kernel.MEANS

    def __init__(self, market: Market, groups: tuple[LadderGroup, ...]) -> None:
        self._supply, self._groups = single_value(market), groups
        self._group_of = group_numbers([group.bidders for group in groups], market)
        self._cuts = [[ladder.least_budget for ladder in group.ladders[1:]] for group in groups]
        self._by_budget = any(self._cuts)
        self._first = [groups[k].ladders[0] for k in self._group_of]

    def _ladders(self, budgets: list[float]) -> list[Ladder]:
        if not self._by_budget:
            return self._first
        pairs = zip(self._group_of, budgets)
        return [self._groups[k].ladders[bisect_right(self._cuts[k], b)] for k, b in pairs]

    def sell(self, auction: Auction) -> None:
        bids, ladders = auction.bids, self._ladders(auction.budgets)
        scores = [own.scores[bisect_right(own.thresholds, bid)] for own, bid in zip(ladders, bids)]
        needed = self._supply.thresholds(scores)
        steps = {i: ladders[i].lowest_step(score) for i, score in needed.items()}
        auction.explain("bids, min(value, budget)", bids)
        auction.explain("scores", scores)
        auction.explain("selected set", set(steps))
        auction.explain("thresholds", {i: step.threshold for i, step in steps.items()})
        bind(auction, {i: step.menu.best(auction.values[i], bids[i]) for i, step in steps.items()})

    def batch(self, values: Floats, budgets: Floats) -> Expected:
        shape, values, bids = values.shape, values.ravel(), np.minimum(values, budgets).ravel()
        cells, scores = np.arange(len(bids)).reshape(shape), np.empty(len(bids))
        climbers = []
        for group, cuts in zip(self._groups, self._cuts):
            own = cells[list(group.bidders)].ravel()
            band = np.searchsorted(cuts, budgets.ravel()[own], side="right") if cuts else None
            for k, ladder in enumerate(group.ladders):
                on = own if band is None else own[band == k]
                scores[on] = np.take(
                    ladder.scores, np.searchsorted(ladder.thresholds, bids[on], "right")
                )
                climbers.append((ladder, on))
        needed = self._supply.batch_thresholds(scores.reshape(shape), True).ravel()
        win, pay = np.zeros((2, len(bids)))
        for ladder, on in climbers:
            selected = on[needed[on] >= 0]
            step = np.searchsorted(ladder.scores[1:-1], needed[selected])
            for k in np.unique(step).tolist():
                menu, buyers = ladder.steps[k].menu, selected[step == k]
                win[buyers], pay[buyers] = menu.outcomes(values[buyers], bids[buyers])
        return win.reshape(shape), pay.reshape(shape)
