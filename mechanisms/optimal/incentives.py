"""The constraints that concern one bidder: truthfulness, participation and her budget.

Ex-post IR with a budget is payment ≤ probability · min(value × quantity, budget), summed over lots.
Capping the expected payment at the budget alone is the weaker, interim notion.

A lie needs a constraint only if the liar can afford the most that the claimed type can be charged:
min(value × demand, budget) under ex-post IR, and the budget under interim IR. Any other lie is
deterred by sometimes charging that much.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from outbid.market import Market
from outbid.market.decimals import simple_ratios
from outbid.market.errors import unknown
from outbid.market.money import Floats, Indices
from outbid.market.sampling.draws import every_type
from outbid.mechanisms.common import least_budget
from outbid.mechanisms.optimal.lots import lots_of
from outbid.mechanisms.optimal.program import Program
from outbid.mechanisms.optimal.rules import InterimRule

_CLOSE = 1e-5  # Values this near, in units of the market's scale, blur in the solver's tolerance.
CHOICES = {
    "objective": ("revenue", "welfare"),
    "ic": ("bayesian", "dominant"),
    "ir": ("ex-post", "interim"),
}


@dataclass(frozen=True)
class Goal:
    """What to maximise, and over which class of mechanisms."""

    objective: str = "revenue"
    ic: str = "bayesian"
    ir: str = "ex-post"

    def __post_init__(self) -> None:
        for key, allowed in CHOICES.items():
            if getattr(self, key) not in allowed:
                raise unknown(key, getattr(self, key), allowed)


def money_unit(market: Market) -> float:
    """The LP counts money in a typical value of the largest quantity that a bidder can get."""
    return market.scale * max(market.stock.demands)


class Types:
    """One bidder's types. She wins a share of each of her `lots`.

    Money is in the LP's unit. A value is for all that she can get, of which a lot is a `portion`.
    """

    def __init__(self, market: Market, bidder: int, goal: Goal) -> None:
        self.rows, self.odds = every_type(market.bidders[bidder])
        self.lots, self._unit = lots_of(market, bidder, self.rows, goal.ir), money_unit(market)
        self._goal, self._private, self._most = goal, market.private, market.most_for(bidder)
        amounts = self.rows[:, :-1] * self._most, self.rows[:, -1], self.lots.caps
        self.values, self.budgets, self.caps = (simple_ratios(x / self._unit) for x in amounts)
        self.portions = simple_ratios(self.lots.sizes / self._most)
        self.worth = self.values * self.portions
        self._levels = len(market.bidders[bidder].budget.atoms)
        self._is_grid = len(self.rows) == self._levels * len(market.bidders[bidder].value.atoms)
        # Which items she could get if she were alone.
        pairs = range(bidder * market.items, (bidder + 1) * market.items)
        self.servable = np.array([market.supply.feasible([pair]) for pair in pairs])

    def rule(self, bidders: Sequence[int], win: Floats, pay: Floats) -> InterimRule:
        """The rule for these bidders, from the LP's interim variables."""
        gets = self.by_item(win * self.lots.sizes)
        return InterimRule(tuple(bidders), self.rows, self.odds, gets, pay * self._unit)

    def by_item(self, by_lot: Floats) -> Floats:
        """A bidder with one value has one item, however many lots it comes in."""
        return by_lot if self.values.shape[1] > 1 else by_lot.sum(axis=-1, keepdims=True)

    def lies(self) -> tuple[Indices, Indices]:
        """Pairs of (true type, claimed type) whose constraints imply all that are needed."""
        budgets, values = self.rows[:, -1], self.rows[:, :-1]
        if values.shape[1] > 1:
            dearest = np.minimum((values * self.servable).max(axis=1), budgets)
            bill = dearest if self._goal.ir == "ex-post" else budgets
            open_to = bill <= budgets[:, None] if self._private else budgets == budgets[:, None]
            np.fill_diagonal(open_to, False)
            true, claimed = open_to.nonzero()
            return true, claimed
        if not self._is_grid:
            return self._scattered_lies()
        # With one value, neighbours in value and the next budget down imply the rest.
        grid = np.arange(len(budgets)).reshape(-1, self._levels)
        pairs = [(grid[1:], grid[:-1]), (grid[:-1], grid[1:])]
        if self._private:
            pairs.append((grid[:, 1:], grid[:, :-1]))
        for level in (
            range(self._levels - 1) if self._private and self._goal.ir == "ex-post" else ()
        ):
            # A larger budget can be claimed with a value that the true budget covers: with her own
            # value if it is that small, and otherwise with the largest such value.
            covered = int((least_budget(values[grid[:, 0], 0], self._most) <= budgets[level]).sum())
            if covered:
                claims = grid[np.minimum(np.arange(len(grid)), covered - 1), level + 1 :]
                pairs.append((np.broadcast_to(grid[:, level, None], claims.shape), claims))
        true, claimed = (np.concatenate([pair[k].ravel() for pair in pairs]) for k in (0, 1))
        return true, claimed

    def _neighbours(self) -> tuple[Indices, Indices]:
        """The types that have a higher value at the same budget, and the next such type."""
        order = np.argsort(self.rows[:, -1], kind="stable")
        same_budget = self.rows[order[:-1], -1] == self.rows[order[1:], -1]
        lower, higher = order[:-1][same_budget], order[1:][same_budget]
        return np.sort(lower), higher[np.argsort(lower)]

    def _scattered_lies(self) -> tuple[Indices, Indices]:
        """For joint types with one value, where not every value comes with every budget.

        Neighbours make each budget's types truthful among themselves. Of those that a type with
        another budget can afford to claim, she then likes best one of the two nearest in value.
        """
        (values, budgets), (lower, higher) = self.rows.T, self._neighbours()
        bills = budgets
        if self._goal.ir == "ex-post":
            bills = np.minimum(least_budget(values, self._most), budgets)
        pairs = [(lower, higher), (higher, lower)]
        for budget in np.unique(budgets) if self._private else ():
            level, liars = np.flatnonzero(budgets == budget), np.flatnonzero(budgets != budget)
            affordable = np.searchsorted(bills[level], budgets[liars], side="right")
            above = np.minimum(np.searchsorted(values[level], values[liars]), affordable)
            for place in (above - 1, above):
                is_open = (place >= 0) & (place < affordable)
                pairs.append((liars[is_open], level[place[is_open]]))
        true, claimed = map(np.concatenate, zip(*pairs))
        return true, claimed

    def constrain(self, program: Program, win: Indices, weights: Floats, worth: Floats) -> Indices:
        """Constrain `win`, by (situation, type, lot), and return payments by (situation, type).

        A situation is a profile of the others, or all of them at once; `weights` are their
        probabilities, and `worth` is what a payment in each adds to the objective.
        """
        gain = worth * (self._goal.objective == "revenue")
        reach = np.minimum(self.values.max(axis=1), self.budgets)
        if self._goal.ir == "interim":  # All that she expects to win may be charged in one case.
            reach = self.values.max(axis=1) / np.maximum(weights[:, None], 1e-100)
        pay = program.variables(win.shape[:2], upper=self.budgets, gain=gain, reach=reach)
        self._keep_order(program, win)
        true, claimed = self.lies()
        honest, lying = (self.values[true] * self.portions[said] for said in (true, claimed))
        truth = (win[:, true], honest), (pay[:, true], -1.0)
        lie = (win[:, claimed], -lying), (pay[:, claimed], 1.0)
        program.rows((len(win), len(true)), *truth, *lie, lower=0.0)
        if self._goal.ir == "ex-post":
            program.rows(pay.shape, (win, self.caps), (pay, -1.0), lower=0.0)
        else:
            rows = program.rows(pay.shape[1], lower=0.0)
            program.add(rows[:, None], win, weights[:, None, None] * self.worth)
            program.add(rows, pay, -weights[:, None])
        return pay

    def _keep_order(self, program: Program, win: Indices) -> None:
        """A higher value wins no less often. Truthfulness implies it, unless rounding hides it."""
        if self.values.shape[1] == 1:
            values, (lower, higher) = self.values[:, 0], self._neighbours()
            close = values[higher] - values[lower] < _CLOSE * np.maximum(values[higher], 1.0)
            lower, higher, shares = lower[close], higher[close], self.portions
            rise = (win[:, higher], shares[higher]), (win[:, lower], -shares[lower])
            program.rows((len(win), len(lower)), *rise, lower=0.0)


def lie_count(market: Market, bidder: int) -> float:
    """About how many constraints `Types.lies` gives, without building them."""
    own = market.bidders[bidder]
    levels = len(own.budget.atoms)
    scattered = own.type_count < math.prod(len(prior.atoms) for prior in own.priors)
    if market.items > 1:
        return own.type_count**2 / (1 if market.private or scattered else levels)
    if scattered and market.private:
        return own.type_count * min(2 * levels, own.type_count)
    return own.type_count * (2 + market.private * (levels - 1) / 2)
