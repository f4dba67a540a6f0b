"""How far outside the priors the audit's reports may go."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from outbid.market import Market, Type
from outbid.market.money import LARGEST_AMOUNT, show
from outbid.market.profiles import Profiles

UNLIMITED = 1000  # Times the priors' range; stands in for infinity where that cannot be reported.


@dataclass(frozen=True)
class Limits:
    """What the seller accepts, cut back to what the mechanism can answer in good time.

    Only reported amounts are limited, so a public budget is not.
    """

    private: bool
    low: float
    highest_value: float
    highest_budget: float  # Among the finite ones.
    unlimited_budget: float  # What an infinite one is reported as.
    least_above_zero: float = 0.0
    slow: bool = False  # Whether any of these was set by the mechanism's speed.

    @classmethod
    def of(cls, market: Market) -> Limits:
        low, high = market.reports
        return cls(market.private, low, min(high, LARGEST_AMOUNT), min(high, LARGEST_AMOUNT), high)

    def without_infinity(self, top_amount: float) -> Limits:
        stand_in = min(UNLIMITED * top_amount, self.highest_budget, self.unlimited_budget)
        return replace(self, unlimited_budget=stand_in)

    def clip(self, profiles: Profiles) -> Profiles:
        """The nearest reports within the limits."""
        clipped = profiles.copy()
        np.clip(clipped.values, self.low, self.highest_value, out=clipped.values)
        if self.private:
            finite = np.clip(clipped.budgets, self.low, self.highest_budget)
            clipped.budgets[...] = np.where(clipped.budgets < np.inf, finite, self.unlimited_budget)
        if self.least_above_zero:
            reported = clipped.amounts if self.private else clipped.values
            reported[(reported > 0) & (reported < self.least_above_zero)] = self.least_above_zero
        return clipped

    def allow(self, reports: Iterable[Type]) -> bool:
        for values, budget in reports:
            if not all(self._within(value, self.highest_value) for value in values):
                return False
            limited = self.private and budget != self.unlimited_budget
            if limited and not self._within(budget, self.highest_budget):
                return False
        return True

    def _within(self, amount: float, highest: float) -> bool:
        return self.low <= amount <= highest and not 0 < amount < self.least_above_zero

    def how_far(self, market: Market) -> str:
        """Where the search stopped because the mechanism became slow, as a sentence."""
        accepted, ends = Limits.of(market), []
        if self.highest_value < accepted.highest_value:
            ends.append(f"values above {show(self.highest_value)}")
        if self.private and self.highest_budget < accepted.highest_budget:
            ends.append(f"budgets above {show(self.highest_budget)}")
        elif self.private and self.unlimited_budget < math.inf == accepted.unlimited_budget:
            ends.append("infinite budgets")
        if self.least_above_zero:
            ends.append(f"amounts between 0 and {show(self.least_above_zero)}")
        return f"The mechanism becomes slow on {' or '.join(ends)}, so those were not tried."
