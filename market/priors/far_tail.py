"""The far tail of a SciPy distribution, rebuilt from its density where its `sf` goes wrong.

Many of SciPy's survival functions are 1 − cdf, which is rounding noise below 1e-16, and some return
to 1 far out. Integrated up to 1e290, either swamps the mean. Densities are mostly closed forms, so
`sf` is believed only for as long as it falls by what the density says.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from outbid.market.money import Floats
from outbid.market.priors.quadrature import integrals

Curve = Callable[[Floats], Floats]

FARTHEST = 1e290
_STEP = 1.04  # Each cell ends this much farther from the median than it starts.
_CELLS_AT_ONCE = 64  # Some densities are slow, and most tails end within two such stretches.
_AGREEMENT = 1e-7  # As a share of the tail that is left.
_ACCOUNTED_FOR = 1e-3  # If the cells miss more of the tail than this, it has a second hump.
_LEAST_DENSITY = 1e-290  # Nearer to underflow, a density loses digits.


@dataclass(frozen=True)
class FarTail:
    """The survival function from `start` on, as a table that ends in a power law."""

    start: float
    median: float
    log_distances: Floats
    log_tails: Floats
    power: float

    def survival(self, price: Floats) -> Floats:
        distance = np.log(np.maximum(price, self.start) - self.median)
        past_table = np.maximum(distance - self.log_distances[-1], 0.0)
        inside = np.interp(distance, self.log_distances, self.log_tails)
        return np.exp(inside - self.power * past_table)

    @property
    def first_tail(self) -> float:
        """The survival function at `start`."""
        return math.exp(self.log_tails[0])

    def amount(self, tail: Floats) -> Floats:
        """The inverse of `survival`."""
        with np.errstate(divide="ignore", over="ignore"):
            rarity = -np.log(tail)
            past_table = np.maximum(rarity + self.log_tails[-1], 0.0) / self.power
            inside = np.interp(rarity, -self.log_tails, self.log_distances)
            return self.median + np.exp(inside + past_table)


def far_tail(survival: Curve, density: Curve, median: float, first: float) -> FarTail | None:
    """What replaces `survival` somewhere past `first`. None if the density offers nothing."""
    edges, masses = _cells(density, median, first)
    if len(masses) < 2:
        return None
    distances = edges - median
    # The masses of a power law's cells fall geometrically, so the rest is a geometric series.
    last = masses[-_CELLS_AT_ONCE:]
    fall = min(float(np.exp(np.diff(np.log(last)).mean())), 1 - 1e-9)
    tails = np.cumsum(np.append(masses, masses[-1] * fall / (1 - fall))[::-1])[::-1]
    if not math.isclose(tails[0], survival(edges[:1])[0], rel_tol=_ACCOUNTED_FOR):
        return None
    trusted = min(_cells_in_agreement(survival, edges, masses, tails), len(masses) - 1)
    power = -math.log(fall) / math.log(_STEP)
    logs = np.log(distances[trusted:]), np.log(np.maximum(tails[trusted:], 5e-324))
    return FarTail(float(edges[trusted]), median, *logs, power)


def _cells(density: Curve, median: float, first: float) -> tuple[Floats, Floats]:
    """Edges from `first` on, and the probability between them, for as long as there is any."""
    edges, masses = [np.array([first])], [np.empty(0)]
    while first < FARTHEST:
        stretch = median + (first - median) * _STEP ** np.arange(_CELLS_AT_ONCE + 1.0)
        found = integrals(density, stretch[:-1], stretch[1:])
        ends = density(stretch[1:])
        sound = (ends > _LEAST_DENSITY) & (found > 0) & (found < 1)
        # A far tail never thickens again. A density that says so has overflowed or is noise.
        sound &= ends <= np.minimum.accumulate(ends) * 2
        count = _leading(sound)
        edges.append(stretch[1 : count + 1])
        masses.append(found[:count])
        if count < _CELLS_AT_ONCE:
            break
        first = stretch[-1]
    return np.concatenate(edges), np.concatenate(masses)


def _cells_in_agreement(survival: Curve, edges: Floats, masses: Floats, tails: Floats) -> int:
    for first in range(0, len(masses), _CELLS_AT_ONCE):
        cells = slice(first, first + _CELLS_AT_ONCE)
        said = survival(edges[first : first + _CELLS_AT_ONCE + 1])
        gaps = np.abs(-np.diff(said) - masses[cells])
        agrees = gaps <= _AGREEMENT * tails[:-1][cells]
        if not agrees.all():
            return first + _leading(agrees)
    return len(masses)


def _leading(flags: np.ndarray) -> int:
    """How many flags are set before the first that is not."""
    return int(np.logical_and.accumulate(flags).sum())
