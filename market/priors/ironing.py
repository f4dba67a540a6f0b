"""Myerson's virtual values, ironed, for a prior cut at any budget.

Selling at price p sells with probability q = Pr[v ≥ p] and earns p·q. Ironed virtual values are
the slopes of the concave hull of those points (q, p·q). Cutting the prior at a budget B leaves an
atom at B whose virtual value is B, and changes the hull only near its top.

Every score here is exactly monotone in floating point, and `least_report` is its exact inverse, so
a mechanism built on them is truthful whatever the grid's accuracy.
"""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from outbid.market.decimals import as_decimal, to_40_bits
from outbid.market.money import Floats, first_float, just_below


class Distribution(Protocol):
    """What ironing needs to know of a prior."""

    @property
    def high(self) -> float: ...

    @property
    def atoms(self) -> Floats: ...

    def survival(self, price: Floats) -> Floats: ...

    def density(self, price: Floats) -> Floats: ...

    def knots(self) -> Floats: ...


class VirtualValues(Protocol):
    """A prior's scores, by which Myerson's auction ranks the bidders."""

    @property
    def regular(self) -> bool: ...

    def score(self, value: float, budget: float = math.inf) -> float:
        """The ironed virtual value of min(value, budget); minus infinity below the support."""

    def least_report(self, score: float, budget: float = math.inf) -> float:
        """The smallest value that reaches `score`; infinity if none does."""

    def scores(self, values: Floats, budgets: Floats, out: Floats) -> None:
        """`score` for arrays."""

    def charge(self, thresholds: Floats, budgets: Floats, out: Floats) -> None:
        """`least_report` for arrays, to within rounding; 0 where a threshold is negative."""


@dataclass(frozen=True)
class Affine:
    """Virtual values of the form slope · v − shift, on [low, high]."""

    low: float
    high: float
    slope: float
    shift: float
    regular = True

    def score(self, value: float, budget: float = math.inf) -> float:
        if budget <= value and budget <= self.high:
            return budget
        if value < self.low:
            return -math.inf
        return self.slope * min(value, self.high) - self.shift

    def least_report(self, score: float, budget: float = math.inf) -> float:
        if score > min(budget, self.high):
            return math.inf
        guess = min(max((score + self.shift) / self.slope, self.low), budget)
        return first_float(lambda value: self.score(value, budget) >= score, guess)

    def scores(self, values: Floats, budgets: Floats, out: Floats) -> None:
        from outbid.market.priors.ironing_kernels import affine_scores

        affine_scores(self.low, self.high, self.slope, self.shift, values, budgets, out)

    def charge(self, thresholds: Floats, budgets: Floats, out: Floats) -> None:
        from outbid.market.priors.ironing_kernels import affine_charge

        affine_charge(self.low, self.slope, self.shift, thresholds, budgets, out)


