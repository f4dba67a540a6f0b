"""Priors over an amount of money, with the two kinds that any prior can turn into.

Coarsening gives a `Finite` prior, and truncating at a budget gives a `Minimum`.
`survival(p)` is Pr[v ≥ p]. The monopoly price is the lowest p that maximises p · survival(p).
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from outbid.market.decimals import as_decimal
from outbid.market.errors import OutbidError, TooLargeError
from outbid.market.money import Floats, amount, whole
from outbid.market.priors.far_tail import FARTHEST
from outbid.market.priors.ironing import Ironed, VirtualValues
from outbid.market.priors.missing import is_masked, unmasked
from outbid.market.priors.quadrature import integrals

MOST_SUPPORT_POINTS = 2_000_000


class Prior(ABC):
    """A distribution on [0, ∞]. Only a budget's prior may put weight on infinity."""

    low: float
    high: float

    @abstractmethod
    def survival(self, price: ArrayLike) -> Floats:
        """Pr[v ≥ `price`]."""

    @abstractmethod
    def density(self, price: Floats) -> Floats:
        """The density of the part that has no atoms."""

    @abstractmethod
    def knots(self) -> Floats:
        """Sorted finite amounts, atoms included, between which the prior is smooth and thin."""

    @property
    def atoms(self) -> Floats:
        """The amounts that have positive probability."""
        return np.empty(0)

    def quantile(self, level: ArrayLike) -> Floats:
        """The least amount x with Pr[v ≤ x] > `level`."""
        tail = 1 - np.asarray(level, dtype=float)
        low = np.full(tail.shape, self.low).view(np.int64)
        high = np.full(tail.shape, self.high).view(np.int64)
        for _ in range(64):
            middle = low + (high - low + 1) // 2
            reached = self.survival(middle.view(np.float64)) >= tail
            low, high = np.where(reached, middle, low), np.where(reached, high, middle - 1)
        return low.view(np.float64)

    def draw_in_place(self, uniforms: Floats) -> None:
        """Turn uniform numbers into draws, in place."""
        uniforms[...] = self.quantile(uniforms)

    def contains(self, x: ArrayLike) -> NDArray[np.bool_]:
        """Whether each amount in `x` is one that the prior can produce."""
        points = np.asarray(x, dtype=float)
        inside = (points >= self.low) & (points <= self.high) & np.isfinite(points)
        dense = self.density(np.where(inside, points, self.low)) > 0
        return (inside & dense) | np.isin(points, self.atoms)

    @cached_property
    def mean(self) -> float:
        return float(self.mean_above(0.0))

    def mean_above(self, bound: ArrayLike) -> Floats:
        """E[v | v ≥ bound], or `bound` itself where that event is empty."""
        bounds = np.asarray(bound, dtype=float)
        if math.inf in self.atoms[-1:]:
            return np.full(bounds.shape, math.inf)
        knots, beyond = self._tail_areas
        start = np.clip(bounds, knots[0], knots[-1])
        after = np.searchsorted(knots, start)
        area = integrals(self.survival, start, knots[after]) + beyond[after]
        excess = area / np.maximum(self.survival(start), 1e-300)
        return np.where(bounds < self.high, np.maximum(bounds, start) + excess, bounds)

    @cached_property
    def far_knots(self) -> Floats:
        """The knots, continued for as long as floats can tell that there is a tail."""
        knots = self.knots()
        if self.high < math.inf:
            return knots
        far = np.geomspace(knots[-1], FARTHEST, 20_000)[1:]
        return np.append(knots, far[: np.count_nonzero(self.survival(far) > 1e-295) + 1])

    @cached_property
    def _tail_areas(self) -> tuple[Floats, Floats]:
        """The knots, and the integral of the survival function from each one up."""
        knots = self.far_knots
        cells = integrals(self.survival, knots[:-1], knots[1:])
        cells = np.append(cells, self._out_of_reach(knots[0] + cells.sum()))
        return knots, np.cumsum(cells[::-1])[::-1]

    def _out_of_reach(self, integrated: float) -> float:
        """The part of the mean that lies too far out for floats, given the part that does not."""
        return 0.0

    @cached_property
    def monopoly_price(self) -> float:
        knots = self.knots()
        revenue = knots * self.survival(knots)
        best = int(np.argmax(revenue >= revenue.max() * (1 - 1e-12)))
        return self._refine_monopoly_price(knots, best)

    def _refine_monopoly_price(self, knots: Floats, best: int) -> float:
        """Between the best knot's neighbours, find where marginal revenue changes sign."""
        revenue = knots * self.survival(knots)
        while best + 1 < len(knots) and revenue[best + 1] > revenue[best]:
            best += 1
        low, high = knots[max(best - 1, 0)], knots[min(best + 1, len(knots) - 1)]
        for _ in range(60):
            middle = np.asarray((low + high) / 2)
            rising = self.survival(middle) > middle * self.density(middle)
            low, high = (middle, high) if rising else (low, middle)
        # At an atom or at the support's end, the knot itself is the answer unless it is beaten.
        kink = best == 0 or knots[best] in self.atoms
        better = low * self.survival(low) > revenue[best] * (1 + (1e-14 if kink else -1e-15))
        return float(low if better else knots[best])

    @cached_property
    def virtual_values(self) -> VirtualValues:
        """Myerson's virtual values, ironed."""
        return Ironed(self)

    @cached_property
    def is_regular(self) -> bool:
        """Whether the virtual values never fall, so that nothing needs ironing."""
        return self.virtual_values.regular

    @cached_property
    def is_mhr(self) -> bool:
        """Whether the hazard rate never falls."""
        knots = self.knots()
        knots = knots[np.append(True, np.diff(knots) > 1e-7 * knots[1:])]
        if np.any(self.atoms < self.high):
            return False
        tail = self.survival(knots)
        knots, tail = knots[tail > 1e-9], tail[tail > 1e-9]
        hazard = -np.diff(np.log(tail)) / np.diff(knots)
        noise = 1e-13 / np.diff(knots)
        return bool(np.all(hazard + noise >= np.maximum.accumulate(hazard - noise) * (1 - 1e-6)))

    def truncated(self, budget: Prior | float) -> Prior:
        """The prior of min(v, `budget`), for a number or an independent prior."""
        return minimum(self, budget if isinstance(budget, Prior) else Finite([budget]))

    def coarsened(self, points: int, *, means: bool = False) -> Finite:
        """So many `points`: cells of about equal weight, at their lower ends or their `means`."""
        points = whole(points, "the number of grid points", 1)
        starts = np.unique(self.quantile(np.arange(points) / points))
        starts = np.union1d(starts, self.atoms[np.isinf(self.atoms)])
        tail = self.survival(starts)
        weights = tail - np.append(tail[1:], 0.0)
        if means and math.inf not in self.atoms:
            total = self.mean_above(starts) * tail
            centres = (total - np.append(total[1:], 0.0)) / np.maximum(weights, 1e-300)
            starts = np.clip(centres, starts, np.append(starts[1:], self.high))
        return Finite(starts, weights)


