"""Border's limits on the interim chances of bidders who share k units.

Chances x(t) can be met if and only if every set S of types, of any bidders, keeps
Σ f(t) x(t) ≤ E[min(k, number of bidders with a type in S)]. The right side is the room of S.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from outbid.market.money import Flags, Floats, Indices


class Border:
    """Classes of bidders, with `counts` in each. Types are numbered through all the classes.

    A set's `masses` are the chance, by class, that a bidder's type is in it. A `tally` is the
    distribution of how many bidders are in the set, with k or more counted as k. Both have a column
    for each of many sets.
    """

    def __init__(self, units: int, counts: Sequence[int], odds: Sequence[Floats]) -> None:
        self.units, self.counts = units, list(counts)
        sizes = list(map(len, odds))
        self.owner = np.repeat(np.arange(len(sizes)), sizes)
        self._starts = np.cumsum([0, *sizes[:-1]])
        self.odds = np.concatenate(odds)
        self.weights = self.odds * np.array(counts)[self.owner]  # Bidders expected of each type.

    def masses(self, sets: Flags) -> Floats:
        """For rows that mark the types of a set."""
        return np.minimum(np.add.reduceat(sets * self.odds, self._starts, axis=1).T, 1.0)

    def room(self, sets: Flags) -> Floats:
        masses = self.masses(sets)
        return self.sold(self.tally(range(len(masses)), masses))

    def sold(self, tally: Floats) -> Floats:
        return np.arange(self.units + 1.0) @ tally

    def tally(
        self, classes: Sequence[int] | Indices, masses: Floats, start: Floats | None = None
    ) -> Floats:
        """Of these classes, which have a row of `masses` each, added to the tally `start`."""
        tally = np.eye(self.units + 1, 1) if start is None else start
        for k, mass in zip(classes, masses):
            tally = self._joined(tally, self.counts[k], mass)
        return tally

    def chances_to_enter(self, sets: Flags) -> Floats:
        """By (set, type): the chance that fewer than k of the other bidders are in the set."""
        masses, before = self.masses(sets), [np.eye(self.units + 1, 1)]
        for count, mass in zip(self.counts[:-1], masses):
            before.append(self._joined(before[-1], count, mass))
        # By j: the chance that fewer than k are in the set, with j from the earlier classes.
        chances, spare = np.empty_like(masses), before[0]
        for k in reversed(range(len(masses))):
            others = self._joined(spare, self.counts[k] - 1, masses[k])
            at_most = np.cumsum(others[:-1], axis=0)
            chances[k] = (before[k][:-1] * at_most[::-1]).sum(axis=0)
            spare = self._joined(others, 1, masses[k])
        return np.asarray(chances[self.owner].T)

    def _joined(self, tally: Floats, count: int, mass: Floats) -> Floats:
        """With `count` more bidders, each in the set with this chance. Nothing is subtracted."""
        if count == 0:
            return tally
        if count == 1:
            joined = tally * (1 - mass)
            joined[1:] += tally[:-1] * mass
            joined[-1] += tally[-1] * mass
            return joined
        from scipy.special import bdtrc, betaln, xlog1py, xlogy

        k, joined = self.units, np.zeros((self.units + 1, len(mass)))
        for j in range(min(count, k - 1) + 1):
            ways = -np.log(count + 1) - betaln(count - j + 1, j + 1)
            exactly = np.exp(ways + xlogy(j, mass) + xlog1py(count - j, -mass))
            joined[j:k] += tally[: k - j] * exactly
        enough = bdtrc(np.minimum(np.arange(k)[::-1], count)[:, None], count, mass)
        joined[k] = tally[k] + (tally[:k] * enough).sum(axis=0)
        return joined
