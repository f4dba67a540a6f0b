"""A bidder's strategy: a distribution over reports for each of her types.

Types and reports are rows of amounts: a value for each item, and then the budget.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from outbid.market.deals import Summary
from outbid.market.logit import WIDTHS_IN_A_STAKE, Logit, Tempering, candour_handicaps
from outbid.market.money import Floats
from outbid.market.preferences import HARD_BUDGET, Preferences
from outbid.market.priors.base import Finite, Prior

# She stays this share of a move short of where its bill meets her budget, against rounding.
_MARGIN = 1e-9
# A move whose first bill is under her budget by less than this share is as good as past it.
_SLIVER = 1e-7
_NEARLY_HALF = 0.4995
# A cost that depends on her budget is worked out at a few, which are chosen from these quantiles.
_MOST_BUDGETS, _LEVELS = 16, np.linspace(0, 0.999, 257)
_EXPLAINED = 1e-6  # A share of her costs that is too small to need another budget.
_PAYMENTS = np.linspace(0, 1, 129)[1:] ** 2  # Shares of the highest. Most bills are far under it.


def along(low: Floats, high: Floats, share: Floats) -> Floats:
    """The points that share of the way from `low` to `high`. Both ends may be infinite."""
    width = np.subtract(high, low, out=np.zeros(low.shape), where=high > low)
    return low + share[..., None] * width


@dataclass(frozen=True, eq=False)
class Moves:
    """What a bidder may do. Move k is a report drawn evenly between `low[k]` and `high[k]`.

    Spreading a report keeps bidders from tying by accident. `bills[k]` has the largest bill that
    she risks at each end. A move is for the types from `types_low[k]` to `types_high[k]`, and
    `sizes[k]` is the weight that it gets among equally good ones. It spills over its two ends by
    the shares of its length in `spills[k]`, as far as her budget allows.
    """

    low: Floats
    high: Floats
    bills: Floats
    types_low: Floats
    types_high: Floats
    sizes: Floats
    spills: Floats

    def __len__(self) -> int:
        return len(self.low)

    @property
    def middles(self) -> Floats:
        return along(self.low, self.high, np.full(len(self), 0.5))

    def handicaps(self, types: Floats, preferences: Preferences) -> Floats:
        """By (type, move), the log of its size, or minus infinity if it is not open to her.

        A type who can afford no move is left with the cheapest.
        """
        budgets, (first, last) = preferences.limits(types[:, -1:]), self.bills.T
        hers = np.ones((len(types), len(self)), dtype=bool)
        for own, low, high in zip(types.T, self.types_low.T, self.types_high.T):
            if low.max() > 0 or high.min() < np.inf:
                hers &= (own[:, None] >= low) & (own[:, None] <= high)
        affordable = hers & ((budgets >= last) | (budgets > first * (1 + _SLIVER)))
        stuck = np.flatnonzero(~affordable.any(axis=1))
        affordable[stuck, np.where(hers[stuck], last, np.inf).argmin(axis=1)] = True
        return np.where(affordable, np.log(self.sizes), -np.inf)

    def gaps(self, types: Floats) -> Floats:
        """By (type, move), how far the bids in the middle of the move are from her values."""
        bids = np.minimum(self.middles[:, :-1], self.middles[:, -1:])
        return np.asarray(sum(np.abs(own[:, None] - bid) for own, bid in zip(types.T, bids.T)))

    def reports(self, moves: np.ndarray, budgets: Floats, spread: Floats) -> Floats:
        """The reports at these shares of the moves. Where a budget ends in one, she goes to it."""
        (first, last), (below, above) = self.bills[moves].T, self.spills[moves].T
        limit = np.divide(budgets - first, last - first, out=1 + above, where=last > first)
        limit = np.maximum(limit, 0.0) * (1 - _MARGIN)
        share = np.minimum(spread * (1 + below + above) - below, limit)
        share = np.where((first < budgets) & (budgets < last), limit, share)
        return along(self.low[moves], self.high[moves], share)


@dataclass(frozen=True, eq=False)
class Valuation:
    """A bidder's utility as a weighted sum of a move's *figures*, which are linear in rivals' play.

    The figures are the expected quantity of each item, the expected payment, and its expected cost
    at each of `budgets`. Her cost at another budget is the sum of those that fits it best over
    `payments`. The usual bidder needs none.
    """

    preferences: Preferences = HARD_BUDGET
    budgets: tuple[float, ...] = ()
    payments: tuple[float, ...] = ()

    @classmethod
    def of(cls, preferences: Preferences, budget: Prior, top: float) -> Valuation:
        """For a bidder with that prior on her budget, who may pay up to about `top`."""
        if preferences.quasilinear:
            return cls(preferences)
        from scipy.linalg import qr

        budgets = budget.atoms
        if not isinstance(budget, Finite) or len(budgets) > len(_LEVELS):
            budgets = np.unique(budget.quantile(_LEVELS))
        every = cls(preferences, (), tuple(((top or 1.0) * _PAYMENTS).tolist()))
        # Pivoting picks, in turn, the budget whose costs those before it explain least.
        triangle, order = qr(every._rates(budgets).T, mode="r", pivoting=True)
        unexplained = np.abs(np.diag(triangle))[:_MOST_BUDGETS]
        needed = max(np.count_nonzero(unexplained > _EXPLAINED * unexplained[0]), 1)
        return cls(preferences, tuple(budgets[order[:needed]].tolist()), every.payments)

    def _rates(self, budgets: Floats) -> Floats:
        """The cost of each unit paid, by (budget, payment)."""
        payments, budgets = np.meshgrid(self.payments, budgets)
        return np.asarray(self.preferences.cost(payments, budgets) / payments)

    @cached_property
    def _fit(self) -> Floats:
        return np.asarray(np.linalg.pinv(self._rates(np.array(self.budgets))), dtype=float)

    def money(self, summary: Summary) -> list[Floats]:
        """The figures that follow the quantities."""
        return [summary.pay, *(self.preferences.expected_cost(b, summary) for b in self.budgets)]

    def weights(self, types: Floats) -> Floats:
        """By (type, figure)."""
        if not self.budgets:
            return np.column_stack([types[:, :-1], -np.ones(len(types))])
        shares = self._rates(types[:, -1]) @ self._fit
        return np.column_stack([types[:, :-1], np.zeros(len(types)), -shares])


def logit_of(
    types: Floats, moves: Moves, valuation: Valuation, tempering: Tempering | None
) -> Logit:
    """How these types choose among the moves."""
    values, gaps = types[:, :-1], moves.gaps(types)
    handicaps = moves.handicaps(types, valuation.preferences)
    if tempering:
        handicaps += candour_handicaps(values, gaps, tempering)
    # A move that spans her value is nearer than any other, but for one at exactly that value.
    widths = moves.high[:, :-1] - moves.low[:, :-1]
    nearness = gaps - _NEARLY_HALF * widths.sum(axis=1)
    truthful = np.where(handicaps > -np.inf, nearness, np.inf).argmin(axis=1)
    worths = values + WIDTHS_IN_A_STAKE * widths[truthful]
    return Logit(worths, valuation.weights(types), handicaps, gaps, truthful, tempering)


@dataclass(frozen=True, eq=False)
class Strategy:
    """A logit response to `figures`, which are by (figure, move) as her `valuation` has them.

    A move that is worse for her by `temperature`, after any `tempering`, is e times less likely.
    """

    moves: Moves
    figures: Floats
    temperature: float
    valuation: Valuation = Valuation()
    tempering: Tempering | None = None

    @property
    def win(self) -> Floats:
        """By (move, item)."""
        return self.figures[: self.moves.low.shape[1] - 1].T

    @property
    def pay(self) -> Floats:
        return self.figures[self.moves.low.shape[1] - 1]

    def chances(self, types: Floats) -> Floats:
        """The chance of each move, by (type, move)."""
        logit = logit_of(types, self.moves, self.valuation, self.tempering)
        return logit.chances(self.figures, self.temperature)

    def reports(self, types: Floats, pick: Floats, spread: Floats) -> Floats:
        """A report for each type, given two uniform numbers: one for the move, one within it."""
        reached = self.chances(types).cumsum(axis=1)
        return self.within((reached <= pick[:, None] * reached[:, -1:]).sum(axis=1), types, spread)

    def within(self, moves: np.ndarray, types: Floats, spread: Floats) -> Floats:
        """What these types report at these shares of their moves."""
        return self.moves.reports(moves, self.valuation.preferences.limits(types[:, -1]), spread)


@dataclass(frozen=True)
class Capped:
    """The truth, but with no value that her budget could not pay for this `quantity`."""

    quantity: float

    def reports(self, types: Floats, pick: Floats, spread: Floats) -> Floats:
        """A report for each type. It leaves nothing to chance."""
        budgets = types[:, -1:]
        return np.hstack([np.minimum(types[:, :-1], budgets / self.quantity), budgets])


# What a bidder does. None stands for the truth.
Play = Strategy | Capped | None