class Finite(Prior):
    """`weights` on the amounts in `support`. They are normalised, and equal if left out."""

    def __init__(self, support: Iterable[float], weights: Iterable[float] | None = None) -> None:
        entries, missing = unmasked(support, "support points")
        points = checked_amounts(entries, "support", infinite=True)
        if not len(points) or np.all(missing):
            raise OutbidError("support is empty")
        given = checked_weights(weights, len(points), "support points")
        if np.any(missing):
            given = checked_weights(np.where(missing, 0.0, given), len(points), "support points")
        self.support, where = np.unique(points[given > 0], return_inverse=True)
        if len(self.support) > MOST_SUPPORT_POINTS:
            raise TooLargeError(f"a prior may have {MOST_SUPPORT_POINTS:,} points at most")
        self.weights = np.bincount(where, given[given > 0])
        tail = np.cumsum(self.weights[::-1])[::-1]
        self.probabilities = self.weights / tail[0]
        self._tail = np.append(tail / tail[0], 0.0)
        # Pr[v ≤ x] for each point x but the last.
        self.cumulative = np.cumsum(self.weights)[:-1] / tail[0]
        self.low, self.high = float(self.support[0]), float(self.support[-1])

    def __repr__(self) -> str:
        return f"Finite({self.support.tolist()}, {self.weights.tolist()})"

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Finite)
            and np.array_equal(self.support, other.support)
            and np.array_equal(self.probabilities, other.probabilities)
        )

    def __hash__(self) -> int:
        return hash((self.low, self.high, len(self.support)))

    def survival(self, price: ArrayLike) -> Floats:
        return self._tail[np.searchsorted(self.support, np.asarray(price, dtype=float))]

    def quantile(self, level: ArrayLike) -> Floats:
        return self.support[np.searchsorted(self.cumulative, np.asarray(level), side="right")]

    @cached_property
    def guide(self) -> Floats:
        """The draw for each thin slice of [0, 1); NaN for a slice in which it changes."""
        slices = 2 ** min(18, len(self.support).bit_length() + 7)
        edges = self.quantile(np.arange(slices + 1) / slices)
        return np.where(edges[:-1] == edges[1:], edges[:-1], np.nan)

    @property
    def atoms(self) -> Floats:
        return self.support

    def contains(self, x: ArrayLike) -> NDArray[np.bool_]:
        points = np.asarray(x, dtype=float)
        if self.low == self.high:
            return np.asarray(points == self.low)
        return self.support[np.searchsorted(self.support[:-1], points)] == points

    def density(self, price: Floats) -> Floats:
        return np.zeros(np.shape(price))

    def knots(self) -> Floats:
        return self.support[np.isfinite(self.support)]

    def _refine_monopoly_price(self, knots: Floats, best: int) -> float:
        return float(knots[best])

    @cached_property
    def _means_above(self) -> Floats:
        totals = np.cumsum((self.support * self.weights)[::-1]) / np.cumsum(self.weights[::-1])
        totals = as_decimal(totals) if self.high < math.inf else totals
        means = np.clip(totals[::-1], self.support, self.high)
        return np.append(means, -math.inf)

    def mean_above(self, bound: ArrayLike) -> Floats:
        bounds = np.asarray(bound, dtype=float)
        return np.maximum(self._means_above[np.searchsorted(self.support, bounds)], bounds)

    @cached_property
    def is_mhr(self) -> bool:
        """The discrete test: a value less its virtual value never rises."""
        rent = np.diff(self.support) * self._tail[1:-1] / self.probabilities[:-1]
        return bool(np.all(rent[1:] <= rent[:-1] * (1 + 1e-9)))

    def coarsened(self, points: int, *, means: bool = False) -> Finite:
        return self if len(self.support) <= points else super().coarsened(points, means=means)


