"""Scores such that no mechanism earns more, on average, than the sum of score × quantity.

Budgets only add constraints, as long as they leave a bidder free to understate her value. So:

- If her budget says nothing of her value, her score is Myerson's ironed virtual value. With several
  items, that is for her favourite, and the others keep their values (Cai, Devanur and Weinberg).
- With joint types, those whose budget covers all that they want can pose as each other's lower
  values, and those lies alone give Myerson's bound on their prior. A public budget keeps them apart
  by budget. Any other type scores the most that she can pay for a unit.
"""

from __future__ import annotations

import numpy as np

from outbid.market import Finite, Market, Prior
from outbid.market.money import Floats
from outbid.mechanisms.common import least_budget


class VirtualScores:
    """Called with a block of values and budgets, it gives their scores, none of them negative."""

    def __init__(self, market: Market) -> None:
        self._market = market
        self._tables: dict[int, tuple[np.ndarray, Floats]] = {}
        for group in market.like_bidders() if market.items == 1 else ():
            if not market.bidders[group[0]].independent:
                self._tables |= dict.fromkeys(group, _by_type(market, group[0]))

    def __call__(self, values: Floats, budgets: Floats) -> Floats:
        found = []
        by_bidder = np.split(values, len(budgets))
        for i, (bidder, own) in enumerate(zip(self._market.bidders, by_bidder)):
            if bidder.independent:
                is_favourite = own.argmax(axis=0) == np.arange(len(own))[:, None]
                found.append(np.where(is_favourite, list(map(_virtual, bidder.values, own)), own))
            elif i in self._tables:
                types, scores = self._tables[i]
                found.append(scores[np.searchsorted(types, _sortable(own[0], budgets[i]))])
            else:
                found.append(np.minimum(own, budgets[i]))
        return np.maximum(np.vstack(found), 0.0)


def _virtual(prior: Prior, values: Floats) -> Floats:
    scores = np.empty((1, len(values)))
    prior.virtual_values.scores(values[None].copy(), np.full(scores.shape, np.inf), scores)
    return np.asarray(scores[0])


def _by_type(market: Market, bidder: int) -> tuple[np.ndarray, Floats]:
    """Her joint types in order, and their scores."""
    joint = market.bidders[bidder].types
    assert joint
    values, budgets = joint.rows.T
    scores = np.minimum(values, budgets if market.stock.whole else np.inf)
    free = np.flatnonzero(least_budget(values, market.most_for(bidder)) <= budgets)
    free = free[np.argsort(budgets[free])]
    _, starts = np.unique(budgets[free], return_index=True)
    for alike in [free] if market.private else np.split(free, starts):
        if len(alike) > 1:
            scores[alike] = _virtual(Finite(values[alike], joint.weights[alike]), values[alike])
    return _sortable(values, budgets), scores


def _sortable(values: Floats, budgets: Floats) -> np.ndarray:
    """As complex numbers, types sort by value and then by budget."""
    return np.column_stack([values, budgets]).view(complex)[:, 0]