class Ironed:
    """Virtual values on a prior's knots: exact for a finite prior, piecewise linear otherwise.

    Vertex k is the price `price[k]`; the last vertex sells to nobody. `parent[k]` is the vertex
    before k on the hull of vertices 0 to k, so the parents hold the hull of every lower part of the
    prior at once. Along the edge into k the score runs from `start[k]` to `finish[k]`.
    """

    def __init__(self, prior: Distribution) -> None:
        self.high = prior.high
        prices, tails, ends = _cells(prior)
        left, right = _smooth_ends(prior, prices, ends)
        self.price, self.tail = [*prices.tolist(), math.inf], [*tails.tolist(), 0.0]
        self.end = [*ends.tolist(), math.inf]
        self.parent, self.run = [0], [0]
        self.slope, self.start, self.finish = [-math.inf], [-math.inf], [-math.inf]
        self.regular = True
        allowance = 1e-9 if len(prior.atoms) >= len(prices) else 1e-5
        for k in range(1, len(self.price)):
            parent, slope = self._tangent(k - 1, self.price[k], self.tail[k])
            dip = self.slope[k - 1] - self._chord(k - 1, self.price[k], self.tail[k])
            self.regular &= dip <= allowance * (abs(self.slope[k - 1]) + self.price[k - 1])
            smooth = parent == k - 1 and math.isfinite(left[parent] + right[parent])
            start = max(left[parent] if smooth else slope, self.finish[parent])
            self.parent.append(parent)
            # The lowest vertex that k reaches without skipping any.
            self.run.append(self.run[parent] if parent == k - 1 else k)
            self.slope.append(slope)
            self.start.append(start)
            self.finish.append(max(start, right[parent]) if smooth else start)
        columns = self.price, self.tail, self.end, self.slope, self.start, self.finish
        self._table = np.array([*columns, self.parent, self.run], dtype=float)

    def _chord(self, vertex: int, price: float, tail: float) -> float:
        own = self.price[vertex]
        if tail == 0:
            return own
        slope = own - (price - own) * tail / (self.tail[vertex] - tail)
        # Shed rounding noise, so that slopes that are equal or zero on paper are so here.
        return 0.0 if abs(slope) <= 1e-12 * own else min(as_decimal(to_40_bits(slope)), own)

    def _tangent(self, vertex: int, price: float, tail: float) -> tuple[int, float]:
        """Where a new top point meets the hull that ends at `vertex`, and at what slope."""
        while self.tail[vertex] <= tail or self._chord(vertex, price, tail) < self.slope[vertex]:
            if vertex == 0:
                return 0, -math.inf
            vertex = self.parent[vertex]
        return vertex, self._chord(vertex, price, tail)

    def _top(self, budget: float) -> tuple[int, float]:
        """The last vertex of the hull cut at `budget`, and the score from there to the budget."""
        last = len(self.price) - 1
        if budget > self.price[last - 1]:
            return last, math.inf
        cell = max(bisect_left(self.price, budget) - 1, 0)
        if self.finish[cell + 1] > self.start[cell + 1]:
            return cell + 1, math.inf
        tail, end = self.tail[cell + 1], self.end[cell]
        if self.price[cell] < budget < end:
            tail += (self.tail[cell] - tail) * (end - budget) / (end - self.price[cell])
        vertex, slope = self._tangent(cell, budget, tail)
        return vertex, max(slope, self.finish[vertex])

    def _score(self, value: float, budget: float, vertex: int, beyond: float) -> float:
        price = self.price
        if budget <= value and budget <= self.high:
            return budget
        if value < price[0]:
            return -math.inf
        if value >= price[vertex]:
            return beyond
        while value < price[self.run[vertex]]:
            vertex = self.run[vertex]
            if value >= price[self.parent[vertex]]:
                return self.start[vertex]
            vertex = self.parent[vertex]
        k = bisect_right(price, value)
        start, finish = self.start[k], self.finish[k]
        if finish == start:
            return start
        share = (value - price[k - 1]) / (self.end[k - 1] - price[k - 1])
        return min(start + (finish - start) * share, finish)

    def score(self, value: float, budget: float = math.inf) -> float:
        return self._score(value, budget, *self._top(budget))

    def least_report(self, score: float, budget: float = math.inf) -> float:
        vertex, beyond = self._top(budget)

        def reaches(value: float) -> bool:
            return self._score(value, budget, vertex, beyond) >= score

        k = bisect_left(self.price, True, hi=len(self.price) - 1, key=reaches)
        upper = min(self.price[k], budget if score <= budget <= self.high else math.inf)
        k = bisect_left(self.price, upper)
        if k == 0 or upper == math.inf or not reaches(just_below(upper)):
            return upper
        share = (score - self.start[k]) / (self.finish[k] - self.start[k])
        guess = self.price[k - 1] + share * (self.end[k - 1] - self.price[k - 1])
        return first_float(reaches, guess)

    def scores(self, values: Floats, budgets: Floats, out: Floats) -> None:
        from outbid.market.priors.ironing_kernels import ironed_scores

        ironed_scores(self._table, self.high, values, budgets, out)

    def charge(self, thresholds: Floats, budgets: Floats, out: Floats) -> None:
        from outbid.market.priors.ironing_kernels import ironed_charge

        ironed_charge(self._table, self.high, thresholds, budgets, out)


def _cells(prior: Distribution) -> tuple[Floats, Floats, Floats]:
    """Each cell's lowest price, Pr[v ≥ that price], and where the weight in the cell ends."""
    atoms = prior.atoms[np.isfinite(prior.atoms)]
    prices = np.union1d(prior.knots(), np.nextafter(atoms, np.inf))
    tails = prior.survival(prices)
    is_atom = np.isin(prices, atoms)
    ends = np.where(is_atom, prices, np.append(prices[1:], prices[-1]))
    # A cell with next to no weight would have a slope made of rounding noise.
    kept = tails - np.append(tails[1:], 0.0) > np.where(is_atom, 0.0, 1e-8 * tails)
    return prices[kept], tails[kept], ends[kept]


def _smooth_ends(
    prior: Distribution, prices: Floats, ends: Floats
) -> tuple[list[float], list[float]]:
    """v − Pr[≥ v] / density at both ends of each cell; NaN for an atom and for the last cell."""
    found = []
    for points in (np.nextafter(prices, np.inf), np.nextafter(ends, -np.inf)):
        with np.errstate(all="ignore"):
            virtual = points - prior.survival(points) / prior.density(points)
        virtual[ends == prices] = virtual[-1] = np.nan
        found.append(virtual.tolist())
    return found[0], found[1]