class Minimum(Prior):
    """The smaller of two independent amounts."""

    def __init__(self, first: Prior, second: Prior) -> None:
        self.parts = self._first, self._second = first, second
        self.low, self.high = min(first.low, second.low), min(first.high, second.high)

    def survival(self, price: ArrayLike) -> Floats:
        return self._first.survival(price) * self._second.survival(price)

    def density(self, price: Floats) -> Floats:
        first, second = self._first, self._second
        with np.errstate(invalid="ignore"):
            one = first.density(price) * second.survival(price)
            other = second.density(price) * first.survival(price)
        return np.nan_to_num(one, posinf=np.inf) + np.nan_to_num(other, posinf=np.inf)

    def knots(self) -> Floats:
        knots = np.union1d(self._first.knots(), self._second.knots())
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


def typical(prior: Prior, level: float) -> float:
    """That quantile of the amounts above zero; 0 if there are none."""
    if prior.high == 0:
        return 0.0
    return float(prior.quantile(min(1 - float(prior.survival(5e-324)) * (1 - level), 1 - 2**-53)))


def checked_amounts(given: Iterable[float], what: str, *, infinite: bool = False) -> Floats:
    if isinstance(given, np.ndarray) and is_masked(given):
        raise OutbidError(f"{what} is masked where an amount is needed")
    if isinstance(given, np.ndarray) and given.ndim == 1 and given.dtype.kind in "fiu":
        for place in (given.argmin(), given.argmax()) if len(given) else ():
            amount(given[place], f"{what}[{place}]", infinite=infinite)
        return np.asarray(given, dtype=float) + 0.0
    if isinstance(given, str | dict) or not isinstance(given, Iterable):
        raise OutbidError(f"{what} must be a list of numbers, not {given!r}")
    return np.array([amount(x, f"{what}[{k}]", infinite=infinite) for k, x in enumerate(given)])


def checked_weights(weights: Iterable[float] | None, count: int, of: str) -> Floats:
    weights = unmasked(weights, "weights")[0]
    given = np.ones(count) if weights is None else checked_amounts(weights, "weights")
    if len(given) != count:
        raise OutbidError(f"there are {count} {of} but {len(given)} weights")
    if not given.any():
        raise OutbidError("weights sum to zero")
    return given
