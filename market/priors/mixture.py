"""A prior that is one of several others, by chance."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outbid.market.errors import OutbidError
from outbid.market.money import Floats
from outbid.market.priors.base import Finite, Prior, checked_weights
from outbid.market.priors.continuous import as_prior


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

    def density(self, price: Floats) -> Floats:
        return np.asarray(sum(w * p.density(price) for w, p in zip(self._shares, self.parts)))

    def _out_of_reach(self, integrated: float) -> float:
        missing = float(self._shares @ [part.mean for part in self.parts]) - integrated
        return missing if missing > 1e-6 * integrated else 0.0  # Less is the integral's own error.

    def contains(self, x: ArrayLike) -> NDArray[np.bool_]:
        return np.logical_or.reduce([part.contains(x) for part in self.parts])

    def knots(self) -> Floats:
        return np.unique(np.concatenate([part.knots() for part in self.parts]))

    @cached_property
    def atoms(self) -> Floats:
        return np.unique(np.concatenate([part.atoms for part in self.parts]))

    def draw_in_place(self, uniforms: Floats) -> None:
        # One number picks the part and, stretched back over [0, 1), the draw from that part.
        starts = np.cumsum(self._shares) - self._shares
        which = np.searchsorted(starts[1:], uniforms, side="right")
        for k, part in enumerate(self.parts):
            mine = which == k
            stretched = np.clip((uniforms[mine] - starts[k]) / self._shares[k], 0, 1 - 2**-53)
            part.draw_in_place(stretched)
            uniforms[mine] = stretched
