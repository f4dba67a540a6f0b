"""Border's limits on the interim chances of bidders who share k units.

Chances x(t) can be met if and only if every set S of types, of any bidders, keeps
Σ f(t) x(t) ≤ E[min(k, number of bidders with a type in S)]. The right side is the room of S.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from outbid.market.money import Floats, Indices


class Border:
    """Classes of bidders, with `counts` in each. Types are numbered through all the classes.

    A tally is the distribution of how many bidders have a type in a set, with k or more counted as
    k. It has a column for each of many sets.
    """

    def __init__(self, units: int, counts: Sequence[int], odds: Sequence[Floats]) -> None:
        self.units, self._counts = min(units, sum(counts)), list(counts)
        self.owner = np.repeat(np.arange(len(odds)), list(map(len, odds)))
        self._odds = np.concatenate(odds)
        self.weights = self._odds * np.array(counts)[self.owner]  # Bidders expected of each type.

    def rooms(self, order: Indices) -> Floats:
        """The room of the first type in `order`, of the first two, and so on."""
        if len(self._counts) > 1:
            return self.after(order[:0], order)(order)[1:]
        from scipy.special import bdtr, bdtrc

        n, k, mass = self._counts[0], self.units, np.minimum(np.cumsum(self._odds[order]), 1.0)
        return np.asarray(n * mass * bdtr(k - 1, n - 1, mass) + k * bdtrc(k, n, mass))

    def after(self, first: Indices, types: Indices) -> Callable[[Indices], Floats]:
        """For any order of `types`, the rooms of `first` with none of them, with one, and so on."""
        masses = np.bincount(self.owner[first], self._odds[first], len(self._counts))
        moving, still = np.unique(self.owner[types]), np.eye(self.units + 1, 1)
        for k in np.setdiff1d(self.owner[first], moving):
            still = self._joined(still, self._counts[k], np.minimum(masses[k : k + 1], 1.0))

        def rooms(order: Indices) -> Floats:
            tally, owners, odds = still, self.owner[order], self._odds[order]
            for k in moving:
                mass = np.cumsum(np.append(masses[k], odds * (owners == k)))
                tally = self._joined(tally, self._counts[k], np.minimum(mass, 1.0))
            return np.arange(self.units + 1.0) @ tally

        return rooms

    def _joined(self, tally: Floats, count: int, mass: Floats) -> Floats:
        """With `count` more bidders, each in the set with this chance. Nothing is subtracted."""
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
