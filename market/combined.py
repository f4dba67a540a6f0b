"""Priors made from other priors: mixtures, and the minimum of two independent amounts."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outbid.market.continuous import as_prior
from outbid.market.errors import OutbidError
from outbid.market.money import Floats
from outbid.market.priors import Finite, Prior, checked_weights


class Mixture(Prior):
    """One of `parts`, chosen by `weights`. A number among the parts makes an atom."""

    def __init__(self, parts: Iterable[Any], weights: Iterable[float] | None = None) -> None:
        priors = [as_prior(part) for part in parts]
        if not priors:
            raise OutbidError("a mixture needs at least one part")
        given = checked_weights(weights, len(priors), "parts")
        self.parts = tuple(part for part, weight in zip(priors, given) if weight)
        self.weights = given[given > 0]
        self._shares = self.weights / self.weights.sum()
        self.low = min(part.low for part in self.parts)
        self.high = max(part.high for part in self.parts)

    def simplest(self) -> Prior:
        """The same prior, as a finite one if every part is finite."""
        parts = [part.simplest() if isinstance(part, Mixture) else part for part in self.parts]
        finite = [part for part in parts if isinstance(part, Finite)]
        if len(finite) < len(parts):
            return self
        weights = [share * part.probabilities for share, part in zip(self._shares, finite)]
        return Finite(np.concatenate([part.support for part in finite]), np.concatenate(weights))

    def survival(self, price: ArrayLike) -> Floats:
        return np.asarray(sum(w * p.survival(price) for w, p in zip(self._shares, self.parts)))

    def _density(self, price: Floats) -> Floats:
        return np.asarray(sum(w * p._density(price) for w, p in zip(self._shares, self.parts)))

    def contains(self, x: ArrayLike) -> NDArray[np.bool_]:
        return np.logical_or.reduce([part.contains(x) for part in self.parts])

    def _knots(self) -> Floats:
        return np.unique(np.concatenate([part._knots() for part in self.parts]))

    @cached_property
    def atoms(self) -> Floats:
        return np.unique(np.concatenate([part.atoms for part in self.parts]))

    def _draw(self, uniforms: Floats) -> None:
        # One number picks the part and, stretched back over [0, 1), the draw from that part.
        starts = np.cumsum(self._shares) - self._shares
        which = np.searchsorted(starts[1:], uniforms, side="right")
        for k, part in enumerate(self.parts):
            mine = which == k
            stretched = np.clip((uniforms[mine] - starts[k]) / self._shares[k], 0, 1 - 2**-53)
            part._draw(stretched)
            uniforms[mine] = stretched


class Minimum(Prior):
    """The smaller of two independent amounts."""

    def __init__(self, first: Prior, second: Prior) -> None:
        self.parts = self._first, self._second = first, second
        self.low, self.high = min(first.low, second.low), min(first.high, second.high)

    def survival(self, price: ArrayLike) -> Floats:
        return self._first.survival(price) * self._second.survival(price)

    def _density(self, price: Floats) -> Floats:
        first, second = self._first, self._second
        with np.errstate(invalid="ignore"):
            one = first._density(price) * second.survival(price)
            other = second._density(price) * first.survival(price)
        return np.nan_to_num(one, posinf=np.inf) + np.nan_to_num(other, posinf=np.inf)

    def _knots(self) -> Floats:
        knots = np.union1d(self._first._knots(), self._second._knots())
        return knots[knots <= self.high]

    @cached_property
    def atoms(self) -> Floats:
        atoms = np.union1d(self._first.atoms, self._second.atoms)
        return atoms[self.survival(atoms) > 0]


def minimum(first: Prior, second: Prior) -> Prior:
    """The prior of the smaller of two independent amounts."""
    if first.high <= second.low:
        return first
    if second.high <= first.low:
        return second
    both = Minimum(first, second)
    if isinstance(first, Finite) and isinstance(second, Finite):
        tail = both.survival(both.atoms)
        return Finite(both.atoms, tail - np.append(tail[1:], 0.0))
    return both
