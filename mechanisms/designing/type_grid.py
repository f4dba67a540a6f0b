"""One bidder's prior on a grid, with values and budgets rounded down to the same amounts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from outbid.market import Bidder, Finite, Prior
from outbid.market.money import Flags, Floats, Indices
from outbid.mechanisms.designing.deals import DealMenu, best_deals

# A thin tail can hold most of the revenue, so some points go there, down to this probability.
_THINNEST_TAIL = 1e-6


@dataclass(frozen=True, eq=False)
class TypeGrid:
    """Types with their `odds`. `value` and `budget` are places in the sorted `amounts`.

    `worth` is each type's odds times its mean value before rounding.
    """

    amounts: Floats
    value: Indices
    budget: Indices
    odds: Floats
    worth: Floats

    @classmethod
    def of(cls, bidder: Bidder, points: int) -> TypeGrid:
        """On about so many amounts. Finite priors that have no more are kept exactly."""
        amounts = _amounts(bidder, points)
        if bidder.types:
            rows, odds = bidder.types.rows, bidder.types.probabilities
            value, budget = (np.searchsorted(amounts, rows, side="right") - 1).T
            return cls(amounts, value, budget, odds, odds * rows[:, 0]).merged()
        by_value, by_budget = (-np.diff(p.survival(amounts), append=0.0) for p in bidder.priors)
        above = bidder.value.survival(amounts) * bidder.value.mean_above(amounts)
        odds = np.outer(by_value, by_budget)
        worth = np.outer(-np.diff(np.nan_to_num(above, posinf=0.0), append=0.0), by_budget)
        value, budget = (odds > 0).nonzero()
        return cls(amounts, value, budget, odds[value, budget], worth[value, budget])

    @property
    def bid(self) -> Indices:
        return np.minimum(self.value, self.budget)

    def where(self, kept: Flags) -> TypeGrid:
        """Some of the types, with their odds as they were."""
        value, budget = self.value[kept], self.budget[kept]
        return TypeGrid(self.amounts, value, budget, self.odds[kept], self.worth[kept])

    def capped(self) -> TypeGrid:
        """With each budget cut to the value. No truthful menu tells such types apart."""
        return TypeGrid(self.amounts, self.value, self.bid, self.odds, self.worth).merged()

    def on(self, places: Indices) -> TypeGrid:
        """Rounded down again, to these sorted places. The first must be at or below every bid."""
        value, budget = (
            np.searchsorted(places, part, side="right") - 1 for part in (self.value, self.budget)
        )
        return TypeGrid(self.amounts[places], value, budget, self.odds, self.worth).merged()

    def merged(self) -> TypeGrid:
        """With one type for each pair of a value and a budget."""
        cells, which = np.unique(self.value * len(self.amounts) + self.budget, return_inverse=True)
        value, budget = np.divmod(cells, len(self.amounts))
        odds, worth = (np.bincount(which, part).astype(float) for part in (self.odds, self.worth))
        return TypeGrid(self.amounts, value, budget, odds, worth)

    def reaching(self, places: Indices, weights: Floats) -> Floats:
        """For each amount, the total weight of the types whose `places` reach it."""
        return np.cumsum(np.bincount(places, weights, len(self.amounts))[::-1], dtype=float)[::-1]

    def quantiles(self, places: Indices, levels: Floats) -> Indices:
        """The distinct quantiles of `places`, which has an entry for each type."""
        below = np.cumsum(np.bincount(places, self.odds))
        return np.unique(np.searchsorted(below[:-1], levels * below[-1], side="right"))

    def taken(self, menu: DealMenu) -> DealMenu:
        """The menu without the deals that none of these types takes."""
        values, bids = self.amounts[self.value], self.amounts[self.bid]
        taken = set(best_deals(menu.columns[:, :, None], values, bids)[0].tolist())
        return DealMenu.sound(deal for k, deal in enumerate(menu.deals) if k in taken)

    def revenue(self, menu: DealMenu) -> float:
        return float(menu.outcomes(self.amounts[self.value], self.amounts[self.bid])[1] @ self.odds)


def towards_the_top(count: int) -> Floats:
    """Levels of quantiles from 0, closer together near 1, where rivals push a threshold."""
    return 1 - np.linspace(1, 0, count, endpoint=False) ** 2


def _amounts(bidder: Bidder, points: int) -> Floats:
    value, budget = bidder.value, bidder.budget
    if isinstance(value, Finite) and isinstance(budget, Finite):
        every = np.union1d(value.support, budget.support[budget.support < value.high])
        if len(every) <= points:
            return every
    bid = bidder.bid_prior()
    spread = [_spread(bid, points * 2 // 3), _spread(value, points // 3)]
    found = np.unique(np.concatenate([*spread, [bid.low, bid.monopoly_price]]))
    return found[np.isfinite(found)]


def _spread(prior: Prior, points: int) -> Floats:
    if isinstance(prior, Finite) and len(prior.support) <= points:
        return prior.support
    tail = 1 - np.geomspace(1 / points, _THINNEST_TAIL, points // 6 * (prior.high == np.inf))
    return prior.quantile(np.append(towards_the_top(points - len(tail)), tail))
