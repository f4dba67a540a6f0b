"""A bidder's strategy: a distribution over reports for each of her types.

Types and reports are rows of amounts: a value for each item, and then the budget.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from outbid.market.money import Flags, Floats

# She stays this share of a move short of where its bill meets her budget, against rounding.
_MARGIN = 1e-9
# A move whose first bill is under her budget by less than this share is as good as past it.
_SLIVER = 1e-7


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

    def open_to(self, types: Floats) -> Flags:
        """By (type, move). A type who can afford no move is left with the cheapest."""
        budgets, (first, last) = types[:, -1:], self.bills.T
        hers = np.ones((len(types), len(self)), dtype=bool)
        for own, low, high in zip(types.T, self.types_low.T, self.types_high.T):
            if low.max() > 0 or high.min() < np.inf:
                hers &= (own[:, None] >= low) & (own[:, None] <= high)
        affordable = hers & ((budgets >= last) | (budgets > first * (1 + _SLIVER)))
        stuck = np.flatnonzero(~affordable.any(axis=1))
        affordable[stuck, np.where(hers[stuck], last, np.inf).argmin(axis=1)] = True
        return affordable

    def reports(self, moves: np.ndarray, budgets: Floats, spread: Floats) -> Floats:
        """The reports at these shares of the moves. Where a budget ends in one, she goes to it."""
        (first, last), (below, above) = self.bills[moves].T, self.spills[moves].T
        limit = np.divide(budgets - first, last - first, out=1 + above, where=last > first)
        limit = np.maximum(limit, 0.0) * (1 - _MARGIN)
        share = np.minimum(spread * (1 + below + above) - below, limit)
        share = np.where((first < budgets) & (budgets < last), limit, share)
        return along(self.low[moves], self.high[moves], share)


def logit(payoffs: Floats, handicaps: Floats, temperature: float) -> Floats:
    """Chances by (type, move), in proportion to exp(payoff / temperature + handicap)."""
    weights = payoffs * (1 / temperature)
    weights += handicaps
    weights -= weights.max(axis=1, keepdims=True)
    # Chances too small to matter are set to zero, because arithmetic on them is very slow.
    matters = weights > -40
    weights = np.exp(weights, out=np.zeros(weights.shape), where=matters)
    weights /= weights.sum(axis=1, keepdims=True)
    return weights


@dataclass(frozen=True, eq=False)
class Strategy:
    """A logit response to what each move wins and pays on average.

    A move that is worse for her by `temperature` is e times less likely. `win` has a column for
    each item.
    """

    moves: Moves
    win: Floats
    pay: Floats
    temperature: float

    def chances(self, types: Floats) -> Floats:
        """The chance of each move, by (type, move)."""
        handicaps = np.where(self.moves.open_to(types), np.log(self.moves.sizes), -np.inf)
        return logit(types[:, :-1] @ self.win.T - self.pay, handicaps, self.temperature)

    def reports(self, types: Floats, pick: Floats, spread: Floats) -> Floats:
        """A report for each type, given two uniform numbers: one for the move, one within it."""
        reached = self.chances(types).cumsum(axis=1)
        moves = (reached <= pick[:, None] * reached[:, -1:]).sum(axis=1)
        return self.moves.reports(moves, types[:, -1], spread)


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
